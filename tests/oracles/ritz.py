"""Critical loads and shapes of a general bar from its energy, by high-order finite elements.

The unknowns are the curvature and the shear strain in each element, as Legendre series, the kink at
each joint, and the base's deflection and rotation. It shares nothing with the kernels.
"""

import math
from itertools import pairwise

import numpy as np
import scipy.linalg
from numpy.polynomial import legendre
from scipy.integrate import fixed_quad

DEGREE = 20
DEFAULTS = {
    "alphas": 1,
    "powers": 0,
    "loads": 0,
    "unscaled_loads": 0,
    "distributed_loads": 0,
    "unscaled_distributed_loads": 0,
    "foundations": 0,
    "shear_stiffnesses": math.inf,
}

_POINTS, _WEIGHTS = legendre.leggauss(DEGREE + 12)
_SERIES = [legendre.legint(np.eye(DEGREE), m, lbnd=-1) for m in range(3)]


def _entries(value, count):
    return list(value) if np.ndim(value) else [value] * count


class Bar:
    """Takes `bar`'s parameters, with a function of x and xi in place of a formula.

    `cuts` are the values of xi at which each segment is cut into elements.
    """

    def __init__(self, lengths, stiffnesses, ends="free-free", cuts=(0.5,), **given):
        count = len(lengths)
        self.haringx = given.get("shear_model") == "haringx"
        self.lengths, self.nodes = lengths, np.cumsum([0, *lengths])
        self.given = {name: _entries(given.get(name, v), count) for name, v in DEFAULTS.items()}
        self.given["stiffnesses"] = _entries(stiffnesses, count)
        self.elements = [(j, *xi) for j in range(count) for xi in pairwise([0, *cuts, 1])]
        self.size = 2 + count + 2 * DEGREE * len(self.elements)
        self.matrices = np.zeros((2, self.size, self.size))  # K and G of K - λ G
        self.starts, self.held = [], []

        springs = [_entries(given.get(n, 0), count + 1) for n in ("springs", "rotary_springs")]
        for node, end in zip((0, -1), ends.split("-"), strict=True):
            springs[0][node] = math.inf if end in ("pinned", "clamped") else springs[0][node]
            springs[1][node] = math.inf if end in ("guided", "clamped") else springs[1][node]
        joints = [math.inf, *_entries(given.get("joints", math.inf), count - 1)]
        unit = np.eye(self.size)
        y, psi = unit[:2]
        for e, (j, low, _) in enumerate(self.elements):
            if low == 0:
                self._spring(springs[0][j], y)
                self._spring(springs[1][j], psi)  # on the segment below the joint
                self._spring(joints[j], unit[2 + j])
                psi = psi + unit[2 + j]
            self.starts.append((y, psi))
            self._element(e)
            y, psi = (field[0] for field in self._fields(e, np.ones(1))[:2])
        self._spring(springs[0][-1], y)
        self._spring(springs[1][-1], psi)

    def _spring(self, stiffness, motion):
        if stiffness == math.inf:
            self.held.append(motion)
        else:
            self.matrices[0] += stiffness * np.outer(motion, motion)

    def _fields(self, e, t):
        """y, the rotation, the curvature and the shear strain at t from -1 to 1."""
        j, low, high = self.elements[e]
        half, (y, psi) = self.lengths[j] * (high - low) / 2, self.starts[e]
        first = 2 + len(self.lengths) + 2 * DEGREE * e
        bent, sheared = np.zeros((2, 3, len(t), self.size))
        for m in range(3):
            values = legendre.legval(t, _SERIES[m]).T * half**m
            bent[m, :, first : first + DEGREE] = values
            sheared[m, :, first + DEGREE : first + 2 * DEGREE] = values
        sheared *= self.given["shear_stiffnesses"][j] < math.inf
        rigid = y + half * (t[:, None] + 1) * psi
        return rigid + bent[2] + sheared[1], psi + bent[1], bent[0], sheared[0]

    def value(self, name, j, xi):
        given, xi = self.given[name][j], np.asarray(xi, float)
        x = self.nodes[j] + xi * self.lengths[j]
        return (given(x, xi) if callable(given) else given) + 0 * xi

    def stiffness(self, j, xi):
        depth = 1 - (1 - self.given["alphas"][j]) * xi
        return self.value("stiffnesses", j, xi) * depth ** self.given["powers"][j]

    def force(self, j, xi, prefix=""):
        def weight(i, low, high):
            rate = lambda xi: self.value(f"{prefix}distributed_loads", i, xi)  # noqa: E731
            return self.lengths[i] * fixed_quad(rate, low, high, n=20)[0]

        parts = [(i, max(low, xi) if i == j else low, top) for i, low, top in self.elements[::-1]]
        above = (weight(*part) for part in parts if part[0] >= j and part[1] < part[2])
        return sum(self.given[f"{prefix}loads"][j:]) + sum(above)

    def _element(self, e):
        j, low, high = self.elements[e]
        xi = low + (high - low) * (_POINTS + 1) / 2
        y, psi, curvature, strain = self._fields(e, _POINTS)

        def energy(coefficient, field):
            return (field.T * (coefficient * _WEIGHTS * self.lengths[j] * (high - low) / 2)) @ field

        def work(prefix):
            force = np.array([self.force(j, at, prefix) for at in xi])
            return energy(force, psi + strain) - self.haringx * energy(force, strain)

        shear = self.given["shear_stiffnesses"][j]
        self.matrices[0] += energy(self.stiffness(j, xi), curvature) - work("unscaled_")
        self.matrices[0] += energy(self.value("foundations", j, xi), y)
        self.matrices[0] += energy(shear if shear < math.inf else 0, strain)
        self.matrices[1] += work("")

    def _modes(self):
        used = np.flatnonzero(abs(self.matrices).sum(axis=(0, 1)) + abs(np.array(self.held)).sum(0))
        basis = np.eye(self.size)[:, np.union1d(used, range(2 + len(self.lengths)))]
        basis = basis @ scipy.linalg.null_space(np.array(self.held) @ basis)
        elastic, geometric = basis.T @ self.matrices @ basis
        inverse, vectors = scipy.linalg.eigh(geometric, elastic)
        return 1 / inverse[::-1], basis @ vectors[:, ::-1]

    def critical_loads(self, modes):
        """The lowest positive factors, or None if the bar is unstable with no scaled load."""
        try:
            return self._modes()[0][:modes]
        except scipy.linalg.LinAlgError:
            return None

    def shape(self, mode, points):
        """y, dy/dx and M at evenly spaced points, just above any node, to an arbitrary scale."""
        vector, rows = self._modes()[1][:, mode - 1], []
        starts = [self.nodes[j] + low * self.lengths[j] for j, low, _ in self.elements]
        for x in np.linspace(0, self.nodes[-1], points):
            e = np.searchsorted(starts, x + 1e-13 * self.nodes[-1]) - 1
            j, low, high = self.elements[e]
            xi = (x - self.nodes[j]) / self.lengths[j]
            t = np.array([2 * (xi - low) / (high - low) - 1])
            y, psi, curvature, strain = (field[0] @ vector for field in self._fields(e, t))
            rows.append([y, psi + strain, -self.stiffness(j, xi) * curvature])
        return np.array(rows).T
