"""Tied chords in multiple precision: the count of roots below a trial value.

A layer is counted sine by sine, from the matrix of the energy in the deflections and turns of all
chords. Battens are counted bay by bay, from the exact stiffness matrix of a bay.
"""

import mpmath as mp
import numpy as np

DIGITS = 120
RIGID = mp.mpf(10) ** 45


def _negative_pivots(matrix):
    """Of a symmetric matrix, given as a dict of its rows, each a dict from the diagonal on."""
    count = 0
    for i in sorted(matrix):
        row = matrix[i]
        pivot = row.pop(i)
        count += pivot < 0
        for j in row:
            for k in row:
                if k >= j:
                    matrix[j][k] = matrix[j].get(k, 0) - row[j] * row[k] / pivot
    return count


def _add(matrix, freedoms, block):
    for a, i in enumerate(freedoms):
        for b, j in enumerate(freedoms):
            if i is not None and j is not None and i <= j:
                row = matrix.setdefault(i, {})
                row[j] = row.get(j, 0) + block[a][b]


class Chords:
    def __init__(
        self, coupling, bays, stiffnesses, loads, ties, bay_length=1.0, shear_stiffnesses=np.inf,
        shear_model="engesser", masses=1.0, rotary_inertias=0.0,
    ):  # fmt: skip
        self.coupling, self.bays, self.length = coupling, int(bays), mp.mpf(float(bay_length))
        self.haringx = shear_model == "haringx"
        lists = np.broadcast_arrays(stiffnesses, loads, shear_stiffnesses, masses, rotary_inertias)
        self.chords = [
            [mp.mpf(float(value)) for value in chord] for chord in zip(*lists, strict=True)
        ]
        self.ties = [min(mp.mpf(float(tie)), RIGID) for tie in ties]

    def _loaded(self, factor, square):
        """Each chord's EI, N, stiffness in shear, μ ω² and J ω²."""
        for stiffness, load, shear, mass, rotary in self.chords:
            force = mp.mpf(factor) * load
            shear = min(shear, RIGID) + self.haringx * force
            yield stiffness, force, shear, mass * square, rotary * square

    @mp.workdps(DIGITS)
    def count_in_sine(self, waves, factor, square=0):
        k, matrix = waves * mp.pi / (self.bays * self.length), {}
        for j, (stiffness, force, shear, mass, rotary) in enumerate(self._loaded(factor, square)):
            block = [
                [(shear - force) * k**2 - mass, -shear * k],
                [-shear * k, stiffness * k**2 + shear - rotary],
            ]
            _add(matrix, (2 * j if waves else None, 2 * j + 1), block)
        for j, tie in enumerate(self.ties if waves and self.coupling == "layer" else ()):
            c = tie / self.length
            _add(matrix, (2 * j, 2 * j + 2), [[c, -c], [-c, c]])
        return _negative_pivots(matrix)

    @mp.workdps(DIGITS)
    def count_with_battens(self, factor, square=0, pieces=4):
        """Valid while no piece of a bay, clamped at both its ends, has a root below the trial."""
        matrix, count, last = {}, len(self.chords), self.bays * pieces

        def freedoms(node, j):
            first = 2 * (node * count + j)
            return (first if 0 < node < last else None), first + 1

        for j, chord in enumerate(self._loaded(factor, square)):
            block = _piece(*chord, self.length / pieces)
            for node in range(last):
                _add(matrix, (*freedoms(node, j), *freedoms(node + 1, j)), block)
        for j, c in enumerate(self.ties):
            for node in range(pieces, last, pieces):
                _add(matrix, (freedoms(node, j)[0], freedoms(node, j + 1)[0]), [[c, -c], [-c, c]])
        return _negative_pivots(matrix)


def _piece(stiffness, force, shear, mass, rotary, length):
    """The stiffness matrix in (w, ψ) at both ends, from the transfer matrix of (w, ψ, Q, M)."""
    rest = shear - force
    system = mp.matrix(
        [
            [0, shear / rest, 1 / rest, 0],
            [0, 0, 0, 1 / stiffness],
            [-mass, 0, 0, 0],
            [0, -force * shear / rest - rotary, -shear / rest, 0],
        ]
    )
    growth = mp.sqrt(mp.mnorm((system * length) ** 8, 1) ** 0.25)  # of the solutions, in tension
    with mp.workdps(DIGITS + int(min(growth, 2000))):
        transfer = mp.expm(system * length)
        a, inverse, d = transfer[:2, :2], transfer[:2, 2:] ** -1, transfer[2:, 2:]
        near, across, far = ((inverse * a).tolist(), (-inverse).tolist(), (d * inverse).tolist())
    upper = [near[i] + across[i] for i in range(2)]
    return upper + [[across[0][i], across[1][i], *far[i]] for i in range(2)]
