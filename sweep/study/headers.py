"""Which column of a table each of a study's names stands for."""

import difflib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from ..kernels.contract import Parameter
from ..schema.errors import InputError, brief
from .tables import Column, is_number, numbered

_NEAR = 0.75
_UNIT_ENDINGS = ("m", "cm", "mm", "in", "ft", "n", "kn", "mn", "knm", "knm2", "kip", "kips", "kg")


@dataclass(frozen=True)
class Matches:
    single: dict[str, int]
    """The column of each name, by its position."""
    runs: dict[str, list[int]]
    """For a name such as `L`, the columns L1, L2 and so on."""


def match(columns: Sequence[Column], wanted: Collection[str], lists: Collection[str]) -> Matches:
    """An exact match wins; another letter case will do for the columns that are then left.

    The names in `lists` may also stand for a run of numbered columns.
    """
    single = _pair([column.name for column in columns], wanted, columns)
    stems = [numbered(column.name) for column in columns]
    families = list(dict.fromkeys(stem[0] for stem in stems if stem))
    runs = {}
    for name in (name for name in wanted if name in lists and name not in single):
        fits = [name] if name in families else _other_cases(name, families, wanted)
        found = sorted((stem[1], i) for i, stem in enumerate(stems) if stem and stem[0] in fits)
        if [number for number, _ in found] != list(range(1, len(found) + 1)):
            raise InputError(
                f"the columns {_listed(columns, (i for _, i in found))} make the list {name};"
                " number them from 1, each once"
            )
        if found:
            runs[name] = [i for _, i in found]
    return Matches(single, runs)


def _other_cases(name: str, headers: Iterable[str], wanted: Collection[str]) -> list[str]:
    return [h for h in headers if h.casefold() == name.casefold() and h not in wanted]


def _pair(headers: list[str], wanted: Collection[str], columns: Sequence[Column]) -> dict[str, int]:
    paired: dict[str, int] = {}
    for name in wanted:
        fits = [name] if name in headers else _other_cases(name, headers, wanted)
        found = [i for i, header in enumerate(headers) if header in fits]
        if len(found) > 1:
            raise InputError(
                f"the columns {_listed(columns, found)} could each be {name}; keep one"
            )
        for other, i in paired.items():
            if found == [i]:
                raise InputError(
                    f"the column {_listed(columns, found)} could be {other} or {name}; spell it"
                    " as one of them"
                )
        if found:
            paired[name] = found[0]
    return paired


def _listed(columns: Sequence[Column], positions: Iterable[int]) -> str:
    return ", ".join(brief(columns[i].header) for i in positions)


def refuse_near_miss(column: Column, unset: Iterable[Parameter]) -> None:
    """An unused `lenght` beside a `length` at its default would give a plausible wrong answer."""
    has_numbers = any(is_number(cell) or str(cell)[:1].isdigit() for cell in column.cells)
    name = (numbered(column.name) or (column.name,))[0].casefold()
    stem, _, ending = name.rpartition("_")
    name = stem if stem and ending in _UNIT_ENDINGS else name

    def likeness(parameter: Parameter) -> float:
        if sorted(name) == sorted(parameter.name):
            return 1.0
        singular = parameter.name.removesuffix("s")
        return max(
            difflib.SequenceMatcher(None, name, n).ratio() for n in (parameter.name, singular)
        )

    fitting = [parameter for parameter in unset if parameter.words or has_numbers]
    if fitting and likeness(nearest := max(fitting, key=likeness)) >= _NEAR:
        header = nearest.name + (
            f"_{run[1]}" if nearest.per and (run := numbered(column.name)) else ""
        )
        header += f" [{ending}]" if name == stem else ""
        raise InputError(
            f"nothing uses the column {brief(column.header)}, and {nearest.name} is not given."
            f" Did you mean {header}? If not, give {nearest.name} a value, or rename the column"
        )
