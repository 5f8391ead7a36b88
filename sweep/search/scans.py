"""A scan along a range for the cells in which a condition changes.

It takes the span's samples a few at a time, and splits each cell that `cells` finds doubtful, until
a lane has the changes that are wanted or meets a sample with no verdict.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .cells import Cells, Guide, need_splitting
from .spans import Flags, Floats, Lanes, Response, Span, sampled

_MOST_SPLITS = 20_000
"""In one lane, beside those for each crossing. What is left of its range then has no verdict."""
_SPLITS_A_ROUND = 16
"""In one lane, the lowest first: the others may prove to lie beyond the answer."""
_IN_CACHE = 2**14
"""So many cells are looked at together, which is twice as fast as looking at all."""
_HARD_SPOT = 1e-4
"""The relative width of a cell that may hold a sample with no verdict, and still be passed over."""


@dataclass(frozen=True)
class Condition:
    margin: Response
    """Not negative where the condition holds, within `tolerance`."""
    gap: Response
    """The same with no tolerance."""
    tolerance: float
    guides: tuple[Guide, ...] = ()
    with_guides: Callable[[Lanes, Floats], Floats] | None = None
    """The margin and then each guide, a row each."""

    def readings(self, lanes: Lanes, x: Floats) -> Floats:
        return self.with_guides(lanes, x) if self.with_guides else self.margin(lanes, x)[None]


def before_in_lane(lanes: Lanes, flags: Flags) -> Lanes:
    """Return for each entry how many earlier ones of its lane have the flag. Lanes must ascend."""
    total: Lanes = np.cumsum(flags) - flags
    firsts = np.append(True, lanes[1:] != lanes[:-1])[: len(lanes)]
    return total - np.maximum.accumulate(np.where(firsts, total, 0))


def _is_eventful(cells: Cells) -> Flags:
    """Return where the ends differ: as holding, failing, outside the domain, or with no verdict."""
    a, b = cells.ends
    return np.asarray(((a >= 0) != (b >= 0)) | ((a == -np.inf) != (b == -np.inf)) | np.isnan(b))


def _joined(parts: list[Cells]) -> Cells:
    return Cells(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


class Scan:
    """The state of a scan of several lanes."""

    def __init__(
        self, condition: Condition, count: int, span: Span, wanted: int, from_failing: bool
    ) -> None:
        self._condition, self._span, self._from_failing = condition, span, from_failing
        self._missing = np.full(count, wanted)
        self._splits_left = np.full(count, _MOST_SPLITS + 100 * wanted)
        self._found: list[Cells] = []

    def eventful_cells(self) -> Cells:
        """Return the cells whose ends differ, by lane and then along the range.

        Each lane begins outside the domain, with a cell of no width at the start of the range.
        """
        span, lanes = self._span, np.arange(len(self._missing))
        x = np.full((2, len(lanes)), span.low)
        readings = np.full((1 + len(self._condition.guides), *x.shape), -np.inf)
        leading, wave = np.ones(len(lanes), bool), max(8, span.samples // 16)
        for first in range(0, len(span.grid), wave):
            new_x, new = span.sample(self._condition.readings, lanes, slice(first, first + wave))
            if leading.any():
                leading = span.pass_over_leading(new[0], first, leading)
            last = first + wave >= len(span.grid)  # the last cell has no neighbour but its own end
            x = np.concatenate([x, new_x, *[new_x[-1:]] * last])
            readings = np.concatenate([readings, new, *[new[:, -1:]] * last], axis=1)
            self._look_between(lanes, x, readings)
            going = self._missing[lanes] > 0
            lanes, x, readings, leading = (
                a.compress(going, -1) for a in (lanes, x[-3:], readings[:, -3:], leading)
            )
            if not lanes.size:
                break
        cells = _joined(self._found)
        return cells.part(np.argsort(cells.lanes, kind="stable"))

    def _need_splitting(self, cells: Cells) -> Flags:
        if self._span.whole:
            return np.zeros(cells.x.shape[1:], bool)
        return need_splitting(cells, self._condition.guides, self._span, self._condition.tolerance)

    def _first_look(self, lanes: Lanes, x: Floats, readings: Floats) -> tuple[Cells, Flags]:
        """Return a wave's cells that are eventful or doubtful, and which are doubtful."""
        windows = (sliding_window_view(array, 4, axis=-2) for array in (x, readings))
        fours = [np.moveaxis(window, -1, -3) for window in windows]
        step, parts, flags = max(1, _IN_CACHE // len(x)), [], []
        for start in range(0, len(lanes) or 1, step):
            some = slice(start, start + step)
            cells = Cells(lanes[some], *(array[..., some] for array in fours))
            doubtful = self._need_splitting(cells)
            rows, columns = np.nonzero(doubtful | _is_eventful(cells))
            rows, columns = (index[np.argsort(columns, kind="stable")] for index in (rows, columns))
            parts.append(Cells(cells.lanes[columns], *(a[..., rows, columns] for a in cells[1:])))
            flags.append(doubtful[rows, columns])
        return _joined(parts), np.concatenate(flags)

    def _look_between(self, lanes: Lanes, x: Floats, readings: Floats) -> None:
        """Settle all cells between a wave's samples, which have a row each."""
        cells, doubtful = self._first_look(lanes, x, readings)
        while True:
            changes, lost = cells.changes(self._from_failing), np.isnan(cells.ends[1])
            wanted = doubtful | _is_eventful(cells)
            wanted &= before_in_lane(cells.lanes, changes) < self._missing[cells.lanes]
            wanted &= before_in_lane(cells.lanes, lost) == 0
            busy = np.zeros(len(self._missing), bool)
            busy[cells.lanes[wanted & doubtful]] = True
            done, going = wanted & ~busy[cells.lanes], wanted & busy[cells.lanes]
            self._found.append(cells.part(np.flatnonzero(done)))
            np.subtract.at(self._missing, cells.lanes[done & changes], 1)
            self._missing[cells.lanes[done & lost]] = 0
            if not going.any():
                return
            cells, doubtful = self._split(cells, doubtful & going, going)

    def _split(self, cells: Cells, doubtful: Flags, kept: Flags) -> tuple[Cells, Flags]:
        """Return the `kept` cells after one round of splitting, and which are still doubtful."""
        split = np.flatnonzero(doubtful & (before_in_lane(cells.lanes, doubtful) < _SPLITS_A_ROUND))
        parents = cells.part(split)
        middles = parents.middles()
        room = np.minimum(middles - parents.x[1], parents.x[2] - middles)
        middles, new = sampled(self._condition.readings, parents.lanes, middles, room)

        # Just inside its domain a model is at an extreme, and may give no verdict.
        unknown = np.isnan(new[0])
        new[0, unknown & (np.minimum(*parents.ends) == -np.inf)] = -np.inf
        passed_over = np.isnan(new[0]) & (parents.relative_widths(self._span) < _HARD_SPOT)
        np.subtract.at(self._splits_left, parents.lanes, 1)
        new[0, (self._splits_left[parents.lanes] < 0) & ~passed_over] = np.nan
        doubtful[split[passed_over]] = False
        split, middles, new = split[~passed_over], middles[~passed_over], new[:, ~passed_over]

        copies = kept.astype(int)
        copies[split] = 2
        index, lower = np.repeat(np.arange(len(copies)), copies), np.cumsum(copies)[split] - 2
        cells, doubtful = cells.part(index), doubtful[index]
        parents = parents.part(np.flatnonzero(~passed_over)) if passed_over.any() else parents
        for place, half in zip((lower, lower + 1), parents.halves(middles, new), strict=True):
            cells.x[:, place], cells.readings[:, :, place] = half.x, half.readings
            doubtful[place] = self._need_splitting(half)
        return cells, doubtful & (self._splits_left[cells.lanes] >= 0)
