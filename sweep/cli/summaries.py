"""Studies and counts as the commands print them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..engine.plan import Plan
    from ..schema.dataset import Tally


def title_text(title: str, model: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in title)
    return f"{printable} ({model})" if title else model


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def ranges_text(numbers: Sequence[int]) -> str:
    """Ascending numbers as SLURM's --array takes them: 0,3-5."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def heading(planned: Plan) -> list[str]:
    study = planned.study
    axes = " × ".join(f"{name} ({size:,})" for name, size in study.grid.sizes.items())
    return [
        title_text(study.title, study.model.name),
        f"Grid: {axes or 'no axes'} = {counted(planned.description.blocks.points, 'point')}",
        f"Defaults used: {'; '.join(study.defaults) or 'none'}",
        *study.notes,
        *filter(None, [study.model.method]),
    ]


def statuses(tally: Tally) -> dict[str, int]:
    return {label: count for label, count in tally.items() if count and ":" not in label}


def blamed(tally: Tally) -> dict[str, int]:
    return {label.partition(":")[2]: count for label, count in tally.items() if ":" in label}


def _blame_text(tally: Tally) -> str:
    names = ", ".join(f"{name} ({count:,})" for name, count in blamed(tally).items())
    return f"outside its domain: {names}"


def tally_lines(tally: Tally) -> list[str]:
    return [
        f"  {name:<12}{count:>16,}" + (f"   {_blame_text(tally)}" if name == "invalid" else "")
        for name, count in sorted(statuses(tally).items(), key=lambda item: -item[1])
    ]


def failures_text(tally: Tally) -> str:
    invalid = [f"{tally['invalid']:,} invalid; {_blame_text(tally)}"] * bool(tally["invalid"])
    return " and ".join(
        [f"{tally['unresolved']:,} unresolved"] * bool(tally["unresolved"]) + invalid
    )
