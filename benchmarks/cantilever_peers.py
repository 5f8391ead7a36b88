"""The benchmark's job solved without sweep, as well as each tool allows.

The job: the first critical load of a cantilever of three unit lengths, with the loads (r1, r2, 1)
and the stiffnesses (h1, h2, 1), to 1e-12.
"""

import ctypes
import math
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numba
import numpy as np
from scipy.optimize.elementwise import find_root

TOLERANCE = 1e-12


def lower_bound(r1, r2, h1, h2):
    """A close start. Over the job's ranges the root is at most 1.1 times it."""
    f, z = 1 / h1, (r1 + r2 + 1) / h1
    slope0, slope1, a, b = f, z * f / 6, z / 2, z * z / 24
    f, g = 1 / h2, r2 + 1
    z = f * g
    slope0, slope1, a, b = (
        slope0 + f,
        slope1 + f * a + z * (slope0 / 2 + f / 6),
        a + g * slope0 + z / 2,
        b + g * slope1 + z * (a / 2 + g * slope0 / 6 + z / 24),
    )
    a, b = a + slope0 + 1 / 2, b + slope1 + a / 2 + slope0 / 6 + 1 / 24
    return 1 / np.sqrt(a * a - 2 * b)


def top_moment(load, library, r1, r2, h1, h2):
    k = library.sqrt(load * (r1 + r2 + 1) / h1)
    slope, moment = library.sin(k) / (k * h1), library.cos(k)
    k = library.sqrt(load * (r2 + 1) / h2)
    cos, sin, kh = library.cos(k), library.sin(k), k * h2
    slope, moment = slope * cos + moment * sin / kh, moment * cos - slope * kh * sin
    k = library.sqrt(load)
    return moment * library.cos(k) - slope * k * library.sin(k)


def with_find_root(r1, r2, h1, h2):
    low = lower_bound(r1, r2, h1, h2)
    return find_root(
        lambda load, *column: top_moment(load, np, *column),
        (low, 1.1 * low),
        args=(r1, r2, h1, h2),
        tolerances={"xrtol": TOLERANCE},
    ).x


@cache
def _library():
    with tempfile.TemporaryDirectory() as folder:
        built, source = Path(folder, "cantilever.so"), Path(__file__).with_name("cantilever.c")
        flags = "-O3 -march=native -fopenmp-simd -fno-math-errno -ffp-contract=fast -shared -fPIC"
        wide = ["-mprefer-vector-width=512"] * ("avx512f" in Path("/proc/cpuinfo").read_text())
        subprocess.run(["cc", *flags.split(), *wide, source, "-o", built], check=True)
        return ctypes.CDLL(built)


def with_c(r1, r2, h1, h2):
    roots = np.empty(len(r1))
    _library().solve(ctypes.c_long(len(r1)), *(each.ctypes for each in (r1, r2, h1, h2, roots)))
    return roots


_compiled_lower_bound = numba.njit(lower_bound)


@numba.njit
def with_numba(r1, r2, h1, h2):
    """Newton's method from the lower bound, with a derivative written by hand."""
    roots = np.empty(len(r1))
    for i in range(len(r1)):
        forces, stiffnesses = (r1[i] + r2[i] + 1, r2[i] + 1, 1.0), (h1[i], h2[i], 1.0)
        load = _compiled_lower_bound(r1[i], r2[i], h1[i], h2[i])
        for _ in range(30):
            slope, moment, d_slope, d_moment = 0.0, 1.0, 0.0, 0.0
            for j in range(3):
                k = math.sqrt(load * forces[j] / stiffnesses[j])
                cos, sin, kh, dk = math.cos(k), math.sin(k), k * stiffnesses[j], k / (2 * load)
                a, b = sin / kh, kh * sin
                da, db, dcos = (cos - sin / k) * dk / kh, (b / k + kh * cos) * dk, -sin * dk
                slope, moment, d_slope, d_moment = (
                    slope * cos + moment * a,
                    moment * cos - slope * b,
                    d_slope * cos + slope * dcos + d_moment * a + moment * da,
                    d_moment * cos + moment * dcos - d_slope * b - slope * db,
                )
            step = moment / d_moment
            load -= step
            if abs(step) < TOLERANCE * load:
                break
        roots[i] = load
    return roots
