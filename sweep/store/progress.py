"""How far a store has come, by its markers and a look at the files that they vouch for."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..schema.blocks import Shard
from ..schema.dataset import Tally
from .chunks import Chunks
from .layout import LAST_CREATED, Root
from .markers import Marker, decode_marker, finished_blocks, marker_key
from .storage import Storage

_BYTES_READ = 2**27
"""Of all chunks together. A small store is thus read whole, and a large one is still quick."""
_LEAST_TAIL = 64
_WAVE = 1024


@dataclass(frozen=True)
class Progress:
    done: frozenset[int]
    points_done: int
    tally: Tally


def read_progress(files: Storage, root: Root, shard: Shard | None = None) -> Progress:
    """Return what is done. Raise if a coordinate, or a chunk of a finished block, is lost.

    A marker that fails its checksum, as after a power cut, counts as not written.
    """
    labels, blocks, chunks = root.layout["tally"], root.blocks, Chunks(files, root)
    if files.stamp(LAST_CREATED) is not None:
        for name in root.layout["coordinates"]:
            chunks.coordinate(name)
    share = (shard or Shard()).of(blocks)
    listed = [block for block in finished_blocks(files) if block in share]
    size = max(_LEAST_TAIL, _BYTES_READ // (1 + len(listed) * len(chunks.encodings)))
    done: list[int] = []
    counts = bytearray()
    for start in range(0, len(listed), _WAVE):
        wave = listed[start : start + _WAVE]
        # Read as bytes: through Zarr each marker would cost some twenty times as much.
        read = zip(wave, files.get_many(map(marker_key, wave)), strict=True)
        markers = {block: m for block, file in read if (m := decode_marker(root, block, file))}
        _check_tails(chunks, markers, size)
        done += markers
        counts += b"".join(marker.counts for marker in markers.values())
    total = np.frombuffer(counts, "<i8").reshape(-1, len(labels)).sum(axis=0)
    tally = +Tally(dict(zip(labels, total.tolist(), strict=True)))
    return Progress(frozenset(done), blocks.points_among(done), tally)


def _check_tails(chunks: Chunks, markers: Mapping[int, Marker], size: int) -> None:
    """A chunk ends in its checksum, so its tail shows if it is lost, cut short or another's."""
    places = [(m, *place) for block, m in markers.items() for place in chunks.keys(block).items()]
    tails = chunks.files.tails([key for _, _, key in places], size)
    for (marker, name, key), tail in zip(places, tails, strict=True):
        if fault := chunks.fault(marker, name, key, tail, whole=len(tail or b"") < size):
            chunks.fail(key, fault)


def unfinished_shards(root: Root, progress: Progress, count: int) -> list[int]:
    blocks = root.blocks
    done = Counter(block % count for block in progress.done)
    indices = range(min(count, blocks.count))
    return [index for index in indices if done[index] < len(Shard(index, count).of(blocks))]
