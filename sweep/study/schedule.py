"""A study of a table: an ordinary study for each kind of member, and one that describes all."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..kernels.contract import Model
from ..schema.errors import InputError, brief, located
from ..schema.words import proper
from .cases import Cases, Wants, read_cases
from .file import StudyFile
from .formulas import KEYWORDS, NUMBERS
from .members import Item, Kind, Reading, base_extent, kinds_of
from .names import RESERVED
from .quantities import without_units
from .scope import Entry
from .study import Field, Grid, Lists, Part, Study

Given = Mapping[str, Entry | list[Entry]]
Build = Callable[[Grid, Given], Study]

_NAME = re.compile(r"(?<![\w.])(?>[^\W\d]\w*)(?!\s*(?:\(|=(?!=)))")
"""In a formula: neither a function nor a label of `at`."""


def with_cases(
    file: StudyFile, model: Model, folder: Path, axes: Grid, given: Given, build: Build
) -> Study:
    assert file.cases is not None
    name = file.cases.file
    with located(f"cases: {name}"):
        cases = read_cases(file.cases, folder, model, _wants(file, model))
        reading = _reading(model, cases, given)
    agreed = {
        len(v) - reading.more[n]
        for n, v in given.items()
        if isinstance(v, list) and n in reading.more
    }
    if len(agreed) > 1:  # the study's own lists disagree, and building says how
        build(_grid(axes, cases, reading, min(agreed), None), given)
    with located(f"cases: {name}"):
        kinds = kinds_of(cases, reading)
    longest = max(kind.count for kind in kinds)

    def study_of(count: int, kind: Kind | None) -> Study:
        cut = {
            key: value[: count + reading.more[key]]
            if isinstance(value, list) and key in reading.more
            else value
            for key, value in given.items()
        }
        grid = _grid(axes, cases, reading, count, kind)
        if kind and reading.more:
            grid = replace(grid, lists=replace(grid.lists, longest=_sizes(model, longest)))
        return build(grid, cut)

    try:
        whole = study_of(longest, None)
    except InputError as error:
        if not cases.unused or not re.search(
            r"is not defined here|: missing;|no unit is called", str(error)
        ):
            raise
        spare = ", ".join(map(brief, cases.unused[:12]))
        raise InputError(f"{str(error).rstrip('.')}. In {name}, nothing uses {spare}") from None
    parts = []
    for kind in kinds if len(kinds) > 1 else ():
        with located(f"cases: {name}: row {cases.rows[kind.rows[0]]}"):
            parts.append(Part(kind.rows, study_of(kind.count, kind)))
    notes = _notes(name, model, cases, kinds)
    return replace(whole, parts=tuple(parts), notes=(*notes, *whole.notes))


def _names(value: object) -> list[str]:
    if isinstance(value, list):
        return [name for item in value for name in _names(item)]
    return _NAME.findall(without_units(value)) if isinstance(value, str) else []


def _wants(file: StudyFile, model: Model) -> Wants:
    searches = file.searches.values()
    defined = {*file.axes, *file.constants, *(name for table in searches for name in table.vary)}
    taken = {*RESERVED, *NUMBERS, *KEYWORDS, *file.results}
    taken |= {output.name for output in model.outputs} | {extent.name for extent in model.extents}
    if searches:
        taken |= {"at_bound", "holds", "zone", "initial_holds", "initial_zone"}
    if output := model.differentiable:
        taken |= {f"d_{output.name}_d_{name}" for name in file.derivatives}

    words: dict[str, tuple[str, ...]] = {}
    single: list[str] = []
    lists: list[str] = []
    for parameter in model.parameters:
        value = file.parameters.get(parameter.name, parameter.name)
        if not parameter.words:
            (lists if parameter.per and not isinstance(value, list) else single).extend(
                _names(value)
            )
        elif isinstance(value, str) and proper(value, parameter.words) not in parameter.words:
            words[value] = parameter.words
    goals = [
        table.model_dump(include={"until", "maximize", "minimize", "condition"})
        for table in searches
    ]
    later = _names([*file.results.values(), *(text for goal in goals for text in goal.values())])
    codes = {word for output in model.outputs for word in output.flags} if searches else set()
    later = [name for name in later if name not in file.parameters and name not in codes]
    if any(parameter.per for parameter in model.parameters):
        lists += later
    names = dict.fromkeys([*words, *single, *lists, *later, *(p.name for p in model.parameters)])
    asked = (*file.outputs, *(str(chart.kind) for chart in file.charts))
    if "support" not in names and any(n.lower().startswith(("support_", "shapes")) for n in asked):
        taken.add("support")  # the dimension along which the supports are stored
    # A column must not stand in for a parameter that the study gives in another way.
    fed = {name for name, value in file.parameters.items() if value != name}
    return Wants(
        names=[name for name in names if name not in (*defined, *taken, *fed)],
        words=words,
        lists=set(lists) - set(single) - fed,
        given={*fed, *defined},
        defined=defined | fed,
        taken=taken,
    )


def _reading(model: Model, cases: Cases, given: Given) -> Reading:
    def item(entry: Entry, default: float | str | None) -> Item:
        return Item(tuple(_names(entry)), entry == default)

    items: dict[str, Item | list[Item]] = {}
    along: dict[str, str] = {}
    for parameter in model.parameters:
        value = given.get(parameter.name, parameter.name)
        if isinstance(value, list):
            items[parameter.name] = [item(entry, parameter.default) for entry in value]
            continue
        items[parameter.name] = one = item(value, parameter.default)
        for name in cases.series.keys() & one.reads:
            if along.setdefault(name, parameter.per or "") != parameter.per:
                raise InputError(
                    f"{name} cannot have a value for each {along[name]} and for each"
                    f" {parameter.per}; give {parameter.name} columns of its own"
                )
    return Reading(model, items, dict.fromkeys(cases.series, base_extent(model).name) | along)


def _sizes(model: Model, count: int) -> dict[str, int]:
    used = {parameter.per for parameter in model.parameters}
    return {extent.name: count + extent.more for extent in model.extents if extent.name in used}


def _grid(axes: Grid, cases: Cases, reading: Reading, count: int, kind: Kind | None) -> Grid:
    """Of all the members, or of one kind."""
    rows = kind.rows if kind else np.arange(len(cases.rows))
    shape = (-1, *(1 for _ in axes.sizes))
    fields = {
        name: Field(values[rows].reshape(shape), cases.units.get(name))
        for name, values in cases.values.items()
    }
    fields |= {
        name: replace(field, values=field.values[None]) for name, field in axes.fields.items()
    }
    sizes = _sizes(reading.model, count)
    lists = {}
    for name, dim in reading.along.items():
        entries = cases.series[name].fields
        # Only a cell with one value for all can be shorter than its member.
        lists[name] = (dim, entries + entries[:1] * (sizes[dim] - len(entries)))
    coordinates = {name: replace(c, values=c.values[rows]) for name, c in cases.coordinates.items()}
    return Grid(
        {"case": len(rows), **axes.sizes},
        {**coordinates, **axes.coordinates},
        fields,
        Lists(lists, sizes),
        is_part=kind is not None,
    )


def _notes(name: str, model: Model, cases: Cases, kinds: list[Kind]) -> Iterator[str]:
    counts: Counter[int] = Counter()
    for kind in kinds:
        counts[kind.count] += len(kind.rows)
    facts = [f"{len(cases.rows):,} member(s) from {name}", *cases.remarks]
    if len(counts) > 1:
        along = base_extent(model).name
        facts.append(", ".join(f"{counts[n]:,} with {n} {along}(s)" for n in sorted(counts)))
    yield f"Cases: {'; '.join(facts)}"
    if cases.unused:
        headers = ", ".join(cases.unused)
        printable = "".join(letter if letter.isprintable() else " " for letter in headers)
        yield f"Columns not used, only carried along: {printable}"
    if cases.renamed:
        renamed = ", ".join(cases.renamed)
        yield f"Columns renamed, since the study's own names are used in their place: {renamed}"
