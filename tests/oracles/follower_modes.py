"""A cantilever with mass under a follower load, by Ritz's method and plain eigenvalues.

It shares nothing with the kernels: the basis is Chebyshev's, the load is split into a dead part
and a turning one, and the search is a dense march. A multiple-precision shooting method refines
a root where float64 eigenvalues are too coarse. Length, stiffness and mass per length are 1.
"""

import itertools
from functools import cache

import mpmath
import numpy as np
import scipy.linalg
from numpy.polynomial import Chebyshev, Polynomial, legendre

COMPRESSION = {
    "tip": Polynomial([1.0]),
    "uniform": Polynomial([1.0, -1.0]),
    "triangular": Polynomial([0.5, -1.0, 0.5]),
}


@cache
def _forms(distribution, size, held):
    x, weights = legendre.leggauss(size + 6)
    x, weights = (x + 1) / 2, weights / 2
    basis = [Chebyshev.basis(j, (0, 1)).integ(2, lbnd=0) for j in range(size)]
    if held:
        basis = [f - basis[0] * (f(1) / basis[0](1)) for f in basis[1:]]
    w, slope, curvature = (np.array([f.deriv(m)(x) for f in basis]) for m in range(3))
    tip, tip_slope = (np.array([f.deriv(m)(1) for f in basis]) for m in range(2))
    n = COMPRESSION[distribution]
    return (
        curvature * weights @ curvature.T,
        slope * weights * n(x) @ slope.T,
        n(1) * np.outer(tip, tip_slope) - w * weights * n.deriv()(x) @ slope.T,
        w * weights @ w.T,
        np.outer(tip, tip),
    )


def roots(
    load,
    distribution="tip",
    tangency=1.0,
    tip_mass=0.0,
    tip_spring=0.0,
    internal_damping=0.0,
    external_damping=0.0,
    foundation=0.0,
    size=20,
):
    """The roots s with Im s >= 0, without the high modes that the basis does not resolve."""
    held = tip_spring == np.inf
    bending, dead, turning, mass, tip = _forms(distribution, size, held)
    stiffness = bending - load * (dead - tangency * turning) + foundation * mass
    stiffness = stiffness + (0 if held else tip_spring) * tip
    inertia, drag = mass + tip_mass * tip, internal_damping * bending + external_damping * mass
    if drag.any():
        one = np.eye(len(mass))
        shifted = stiffness + 3.3 * drag + 3.3**2 * inertia
        top = np.linalg.solve(shifted, np.hstack([drag + 6.6 * inertia, inertia]))
        s = 3.3 + 1 / np.linalg.eigvals(np.block([[-top], [one, 0 * one]])).astype(complex)
    else:
        inverse = np.linalg.eigvals(np.linalg.solve(stiffness + 3.3 * inertia, inertia))
        s = np.sqrt(3.3 - 1 / inverse.astype(complex))
        s = np.where(s.real == 0, 1j * abs(s.imag), s)
    highest = np.sqrt(foundation + (1.3 * size) ** 4 + abs(load) * size**2)
    return s[(s.imag >= 0) & (s.imag < highest)]


def rightmost(load, **bar):
    s = roots(load, **bar)
    tied = s[s.real >= s.real.max() - 1e-9 * abs(s.real.max())]
    return tied[tied.imag.argmin()]


def first_loss(step, **bar):
    """The least unstable load on a march in these steps."""

    def unstable(load):
        return roots(load, **bar).real.max() > 0

    high = next(load for load in itertools.count(step, step) if unstable(load))
    low = high - step
    while high - low > 1e-13 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if unstable(middle) else (middle, high)
    return high


def dead_critical_load(distribution, tip_spring, foundation, size=30):
    """The buckling load under a load that keeps its direction, from the symmetric problem."""
    held = tip_spring == np.inf
    bending, dead, _, mass, tip = _forms(distribution, size, held)
    stiffness = bending + foundation * mass + (0 if held else tip_spring) * tip
    return 1 / scipy.linalg.eigh(dead, stiffness, eigvals_only=True)[-1]


def refined_root(
    start,
    load,
    tangency=1.0,
    tip_mass=0.0,
    tip_spring=0.0,
    internal_damping=0.0,
    external_damping=0.0,
    foundation=0.0,
):
    """The root near `start` under a tip load, from the transfer matrix at 120 digits."""

    def determinant(s):
        e = 1 + internal_damping * s
        system = mpmath.matrix(4)
        system[0, 1] = system[1, 2] = system[2, 3] = 1
        system[3, 0], system[3, 2] = -(s * s + external_damping * s + foundation) / e, -load / e
        t = mpmath.expm(system)
        shear = [
            e * t[3, j]
            + (1 - mpmath.mpf(tangency)) * load * t[1, j]
            - (tip_mass * s * s + tip_spring) * t[0, j]
            for j in (2, 3)
        ]
        return t[2, 2] * shear[1] - t[2, 3] * shear[0]

    with mpmath.workdps(120):
        start = mpmath.mpc(start)
        pair = (start, start * (1 + mpmath.mpf("1e-9")))
        return complex(mpmath.findroot(determinant, pair, tol=1e-80, verify=False))
