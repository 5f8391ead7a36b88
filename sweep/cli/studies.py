"""The commands that take a study or its store: run, check and status."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..api import draw_charts
from ..schema.errors import SweepError, size_text
from .progress import duration_text, showing_progress

if TYPE_CHECKING:
    from ..engine.plan import Plan
    from ..schema.dataset import Tally

_LIBRARY_BYTES = 350e6
_COPIES_OF_A_BLOCK = 5
_SECONDS_TO_WRITE_A_BYTE = 2e-9

_study = click.argument("study", type=click.Path())
_workers = click.option("--workers", type=int, help="Threads to use.  [default: all cores]")


@click.command()
@_study
@click.option(
    "-o", "--output", "store", type=click.Path(), help="The store.  [default: STUDY.zarr]"
)
@_workers
@click.option("--overwrite", is_flag=True, help="Replace the store's results, and do not resume.")
@click.option("--strict", is_flag=True, help="Exit with 1 if a point is invalid or unresolved.")
@click.option("-q", "--quiet", is_flag=True, help="Print only errors and warnings.")
def run(
    study: str, store: str | None, workers: int | None, overwrite: bool, strict: bool, quiet: bool
) -> None:
    """Solve a study, or resume it, and draw its charts."""
    from ..dispatch.runs import run_into_store

    def say(line: str) -> None:
        if not quiet:
            click.echo(line)

    planned = _plan(study)
    store = store or str(Path(study).with_suffix(".zarr"))
    say("\n".join(_heading(planned)))
    with showing_progress(quiet) as watcher:
        outcome = run_into_store(planned, store, workers, overwrite, watcher)
    earlier = planned.description.blocks.points - outcome.new_points
    if outcome.new_points:
        resumed = f"; {earlier:,} were there already" if earlier else ""
        say(f"Computed {_points(outcome.new_points)} in {duration_text(outcome.seconds)}{resumed}")
    else:
        say("Nothing to compute: the store is complete")
    say("\n".join(_tally_lines(outcome.tally)))
    say(f"Store: {store}")
    for path in draw_charts(store) if planned.study.charts else ():
        say(f"Chart: {path}")

    if failed := _failures(outcome.tally):
        if strict:
            raise SweepError(f"{study}: {failed}, and --strict allows none")
        if quiet:
            click.echo(f"warning: {study}: {failed}", err=True)


@click.command()
@_study
@_workers
def check(study: str, workers: int | None) -> None:
    """Validate a study and estimate its cost. Writes nothing."""
    from ..dispatch.threads import worker_count

    planned = _plan(study)
    description, blocks = planned.description, planned.description.blocks
    workers = min(worker_count(workers), blocks.count)
    data = blocks.points * description.bytes_per_point
    memory = (
        _LIBRARY_BYTES
        + workers * _COPIES_OF_A_BLOCK * blocks.points_in(0) * description.bytes_per_point
    )
    seconds = (planned.seconds + data * _SECONDS_TO_WRITE_A_BYTE) / workers
    disk = blocks.points * description.disk_per_point
    lines = [
        *_heading(planned),
        f"Variables: {', '.join(description.variables)}",
        f"Disk: about {size_text(disk)} in {blocks.count:,} block(s)",
        f"Memory: about {size_text(memory)}",
        f"Time: roughly {duration_text(seconds)} on {workers} core(s), plus start-up",
        f"{study} is valid",
    ]
    click.echo("\n".join(lines))


@click.command()
@click.argument("store", type=click.Path())
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def status(store: str, as_json: bool) -> None:
    """Show how much of a store is done, and the count of each status."""
    from ..store.files import storage_at
    from ..store.layout import require_root
    from ..store.markers import read_progress

    files = storage_at(store)
    root = require_root(files)
    progress, blocks = read_progress(files, root), root.blocks
    tally = progress.tally.copy()
    tally["pending"] = (blocks.points - progress.points_done) * root.layout["statuses_per_point"]
    complete = len(progress.done) == blocks.count
    if as_json:
        report = {
            "model": root.attrs["model"],
            "complete": complete,
            "points": blocks.points,
            "points_done": progress.points_done,
            "blocks": blocks.count,
            "blocks_done": len(progress.done),
            "counts": _statuses(tally),
            "invalid_by_parameter": _blamed(tally),
        }
        click.echo(json.dumps(report, indent=2))
        return
    share = 1000 * progress.points_done // blocks.points / 10  # down: 100 % means complete
    lines = [
        _title(root.attrs["title"], root.attrs["model"]),
        f"{share:g}% done: {progress.points_done:,} of {_points(blocks.points)},"
        f" {len(progress.done):,} of {blocks.count:,} block(s)",
        *_tally_lines(tally),
        "The store is complete"
        if complete
        else "Unless it is still running, run it again to resume",
    ]
    click.echo("\n".join(lines))


def _plan(study: str) -> Plan:
    from ..engine.plan import plan
    from ..study.reading import read_study

    return plan(read_study(study))


def _title(title: str, model: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in title)
    return f"{printable} ({model})" if title else model


def _points(count: int) -> str:
    return f"{count:,} point{'s' * (count != 1)}"


def _heading(planned: Plan) -> list[str]:
    study = planned.study
    axes = " × ".join(f"{name} ({size:,})" for name, size in study.grid.sizes.items())
    return [
        _title(study.title, study.model.name),
        f"Grid: {axes or 'no axes'} = {_points(planned.description.blocks.points)}",
        f"Defaults used: {'; '.join(study.defaults) or 'none'}",
    ]


def _statuses(tally: Tally) -> dict[str, int]:
    return {label: count for label, count in tally.items() if count and ":" not in label}


def _blamed(tally: Tally) -> dict[str, int]:
    return {label.partition(":")[2]: count for label, count in tally.items() if ":" in label}


def _blame_text(tally: Tally) -> str:
    blamed = ", ".join(f"{name} ({count:,})" for name, count in _blamed(tally).items())
    return f"outside its domain: {blamed}"


def _tally_lines(tally: Tally) -> list[str]:
    return [
        f"  {name:<12}{count:>16,}" + (f"   {_blame_text(tally)}" if name == "invalid" else "")
        for name, count in sorted(_statuses(tally).items(), key=lambda item: -item[1])
    ]


def _failures(tally: Tally) -> str:
    invalid = [f"{tally['invalid']:,} invalid; {_blame_text(tally)}"] * bool(tally["invalid"])
    return " and ".join(
        [f"{tally['unresolved']:,} unresolved"] * bool(tally["unresolved"]) + invalid
    )


COMMANDS = (run, check, status)
