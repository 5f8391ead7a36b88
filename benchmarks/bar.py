"""Times the general bar beside anaStruct and pyslise, on one core. Close everything else first.

Usage: python benchmarks/bar.py
"""

import os
import time

os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])  # before any pool of threads is sized
os.environ["SWEEP_CACHE"] = ""  # so that compiling can be timed

import numpy as np
import pyslise
import xarray as xr
from anastruct import SystemElements
from anastruct.fem.system_components.solver import det_linear_buckling

import sweep

POINTS, PEER_POINTS, ROUNDS = 200_000, 30, 5
ELEMENTS = (3, 3, 4)
SMALL = 1e-2  # anaStruct refuses loads above the critical ones


def prismatic(h1, h2, r1, r2, brace):
    """Three unit lengths on a clamp, with a spring at the top."""
    bar = {"lengths": 1, "stiffnesses": [h1, h2, 1], "loads": [r1, r2, 1]}
    return sweep.solve("bar", springs=[0, 0, 0, brace], ends="clamped-free", workers=1, **bar)


def with_anastruct(h1, h2, r1, r2, brace):
    frame, node = SystemElements(EA=1e5), 1
    for j, (count, stiffness, load) in enumerate(
        zip(ELEMENTS, (h1, h2, 1), (r1, r2, 1), strict=True)
    ):
        for i in range(count):
            frame.add_element([[0, j + i / count], [0, j + (i + 1) / count]], EI=stiffness)
        node += count
        frame.point_load(node, Fy=-load * SMALL)
    frame.add_support_fixed(1)
    frame.add_support_spring(node, translation=1, k=brace, roll=True)
    return det_linear_buckling(frame) * SMALL


def tapered(alpha, power):
    bar = {"lengths": 1, "stiffnesses": 1, "loads": 1, "alphas": alpha, "powers": power}
    return sweep.solve("bar", ends="pinned-pinned", workers=1, **bar)


def with_pyslise(alpha, power):
    def weight(x):
        return (1 - (1 - alpha) * x) ** -power

    problem = pyslise.SturmLiouville(lambda x: 1, lambda x: 0, weight, 0, 1, 1e-8)
    return problem.eigenvaluesByIndex(0, 1, (0, 1))[0][1]


def timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def race(ours, peer, ranges):
    rng = np.random.default_rng(0)
    columns = [rng.uniform(*limits, POINTS) for limits in ranges]
    arrays = [xr.DataArray(column, dims="case") for column in columns]
    rows = np.transpose(columns)[:PEER_POINTS].tolist()
    mine, theirs = [], []
    for _ in range(ROUNDS + 1):  # in turn, so that a slow spell of the machine falls on both
        result, seconds = timed(lambda: ours(*arrays))
        mine.append(seconds / POINTS)
        roots, seconds = timed(lambda: [peer(*row) for row in rows])
        theirs.append(seconds / PEER_POINTS)
    gap = np.max(abs(roots / result.load_factor.values[:PEER_POINTS, 0] - 1))
    print(
        f"{ours.__name__:10}{min(mine) * 1e6:8.2f} µs   {peer.__name__[5:]:10}"
        f"{min(theirs) * 1e3:7.2f} ms   ratio {min(theirs) / min(mine):7,.0f}"
        f"   gap {gap:.0e}   not solved {int((result.status != 1).sum())}"
    )


def features():
    """What each feature costs on one three-segment bar, and the time to compile."""
    h = xr.DataArray(np.linspace(1, 10, 20_000), dims="h")
    bar = {"lengths": 1, "stiffnesses": [h, 2, 1], "loads": 1, "ends": "clamped-pinned"}
    for name, more in {
        "prismatic": {},
        "joints and shear": {"joints": 10, "shear_stiffnesses": 300},
        "tapers": {"alphas": 0.7, "powers": 2},
        "own weight and foundation": {"distributed_loads": 1, "foundations": 5},
        "a formula of position": {"foundations": "5 * (3 - x)"},
        "100 segments": {"stiffnesses": [h, *[1] * 99]},
    }.items():
        first, *warm = (
            timed(lambda given=bar | more: sweep.solve("bar", workers=1, **given))[1]
            for _ in range(3)
        )
        print(f"{name:28}{min(warm) / h.size * 1e6:8.1f} µs   compiling {first - min(warm):4.1f} s")


if __name__ == "__main__":
    race(prismatic, with_anastruct, [(1, 10), (1, 10), (0.1, 10), (0.1, 10), (0.1, 20)])
    race(tapered, with_pyslise, [(0.5, 1), (1, 3)])
    features()
