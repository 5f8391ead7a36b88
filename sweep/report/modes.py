"""Finds where the governing mode changes: where the lowest two critical loads change places."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .contents import search_of, variable_names
from .view import View

KEY = "governing mode changes"

Numbers = NDArray[np.float64]


def evidence(view: View, dims: Sequence[str]) -> tuple[Numbers, bool] | None:
    """Over `dims`, the first mode's half waves (True), or else its distance from the second."""
    dataset, main = view.dataset, variable_names(view.dataset)[0]
    modes = view.known.values.get("mode", np.empty(0))[:2].tolist()
    if modes[:1] != [1] or "mode" not in dataset[main].dims or search_of(dataset):
        return None
    if not set(dims) <= {"", *dataset[main].dims} - {"mode"}:
        return None
    if "half_waves" in dataset:
        return view.read("half_waves", dims, mode=0).solved, True
    if modes != [1, 2]:
        return None
    first, second = (view.read(main, dims, mode=mode).solved for mode in (0, 1))
    # A double root that stays double differs only by rounding.
    return np.where(second - first < 1e-8 * abs(first), 0, second - first), False


def shows_first_mode(view: View) -> bool:
    pick = view.picks.get("mode", 0)
    return isinstance(pick, int) and pick == 0


def changes(x: NDArray[Any], values: Numbers, counted: bool) -> Numbers:
    """The places along ascending `x`, from one row of the evidence."""
    if counted:
        changed = abs(np.diff(values)) > 0
        return np.asarray((x[:-1] + x[1:])[changed] / 2)
    # Where two loads cross, their distance falls to 0 like a V, and both arms point at one place
    # within the step. Loads that only veer, or touch, have arms that point apart.
    with np.errstate(all="ignore"):
        slopes = np.diff(values) / np.diff(x)
        start, stop = x[1:-2], x[2:-1]
        left, right = start - values[1:-2] / slopes[:-2], stop - values[2:-1] / slopes[2:]
        step = stop - start
        found = (slopes[:-2] < 0) & (slopes[2:] > 0) & (abs(left - right) < 0.35 * step)
        places = (start + step * values[1:-2] / (values[1:-2] + values[2:-1]))[found]
    places, step = places[np.isfinite(places)], step[found][np.isfinite(places)]
    return np.asarray(places[np.diff(places, prepend=-np.inf) > 0.9 * step])
