"""The first places along a range at which a margin changes sign.

A scan brackets them, and Chandrupatla's method closes each bracket. It interpolates where the
margin is smooth, and bisects at a plateau or a jump.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .scans import Condition, Scan, before_in_lane
from .spans import Floats, Lanes, Response, Span

_SHARP = 1e-12
"""Half the relative width of a closed bracket."""
_MOST_STEPS = 1200  # enough to halve the widest range down to its smallest answer, twice


class Crossings(NamedTuple):
    """A row for each lane. Each x is on the far side of its crossing."""

    x: Floats
    """NaN where there is none, or none that is known."""
    unresolved: NDArray[np.bool_]
    start: Floats
    """The first sample inside the domain; NaN if none was reached."""
    holds_at_start: NDArray[np.bool_]


class _Bracket(NamedTuple):
    low: Floats
    high: Floats
    at_low: Floats
    at_high: Floats

    def part(self, index: Lanes | NDArray[np.bool_]) -> "_Bracket":
        return _Bracket(*(side[index] for side in self))


def least(condition: Condition, count: int, span: Span) -> Crossings:
    """The least x at which the condition holds. It fails outside the domain."""
    return _search(condition, count, span, 1, from_failing=True)


def changes(condition: Condition, count: int, span: Span, wanted: int) -> Crossings:
    """The first changes either way. Samples outside the domain are passed over."""
    return _search(condition, count, span, wanted, from_failing=False)


def _search(
    condition: Condition, count: int, span: Span, wanted: int, from_failing: bool
) -> Crossings:
    cells, lost, start, holds = _scan(condition, count, span, wanted, from_failing)
    found = ~np.isnan(cells.low)
    lanes, cells = np.nonzero(found)[0], cells.part(found)

    def margin(index: Lanes, x: Floats) -> Floats:
        values = condition.margin(lanes[index], x)
        return values if from_failing else np.where(values == -np.inf, np.nan, values)

    # Just at a crossing a model may not resolve its verdict. Close in on that band from both sides.
    low, high, _, at_high = closed = _Bracket(*(side.copy() for side in cells))
    for unknown_is_beyond in (True, False):
        wide = np.flatnonzero(high - low > 2 * span.width(high, _SHARP, 1e-22))
        _narrow(margin, wide, closed, span, unknown_is_beyond)
    sharp = high - low <= span.width(high, condition.tolerance, 1e-14) * (1 + span.whole)

    near = np.flatnonzero(sharp & (abs(at_high) < condition.tolerance) & (not span.whole))
    high[near] = _without_tolerance(condition, lanes[near], high[near], span)
    for end in (span.low, span.high):
        high[abs(high - end) <= 4 * _SHARP * abs(end)] = end
    x = np.full(found.shape, np.nan)
    x[found] = np.where(sharp, high, np.nan)
    return Crossings(x, np.isnan(x) & (found | lost[:, None]), start, holds)


def _scan(
    condition: Condition, count: int, span: Span, wanted: int, from_failing: bool
) -> tuple[_Bracket, NDArray[np.bool_], Floats, NDArray[np.bool_]]:
    """The cells with a change; the lanes that met an unknown sample first; and how each starts."""
    events = Scan(condition, count, span, wanted, from_failing).eventful_cells()
    lanes, (before, after) = events.lanes, events.ends
    lost, start, holds = np.zeros(count, bool), np.full(count, np.nan), np.zeros(count, bool)
    lost[lanes[np.isnan(after)]] = True
    entering = (before == -np.inf) & (after > -np.inf)
    first = entering & (before_in_lane(lanes, entering) == 0)
    start[lanes[first]], holds[lanes[first]] = events.x[2, first], after[first] >= 0

    if not from_failing:  # a stretch outside the domain lies between the cells on its two sides
        again = np.flatnonzero(entering & ~first)
        events.x[1, again], before[again] = events.x[1, again - 1], before[again - 1]
    changed = events.changes(from_failing)
    number = before_in_lane(lanes, changed)
    changed &= number < wanted
    cells = _Bracket(*np.full((4, count, wanted), np.nan))
    for target, side in zip(cells, (*events.x[1:3], before, after), strict=True):
        target[lanes[changed], number[changed]] = side[changed]
    return cells, lost, start, holds


def _narrow(
    margin: Response, index: Lanes, known: _Bracket, span: Span, unknown_is_beyond: bool
) -> None:
    """Close the brackets at `index`. Only a trial with a verdict moves an end of `known`."""
    a, b, fa, fb = known.part(index)  # the latest trial, and the other end
    beyond, step = fb >= 0, np.full(len(index), 0.5)
    for _ in range(_MOST_STEPS):
        if not index.size:
            return
        x = a + step * (b - a)
        f = margin(index, x)
        unknown, passed = np.isnan(f), (f >= 0) == beyond
        for side, ends, values in ((passed, *known[1::2]), (~passed, *known[::2])):
            side = np.flatnonzero(side & ~unknown)
            ends[index[side]], values[index[side]] = x[side], f[side]
        f[unknown] = np.where(beyond[unknown] == unknown_is_beyond, 1.0, -1.0)

        same = (f >= 0) == (fa >= 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        a, fa, b, fb = x, f, np.where(same, b, a), np.where(same, fb, fa)
        limit = span.width(a, _SHARP, 1e-22) / abs(b - a)
        place, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
        smooth = (height**2 < place) & ((1 - height) ** 2 < 1 - place)
        step = fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * fb / (fc - fa))
        step = np.clip(np.where(smooth, step, 0.5), limit, 1 - limit)
        if not (wide := limit < 0.5).all():
            rest = np.flatnonzero(wide)
            index, beyond = index[rest], beyond[rest]
            a, b, fa, fb, step = (each[rest] for each in (a, b, fa, fb, step))


def _without_tolerance(condition: Condition, lanes: Lanes, x: Floats, span: Span) -> Floats:
    """From where a comparison holds within the tolerance to where its sides are equal.

    One side may be a plateau, and at its edge a double root has fewer digits. So the step follows a
    chord from a little way off, on the steeper side. It is kept if it narrows the gap.
    """
    reach = span.width(x, 1000 * condition.tolerance, 1e-16)
    sides = np.array(
        [-np.minimum(reach, (x - span.low) / 2), np.minimum(reach, (span.high - x) / 2)]
    )
    around = np.clip(np.vstack([x, x + sides, x + 2 * sides]), span.low, span.high)
    gaps = condition.gap(np.tile(lanes, 5), around.ravel()).reshape(around.shape)
    rises = gaps[3:] - gaps[1:3]
    real = np.isfinite(rises) & (
        abs(rises) > condition.tolerance / 100
    )  # and not a plateau's noise
    slopes = np.where(real, rises / (around[3:] - around[1:3]), 0.0)
    better = np.where(abs(slopes[0]) > abs(slopes[1]), *(around[1:3] - gaps[1:3] / slopes))
    near = abs(span.share(better) - span.share(x)) < 1 / span.samples
    better = np.clip(np.where(near, better, x), span.low, span.high)
    return np.where(abs(condition.gap(lanes, better)) < 0.9 * abs(gaps[0]), better, x)
