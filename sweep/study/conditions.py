"""A condition as a margin: a number that is negative where the condition fails.

A margin is nearly linear where a comparison changes, so a search can step to the place.
"""

from collections.abc import Collection

from ..kernels.contract import Model
from ..kernels.zones import Zone
from ..schema.errors import InputError
from .formulas import Call, Formula, Name, names_in, spell

_ORDERS = ("<", "<=", ">", ">=")
_LOGIC = ("and", "or", "not")
_EQUALITIES = ("==", "!=")


def with_codes(formula: Formula, model: Model, taken: Collection[str]) -> Formula:
    """`zone == flutter`, or just `flutter`, as a test of the code. Marginal counts as stable."""
    tests: dict[str, Formula] = {}
    coded = [output for output in model.outputs if output.flags][:1]
    for output in coded:
        for code, word in enumerate(output.flags):
            tests[word] = Call("==", (Name(output.name), float(code)))
    if {Zone.STABLE.name.lower(), Zone.MARGINAL.name.lower()} <= tests.keys():
        tests["stable"] = Call("or", (tests["stable"], tests["marginal"]))
    tests = {word: test for word, test in tests.items() if word not in taken}

    def rewrite(formula: Formula) -> Formula:
        match formula:
            case Name(word):
                return tests.get(word, formula)
            case Call("==" | "!=" as test, (Name(a), Name(b))) if tests and coded[0].name in (a, b):
                if (word := b if a == coded[0].name else a) in tests:
                    return tests[word] if test == "==" else Call("not", (tests[word],))
            case Call():
                arguments = tuple(map(rewrite, formula.arguments))
                return Call(formula.function, arguments, formula.labels)
        return formula

    return rewrite(formula)


def margin_of(condition: Formula, tolerance: float, continuous: Collection[str]) -> Formula:
    """Sides within `tolerance` of each other, relatively, count as equal.

    `continuous` names what takes no single value over any stretch, and so cannot be tested by ==.
    """

    def margin(formula: Formula) -> Formula:
        match formula:
            case Call("and" | "or" as logic, parts):
                return Call("min" if logic == "and" else "max", tuple(map(margin, parts)))
            case Call("not", (part,)):
                return Call("negative", (margin(part),))
            case Call(order, (a, b)) if order in _ORDERS:
                excess = Call("margin", (a, b) if ">" in order else (b, a))
                return Call("+", (excess, tolerance if "=" in order else -tolerance))
            case Call(test, sides) if test in _EQUALITIES:
                if any(_moves_with(side, continuous) for side in sides):
                    raise InputError(f"a search would step over {spell(formula)}; use >= or <=")
                return Call("where", (formula, 1.0, -1.0))
        raise InputError(f'{spell(formula)} is no test; write one such as "load_factor >= 1"')

    return margin(condition)


def _moves_with(formula: Formula, continuous: Collection[str]) -> bool:
    if not isinstance(formula, Call):
        return any(name in continuous for name in names_in(formula))
    stepped = formula.function in (*_ORDERS, *_EQUALITIES, *_LOGIC, "floor", "ceil")
    return not stepped and any(_moves_with(part, continuous) for part in formula.arguments)
