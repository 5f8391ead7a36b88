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
_NEAR_ZERO = 1e-3
"""Within this of 0, or this share of a range shorter than 1, widths are relative to it."""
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

    def part(self, index: Lanes) -> "Cells":
        return Cells(self.lanes[index], self.x.take(index, -1), self.readings.take(index, -1))

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """The margin at the two ends."""
        return self.readings[0, 1], self.readings[0, 2]

    def changes(self, from_failing: bool) -> Flags:
        """Return where the condition changes; from outside the domain only if `from_failing`."""
        a, b = self.ends
        inside = np.minimum(a, b) >= (-np.inf if from_failing else np.finfo(float).min)
        return np.asarray(inside & ((a >= 0) != (b >= 0)))

    def relative_widths(self, span: Span) -> Floats:
        return np.asarray((self.x[2] - self.x[1]) / span.width(self.x[2], 1.0, _NEAR_ZERO))

    def middles(self) -> Floats:
        """Return where to split each. Not quite half way, since round numbers are hard spots."""
        a, b = self.x[1:3]
        far_apart = np.maximum(a / b, b / a) > 2
        middle = np.where(far_apart, a * np.sqrt(b / a), a + 0.4871 * (b - a))
        return np.asarray(np.where((a == 0) | (b == 0), (a + b) / _DESCENT, middle))

    def halves(self, middles: Floats, readings: Floats) -> tuple["Cells", "Cells"]:
        """Return the lower and the upper part of each, from the samples that split them."""
        x = np.concatenate([self.x[:2], middles[None], self.x[2:]])
        fives = np.concatenate(
            [self.readings[:, :2], readings[:, None], self.readings[:, 2:]], axis=1
        )
        return Cells(self.lanes, x[:4], fives[:, :4]), Cells(self.lanes, x[1:], fives[:, 1:])


def _bends(spacing: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the rise over a cell, and how much the slope grows at each end, times the width.

    `spacing` is the cell's width over that of each neighbour. With no neighbour a bend is NaN.
    """
    rise = values[2] - values[1]
    first = rise - (values[1] - values[0]) * spacing[0]
    second = (values[3] - values[2]) * spacing[1] - rise
    return rise, first + 0 * first, second + 0 * second  # a neighbour outside the domain gave inf


def _may_hide_zeros(spacing: Floats, level: Floats, tolerance: float) -> Flags:
    """Return where a margin is not straight, and near enough to zero for that to matter.

    At a smooth top or a kink, the lines through the neighbouring cells bound it. The test allows
    twice what they do.
    """
    rise, first, second = _bends(spacing, level)
    straight = np.maximum(abs(first), abs(second)) <= np.maximum(abs(rise), tolerance / 2) / 2
    doubtful = ~straight & np.isfinite(rise)
    at = np.nonzero(doubtful)
    a, b = level[1][at], level[2][at]
    side = np.where(a >= 0, 1.0, -1.0)
    doubtful[at] = ~(
        np.minimum(side * a, side * b) > 2 * np.fmax(side * first[at], side * second[at])
    )
    doubtful[at] |= (a >= 0) != (b >= 0)
    return np.asarray(doubtful)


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
    (a, b), (low, high), widths = cells.ends, cells.x[1:3], np.diff(cells.x, axis=0)
    spacing, known_a, known_b = widths[1] / widths[::2], np.isfinite(a), np.isfinite(b)
    levels = [cells.readings[0]]
    hinted = (known_a != known_b) | (widths[1] > (span.ratio - 1) * np.maximum(low, -high))
    needed = np.zeros_like(hinted)
    for guide, values in zip(guides, cells.readings[1:], strict=True):
        match guide:
            case Guide.LEVEL:
                levels.append(values)
            case Guide.CODE:
                hinted |= abs(values[2] - values[1]) > 0
            case Guide.PHASE:
                needed |= known_a & known_b & (abs(values[2] - values[1]) > _PHASE_STEP)
            case Guide.CLEARANCE:
                _, first, second = _bends(spacing, values)
                hinted |= np.fmax(abs(first), abs(second)) > _KINK
    if (at_zero := (low == 0) | (high == 0)).any():
        hinted = np.where(at_zero, _goes_on_toward_zero(cells), hinted)

    scale = cells.relative_widths(span)
    needed |= hinted & (scale > _HINTED) & ((scale > _CROSSING) | ~_crosses(cells.readings[0]))
    for level in levels:
        needed |= _may_hide_zeros(spacing, level, tolerance) & (
            (scale > _CROSSING) | ~_crosses(level)
        )
    return np.asarray(needed & ~np.isnan(a) & (scale > _LEVEL))


def _crosses(level: Floats) -> Flags:
    """Return where a margin changes sign in a cell, or comes to have no value."""
    return np.asarray(((level[1] >= 0) != (level[2] >= 0)) | np.isnan(level[2]))
