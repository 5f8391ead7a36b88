"""Solves random, deliberately awkward cantilevers and checks a sample of the roots at 60 digits.

Usage: python benchmarks/accuracy.py [COLUMNS_PER_FAMILY]
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

import sweep

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from oracles import multiprecision

SAMPLE = 300
TOLERANCES = (1e-14, 1e-13, 1e-12, 1e-11, 1e-10)

# Segments, modes, the share of loads that are tension, and whether there are unscaled loads.
FAMILIES = [
    (3, 1, 0.0, False),
    (3, 3, 0.3, False),
    (3, 3, 0.3, True),
    (6, 5, 0.3, False),
    (30, 3, 0.3, True),
    (2, 1000, 0.3, False),
]


def random_columns(rng, count, segments, tension, preloaded):
    """Stiffness ratios to 1e6, length and load ratios to 1e4, a tenth of the loads zero."""
    shape = (count, segments)

    def loads():
        signs = rng.choice([0, -1, 1], shape, p=[0.1, 0.9 * tension, 0.9 * (1 - tension)])
        return signs * 10 ** rng.uniform(-2, 2, shape)

    lengths, stiffnesses = 10 ** rng.uniform(-2, 2, shape), 10 ** rng.uniform(0, 6, shape)
    typical = 1 / (lengths.sum(1) * (lengths / stiffnesses).sum(1))[:, None] / 10
    return {
        "lengths": lengths,
        "stiffnesses": stiffnesses,
        "loads": loads(),
        "unscaled_loads": loads() * typical * preloaded,
    }


def main(columns):
    rng, wrong = np.random.default_rng(0), 0
    print("segments  modes  tension  unscaled       roots  unresolved  worst error in the sample")
    for segments, modes, tension, preloaded in FAMILIES:
        count = max(columns * 9 // max(segments * modes, 9), 10)
        given = random_columns(rng, count, segments, tension, preloaded)
        arrays = {n: xr.DataArray(v, dims=("i", "segment")) for n, v in given.items() if v.any()}
        result = sweep.solve("stepped_cantilever", modes=modes, **arrays)
        status, factor = result.status.values, result.load_factor.values

        worst = 0
        for i, k in rng.choice(np.argwhere(status == 1), SAMPLE):
            column = {name: values[i] for name, values in given.items()}
            while worst < len(TOLERANCES) and not multiprecision.is_root(
                factor[i, k], k + 1, TOLERANCES[worst], **column
            ):
                worst += 1
        wrong += worst == len(TOLERANCES)
        error = f"under {TOLERANCES[worst]:.0e}" if worst < len(TOLERANCES) else "WRONG"
        print(
            f"{segments:8}  {modes:5}  {tension:7.0%}  {preloaded!s:8}  {np.sum(status == 1):10,}"
            f"  {np.sum(status == 6):10,}  {error}",
            flush=True,
        )
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000))
