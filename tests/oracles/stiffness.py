"""The textbook count for a prismatic bar: assembled stiffness matrices, at 150 digits.

In float64 this form passes wrong roots. With digits to spare it is a sound and independent judge.
"""

import math

import mpmath

mp = mpmath.mp.clone()
mp.dps = 150


def _member(length, stiffness, force):
    """Its stiffness matrix by the stability functions, and its roots with both ends clamped."""
    z = force * length**2 / stiffness
    u = mp.sqrt(z)
    if abs(z) < 1e-30:
        near, far, own = 4 - 2 * z / 15, 2 + z / 30, 0
    else:
        below = 2 - 2 * mp.cos(u) - u * mp.sin(u)
        near, far = (
            mp.re(u * (mp.sin(u) - u * mp.cos(u)) / below),
            mp.re(u * (u - mp.sin(u)) / below),
        )
        own = 2 * int(u / (2 * mp.pi)) - (below < 0) if z > 0 else 0
    turn = (near + far) / length
    sway = 2 * turn / length - z / length**2
    rows = [[sway, turn, -sway, turn], [turn, near, -turn, far]]
    rows += [[-sway, -turn, sway, -turn], [turn, far, -turn, near]]
    return mp.matrix(rows) * stiffness / length, own


def count(
    factor, lengths, stiffnesses, loads, springs, rotary_springs, joints=(), unscaled_loads=()
):
    """The critical loads below `factor`."""
    segments = len(lengths)
    matrix, held, found = mp.zeros(3 * segments + 2), set(), 0

    def add(freedoms, block):
        for i, row in enumerate(freedoms):
            for j, column in enumerate(freedoms):
                matrix[row, column] += block[i, j]

    for j in range(segments):  # at each node: y, the rotation below the joint, and that above it
        joint = math.inf if j == 0 or not len(joints) else joints[j - 1]
        if joint == math.inf:
            held.add(3 * j + 2)
        else:
            add([3 * j + 1, 3 * j + 2], mp.matrix([[1, -1], [-1, 1]]) * mp.mpf(joint))
        force = factor * mp.fsum(map(mp.mpf, loads[j:])) + mp.fsum(map(mp.mpf, unscaled_loads[j:]))
        block, own = _member(mp.mpf(lengths[j]), mp.mpf(stiffnesses[j]), force)
        add([3 * j, 3 * j + 1 + (joint < math.inf), 3 * j + 3, 3 * j + 4], block)
        found += own
    for offset, values in enumerate((springs, rotary_springs)):
        for j, spring in enumerate(values):
            if spring == math.inf:
                held.add(3 * j + offset)
            else:
                matrix[3 * j + offset, 3 * j + offset] += mp.mpf(spring)

    free = [i for i in range(matrix.rows) if i not in held]
    rows = [[matrix[i, j] for j in free] for i in free]
    for i, pivot_row in enumerate(rows):
        found += pivot_row[i] < 0
        for row in rows[i + 1 : i + 6]:
            share = row[i] / pivot_row[i]
            row[i : i + 6] = [
                a - share * b for a, b in zip(row[i : i + 6], pivot_row[i : i + 6], strict=True)
            ]
    return found


def is_root(factor, mode, tolerance, **bar):
    under, over = (count(mp.mpf(factor) * (1 + s * mp.mpf(tolerance)), **bar) for s in (-1, 1))
    return under < mode <= over


def is_mechanism(lengths, stiffnesses, loads, unscaled_loads=(), **restraints):
    """Then a load far too small for any root buckles it, if it slides on a still smaller slope."""
    sliding = [spring if spring else -1e-60 for spring in restraints.pop("springs")]
    return count(mp.mpf(0), lengths, stiffnesses, loads, sliding, **restraints) > 0
