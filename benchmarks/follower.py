"""Times zone maps of `follower_cantilever` beside NumPy's batched eigenvalues. Linux only.

Usage: python benchmarks/follower.py

sweep is timed from the parameters to the checked dataset. NumPy is timed on `eigvals` alone: it is
handed the companion matrices of the same polynomials, for a random sample of the same map.
"""

import os
import sys
import time
from functools import partial, reduce

os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])  # before any library sizes its pool

import mpmath
import numpy as np

import sweep

LOADS, SIZES = np.linspace(0.5, 100, 2000), np.geomspace(0.01, 10, 1000)
SAMPLE, EXACT, ROUNDS, TARGET = 20_000, 200, 5, 10

CREEP = {"creep": "exponential", "creep_stiffness": 100, "creep_ratio": 0.5, "creep_time": 1}
MAPS = {  # the parameter that takes SIZES, and the fixed ones
    "two dampers": ("rotary_damping", {"tip_damping": 1}),
    "mass, creep": ("tip_mass", CREEP),
    "mass, inertia": ("tip_inertia", {"tip_mass": 1}),
    "all six elements": (
        "tip_inertia",
        {"tip_mass": 1, "tip_damping": 0.3, "tip_spring": 5}
        | {"rotary_damping": 0.02, "rotary_spring": 2},
    ),
    "mass, inertia, creep": ("tip_inertia", {"tip_mass": 1, **CREEP}),
}


def polynomial(load, tip, library):
    """The coefficients at one point, from the highest power down."""
    nu = library.sqrt(load)
    sin, cos = library.sin(nu), library.cos(nu)
    ft, fr, fc = (sin - nu * cos) / nu**3, sin / nu, (2 - 2 * cos - nu * sin) / nu**4
    sway, turn = (
        np.array([nu**0 * tip.get(name, 0) for name in names])
        for names in (
            ("tip_mass", "tip_damping", "tip_spring"),
            ("tip_inertia", "rotary_damping", "rotary_spring"),
        )
    )
    below = [1]
    if "creep" in tip:
        c, h, tau = (nu**0 * tip[f"creep_{name}"] for name in ("stiffness", "ratio", "time"))
        below = [h * tau, 1]
        sway = np.polyadd(np.convolve(sway, below), [c * h * tau, c * h])
    terms = below, ft * sway, fr * np.convolve(turn, below), fc * np.convolve(sway, turn)
    total = reduce(np.polyadd, terms)
    return total[np.flatnonzero(total)[0] :]


def rightmost(roots):
    """Where the roots come in pairs ±s, a real part within rounding of 0 is taken as 0."""
    paired = abs(roots.sum(axis=-1, keepdims=True)) < 1e-12 * abs(roots).max(axis=-1, keepdims=True)
    x = np.where(paired & (abs(roots.real) < 1e-12 * abs(roots)), 0, roots.real)
    top = x.max(axis=-1, keepdims=True)
    y = np.where(x >= top - 1e-12 * abs(top), abs(roots.imag), np.inf).min(axis=-1)
    return top[..., 0] + 1j * y


def zones(s):
    return np.select([s.real < 0, s.real == 0, s.imag == 0], [1, 2, 3], 4)


def exact_root(load, tip):
    with mpmath.workdps(40):
        terms = polynomial(mpmath.mpf(load), tip, mpmath)
        roots = np.array([mpmath.mpc(z) for z in np.roots(terms.astype(float))])
        for _ in range(3):
            roots -= np.polyval(terms, roots) / np.polyval(np.polyder(terms), roots)
    return rightmost(roots.astype(complex))


def compare(name, varied, fixed):
    """Prints a row, and returns the ratio of the times."""
    rng = np.random.default_rng(0)
    rows, columns = (rng.integers(len(axis), size=SAMPLE) for axis in (LOADS, SIZES))
    points = [(LOADS[i], fixed | {varied: SIZES[j]}) for i, j in zip(rows, columns, strict=True)]
    terms = np.array([polynomial(*point, np) for point in points])
    degree = terms.shape[1] - 1
    companions = np.tile(np.eye(degree, k=-1), (SAMPLE, 1, 1))
    companions[:, 0] = -terms[:, 1:] / terms[:, :1]

    given = {"load": LOADS, varied: SIZES, **fixed}
    methods = {
        LOADS.size * SIZES.size: partial(sweep.solve, "follower_cantilever", workers=1, **given),
        SAMPLE: partial(np.linalg.eigvals, companions),
    }
    found, eigenvalues = (method() for method in methods.values())  # and so both are warm
    times = {count: [] for count in methods}
    for _ in range(ROUNDS):  # in turn, so that a slow spell of the machine falls on both
        for count, method in methods.items():
            start = time.process_time()
            method()
            times[count].append((time.process_time() - start) / count)
    ours, theirs = map(min, times.values())

    found = found.transpose("load", varied)
    roots = (found.growth_rate + 1j * found.angular_frequency).values[rows, columns]
    peer = rightmost(eigenvalues)
    exact = np.array([exact_root(*point) for point in points[:EXACT]])
    errors = [np.max(abs(each[:EXACT] / exact - 1)) for each in (roots, peer)]
    unsolved = int((found.status != 1).sum())
    differing = int((found.zone.values[rows, columns] != zones(peer)).sum())
    print(
        f"{name:22}{degree:7}{ours * 1e9:10.0f}{theirs * 1e9:10.0f}{theirs / ours:7.1f}"
        f"{errors[0]:13.0e}{errors[1]:13.0e}{unsolved:10}{differing:14}"
    )
    if differing > SAMPLE / 1000 or not max(errors) < 1e-8:
        sys.exit("The two disagree, so their times mean nothing")
    return theirs / ours


if __name__ == "__main__":
    print(f"Maps of {LOADS.size * SIZES.size:,} points, one core, CPU time, best of {ROUNDS}.")
    print(f"NumPy solves {SAMPLE:,} of them. Errors are the worst of {EXACT}, against 40 digits.")
    print(
        f"{'tip':22}{'degree':>7}{'sweep ns':>10}{'NumPy ns':>10}{'ratio':>7}"
        f"{'sweep error':>13}{'NumPy error':>13}{'unsolved':>10}{'zones differ':>14}"
    )
    least = min(compare(name, *job) for name, job in MAPS.items())
    print(f"Least ratio {least:.1f}; the target is {TARGET}.")
