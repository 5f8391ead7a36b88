"""The stretch between two neighbouring samples of a scan, and whether it needs another sample.

A condition that holds, or fails, at both ends of a cell may change twice within it. So a cell is
split wherever the readings at its ends and at the next sample on each side leave room for that.
"""

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .spans import Flags, Floats, Lanes, Span

_CROSSING = 1e-3
"""The relative width from which a cell that holds a change is left to be closed as one crossing."""
_HINTED = 1e-6
"""The same for following a clearance, a code or an edge. Closer in, a model may give no verdict."""
_LEVEL = 1e-11
_PHASE_STEP = 0.25
_KINK = 0.5
"""Two zeros between samples bend the logarithm of a smooth function by log 3 or more."""
_DESCENT = 8
"""The factor by which a cell that ends at 0 is shortened."""


class Guide(enum.Enum):
    """What a reading tells of where a condition may change."""

    LEVEL = "level"
    """The margin of one comparison, which changes where this passes zero."""
    CODE = "code"
    """A code or a count. Between two different ones it may take any other."""
    PHASE = "phase"
    """The model's own scale: radians of a wave along the bar."""
    CLEARANCE = "clearance"
    """The logarithm of a smooth function that vanishes wherever stability changes."""


class Cells(NamedTuple):
    """Each array runs over the cells along its last axes."""

    lanes: Lanes
    x: Floats
    """Four rows: the sample before the cell, its two ends, and the sample after it."""
    readings: Floats
    """The condition's margin and then each guide, at those four."""

    def part(self, index: Lanes | Flags) -> "Cells":
        return Cells(self.lanes[index], self.x[:, index], self.readings[:, :, index])

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """The margin at the two ends."""
        return self.readings[0, 1], self.readings[0, 2]

    def changes(self, from_failing: bool) -> Flags:
        """Return where the condition changes; from outside the domain only if `from_failing`."""
        a, b = self.ends
        inside = np.minimum(a, b) >= (-np.inf if from_failing else np.finfo(float).min)
        return np.asarray(inside & ((a >= 0) != (b >= 0)))

    def is_narrower(self, relative: float, span: Span) -> Flags:
        return np.asarray(self.x[2] - self.x[1] <= span.width(self.x[2], relative, 1e-9))

    def middles(self) -> Floats:
        """Return where to split each. Not quite half way, since round numbers are hard spots."""
        a, b = self.x[1:3]
        far_apart = np.maximum(a / b, b / a) > 2
        middle = np.where(far_apart, a * np.sqrt(b / a), a + 0.4871 * (b - a))
        return np.asarray(np.where((a == 0) | (b == 0), (a + b) / _DESCENT, middle))


def _bends(x: Floats, values: Floats) -> tuple[Floats, ...]:
    """Return the rise over a cell, and how much the slope grows at each end, times the width."""
    width, rise = x[2] - x[1], values[2] - values[1]
    before = (values[1] - values[0]) * (width / (x[1] - x[0]))
    after = (values[3] - values[2]) * (width / (x[3] - x[2]))
    return rise, *(
        np.where(abs(bend) < np.inf, bend, np.nan) for bend in (rise - before, after - rise)
    )


def _may_hide_zeros(cells: Cells, level: Floats, span: Span, tolerance: float) -> Flags:
    """Return where a margin is not straight, and near enough to zero for that to matter.

    At a smooth top or a kink, the lines through the neighbouring cells bound it. The test allows
    twice what they do.
    """
    rise, first, second = _bends(cells.x, level)
    bend = np.maximum(abs(first), abs(second))
    uneven = ~(bend <= np.maximum(abs(rise) / 2, tolerance / 4)) & (abs(rise) < np.inf)
    side = np.where(level[1] >= 0, 1.0, -1.0)
    within_reach = ~(
        np.minimum(abs(level[1]), abs(level[2])) > 2 * np.fmax(side * first, side * second)
    )
    crosses = (level[1] >= 0) != (level[2] >= 0)
    narrow = np.where(crosses, cells.is_narrower(_CROSSING, span), cells.is_narrower(_LEVEL, span))
    return np.asarray(uneven & (crosses | within_reach) & ~narrow)


def _goes_on_toward_zero(cells: Cells) -> Flags:
    """Return where a cell that ends at 0 may hold features on a smaller scale than its own."""
    rising = cells.x[1] == 0
    at_zero, there, beyond = np.where(rising, cells.readings[0, 1:], cells.readings[0, 2::-1])
    alike = abs(there - at_zero) < 0.1 * np.minimum(abs(there), abs(at_zero))
    # Far out in a huge range the margin levels off, perhaps at its value at 0.
    large = cells.x[2] - cells.x[1] > 1
    here, further = abs(there - at_zero), abs(beyond - at_zero)
    settled = alike & np.where(large, here < further, here <= further)
    # With no verdict at 0, go on while the margin does not move away from a change.
    trend = abs(there) / abs(beyond) - 1
    promising = np.where(large, ~(trend > 0), trend < -1e-3) | (there == -np.inf)
    return np.asarray(np.where(np.isfinite(at_zero), ~settled, promising))


def need_splitting(cells: Cells, guides: Sequence[Guide], span: Span, tolerance: float) -> Flags:
    """Return which cells may hold more changes of the condition than their ends show."""
    (a, b), (low, high) = cells.ends, cells.x[1:3]
    known_a, known_b = np.isfinite(a), np.isfinite(b)
    hinted = (known_a != known_b) | ((high / low > span.ratio) | (low / high > span.ratio))
    needed = _may_hide_zeros(cells, cells.readings[0], span, tolerance)
    for guide, values in zip(guides, cells.readings[1:], strict=True):
        match guide:
            case Guide.LEVEL:
                needed |= _may_hide_zeros(cells, values, span, tolerance)
            case Guide.CODE:
                hinted |= abs(values[2] - values[1]) > 0
            case Guide.PHASE:
                needed |= known_a & known_b & (abs(values[2] - values[1]) > _PHASE_STEP)
            case Guide.CLEARANCE:
                _, first, second = _bends(cells.x, values)
                hinted |= np.fmax(abs(first), abs(second)) > _KINK
    if (at_zero := (low == 0) | (high == 0)).any():
        hinted = np.where(at_zero, _goes_on_toward_zero(cells), hinted)
    closing = ((a >= 0) != (b >= 0)) | np.isnan(b)
    narrow = np.where(closing, cells.is_narrower(_CROSSING, span), cells.is_narrower(_HINTED, span))
    needed |= hinted & ~narrow
    return np.asarray(needed & ~np.isnan(a) & ~cells.is_narrower(_LEVEL, span))
