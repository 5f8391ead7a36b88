"""Copies points from an older store of the same study, whose axes hold other values."""

import itertools
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..schema.blocks import Box, box_shape
from ..schema.dataset import Arrays, Description
from ..schema.errors import InputError
from .chunks import Chunks
from .files import Files, Location, storage_at
from .layout import OTHER_NUMBERS, Root, beside_the_axes, changes_text
from .markers import finished_blocks
from .roots import require_root
from .storage import Storage


@dataclass(frozen=True)
class OldStore:
    """It is only ever read."""

    address: str
    root: Root
    indices: tuple[NDArray[np.intp], ...]
    """Along each new axis, where the old one has the same value; -1 if nowhere."""

    def __reduce__(self) -> tuple[Any, ...]:
        return OldStore, (self.address, self.root, self.indices)  # a worker connects as itself

    @cached_property
    def _chunks(self) -> Chunks:
        return Chunks(storage_at(self.address), self.root)

    def copy_into(self, box: Box, out: Arrays) -> NDArray[np.bool_]:
        """Copy what the old store has of a box of the new grid, and say which points those are."""
        chunks, copied = self._chunks, np.zeros(box_shape(box), bool)
        along = zip(self.indices, box, chunks.blocks.chunk, strict=True)
        for parts in itertools.product(*(_by_block(old[part], step) for old, part, step in along)):
            block = chunks.blocks.number([position for position, _, _ in parts])
            if (arrays := chunks.read(block)) is None:
                continue
            target, source = (np.ix_(*(part[side] for part in parts)) for side in (1, 2))
            for name, values in arrays.items():
                out[name][target] = values[source]
            copied[target] = True
        chunks.guard.check()
        return copied

    def some_points(self, count: int) -> list[Box]:
        """Return up to `count` points of the new grid that the old store has, from all over it."""
        draw, blocks = np.random.default_rng(0), self._chunks.blocks
        shared: list[list[NDArray[np.intp]]] = []
        for block in draw.permutation(sorted(finished_blocks(self._chunks.files))).tolist():
            along = zip(self.indices, blocks.box(block), strict=True)
            places = [
                np.flatnonzero((old >= part.start) & (old < part.stop)) for old, part in along
            ]
            shared += [places] * all(map(len, places))
            if len(shared) == count:
                break
        turns = itertools.islice(itertools.cycle(shared), count)
        drawn = {tuple(int(draw.choice(along)) for along in places) for places in turns}
        return [tuple(slice(index, index + 1) for index in point) for point in sorted(drawn)]


def _by_block(old: NDArray[np.intp], step: int) -> list[tuple[Any, ...]]:
    """For each old block along an axis: its position, and a value's places in the new and in it."""
    positions = old // step
    return [
        (position, np.flatnonzero(positions == position), old[positions == position] % step)
        for position in np.unique(positions[old >= 0]).tolist()
    ]


def open_old_store(location: Location, description: Description, new: Storage | None) -> OldStore:
    from .datasets import open_dataset

    files = storage_at(location)
    root = require_root(files)
    if new is not None and _real_path(new).is_relative_to(_real_path(files)):
        raise InputError(
            f"{files}: a store that is reused is never changed, so the new one needs a place"
            " outside it (-o)"
        )
    was, now = beside_the_axes(root.definition), beside_the_axes(description.definition())
    if was == now:  # another version may have given the same study other variables
        axes = len(description.axes)
        was = {name: str(root.members[name]["shape"][axes:]) for name in root.layout["variables"]}
        now = {name: str([*each.inner.values()]) for name, each in description.variables.items()}
    if was != now:
        raise InputError(
            f"{files}: cannot be reused, since more than the values on the axes has changed:\n"
            f"{changes_text(was, now)}"
        )
    if root.has_other_numbers(description):
        raise InputError(f"{files}: cannot be reused: {OTHER_NUMBERS}")
    labels = open_dataset(location).indexes
    indices = [labels[a].get_indexer(description.coordinates[a].values) for a in description.axes]
    return OldStore(files.address, root, tuple(indices))


def _real_path(files: Storage) -> PurePath:
    return PurePath(os.path.realpath(files.path) if isinstance(files, Files) else files.address)
