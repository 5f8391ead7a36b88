"""Times sweep beside its peers on one job, in one run. Close everything else first. Linux only.

Usage: python benchmarks/speed.py
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

CORES = sorted(os.sched_getaffinity(0))
os.sched_setaffinity(0, CORES[:1])  # before any library sizes its pool of threads

import numpy as np
import peers
import xarray as xr

import sweep

SIDE, ROUNDS, RUNS = 40, 9, 3

STUDY = """
model = "stepped_cantilever"
[axes]
r1 = { from = 0, to = 10, points = 100 }
r2 = { from = 0, to = 10, points = 100 }
h1 = { from = 1, to = 10, points = 100 }
h2 = { from = 1, to = 10, points = 100 }
[parameters]
lengths = [1, 1, 1]
stiffnesses = ["h1", "h2", 1]
loads = ["r1", "r2", 1]
"""


def with_sweep(h1, h2, r1, r2):
    column = {"lengths": [1, 1, 1], "stiffnesses": [h1, h2, 1], "loads": [r1, r2, 1]}
    return sweep.solve("stepped_cantilever", workers=1, **column).load_factor.values.ravel()


def in_memory():
    """Prints each method's time, and returns sweep's seconds a root."""
    starts = {"h1": 1, "h2": 1, "r1": 0, "r2": 0}
    axes = [xr.DataArray(np.linspace(start, 10, SIDE), dims=dim) for dim, start in starts.items()]
    h1, h2, r1, r2 = (array.values.ravel() for array in xr.broadcast(*axes))
    methods = {
        "sweep.solve, check included": partial(with_sweep, *axes),
        "Numba, Newton loop": partial(peers.with_numba, r1, r2, h1, h2),
        "SciPy, elementwise.find_root": partial(peers.with_scipy, r1, r2, h1, h2),
    }
    roots = {name: method() for name, method in methods.items()}  # and so all are warm
    times = {name: [] for name in methods}
    for _ in range(ROUNDS):  # in turn, so that a slow spell of the machine falls on all
        for name, method in methods.items():
            start = time.perf_counter()
            method()
            times[name].append((time.perf_counter() - start) / SIDE**4)

    ours, reference = min(next(iter(times.values()))), roots["Numba, Newton loop"]
    print(f"{SIDE**4:,} roots in memory, one core, best of {ROUNDS}")
    print(f"  {'':30}{'ns a root':>10}{'ratio':>8}{'gap to Numba':>15}")
    for name, found in roots.items():
        seconds, gap = min(times[name]), np.max(abs(found / reference - 1))
        print(f"  {name:30}{seconds * 1e9:10.1f}{seconds / ours:8.1f}{gap:15.0e}")
        if not gap < 2 * peers.TOLERANCE:
            sys.exit(f"{name} disagrees, so its time means nothing")
    return ours


def run_command(folder, cores):
    """Seconds of the whole command, seconds of solving and writing, and peak bytes."""
    shutil.rmtree(folder / "job.zarr", ignore_errors=True)
    os.sched_setaffinity(0, cores)
    start = time.perf_counter()
    # A forked child's peak would count this process's memory, so the command reports its own.
    script = (
        "from sweep.cli.main import exit_status; assert exit_status(['run', 'job.toml']) == 0;"
        "print(open('/proc/self/status').read())"
    )
    text = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, text=True, check=True
    ).stdout
    whole = time.perf_counter() - start
    if not re.search(r"solved +100,000,000", text):
        sys.exit(text)
    peak = 1024 * int(re.search(r"VmHWM:\s+(\d+)", text)[1])
    return whole, float(re.search(r"points in ([\d.]+) s", text)[1]), peak


def to_disk(in_memory_seconds):
    print(f"sweep run of 1e8 points to disk, best of {RUNS}; share of the rate above, per core")
    print(f"  {'cores':>5}{'solving and writing':>24}{'whole command':>20}{'peak memory':>14}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "job.toml").write_text(STUDY)
        run_command(folder, CORES)  # fills the cache of kernels
        for cores in sorted({1, len(CORES)}):
            runs = [run_command(folder, CORES[:cores]) for _ in range(RUNS)]
            (whole, solving, _), peak = min(runs), max(run[2] for run in runs)
            ideal = 1e8 * in_memory_seconds / cores
            print(
                f"  {cores:5}{solving:16.1f} s {ideal / solving:5.0%}"
                f"{whole:12.1f} s {ideal / whole:5.0%}{peak / 1e6:11.0f} MB"
            )


if __name__ == "__main__":
    to_disk(in_memory())
