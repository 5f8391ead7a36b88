"""The range of a search, and the samples that it starts from."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Lanes = NDArray[np.intp]
Flags = NDArray[np.bool_]

Response = Callable[[Lanes, Floats], Floats]
"""The value of each of these lanes at its x. NaN is not known, and -inf is outside the domain."""

_NUDGES = (1e-9, 1e-5, 1e-2)
_DEPTH = 1000
"""A range that reaches 0 is sampled down to its first step over this."""


def sampled(response: Response, lanes: Lanes, x: Floats, room: Floats) -> tuple[Floats, Floats]:
    """Return the positions, and the rows that `response` gives there. The first is the value.

    Round numbers often fall just on a point that cannot be resolved. Such a sample is moved by a
    small share of its `room`, which may be given once for each of several equal runs of `x`.
    """
    moved, values = x, np.atleast_2d(response(lanes, x))
    for nudge in _NUDGES:
        if not (unknown := np.flatnonzero(np.isnan(values[0]))).size:
            break
        moved = x.copy() if moved is x else moved
        moved[unknown] = x[unknown] + nudge * room[unknown * len(room) // len(x)]
        values[:, unknown] = response(lanes[unknown], moved[unknown])
    return moved, values


@dataclass(frozen=True)
class Span:
    """The range over which a search varies one name, in `samples` steps at first."""

    name: str
    low: float
    high: float
    samples: int
    logarithmic: bool = False
    whole: bool = False
    """Whether values are rounded to whole numbers before they are tried."""

    def at(self, share: Floats) -> Floats:
        if self.logarithmic:
            values = self.low * (self.high / self.low) ** share
        else:
            values = self.low + (self.high - self.low) * share
        return np.where(share == 1, self.high, values)

    def share(self, x: Floats) -> Floats:
        if self.logarithmic:
            return np.asarray(np.log(x / self.low) / np.log(self.high / self.low))
        return (x - self.low) / (self.high - self.low)

    @property
    def ratio(self) -> float:
        """The greatest ratio of neighbouring samples."""
        return 1 + 2 / math.sqrt(self.samples)

    @cached_property
    def _steps(self) -> Floats:
        return self.at(np.arange(self.samples + 1) / self.samples)

    @cached_property
    def grid(self) -> Floats:
        """The first samples: `samples` steps, with rungs between them where their ratio is large.

        Most of what happens in a range far wider than need be happens within its first step. The
        rungs see that as well as they would in a narrower range.
        """
        if self.whole:
            return self._steps
        steps = self._steps
        if self.low < 0 < self.high:
            steps = np.union1d(
                steps[abs(steps) > 1e-9 * (steps[1] - steps[0])], [self.low, 0, self.high]
            )
        parts = [steps]
        for a, b in zip(steps[:-1].tolist(), steps[1:].tolist(), strict=True):
            near, far = (a, b) if a >= 0 else (b, a)
            near = near or far / _DEPTH
            if (rungs := math.ceil(1.001 * math.log(far / near, self.ratio))) > 1:
                parts.append(np.geomspace(near, far, rungs + 1)[:-1])
        return np.unique(np.concatenate(parts))

    @cached_property
    def is_rung(self) -> Flags:
        return ~np.isin(self.grid, self._steps)

    def width(self, x: Floats, relative: float, floor: float) -> Floats:
        """A small distance at x. Near 0, where it would vanish, it is `floor` times the range.

        A range may end in a huge number that stands for "any", so it counts only up to 1.
        """
        if self.whole:
            return np.full_like(x, 0.25)
        least = 0.0 if self.logarithmic else floor * min(self.high - self.low, 1)
        return np.maximum(relative * abs(x), least)

    def sample(self, response: Response, lanes: Lanes, part: slice) -> tuple[Floats, Floats]:
        """Return what `sampled` does on a part of the grid: a row a sample, a column a lane."""
        grid, room = self.grid[part], np.append(np.diff(self.grid), self.grid[-2] - self.high)[part]
        x, values = sampled(response, np.tile(lanes, len(grid)), np.repeat(grid, len(lanes)), room)
        return x.reshape(len(grid), -1), values.reshape(len(values), len(grid), -1)

    def pass_over_leading(self, values: Floats, first: int, leading: Flags) -> Flags:
        """Put the lowest rungs outside the domain, as far up as they have no verdict.

        So near 0 a model may be at an extreme that nobody meant to ask about. `values` has a row
        for each sample from number `first`. The result says which lanes are still `leading`.
        """
        for number, row in enumerate(values, first):
            if number:
                leading = leading & self.is_rung[number] & ~(row > -np.inf)
                row[leading] = -np.inf
        return leading
