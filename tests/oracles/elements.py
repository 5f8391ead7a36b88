"""Critical loads from high-order finite elements for the deflection.

It shares nothing with the kernels: no transfer matrix, no count and no root finder. Each element
has the four Hermite cubics and twice-integrated Legendre polynomials, so it converges spectrally.
"""

import numpy as np
import scipy.linalg
from numpy.polynomial import Legendre, Polynomial

DEGREE = 24
HELD = {"pinned": [0], "clamped": [0, 1], "free": [], "guided": [1]}

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(DEGREE + 6)
_SHAPES = [
    *(Polynomial(c) / 4 for c in ([2, -3, 0, 1], [1, -1, -1, 1], [2, 3, 0, -1], [-1, -1, 1, 1])),
    *(Legendre.basis(n).integ(2, lbnd=-1) for n in range(2, DEGREE - 1)),
]
_SLOPES, _CURVATURES = (np.array([s.deriv(n)(_POINTS) for s in _SHAPES]) for n in (1, 2))


def critical_loads(nodes, stiffness, forces, ends, modes, unscaled_forces=None):
    """The lowest positive load factors, or None if the unscaled forces alone buckle the bar.

    `stiffness(element, x)` is EI; the forces are one for each element.
    """
    count, bubbles = len(nodes) - 1, len(_SHAPES) - 4
    size = 2 * (count + 1) + bubbles * count
    elastic, geometric = np.zeros((size, size)), np.zeros((size, size))
    for e in range(count):
        half = (nodes[e + 1] - nodes[e]) / 2
        scale = np.array([1, half, 1, half, *[1] * bubbles])[:, None]
        slope, curvature = scale * _SLOPES / half, scale * _CURVATURES / half**2
        bending = _WEIGHTS * half * stiffness(e, nodes[e] + half * (_POINTS + 1))
        first = 2 * (count + 1) + bubbles * e
        own = np.ix_(*[[*range(2 * e, 2 * e + 4), *range(first, first + bubbles)]] * 2)
        turning = (slope * _WEIGHTS * half) @ slope.T
        elastic[own] += (curvature * bending) @ curvature.T
        elastic[own] -= 0 if unscaled_forces is None else unscaled_forces[e] * turning
        geometric[own] += forces[e] * turning

    base, top = ends.split("-")
    kept = np.setdiff1d(range(size), HELD[base] + [2 * count + i for i in HELD[top]])
    free = np.ix_(kept, kept)
    try:
        inverse = scipy.linalg.eigh(geometric[free], elastic[free], eigvals_only=True)[::-1]
    except scipy.linalg.LinAlgError:
        return None
    return 1 / inverse[:modes]


def stepped_cantilever(lengths, stiffnesses, loads, unscaled_loads, modes):
    forces, unscaled = (np.cumsum(given[::-1])[::-1] for given in (loads, unscaled_loads))
    nodes = np.cumsum([0, *lengths])
    return critical_loads(
        nodes, lambda e, x: stiffnesses[e], forces, "clamped-free", modes, unscaled
    )


def tapered_column(alpha, ends, modes):
    depths = np.geomspace(1, alpha, 4)
    nodes = (1 - depths) / (1 - alpha) if alpha != 1 else np.linspace(0, 1, 4)
    return critical_loads(nodes, lambda e, x: (1 - (1 - alpha) * x) ** 4, [1] * 3, ends, modes)
