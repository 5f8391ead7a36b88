"""The values along an axis.

Ranges are counted in exact decimal arithmetic. So each value is the float that its decimal
spelling gives, `.sel(r=0.15)` finds it, and every machine makes the same grid.
"""

import decimal
import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..schema.charts import label
from ..schema.errors import InputError, brief
from . import limits
from .file import Range

_INFINITIES = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf}


def axis_values(axis: Range | list[float | str]) -> NDArray[Any]:
    """Floats, or words in an array of objects."""
    values = _range(axis) if isinstance(axis, Range) else _listed(axis)
    if len(values) > limits.AXIS_POINTS:
        raise InputError(f"an axis may have {limits.AXIS_POINTS:,} values")
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < len(values):
        raise InputError(f"{label(distinct[counts.argmax()])} occurs twice; give each value once")
    return values


def _listed(items: list[float | str]) -> NDArray[Any]:
    items = [_INFINITIES.get(item, item) if isinstance(item, str) else item for item in items]
    words = [item for item in items if isinstance(item, str)]
    if words and len(words) < len(items):
        raise InputError(f"{brief(words[0])} is text among numbers; give all numbers or all words")
    return np.array(items, dtype=object if words else float)


def _range(axis: Range) -> NDArray[np.float64]:
    if (axis.points is None) == (axis.step is None):
        raise InputError("give either points or step")
    if axis.scale == "log" and (axis.step is not None or min(axis.start, axis.to) <= 0):
        raise InputError("a log range needs points (not step), and from and to above 0")
    start, end = Fraction(repr(axis.start)), Fraction(repr(axis.to))
    steps = axis.points - 1 if axis.points else _count_steps(end - start, axis.step or 0.0)
    if steps == 0:
        if start != end:
            raise InputError("one point cannot be both from and to; give more points, or a list")
        return np.array([axis.start])
    return _geometric(axis, steps) if axis.scale == "log" else _arithmetic(start, end, steps)


def _count_steps(span: Fraction, step: float) -> int:
    steps = span / Fraction(repr(step)) if step else Fraction(-1)
    if steps < 0:
        raise InputError(f"a step of {step:g} never gets from `from` to `to`; check its sign")
    if steps.denominator != 1:
        raise InputError(f"step {step} does not divide the range; change it, or give points")
    if steps >= limits.AXIS_POINTS:
        raise InputError(f"an axis may have {limits.AXIS_POINTS:,} values; take a longer step")
    return int(steps)


def _arithmetic(start: Fraction, end: Fraction, steps: int) -> NDArray[np.float64]:
    step = (end - start) / steps
    unit = math.lcm(start.denominator, step.denominator)
    first, last, stride = int(start * unit), int(end * unit), int(step * unit)
    # One division of two whole numbers rounds correctly. Python's integers take any size.
    exact_as_floats = max(abs(first), abs(last), unit) < 2**53
    counts = np.arange(steps + 1, dtype=np.int64 if exact_as_floats else object)
    return np.asarray((first + stride * counts) / unit, dtype=float)


def _geometric(axis: Range, steps: int) -> NDArray[np.float64]:
    values = np.empty(steps + 1)
    with decimal.localcontext(decimal.Context(prec=40)):
        value = decimal.Decimal(repr(axis.start))
        ratio = (decimal.Decimal(repr(axis.to)) / value) ** (1 / decimal.Decimal(steps))
        for i in range(steps + 1):
            values[i] = float(value)
            value *= ratio
    return values
