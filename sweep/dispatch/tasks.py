"""What is done for one block, in whichever thread or process."""

import io
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cloudpickle

from ..engine.block import solve_block
from ..engine.plan import Plan
from ..kernels.catalogue import shipped
from ..kernels.contract import Model, Status
from ..schema.blocks import Box
from ..schema.dataset import Arrays, Tally
from ..store.files import storage_at
from ..store.layout import Root
from ..store.reuse import OldStore
from ..store.writing import BlockWriter

REUSED = "reused"
"""Beside the statuses, a task's tally counts the points that it copied. No marker holds that."""


def fill(plan: Plan, box: Box, out: Arrays, old: OldStore | None) -> Tally:
    if old is None or not (copied := old.copy_into(box, out)).any():
        return solve_block(plan, box, out)
    # A store does not say which parameter an invalid point is blamed on, so it is solved again.
    copied &= (out["status"].reshape(*copied.shape, -1) != Status.INVALID).all(axis=-1)
    tally = solve_block(plan, box, out, ~copied)
    tally[REUSED] = int(copied.sum())
    return tally


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A shipped model goes by its name. A copy would be another model, with kernels to compile."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, Model) and shipped(value.name) is value:
            return shipped, (value.name,)
        return super().reducer_override(value)


@dataclass(frozen=True)
class StoreTask:
    """Solves a block into a store, given its number. It can be sent to another process."""

    plan: Plan
    address: str
    root: Root
    old: OldStore | None
    flush: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return StoreTask, (self.plan, self.address, self.root, self.old, self.flush)

    def pickled(self) -> bytes:
        _Pickler(stream := io.BytesIO()).dump(self)
        return stream.getvalue()

    @cached_property
    def _writer(self) -> BlockWriter:
        return BlockWriter(storage_at(self.address, self.flush), self.root)

    def __call__(self, block: int) -> Tally:
        writer = self._writer
        tally = fill(self.plan, writer.blocks.box(block), writer.begin(block), self.old)
        writer.finish(block, tally)
        return tally

    def several(self, blocks: Iterable[int]) -> list[Tally]:
        """Each block is written while the next is solved: a flush or a network takes a while."""
        writer, tallies, written = self._writer, [], None
        with ThreadPoolExecutor(1, thread_name_prefix="sweep-write") as scribe:
            for block in blocks:
                tallies.append(
                    fill(self.plan, writer.blocks.box(block), writer.begin(block), self.old)
                )
                encoded = writer.encode(block)
                if written:
                    written.result()
                written = scribe.submit(writer.write, block, encoded, tallies[-1])
        if written:
            written.result()
        return tallies
