"""A whole run of a plan, into memory or into a store."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import psutil

from ..engine.block import prepare, solve_block
from ..engine.plan import Plan
from ..schema.blocks import Blocks
from ..schema.dataset import Arrays, Tally, view
from ..schema.errors import InputError, size_text
from ..store.creation import check_target, create_or_resume
from ..store.files import Location, storage_at
from ..store.markers import read_progress
from ..store.writing import BlockWriter
from .threads import run_blocks, worker_count

Watcher = Callable[[int, int], None]
"""Told the points done and the points in all: once at the start, and after each block."""


@dataclass(frozen=True)
class Outcome:
    tally: Tally
    """Of the whole store, with what earlier runs solved."""
    new_points: int
    seconds: float
    """Spent on solving and writing the new points."""


def run_in_memory(plan: Plan, workers: int | None, watcher: Watcher | None = None) -> Arrays:
    description, blocks = plan.description, plan.description.blocks
    needed, free = blocks.points * description.bytes_per_point, psutil.virtual_memory().available
    if needed > free:
        raise InputError(
            f"the result needs {size_text(needed)} of memory, and {size_text(free)} is free;"
            " run it as a study with a store"
        )
    arrays = description.allocate(blocks.shape)

    def task(block: int) -> Tally:
        box = blocks.box(block)
        return solve_block(plan, box, view(arrays, box))

    _run(plan, blocks, task, frozenset(), worker_count(workers), watcher)
    return arrays


def run_into_store(
    plan: Plan, location: Location, workers: int | None, overwrite: bool, watcher: Watcher | None
) -> Outcome:
    files, description, workers = storage_at(location), plan.description, worker_count(workers)
    check_target(files, description, overwrite)
    if overwrite:
        prepare(plan)  # the old results go only once the new study is known to run
    root = create_or_resume(files, description, overwrite)
    before, writer = read_progress(files, root), BlockWriter(files, root)
    blocks = writer.blocks

    def task(block: int) -> Tally:
        tally = solve_block(plan, blocks.box(block), writer.begin(block))
        writer.finish(block, tally)
        return tally

    tally, seconds = _run(plan, blocks, task, before.done, workers, watcher)
    return Outcome(before.tally + tally, blocks.points - before.points_done, seconds)


def _run(
    plan: Plan,
    blocks: Blocks,
    task: Callable[[int], Tally],
    done: frozenset[int],
    workers: int,
    watcher: Watcher | None,
) -> tuple[Tally, float]:
    total, points = Tally(), sum(map(blocks.points_in, done))
    if len(done) == blocks.count:
        return total, 0.0

    def finished(block: int, tally: Tally) -> None:
        nonlocal points
        total.update(tally)
        points += blocks.points_in(block)
        if watcher:
            watcher(points, blocks.points)

    prepare(plan)
    if watcher:
        watcher(points, blocks.points)
    start = time.perf_counter()
    run_blocks(task, (i for i in range(blocks.count) if i not in done), workers, finished)
    return total, time.perf_counter() - start
