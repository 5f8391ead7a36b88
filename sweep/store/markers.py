"""A block's marker: written after all its variables, it says that the block is done.

It holds the block's count of each status, so a store is summed up without reading its data.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..schema.blocks import Shard
from ..schema.dataset import Tally
from .layout import MARKERS, SHARDS, Root, checked, checksum
from .storage import Storage


@dataclass(frozen=True)
class Progress:
    done: frozenset[int]
    points_done: int
    tally: Tally


def marker_key(block: int) -> str:
    return f"{MARKERS}/c/{block}"


def finished_blocks(files: Storage) -> list[int]:
    """The blocks that have a marker, by listing alone."""
    return [int(name) for name in files.names_in(f"{MARKERS}/c") if name.isdecimal()]


def write_marker(files: Storage, labels: list[str], block: int, tally: Tally) -> None:
    counts = np.array([tally[label] for label in labels], "<i8").tobytes()
    files.set(marker_key(block), counts, checksum(counts))


def read_progress(files: Storage, root: Root, shard: Shard | None = None) -> Progress:
    """A marker that fails its checksum, as after a power cut, counts as not written."""
    labels, blocks = root.layout["tally"], root.blocks
    share = (shard or Shard()).of(blocks)
    listed = [block for block in finished_blocks(files) if block in share]
    done, sound = [], bytearray()
    # Read as bytes: through Zarr each marker would cost some twenty times as much.
    for block, marker in zip(listed, files.get_many(map(marker_key, listed)), strict=True):
        if (counts := checked(marker)) and len(counts) == 8 * len(labels):
            done.append(block)
            sound += counts
    total = np.frombuffer(sound, "<i8").reshape(-1, len(labels)).sum(axis=0)
    tally = +Tally(dict(zip(labels, total.tolist(), strict=True)))
    return Progress(frozenset(done), blocks.points_among(done), tally)


def read_shard_count(files: Storage) -> int | None:
    text = files.get(SHARDS) or b""
    return int(text) or None if text.isdigit() else None


def write_shard_count(files: Storage, count: int | None) -> None:
    """None forgets it, so that a complete store is the same however it was made."""
    if read_shard_count(files) != count:
        with files.writing():
            if count is None:
                files.delete(SHARDS)
            else:
                files.set(SHARDS, str(count).encode())


def unfinished_shards(root: Root, progress: Progress, count: int) -> list[int]:
    blocks = root.blocks
    done = Counter(block % count for block in progress.done)
    indices = range(min(count, blocks.count))
    return [index for index in indices if done[index] < len(Shard(index, count).of(blocks))]
