"""Formulas as trees, and the parser that admits only arithmetic into them.

Python's parser reads the text, but nothing is ever compiled or run by Python: the syntax tree is
copied node by node, and a node that is not on the allow-list is an error.
"""

import ast
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..schema.errors import InputError, brief, suggest
from . import limits
from .functions import FUNCTIONS

NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
NUMBERS = {"pi": math.pi, "inf": math.inf}
POSITION = ("x", "xi")
KEYWORDS = ("and", "or", "not")

_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.And: "and",
    ast.Or: "or",
    ast.Not: "not",
    ast.USub: "negative",
}


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """An operator or a function, applied."""

    function: str
    arguments: tuple["Formula", ...]
    labels: tuple[tuple[str, int], ...] = ()
    """For `at`: the label to pick along each dimension."""


Formula = float | Name | Call


def names_in(formula: Formula) -> Iterator[str]:
    if isinstance(formula, Name):
        yield formula.name
    elif isinstance(formula, Call):
        for argument in formula.arguments:
            yield from names_in(argument)


def is_of_position(formula: Formula) -> bool:
    return any(name in POSITION for name in names_in(formula))


def spell(formula: Formula) -> str:
    """One spelling for all ways of typing a formula. Stores compare it, so it must not change."""
    if isinstance(formula, Name):
        return formula.name
    if not isinstance(formula, Call):
        return repr(formula + 0.0).removesuffix(".0")
    parts = [spell(argument) for argument in formula.arguments]
    if formula.function in _OPERATORS.values() and len(parts) == 2:
        return f"({parts[0]} {formula.function} {parts[1]})"
    parts += [f"{dim}={label}" for dim, label in formula.labels]
    return f"{formula.function}({', '.join(parts)})"


def parse(text: str, shown: str | None = None) -> Formula:
    """`shown` is what the user wrote, if that differs."""
    shown = brief(shown or text)
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"a formula may have {limits.FORMULA_LENGTH} characters; shorten it")
    if stray := re.search(r"[^\w\s.,()+\-*/^<>=!]", text):
        raise InputError(f"{stray[0]!r} cannot appear in a formula, as it does in {shown}")

    # Python would refuse the name lambda, and read ℓ as l. It sees only stand-ins.
    names: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        if match[0] in KEYWORDS:
            return match[0]
        names[key := f"n{len(names)}"] = match[0]
        return key

    source = NAME.sub(stand_in, " ".join(text.split())).replace("^", "**")
    if re.search(r"(?<![\w.])[\d._]+(?:[eE][+-]?\d+)?(?![eE][+-]?\d)[^\W\d_]", source):
        raise InputError(f"cannot read {shown}: put * between a number and a name")
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError, ValueError):
        raise InputError(
            f"cannot read {shown} as a formula; check its brackets and operators"
        ) from None
    return _copy(tree, names, limits.FORMULA_DEPTH)


def _copy(node: ast.expr, names: dict[str, str], depth: int) -> Formula:
    if depth <= 0:
        raise InputError(f"a formula may nest {limits.FORMULA_DEPTH} operations deep; split it")

    def copy(child: ast.expr) -> Formula:
        return _copy(child, names, depth - 1)

    def chain(operator: str, parts: list[Formula]) -> Formula:
        """Halves, so that a long chain stays shallow."""
        if len(parts) == 1:
            return parts[0]
        half = len(parts) // 2
        return Call(operator, (chain(operator, parts[:half]), chain(operator, parts[half:])))

    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number) if abs(number) < 1e308 else math.inf
        case ast.Name(id=key) if key in names:
            return NUMBERS.get(names[key], Name(names[key]))
        case ast.UnaryOp(op=ast.UAdd()):
            return copy(node.operand)
        case ast.UnaryOp() if type(node.op) in _OPERATORS:
            return Call(_OPERATORS[type(node.op)], (copy(node.operand),))
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return Call(_OPERATORS[type(node.op)], (copy(node.left), copy(node.right)))
        case ast.BoolOp():
            return chain(_OPERATORS[type(node.op)], [copy(value) for value in node.values])
        case ast.Compare():
            sides = [copy(side) for side in (node.left, *node.comparators)]
            pairs = zip(node.ops, sides, sides[1:], strict=False)
            return chain("and", [Call(_OPERATORS[type(op)], (a, b)) for op, a, b in pairs])
        case ast.Call(func=ast.Name(id=key)) if key in names:
            labels = tuple(sorted(_label(keyword, names) for keyword in node.keywords))
            return _checked(Call(names[key], tuple(map(copy, node.args)), labels))
        case ast.Tuple():
            raise InputError("a comma belongs between a function's arguments; write 1.5, not 1,5")
    raise InputError("a formula holds only numbers, names, + - * / ^, comparisons and functions")


def _label(keyword: ast.keyword, names: dict[str, str]) -> tuple[str, int]:
    match keyword:
        case ast.keyword(arg=str(key), value=ast.Constant(value=int(label))) if key in names:
            return names[key], label
    raise InputError("pick with a whole number, as in at(load_factor, mode=1)")


def _checked(call: Call) -> Call:
    name, count = call.function, len(call.arguments)
    if name not in FUNCTIONS:
        raise InputError(f"no function is called {name}. {suggest(name, FUNCTIONS)}")
    if (name == "at") != bool(call.labels):
        raise InputError("only at takes labels, and it needs one, as in at(load_factor, mode=1)")
    wanted = FUNCTIONS[name]
    if count != (wanted or max(count, 1)):
        raise InputError(f"{name} takes {wanted or 'one or more'} argument(s), and has {count}")
    return call
