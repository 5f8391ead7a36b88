"""Built-up columns member by member, as plane frames of cubic beam elements."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

_BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
_GEOMETRIC = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30


def critical_load(bays, bay_length, width, chord, cross, diagonal=0.0, pieces=2, lacing="parallel"):
    """Of two pinned chords that share a load. `chord` and `cross` are (EA, EI) of the members.

    Pin-ended diagonals span each bay: all `parallel`, in a `zigzag`, or `crossed` in pairs that
    share the stiffness. A cross member joins the chords at each level; in a zigzag, at the ends.
    """
    levels = bays * pieces + 1
    places = np.array([(x, j * bay_length / pieces) for j in range(levels) for x in (0, width)])
    members = [(node, node + 2, *chord, 0.5) for node in range(2 * levels - 2)]
    for bay, node in enumerate(range(0, 2 * levels, 2 * pieces)):
        if bay in (0, bays):  # an end batten serves one bay
            members.append((node, node + 1, cross[0], cross[1] / 2, 0))
        elif lacing != "zigzag":
            members.append((node, node + 1, *cross, 0))
        sides = {"parallel": [0], "zigzag": [bay % 2], "crossed": [0, 1]}[lacing]
        for side in sides if bay < bays else ():
            members.append((node + side, node + 2 * pieces + 1 - side, diagonal / len(sides), 0, 0))

    freedoms, elastic, geometric = [], [], []
    for start, end, axial, bending, force in members:
        length = math.dist(places[end], places[start])
        c, s = (places[end] - places[start]) / length
        stretch = np.array([-c, -s, 0, c, s, 0])
        bend = np.array([[-s, c, 0, 0, 0, 0], [0, 0, length, 0, 0, 0]])
        bend = np.vstack([bend, np.roll(bend, 3, axis=1)])
        freedoms.append(np.r_[3 * start : 3 * start + 3, 3 * end : 3 * end + 3])
        elastic.append(
            axial / length * np.outer(stretch, stretch)
            + bending / length**3 * bend.T @ _BENDING @ bend
        )
        geometric.append(force / length * bend.T @ _GEOMETRIC @ bend)
    at = np.repeat(freedoms, 6, axis=1).ravel(), np.tile(freedoms, 6).ravel()
    free = np.setdiff1d(np.arange(6 * levels), [0, 1, 6 * levels - 6])
    elastic, geometric = (
        sparse.csc_array((np.ravel(blocks), at))[free][:, free] for blocks in (elastic, geometric)
    )
    start = np.random.default_rng(0).normal(size=len(free))
    return (
        1
        / eigsh(geometric, 1, elastic, which="LA", v0=start, ncv=min(40, len(free)), tol=1e-7)[0][0]
    )
