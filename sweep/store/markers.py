"""A block's marker: written after all its variables, it says that the block is done.

It holds the block's count of each status, so a store is summed up without reading its data.
"""

from dataclasses import dataclass

import numpy as np

from ..schema.dataset import Tally
from .files import Files
from .layout import MARKERS, Root, checksum


@dataclass(frozen=True)
class Progress:
    done: frozenset[int]
    points_done: int
    tally: Tally


def finished_blocks(files: Files) -> list[int]:
    """The blocks that have a marker, by listing alone."""
    return [int(name) for name in files.names_in(f"{MARKERS}/c") if name.isdecimal()]


def write_marker(files: Files, labels: list[str], block: int, tally: Tally) -> None:
    counts = np.array([tally[label] for label in labels], "<i8").tobytes()
    files.set(f"{MARKERS}/c/{block}", counts, checksum(counts))


def read_progress(files: Files, root: Root) -> Progress:
    """A marker that fails its checksum, as after a power cut, counts as not written."""
    labels, blocks = root.layout["tally"], root.blocks
    done, total = set(), np.zeros(len(labels), np.int64)
    for block in finished_blocks(files):
        # Read as bytes: through Zarr each marker would cost some twenty times as much.
        marker = files.get(f"{MARKERS}/c/{block}") or b""
        counts, check = marker[:-4], marker[-4:]
        if block < blocks.count and len(counts) == total.nbytes and check == checksum(counts):
            done.add(block)
            total += np.frombuffer(counts, "<i8")
    tally = +Tally(dict(zip(labels, total.tolist(), strict=True)))
    return Progress(frozenset(done), sum(map(blocks.points_in, done)), tally)
