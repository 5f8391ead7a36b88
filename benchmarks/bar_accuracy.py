"""Solves a million random prismatic bars, and checks a sample of the answers at 150 digits.

Usage: python benchmarks/bar_accuracy.py [BARS_PER_FAMILY]
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from bars import ordinary_bars, solve_bars
from oracles import stiffness
from samples import MECHANISM, OVERLOADED, SOLVED, UNRESOLVED

SAMPLE = 1000
TOLERANCES = (1e-14, 1e-13, 1e-12, 1e-11, 1e-10)

# Segments, modes, whether there are joints and unscaled loads, and the share of the bars.
FAMILIES = [(3, 3, False, 1), (3, 3, True, 0.3), (8, 2, True, 0.1)]


def worst_error(rng, bars, result):
    """The least tolerance that the sample meets, or None if an answer is wrong."""
    status, factor, worst = result.status.values, result.load_factor.values, 0
    for i, k in rng.choice(np.argwhere(status == SOLVED), SAMPLE):
        bar = {name: values[i] for name, values in bars.items()}
        while not stiffness.is_root(factor[i, k], k + 1, TOLERANCES[worst], **bar):
            if (worst := worst + 1) == len(TOLERANCES):
                print("wrong:", factor[i, k], k + 1, bar)
                return None
    for i in rng.integers(len(status), size=SAMPLE):
        bar = {name: values[i] for name, values in bars.items()}
        mechanism = stiffness.is_mechanism(**bar)
        expected = (mechanism, not mechanism and stiffness.count(0, **bar) > 0)
        if status[i, 0] != UNRESOLVED and expected != tuple(
            status[i, 0] == [MECHANISM, OVERLOADED]
        ):
            print("wrong status:", status[i, 0], bar)
            return None
    return TOLERANCES[worst]


def main(count):
    rng, sound = np.random.default_rng(0), True
    print(
        "segments  modes  joints, unscaled       bars  roots solved  bars unresolved  worst error"
    )
    for segments, modes, further, share in FAMILIES:
        bars = ordinary_bars(rng, int(share * count), segments, further)
        result = solve_bars(bars, modes)
        solved = int((result.status == SOLVED).sum())
        unresolved = int((result.status == UNRESOLVED).any("mode").sum())
        worst = worst_error(rng, bars, result)
        sound &= worst is not None
        print(
            f"{segments:8}  {modes:5}  {further!s:16}  {result.sizes['case']:9,}  {solved:12,}"
            f"  {unresolved:15,}  {f'under {worst:.0e}' if worst else 'WRONG'}",
            flush=True,
        )
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000))
