"""The range of a search, and the samples that it starts from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Lanes = NDArray[np.intp]

Response = Callable[[Lanes, Floats], Floats]
"""The value of each of these lanes at its x. NaN is not known, and -inf is outside the domain."""

_NUDGES = (1e-9, 1e-5, 1e-2)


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

    @cached_property
    def grid(self) -> Floats:
        return self.at(np.arange(self.samples + 1) / self.samples)

    def width(self, x: Floats, relative: float, floor: float) -> Floats:
        """A small distance at x. Near 0, where it would vanish, it is `floor` times the range.

        A range may end in a huge number that stands for "any", so it counts only up to 1.
        """
        if self.whole:
            return np.full_like(x, 0.25)
        least = 0.0 if self.logarithmic else floor * min(self.high - self.low, 1)
        return np.maximum(relative * abs(x), least)

    def sample(self, response: Response, lanes: Lanes, part: slice) -> tuple[Floats, Floats]:
        """Positions and values, a row for each lane, at a part of the grid.

        Round numbers often fall just on a point that cannot be resolved. Such a sample is moved.
        """
        grid = self.grid[part]
        x = np.tile(grid, (len(lanes), 1))
        values = response(np.repeat(lanes, len(grid)), x.ravel()).reshape(x.shape)
        for nudge in _NUDGES:
            if not (unknown := np.isnan(values)).any():
                break
            rows, columns = np.nonzero(unknown)
            steps = np.arange(self.samples + 1)[part][columns]
            x[unknown] = self.at(
                (steps + np.where(steps < self.samples, nudge, -nudge)) / self.samples
            )
            values[unknown] = response(lanes[rows], x[unknown])
        return x, values
