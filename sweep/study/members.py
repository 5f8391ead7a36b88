"""How many segments each member of a table has, and which members share a structure.

Empty cells shorten a member only if its first list, such as `lengths`, has them, and all that the
study says of the missing segments is empty too. An empty load might otherwise have meant zero.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..kernels.contract import Extent, Model
from ..schema.errors import InputError
from . import limits
from .cases import Cases


@dataclass(frozen=True)
class Item:
    """A value in a study, as far as the table is concerned."""

    reads: tuple[str, ...]
    is_default: bool = False


@dataclass(frozen=True)
class Reading:
    """How a study's parameters read the table."""

    model: Model
    items: Mapping[str, Item | list[Item]]
    """The value or the list of each parameter that is given."""
    along: Mapping[str, str]
    """The dimension of each of the table's own lists."""

    @cached_property
    def more(self) -> dict[str, int]:
        """By how much each list is longer than that of the segments, the first list first."""
        extents = {extent.name: extent.more for extent in self.model.extents}
        return {p.name: extents[p.per] for p in self.model.parameters if p.per}


@dataclass(frozen=True)
class Kind:
    """The members that one compiled kernel serves."""

    rows: NDArray[np.int64]
    count: int
    """Of segments, or of whatever the model's lists run along."""


def base_extent(model: Model) -> Extent:
    extents = {extent.name: extent for extent in model.extents}
    along = (extents[parameter.per] for parameter in model.parameters if parameter.per)
    return next((extents[extent.like or extent.name] for extent in along), Extent("segment"))


def kinds_of(cases: Cases, reading: Reading) -> list[Kind]:
    """In the order of their first rows."""
    words = [values for values in cases.values.values() if values.dtype == object]
    traits = [np.isnan(values) for values in cases.values.values() if values.dtype != object]
    traits += [series.counts for series in cases.series.values() if series.counts is not None]
    # Rows that are empty in the same places need to be looked at only once.
    members: dict[tuple[int, ...], _Member] = {}
    counts = []
    for row, pattern in enumerate(np.column_stack([np.zeros(len(cases.rows)), *traits]).tolist()):
        if tuple(pattern) not in members:
            members[tuple(pattern)] = _Member(cases, reading, row)
        counts.append(members[tuple(pattern)].count)
    longest = max(counts)
    empty: dict[str, str] = {}
    for member in members.values():
        for name in member.check(is_short=member.count < longest):
            empty.setdefault(name, member.place(name))
    cases.remarks += [f"{where} is empty, so what reads it is NaN" for where in empty.values()]

    rows: dict[tuple[int, ...], list[int]] = {}
    for row, key in enumerate(zip(counts, *words, strict=True)):
        rows.setdefault(key, []).append(row)
    if len(rows) > limits.STRUCTURES:
        raise InputError(
            f"its members have {len(rows):,} different structures, each to be compiled; the limit"
            f" is {limits.STRUCTURES:,}. Split the table"
        )
    return [Kind(np.array(found), key[0]) for key, found in rows.items()]


class _Member:
    def __init__(self, cases: Cases, reading: Reading, row: int) -> None:
        self._cases, self._reading, self._row = cases, reading, row
        base = base_extent(reading.model)
        self._gap: str | None = None
        """The empty cell that ends the member."""
        self.count = max(base.least, next(self._claims(), base.least))
        self._has = f"this member has {self.count} {base.name}{'s' * (self.count != 1)}"

    def _claims(self) -> Iterator[int]:
        """The number of segments by each list in turn."""
        for position, (name, more) in enumerate(self._reading.more.items()):
            given, first = self._reading.items.get(name, Item(())), position == 0
            if isinstance(given, list):
                yield self._filled([item.reads for item in given], first) - more
                continue
            for series in filter(None, map(self._cases.series.get, given.reads)):
                if series.counts is None:
                    yield self._filled([(field,) for field in series.fields], first) - more
                elif first or series.counts[self._row] > 1:
                    yield int(series.counts[self._row]) - more

    def _filled(self, entries: Sequence[Sequence[str]], may_end_early: bool) -> int:
        size = len(entries)
        while may_end_early and size and any(map(self._is_empty, entries[size - 1])):
            size -= 1
            self._gap = next(filter(self._is_empty, entries[size]))
        return size

    def check(self, is_short: bool) -> list[str]:
        """Every cell that the member needs is filled, and none that it does not.

        Gives the columns that it leaves empty, and may or may not need.
        """
        needed: set[str] = set()
        beyond: list[tuple[str, Item]] = []
        for name, given in self._reading.items.items():
            items = given if isinstance(given, list) else [given]
            more = self._reading.more.get(name)
            size = len(items) if more is None else self.count + more
            needed.update(read for item in items[:size] for read in item.reads)
            for j, item in list(enumerate(items, 1))[size:]:
                # One value for all is no loss where there are none.
                spare = item if isinstance(given, list) else replace(item, is_default=True)
                beyond.append((f"value {j} of {name}", spare))
        for name in self._cases.values:
            if name in needed:
                self._require(name)
        for name, dim in self._reading.along.items():
            self._check_series(name, dim)
        for what, item in beyond:
            self._check_dropped(what, item, needed)
        # What is left, only results read. That may be the area of a segment which is not there.
        checked = {name for _, item in beyond for name in item.reads}
        checked |= {name for series in self._cases.series.values() for name in series.fields}
        empty = [n for n in self._cases.values if n not in checked and self._is_empty(n)]
        if empty and not is_short:
            self._require(empty[0])
        return empty

    def place(self, name: str) -> str:
        return self._cases.columns[name].place(self._row)

    def _check_series(self, name: str, dim: str) -> None:
        more = next(extent.more for extent in self._reading.model.extents if extent.name == dim)
        series, size = self._cases.series[name], self.count + more
        for field in series.fields[: size if series.counts is None else min(size, 1)]:
            self._require(field)
        if series.counts is not None:
            if (count := int(series.counts[self._row])) != size and (count != 1 or not size):
                remedy = f"give {size}, one for each {dim}" if size else "leave the cell empty"
                raise self._error(name, f"found {count} value(s), but {self._has}; {remedy}")
        elif len(series.fields) < size:
            raise self._error(series.fields[-1], f"{self._has}; add columns up to number {size}")
        else:
            self._refuse_any(series.fields[size:])

    def _check_dropped(self, what: str, item: Item, needed: set[str]) -> None:
        own = [name for name in item.reads if name in self._cases.values and name not in needed]
        self._refuse_any(own)
        if not own and not item.is_default:
            problem = (
                f"{self._has}, which leaves out {what}. If that is meant, take that value from a"
                " column too, or give one value for all"
            )
            if self._gap:
                raise self._error(self._gap, f"the cell is empty, so {problem}")
            raise InputError(f"row {self._cases.rows[self._row]}: {problem}")

    def _refuse_any(self, names: Sequence[str]) -> None:
        for name in (name for name in names if not self._is_empty(name)):
            if self._gap:
                header = self._cases.columns[name].header
                raise self._error(
                    self._gap, f"the cell is empty, but {header!r} is not; fill both, or neither"
                )
            raise self._error(name, f"it has a value, but {self._has}; leave the cell empty")

    def _require(self, name: str) -> None:
        if self._is_empty(name):
            raise self._error(name, "the cell is empty; give a number, and 0 if that is meant")

    def _is_empty(self, name: str) -> bool:
        values = self._cases.values.get(name)
        return values is not None and values.dtype != object and bool(np.isnan(values[self._row]))

    def _error(self, name: str, problem: str) -> InputError:
        return InputError(f"{self.place(name)}: {problem}")
