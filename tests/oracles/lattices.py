"""Built-up columns member by member, as plane frames of cubic beam elements."""

import numpy as np
from scipy import linalg

_BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
_GEOMETRIC = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30


def critical_load(bays, bay_length, width, chord, cross, diagonal=0.0, pieces=2):
    """Of two pinned chords that share a load. `chord` and `cross` are (EA, EI) of the members.

    A cross member joins the chords at each level, and a pin-ended diagonal spans each bay.
    """
    levels = bays * pieces + 1
    places = np.array([(x, j * bay_length / pieces) for j in range(levels) for x in (0, width)])
    members = [(node, node + 2, *chord, 0.5) for node in range(2 * levels - 2)]
    for node in range(0, 2 * levels, 2 * pieces):
        share = 1 if 0 < node < 2 * levels - 2 else 0.5  # an end batten serves one bay
        members.append((node, node + 1, cross[0], share * cross[1], 0))
        if node:
            members.append((node - 2 * pieces, node + 1, diagonal, 0, 0))

    elastic, geometric = np.zeros((2, 6 * levels, 6 * levels))
    for start, end, axial, bending, force in members:
        length = np.linalg.norm(places[end] - places[start])
        c, s = (places[end] - places[start]) / length
        stretch = np.array([-c, -s, 0, c, s, 0])
        bend = np.kron(np.eye(2), [[-s, c, 0], [0, 0, length]])
        at = np.ix_(*[np.r_[3 * start : 3 * start + 3, 3 * end : 3 * end + 3]] * 2)
        elastic[at] += axial / length * np.outer(stretch, stretch)
        elastic[at] += bending / length**3 * bend.T @ _BENDING @ bend
        geometric[at] += force / length * bend.T @ _GEOMETRIC @ bend
    free = np.setdiff1d(np.arange(6 * levels), [0, 1, 6 * levels - 6])
    at = np.ix_(free, free)
    return 1 / linalg.eigh(geometric[at], elastic[at], eigvals_only=True)[-1]
