"""Runs one task a block on dask's threads."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

import dask.system
import dask.threaded

from ..schema.dataset import Tally
from ..schema.errors import InputError

Finished = Callable[[int, Tally], None]
"""Told each block that is done, with its counts."""

_WAVE = 256
"""Tasks a worker in one dask graph. Waves keep the graph small however large the grid."""


def worker_count(workers: int | None) -> int:
    if workers is None:
        return int(dask.system.CPU_COUNT)
    if not isinstance(workers, int) or not 1 <= workers <= 4096:
        raise InputError(f"workers: found {workers!r}; give a whole number from 1 to 4096")
    return workers


def run_blocks(
    task: Callable[[int], Tally],
    blocks: Iterable[int],
    workers: int,
    finished: Finished,
) -> None:
    """Call `finished`, in this thread, as each block is done.

    After an error or Ctrl-C the blocks in hand are completed and no more are begun.
    """

    def after_task(key: tuple[str, int], tally: Tally, *_: Any) -> None:
        finished(key[1], tally)

    callbacks = [(None, None, None, after_task, None)]
    remaining = iter(blocks)
    with ThreadPoolExecutor(workers, thread_name_prefix="sweep") as pool:
        while graph := {("block", i): (task, i) for i in islice(remaining, _WAVE * workers)}:
            dask.threaded.get(graph, list(graph), pool=pool, callbacks=callbacks)
