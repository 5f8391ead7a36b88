"""Writes solved blocks.

A block is exactly one chunk of each variable, so it is encoded here, in the thread that solved
it. Assigning to a Zarr array gives the same files, but copies each chunk several times, partly
in one thread that all workers share; that takes longer than solving it.
"""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from numcodecs import Blosc

from ..schema.blocks import box_shape
from ..schema.dataset import Arrays, Tally, view
from .files import Files
from .layout import Root, checksum
from .markers import write_marker


@dataclass(frozen=True)
class _Encoding:
    """What an array's metadata says about its chunks."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fill: float
    compressor: Blosc

    @classmethod
    def of(cls, metadata: dict[str, Any]) -> "_Encoding":
        blosc = next(c["configuration"] for c in metadata["codecs"] if c["name"] == "blosc")
        shuffle = ("noshuffle", "shuffle", "bitshuffle").index(blosc["shuffle"])
        return cls(
            tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"]),
            np.dtype(metadata["data_type"]).newbyteorder("<"),
            float(metadata["fill_value"]),
            Blosc(blosc["cname"], blosc["clevel"], shuffle, blosc["blocksize"]),
        )


class BlockWriter:
    """Threads may share it: each has its own chunks, and no two blocks touch the same file."""

    def __init__(self, files: Files, root: Root) -> None:
        self.blocks = root.blocks
        self._files, self._labels = files, root.layout["tally"]
        self._encodings = {n: _Encoding.of(root.members[n]) for n in root.layout["variables"]}
        self._local = threading.local()

    def begin(self, block: int) -> Arrays:
        """The arrays for this thread to fill, before it calls `finish`."""
        if not hasattr(self._local, "chunks"):
            self._local.chunks = {n: np.empty(e.shape, e.dtype) for n, e in self._encodings.items()}
        extent = box_shape(self.blocks.box(block))
        for name, chunk in self._local.chunks.items():
            for axis, size in enumerate(extent):  # at the grid's edge a chunk overhangs
                chunk[(slice(None),) * axis + (slice(size, None),)] = self._encodings[name].fill
        return view(self._local.chunks, tuple(map(slice, extent)))

    def finish(self, block: int, tally: Tally) -> None:
        position = self.blocks.position(block)
        with self._files.writing():
            for name, chunk in self._local.chunks.items():
                indices = (*position, *[0] * (chunk.ndim - len(position)))
                data = self._encodings[name].compressor.encode(chunk.ravel())
                self._files.set("/".join((name, "c", *map(str, indices))), data, checksum(data))
            write_marker(self._files, self._labels, block, tally)
