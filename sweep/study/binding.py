"""Gives each parameter of a model its value: a number, a word, or a formula of the fields."""

from collections.abc import Callable, Mapping

import numpy as np

from ..kernels.contract import Model, Parameter
from ..schema.errors import InputError, brief, located, suggest
from ..schema.words import proper
from . import limits
from .formulas import POSITION, Formula, Name, is_of_position, names_in, spell
from .scope import Entry, Scope
from .study import Binding

Key = Callable[[str], str]
"""What messages call a parameter."""


def bind(
    model: Model, given: Mapping[str, Entry | list[Entry]], scope: Scope, key: Key
) -> tuple[Binding, list[str]]:
    """The binding, and the defaults that it used."""
    names = [parameter.name for parameter in model.parameters]
    for name in given:
        if name not in names:
            remedy = suggest(name, names)
            raise InputError(f"{key(name)}: no such parameter of {model.name}. {remedy}")

    numbers: dict[str, Formula | tuple[Formula, ...]] = {}
    words: dict[str, str | Name] = {}
    defaulted = []
    for parameter in model.parameters:
        name = parameter.name
        with located(key(name)):
            entry = _entry(parameter, given, scope)
            if entry is None:
                entry = _default(parameter, scope)
                defaulted.append(parameter)
            if isinstance(entry, list) and not parameter.per:
                raise InputError(f"takes one value; to try several, make {name} an axis")
            position = dict.fromkeys(POSITION if parameter.of_position else (), ())
            if isinstance(entry, list):
                numbers[name] = _list(entry, scope, position)
            elif parameter.words:
                words[name] = _word(parameter, entry, scope)
            else:
                numbers[name] = formula = scope.formula(entry, position)[0]
                count = scope.lists.sizes.get(parameter.per or "")
                # Among longer members, one of a single segment simply has no joints.
                lacking = count == 0 and scope.lists.longest
                if count is not None and (lacking or scope.lists.of.keys() & names_in(formula)):
                    numbers[name] = tuple(scope.entry_of(formula, j) for j in range(count))

    sizes = _spread(model, numbers, key)
    at_default = {
        p.name
        for p in model.parameters
        if ({words[p.name]} if p.words else set(entries(numbers[p.name]))) <= {p.default}
    }
    at_special = {p.name for p in model.parameters if numbers.get(p.name, "") == p.special}
    for parameter in defaulted:
        if parameter.required_with and parameter.required_with not in at_default:
            raise InputError(
                f"{key(parameter.name)}: missing; {parameter.required_with} means nothing"
                f" without it. Give the {parameter.meaning}"
            )
        _check_scale(parameter, model, numbers, at_default, key)
    _check_constants(model, numbers, words, key)
    defaults = [
        f"{p.name} = {p.default if isinstance(p.default, str) else spell(p.default or 0.0)}"
        for p in defaulted
    ]
    return Binding(numbers, words, sizes, frozenset(at_default), frozenset(at_special)), defaults


def check_length(model: Model, parameter: Parameter, size: int) -> None:
    """Refuse a list that is too long for the model, before any work is spent on its entries."""
    extents = {extent.name: extent for extent in model.extents}
    if extent := extents.get(parameter.per or ""):
        base = extents[extent.like or extent.name]
        least, most = base.least + extent.more, base.most + extent.more
        if size > most:
            raise InputError(f"the list has {size} values; give {least} to {most}")


def _check_scale(
    defaulted: Parameter,
    model: Model,
    numbers: Mapping[str, Formula | tuple[Formula, ...]],
    at_default: set[str],
    key: Key,
) -> None:
    """Refuse a default of 1 in a study that has dimensions.

    A real stiffness shows that it has. A length shows it only if it is fixed and a force is given
    too: a dimensionless study may vary the length, or ask for results per unit stiffness.
    """
    forces = {p.name for p in model.parameters if "force" in p.dimension or "mass" in p.dimension}
    for other in defaulted.dimensionless_with:
        values = entries(numbers[other])
        is_real = other in forces or (isinstance(values[0], float) and not forces <= at_default)
        if is_real and 1.0 not in values:
            raise InputError(
                f"{key(defaulted.name)}: missing; its default of 1 is for dimensionless studies,"
                f" and {other} is not 1 here. Give the {defaulted.meaning}"
            )


def entries(value: Formula | tuple[Formula, ...]) -> tuple[Formula, ...]:
    return value if isinstance(value, tuple) else (value,)


