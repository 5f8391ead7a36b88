"""The value of a formula, and the dimensions that it has within a point."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..schema.errors import InputError, suggest
from .formulas import POSITION, Call, Formula, Name
from .functions import apply

ALONG = "along "
"""Before a dimension's name, the function that makes a list of its arguments. Not for users."""


def _reduces(call: Call) -> bool:
    """Whether the call runs over the segments: sum, and min or max of one argument."""
    return call.function in ("sum", "min", "max") and len(call.arguments) == 1


def dims_of(
    formula: Formula, known: Mapping[str, Sequence[str]], sizes: Mapping[str, int]
) -> tuple[str, ...]:
    """Check a formula against the known names and their dimensions, and give its own."""
    if isinstance(formula, Name):
        if formula.name in POSITION and formula.name not in known:
            raise InputError(
                f"{formula.name} is a position, which only the stiffnesses, distributed loads and"
                " foundations of a bar may depend on"
            )
        if formula.name not in known:
            raise InputError(f"{formula.name} is not defined here. {suggest(formula.name, known)}")
        return tuple(known[formula.name])
    if not isinstance(formula, Call):
        return ()
    dims = {dim for argument in formula.arguments for dim in dims_of(argument, known, sizes)}
    if formula.function.startswith(ALONG):
        dims.add(formula.function.removeprefix(ALONG))
    for dim, label in (("segment", 1),) if _reduces(formula) else formula.labels:
        if dim not in dims:
            raise InputError(f"the argument of {formula.function} has no dimension {dim}")
        if dim == "x":
            raise InputError("at cannot pick along x; store the shape, and select from it")
        if not 1 <= label <= sizes[dim]:
            raise InputError(f"{dim}={label} does not exist; give 1 to {sizes[dim]}")
        dims.remove(dim)
    return tuple(dim for dim in sizes if dim in dims)


def evaluate(formula: Formula, values: Mapping[str, Any], xp: Any, dims: Sequence[str] = ()) -> Any:
    """The value of a checked formula, by NumPy or JAX (`xp`).

    A value that has any of `dims` has them all, with length 1 along those that it lacks.
    """
    if isinstance(formula, Name):
        return values[formula.name]
    if not isinstance(formula, Call):
        return np.float64(formula)
    arguments = [evaluate(argument, values, xp, dims) for argument in formula.arguments]
    if formula.function.startswith(ALONG):
        shape = [len(arguments) if ALONG + dim == formula.function else 1 for dim in dims]
        return xp.asarray([xp.reshape(argument, ()) for argument in arguments]).reshape(shape)
    if formula.labels:
        picks = {dim: slice(label - 1, label) for dim, label in formula.labels}
        return arguments[0][tuple(picks.get(dim, slice(None)) for dim in dims)]
    if _reduces(formula):
        reduction = getattr(xp, formula.function)
        return reduction(arguments[0], axis=dims.index("segment"), keepdims=True)
    match formula:
        case Call("**", (_, float(power))) if power.is_integer() and abs(power) <= 16:
            return arguments[0] ** int(power)  # multiplications, where pow is a slow scalar call
    return apply(xp, formula.function, arguments)


def simplify(formula: Formula, constants: Mapping[str, Formula]) -> Formula:
    """A checked formula with the constants put in, and all that then can be worked out."""
    if isinstance(formula, Name):
        return constants.get(formula.name, formula)
    if not isinstance(formula, Call):
        return formula
    arguments = tuple(simplify(argument, constants) for argument in formula.arguments)
    call = Call(formula.function, arguments, formula.labels)
    if arguments and all(isinstance(argument, float) for argument in arguments):
        with np.errstate(all="ignore"):
            return float(evaluate(call, {}, np))
    return call
