"""Solves wild random tied chords, checks a sample at 120 digits, and compares with `bar`.

Usage: python benchmarks/chord_accuracy.py [MODEL ...]     (a few minutes a model)
"""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import built_up
from samples import UNRESOLVED

CASES = 10_000
JUDGED = {"layer": 100, "battens": 30}

# Coupling, theory of shear, chords.
FAMILIES = [
    ("layer", None, 2),
    ("layer", "engesser", 4),
    ("layer", "haringx", 2),
    ("battens", "engesser", 2),
    ("battens", "haringx", 4),
]


def judge(model, coupling, theory, chords):
    """Prints a line, and returns the number of wrong answers."""
    words = {"coupling": coupling} | ({"shear_model": theory} if theory else {})
    inverse, vibrating = model == "required_tie", model == "tied_chords_vibration"
    columns = built_up.random_columns(11, CASES, chords, shear=bool(theory), masses=vibrating)
    given = {name: values for name, values in columns.items() if not (inverse and name == "ties")}
    modes = 1 if inverse or not theory else 3
    for _ in range(2):  # the first call compiles
        start = time.process_time()
        found = built_up.solve(model, given, modes=modes, workers=1, **words)
        seconds = time.process_time() - start
    is_right = built_up.tie_is_right if inverse else built_up.is_right
    wrong = [
        case
        for case in range(JUDGED[coupling])
        if not is_right(built_up.one_of(columns, case), found.isel(case=case), **words)
    ]
    print(
        f"{model}, {coupling}, {theory or 'no shear'}, {chords} chords:"
        f" {seconds / found.status.size * 1e6:.1f} µs an answer,"
        f" {int((found.status == UNRESOLVED).sum())} of {found.status.size:,} unresolved,"
        f" wrong among {JUDGED[coupling]} judged: {wrong or 'none'}",
        flush=True,
    )
    return len(wrong)


def compare_with_bar(coupling, theory, _):
    words = {"coupling": coupling, "shear_model": theory or "engesser"}
    decades = 1 if coupling == "layer" else 3  # `bar` is slow on very stiff foundations
    columns = built_up.twinned(built_up.random_columns(12, 200, 2, decades, shear=bool(theory)))
    ours = built_up.solve("tied_chords", columns, modes=3, **words).load_factor.values
    theirs = built_up.twins_as_bars(columns, **words)
    both = np.isfinite(ours) & np.isfinite(theirs)
    gaps = abs(ours[both] / theirs[both] - 1)
    print(
        f"bar, {coupling}, {theory or 'no shear'}: within {gaps.max():.0e} on {gaps.size} roots;"
        f" it leaves {np.isnan(theirs[:, 0]).sum()} of {len(theirs)} columns unresolved",
        flush=True,
    )
    return (gaps > 1e-8).sum() + (np.isinf(ours) != np.isinf(theirs))[~np.isnan(theirs)].sum()


if __name__ == "__main__":
    faults = sum(
        compare_with_bar(*family) if model == "bar" else judge(model, *family)
        for model in sys.argv[1:] or ["tied_chords", "tied_chords_vibration", "required_tie", "bar"]
        for family in FAMILIES
    )
    sys.exit(f"{faults} wrong answers" if faults else 0)
