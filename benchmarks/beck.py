"""Times beck_column beside a Galerkin eigenvalue search, on one core. Linux only.

The job: the first loss of stability of random bars under a tip load, to 1e-8. The peer is batched
NumPy. It marches up in load, stops each bar at its first unstable step, and bisects. Undamped bars
get the eigenvalue problem of half the size. It does not check its answers, and would step over a
window narrower than its step.

Usage: python benchmarks/beck.py
"""

import os
import sys
import time
from pathlib import Path

os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])  # before any pool of threads is sized

import numpy as np
import xarray as xr
from numpy.polynomial import Legendre, legendre

import sweep

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from oracles import follower_modes

BARS, PEER_BARS, ROUNDS = 16_384, 384, 3
TOLERANCE = 1e-8
ORDER = 10  # the least that meets the tolerance
STEP = 0.5


def random_bars():
    rng = np.random.default_rng(0)
    decades = {
        "tip_mass": (-2, 1),
        "tip_spring": (-1, 2),
        "internal_damping": (-4, -1.5),
        "external_damping": (-2, 1),
        "foundation": (0, 2.3),
    }
    bars = {n: rng.integers(2, size=BARS) * 10 ** rng.uniform(*d, BARS) for n, d in decades.items()}
    return bars | {"tangency": rng.uniform(0, 1.5, BARS)}


def with_sweep(bars):
    arrays = {name: xr.DataArray(values, dims="bar") for name, values in bars.items()}
    return sweep.solve("beck_column", workers=1, **arrays).critical_load.values


def with_eigenvalues(bars):
    nodes, weights = legendre.leggauss(ORDER + 2)
    x, weights = np.append((nodes + 1) / 2, 1), np.append(weights / 2, 0)
    curvatures = [Legendre.basis(j, (0, 1)) * np.sqrt(2 * j + 1) for j in range(ORDER)]
    slope, w = (np.array([f.integ(m, lbnd=0)(x) for f in curvatures]) for m in (1, 2))
    bending, mass, tip = np.eye(ORDER), w * weights @ w.T, np.outer(w[:, -1], w[:, -1])

    bar = {name: values[:, None, None] for name, values in bars.items()}
    inverse = np.linalg.inv(mass + bar["tip_mass"] * tip)
    elastic = inverse @ (bending + bar["foundation"] * mass + bar["tip_spring"] * tip)
    turning = bar["tangency"] * np.outer(w[:, -1], slope[:, -1])
    geometric = inverse @ (turning - slope * weights @ slope.T)
    drag = inverse @ (bar["internal_damping"] * bending + bar["external_damping"] * mass)
    damped = drag.any(axis=(1, 2))

    def is_unstable(which, load):
        stiffness = elastic[which] + load[:, None, None] * geometric[which]
        verdict, full = np.empty(len(which), bool), damped[which]
        squares = np.linalg.eigvals(stiffness[~full])
        verdict[~full] = ((squares.imag != 0) | (squares.real < 0)).any(axis=1)
        system = np.zeros((full.sum(), 2 * ORDER, 2 * ORDER))
        system[:, :ORDER, ORDER:] = bending
        system[:, ORDER:, :ORDER], system[:, ORDER:, ORDER:] = -stiffness[full], -drag[which[full]]
        verdict[full] = (np.linalg.eigvals(system).real > 0).any(axis=1)
        return verdict

    low, step, stable = np.zeros(len(damped)), np.full(len(damped), STEP), np.arange(len(damped))
    while len(stable := stable[~is_unstable(stable, low[stable] + STEP)]):
        low[stable] += STEP
    while len(coarse := np.flatnonzero(step > TOLERANCE * (low + step))):
        step[coarse] /= 2
        low[coarse] += np.where(is_unstable(coarse, (low + step)[coarse]), 0, step[coarse])
    return low + step / 2


def judged(bars):
    """The loads by the tests' eigenvalue model, which is larger, better conditioned and slower."""
    rows = [dict(zip(bars, row, strict=True)) for row in zip(*bars.values(), strict=True)]
    return np.array([follower_modes.first_loss(STEP, size=16, **bar) for bar in rows])


def main():
    bars = random_bars()
    few = {name: values[:PEER_BARS] for name, values in bars.items()}
    methods = {
        "sweep.solve, check included": (with_sweep, bars),
        f"NumPy eigenvalues, {ORDER} functions": (with_eigenvalues, few),
    }
    loads, times = {}, {name: [] for name in methods}
    with_sweep(bars)
    for _ in range(ROUNDS):  # in turn, so that a slow spell of the machine falls on both
        for name, (method, job) in methods.items():
            start = time.process_time()
            loads[name] = method(job)
            times[name].append((time.process_time() - start) / len(loads[name]))

    ours, reference = min(next(iter(times.values()))), judged(few)
    print(f"First loss of stability, one core, warm, best of {ROUNDS}")
    print(f"  {'':34}{'bars':>7}{'unsolved':>10}{'µs a bar':>10}{'ratio':>8}{'worst error':>13}")
    for name, found in loads.items():
        seconds, error = min(times[name]), np.max(abs(found[:PEER_BARS] / reference - 1))
        print(
            f"  {name:34}{len(found):7}{np.isnan(found).sum():10}"
            f"{seconds * 1e6:10.1f}{seconds / ours:8.1f}{error:13.0e}"
        )
        if not error < TOLERANCE:
            sys.exit(f"{name} disagrees, so its time means nothing")


if __name__ == "__main__":
    main()