def _entry(
    parameter: Parameter, given: Mapping[str, Entry | list[Entry]], scope: Scope
) -> Entry | list[Entry] | None:
    name = parameter.name
    if name not in scope:
        return given.get(name)
    if given.get(name, name) not in (name, Name(name)):
        raise InputError(
            f"the axis, constant or search {name} already feeds this parameter; rename it, or"
            " remove this"
        )
    return Name(name)


def _default(parameter: Parameter, scope: Scope) -> Entry:
    if parameter.default is None:
        choices = f" {suggest('', parameter.words)}" if parameter.words else ""
        form = f", as a list with one for each {parameter.per}" if parameter.per else ""
        raise InputError(f"missing; give the {parameter.meaning}{form}.{choices}")
    return parameter.default


def _list(
    items: list[Entry], scope: Scope, further: Mapping[str, tuple[str, ...]]
) -> tuple[Formula, ...]:
    formulas = []
    for position, item in enumerate(items, 1):
        with located(f"value {position}"):
            formulas.append(scope.formula(item, further)[0])
    return tuple(formulas)


def _word(parameter: Parameter, entry: Entry, scope: Scope) -> str | Name:
    name = entry.name if isinstance(entry, Name) else str(entry)
    word = proper(name, parameter.words)
    value: str | Name = word
    found: list[object] = [word if isinstance(entry, str) else entry]
    if name in scope and (isinstance(entry, Name) or name not in parameter.words):
        scope.used.add(name)
        if name in scope.fields:
            value, found = Name(name), scope.fields[name].values.ravel().tolist()
        else:
            value = scope.words.get(name, "")
            found = [value or scope.numbers[name]]
    for each in found:
        if each not in parameter.words:
            remedy = suggest(str(each), parameter.words)
            raise InputError(f"{brief(each)} is not one of its choices. {remedy}")
    return value


def _spread(
    model: Model, numbers: dict[str, Formula | tuple[Formula, ...]], key: Key
) -> dict[str, int]:
    """Check that the lists agree in length, and repeat single values to match them."""
    extents = {extent.name: extent for extent in model.extents}
    lists = [(p.name, extents[p.per]) for p in model.parameters if p.per]
    first: dict[str, tuple[str, int, int]] = {}
    for name, extent in lists:
        if not isinstance(value := numbers[name], tuple):
            continue
        base, size = extents[extent.like or extent.name], len(value)
        if base.name not in first and not base.least <= size - extent.more <= base.most:
            least, most = base.least + extent.more, base.most + extent.more
            raise InputError(f"{key(name)}: the list has {size} values; give {least} to {most}")
        other, its_size, count = first.setdefault(base.name, (name, size, size - extent.more))
        if size != count + extent.more:
            raise InputError(
                f"{key(name)}: the list has {size} values, but {other} has {its_size}; give one"
                f" for each {extent.name} ({count + extent.more}), or a single value for all"
            )
    sizes = {}
    defaults = {parameter.name: parameter.default for parameter in model.parameters}
    for name, extent in lists:
        base = extents[extent.like or extent.name]
        sizes[extent.name] = extent.more + (
            first[base.name][2] if base.name in first else base.least
        )
        if not isinstance(value := numbers[name], tuple):
            if not sizes[extent.name] and value != defaults[name]:
                raise InputError(f"{key(name)}: with one {base.name} there is no {extent.name}")
            numbers[name] = (value,) * sizes[extent.name]
        if len(set(filter(is_of_position, entries(numbers[name])))) > limits.PROFILES:
            raise InputError(
                f"{key(name)}: a list may have {limits.PROFILES} different formulas of position;"
                " write them as fewer, in x"
            )
    return sizes


def _check_constants(
    model: Model,
    numbers: Mapping[str, Formula | tuple[Formula, ...]],
    words: Mapping[str, str | Name],
    key: Key,
) -> None:
    """A number that is wrong at every point is a wrong study, not a grid of invalid points."""
    for rule in model.conditions():
        columns = [entries(numbers[name]) for name in rule.reads]
        positions = range(max(map(len, columns)) if rule.applies(words) and all(columns) else 0)
        for position in (
            positions if rule.entry is None or not positions else [positions[rule.entry]]
        ):
            row = [column[position % len(column)] for column in columns]
            constants = [np.float64(value) for value in row if isinstance(value, float)]
            with np.errstate(all="ignore"):
                if len(constants) < len(row) or rule.holds(*constants):
                    continue
            which = f"value {position + 1}: " if len(columns[0]) > 1 else ""
            raise InputError(f"{key(rule.reads[0])}: {which}found {constants[0]:g}; it {rule.text}")
