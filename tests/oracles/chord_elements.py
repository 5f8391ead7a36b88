"""Tied chords by finite elements of high order, with no use of sines or of periodicity.

Each bay is one element (or several) of Lobatto polynomials. The freedoms of a chord are its
deflection w and the turn ψ of its sections, and its energy is

    EI ψ'² + κGA (w' - ψ)² - N w'²     (Engesser),      plus N (w' - ψ)²     (Haringx).

To serve rigid chords too, the unknowns are w and the shear angle γ = w' - ψ, which may jump at a
batten. So w is made of ψ and γ: w' = ψ + γ, with w = 0 at both pins.
"""

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import leggauss
from scipy import linalg


class Chords:
    def __init__(
        self, coupling, bays, stiffnesses, loads, ties, bay_length=1.0, shear_stiffnesses=np.inf,
        shear_model="engesser", masses=1.0, rotary_inertias=0.0, degree=14,
    ):  # fmt: skip
        self.bays, self.length, self.degree = int(bays), bay_length, degree
        self.stiffnesses, self.loads, self.shears, masses, rotary = np.broadcast_arrays(
            stiffnesses, loads, shear_stiffnesses, masses, rotary_inertias
        )
        self.haringx = shear_model == "haringx"
        nodes, weights = leggauss(degree + 3)
        inner = (np.arange(self.bays)[:, None] + (nodes + 1) / 2).ravel()
        weights = np.tile(weights, self.bays) * bay_length / 2
        w, psi, curvature, gamma, _ = self.fields(inner)
        at_nodes = self.fields(np.arange(self.bays + 1.0))[0]

        def integral(field):
            return field.T @ (weights[:, None] * field)

        # The top's pin, and for rigid sections γ = 0, restrain each chord's freedoms.
        rigid = np.eye(w.shape[1])[self.bays * degree + 1 :]
        self.bases, elastic, geometric, inertia = [], [], [], []
        for j, shear in enumerate(self.shears):
            flexible = shear < np.inf
            basis = linalg.null_space(at_nodes[-1:, : None if flexible else -len(rigid)])
            basis = np.vstack([basis, np.zeros((w.shape[1] - len(basis), basis.shape[1]))])
            terms = (
                self.stiffnesses[j] * integral(curvature) + (flexible and shear) * integral(gamma),
                self.loads[j] * (integral(psi + gamma) - self.haringx * integral(gamma)),
                masses[j] * integral(w) + rotary[j] * integral(psi),
            )
            self.bases.append(basis)
            for matrices, term in zip((elastic, geometric, inertia), terms, strict=True):
                matrices.append(basis.T @ term @ basis)
        self.elastic, self.geometric, self.inertia = (
            linalg.block_diag(*matrices) for matrices in (elastic, geometric, inertia)
        )
        self.spread = linalg.block_diag(*self.bases)
        tied = integral(w) / bay_length if coupling == "layer" else at_nodes.T @ at_nodes
        gaps = np.diff(np.eye(len(self.shears)), axis=0)
        ties = np.asarray(ties, float)
        springs = gaps.T @ (np.where(ties < np.inf, ties, 0)[:, None] * gaps)
        self.elastic += self.spread.T @ np.kron(springs, tied) @ self.spread
        if np.isinf(ties).any():
            held = np.kron(gaps[np.isinf(ties)], w if coupling == "layer" else at_nodes[1:-1])
            basis = linalg.null_space(held @ self.spread, 1e-11)
            self.spread = self.spread @ basis
            self.elastic, self.geometric, self.inertia = (
                basis.T @ matrix @ basis for matrix in (self.elastic, self.geometric, self.inertia)
            )

    def fields(self, places):
        """Matrices from one chord's freedoms to w, ψ, ψ', γ and ψ'', at places counted in bays."""
        n, p, half = self.bays, self.degree, self.length / 2
        turns = [Legendre([0.5, -0.5])]
        turns += [Legendre.basis(k).integ(lbnd=-1) for k in range(1, p)] + [Legendre([0.5, 0.5])]
        shears = [Legendre.basis(k) for k in range(p + 1)]
        w, psi, curvature, gamma, change = np.zeros((5, len(places), n * p + 1 + n * (p + 1)))
        within = np.minimum(np.floor(places + 1e-12), n - 1)
        t, bays = 2 * (places - within) - 1, np.arange(n)
        here, above = within[:, None] == bays, within[:, None] > bays
        for k, (turn, shear) in enumerate(zip(turns, shears, strict=True)):
            first, second = bays * p + k, n * p + 1 + bays * (p + 1) + k
            psi[:, first] += here * turn(t)[:, None]
            curvature[:, first] += here * turn.deriv()(t)[:, None] / half
            change[:, first] += here * turn.deriv(2)(t)[:, None] / half**2
            gamma[:, second] += here * shear(t)[:, None]
            for slots, part in ((first, turn), (second, shear)):
                area = part.integ(lbnd=-1) * half
                w[:, slots] += here * area(t)[:, None] + above * area(1.0)
        return w, psi, curvature, gamma, change

    def buckling(self, modes):
        """The lowest positive load factors, and their modes."""
        inverses, vectors = linalg.eigh(self.geometric, self.elastic)
        return 1 / inverses[::-1][:modes], vectors.T[::-1][:modes]

    def vibration(self, modes):
        inverses, vectors = linalg.eigh(self.inertia, self.elastic - self.geometric)
        return inverses[::-1][:modes] ** -0.5, vectors.T[::-1][:modes]

    def deflections(self, vector, places):
        return (self.spread @ vector).reshape(len(self.shears), -1) @ self.fields(places)[0].T

    def shapes(self, factor, vector, points):
        """Deflection, slope, moment and shear by chord and point, at any scale."""
        freedoms = (self.spread @ vector).reshape(len(self.shears), -1)
        places = np.linspace(0, self.bays, points)
        w, psi, curvature, gamma, change = (freedoms @ field.T for field in self.fields(places))
        stiffnesses, forces = self.stiffnesses[:, None], factor * self.loads[:, None]
        slope = psi + gamma
        return w, slope, -stiffnesses * curvature, -stiffnesses * change - forces * slope
