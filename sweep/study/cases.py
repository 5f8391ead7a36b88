"""A table of members as names that a study can use, and as coordinates along `case`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.contract import Model
from ..schema.dataset import Coordinate
from ..schema.errors import InputError, brief
from .cells import Style, style_of
from .columns import Numbers, as_given, as_numbers, as_words
from .dimensions import Dimension
from .file import CaseFile
from .headers import match, refuse_near_miss, refuse_strays
from .tables import Table, numbered, read_table
from .units import ONE, Unit, all_scaled


@dataclass(frozen=True)
class Wants:
    """What a study asks of its table."""

    names: Collection[str]
    """The model's parameters, and the names in formulas that nothing else defines."""
    words: Mapping[str, tuple[str, ...]]
    """Those that must hold words, with their choices."""
    lists: Collection[str]
    """Those that may hold a number for each segment."""
    given: Collection[str]
    """The parameters that have a value without the table."""
    defined: Collection[str]
    """The axes, constants and parameters of the study, and what a search varies."""
    taken: Collection[str]
    """The other names of the dataset."""


@dataclass(frozen=True)
class Series:
    """A list for each member: from cells such as `3; 3; 4`, or from numbered columns."""

    fields: tuple[str, ...]
    counts: NDArray[np.int64] | None
    """How many numbers each cell has, of which one stands for all. None for numbered columns."""


@dataclass
class Cases:
    rows: list[int]
    values: dict[str, NDArray[Any]] = field(default_factory=dict)
    """The words or numbers that are used, in SI if they have a unit. NaN is an empty cell."""
    units: dict[str, Unit] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)
    coordinates: dict[str, Coordinate] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)

    def add(self, name: str, header: str, numbers: Numbers) -> None:
        values = all_scaled(numbers.values, numbers.unit.size) if numbers.unit else numbers.values
        fields: tuple[str, ...] = (name,)
        if numbers.has_lists:
            counts = (~np.isnan(values)).sum(axis=1)
            values = np.where((counts == 1)[:, None], values[:, :1], values)
            fields = tuple(f"{name}[{j + 1}]" for j in range(values.shape[1]))
            self.series[name] = Series(fields, counts)
        self.values |= dict(zip(fields, values.T, strict=True))
        self.headers |= dict.fromkeys((name, *fields), header)
        if numbers.unit:
            self.units |= dict.fromkeys((name, *fields), numbers.unit)


def read_cases(source: CaseFile, folder: Path, model: Model, wants: Wants) -> Cases:
    path = folder / Path(source.file.replace("\\", "/")).expanduser()
    table = read_table(path, wants.names, source.sheet, source.encoding)
    matches = match(table.columns, wants.names, wants.lists)
    used = {i: name for name, i in matches.single.items()}
    for name, run in matches.runs.items():
        for number, i in enumerate(run, 1):
            joint = "_" * (table.columns[i].name[len(name)] == "_")
            used.setdefault(i, f"{name}{joint}{number}")
    _check_unused(table, used, model, wants, {*matches.single, *matches.runs})
    refuse_strays(table.columns, matches, used, wants.lists)

    cells = (cell for i in used if used[i] not in wants.words for cell in table.columns[i].cells)
    style = Style(source.decimal, True) if source.decimal else style_of(cells, table.delimiter)
    cases = Cases(table.rows, remarks=table.remarks)
    cases.coordinates["case"] = Coordinate(np.arange(1, len(table.rows) + 1), {})
    in_runs = {i for run in matches.runs.values() for i in run}
    for i, column in enumerate(table.columns):
        name, unit = used.get(i, column.name), None
        if i not in used:
            shown, unit = as_given(column, table.rows, style)
            _check_whole(table, i, shown)
            while name in (*wants.names, *used.values(), *cases.coordinates):
                name += "_"
            cases.unused.append(column.header or name)
        elif name in wants.words:
            shown = cases.values[name] = as_words(column, table.rows, wants.words[name])
            cases.headers[name] = column.header
        else:
            may_list = name in wants.lists and i not in in_runs
            numbers = as_numbers(column, table.rows, style, may_list)
            cases.add(name, column.header, numbers)
            shown, unit = numbers.shown, numbers.unit
        attrs = {"header": column.header or name, "column": i + 1}
        attrs |= {"units": str(unit)} if unit else {}
        cases.coordinates[name] = Coordinate(shown, attrs, dim="case")
    for name, run in matches.runs.items():
        cases.series[name] = Series(tuple(used[i] for i in run), None)
        _check_alike(name, cases)
    return cases


def _check_alike(name: str, cases: Cases) -> None:
    """Numbered columns may differ in their units, but not in what those measure."""
    kinds: dict[Dimension, str] = {}
    for each in cases.series[name].fields:
        values = cases.values[each]
        if each in cases.units or np.any((values != 0) & np.isfinite(values)):
            kinds.setdefault(cases.units.get(each, ONE).dimension, cases.headers[each])
    if len(kinds) > 1:
        found = " and ".join(f"{brief(header)} is {kind}" for kind, header in kinds.items())
        raise InputError(f"the column {found}; give all of {name} units of one kind")


def _check_unused(
    table: Table, used: Mapping[int, str], model: Model, wants: Wants, found: Collection[str]
) -> None:
    unset = [p for p in model.parameters if p.name not in (*wants.given, *found)]
    parameters = {parameter.name for parameter in model.parameters}
    for column in (column for i, column in enumerate(table.columns) if i not in used):
        folded, header = column.name.casefold(), brief(column.header)
        name = folded if folded in parameters else column.name
        if name in wants.defined:
            raise InputError(
                f"the column {header} is named like {name}, which the study also defines; rename"
                " or remove one of them"
            )
        if name in wants.taken:
            raise InputError(f"the column {header} has a name that is reserved; rename it")
        if (stem := (numbered(folded) or (folded,))[0]) in parameters and stem in found:
            raise InputError(f"the column {header} gives {stem} a second time; keep one")
        refuse_near_miss(column, unset)
    if not used:
        headers = ", ".join(brief(column.header) for column in table.columns[:12])
        raise InputError(
            f"nothing uses any of its columns ({headers}); name one like a parameter, or use it"
            " in a formula"
        )


def _check_whole(table: Table, position: int, values: NDArray[Any]) -> None:
    """With a cell left out, a number that only rides along would move into a column that counts."""
    if position in table.cut_short and values.dtype != object:
        raise InputError(
            f"row {table.cut_short[position]} ends before the column"
            f" {brief(table.columns[position].header)}; give it all its cells, even empty ones"
        )
