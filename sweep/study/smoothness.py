"""Whether samples of a formula tell its whole story.

Samples of the formula's value cannot: they may step over a notch or a narrow peak. But every such
feature comes from an operation whose *argument* passes through zero, or runs a long way, and the
argument is tamer than the result. So each operation's argument is looked at, from the inside out.
"""

from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import combinations
from typing import Any

from .evaluation import evaluate
from .formulas import Call, Formula, is_of_position

_TESTS = ("<", "<=", ">", ">=", "==", "!=")
_SHORT = 6.0
"""A range of its argument over which exp, sin or tanh has no room for a hidden feature."""


def is_smooth(formula: Formula, values: Mapping[str, Any], xp: Any) -> Any:
    """`values` holds x and xi at evenly spread positions along a stretch, with its ends."""
    return reduce(xp.logical_and, _conditions(formula, values, xp), xp.asarray(True))


def _conditions(formula: Formula, values: Mapping[str, Any], xp: Any) -> Iterator[Any]:
    if not isinstance(formula, Call) or not is_of_position(formula):
        return
    for argument in formula.arguments:
        yield from _conditions(argument, values, xp)

    def reach(samples: Any) -> tuple[Any, Any]:
        """Bounds on a smooth function, with room for what lies between its samples."""
        low, high = xp.min(samples), xp.max(samples)
        room = xp.where(xp.isfinite(high - low), (high - low) / 4, 0.0)
        return low - room, high + room

    def avoids_zero(samples: Any) -> Any:
        low, high = reach(samples)
        return ~((low <= 0) & (high >= 0) & (low < high))

    def is_short(samples: Any) -> Any:
        low, high = reach(samples)
        return ~(high - low > _SHORT)

    name, given = formula.function, [evaluate(part, values, xp) for part in formula.arguments]
    if name in (*_TESTS, "min", "max"):
        yield from (avoids_zero(a - b) for a, b in combinations(given, 2))
    elif name in ("abs", "sqrt", "log", "log10", "/"):
        yield avoids_zero(given[-1])
    elif name in ("exp", "sinh", "cosh", "tanh", "atan"):
        yield avoids_zero(given[0]) | is_short(given[0])
    elif name in ("sin", "cos", "tan"):
        yield is_short(given[0])
    elif name in ("floor", "ceil"):
        low, high = reach(given[0])
        yield ~(xp.floor(low) < xp.floor(high))
    elif name == "**" and formula.arguments[1] not in range(17):
        exponent = given[1] * xp.log(abs(given[0]))
        yield avoids_zero(given[0]) & (avoids_zero(exponent) | is_short(exponent))
