"""Writes solved blocks."""

import threading

import numpy as np

from ..schema.blocks import box_shape
from ..schema.dataset import Arrays, Tally, view
from .chunks import Chunks
from .layout import Root, checksum
from .markers import write_marker
from .storage import Storage


class BlockWriter:
    """Threads may share it: each has its own chunks, and no two blocks touch the same file."""

    def __init__(self, files: Storage, root: Root) -> None:
        self.blocks = root.blocks
        self._files, self._labels = files, root.layout["tally"]
        self._chunks = Chunks(files, root)
        self._local = threading.local()

    def begin(self, block: int) -> Arrays:
        """The arrays for this thread to fill, before it calls `finish`."""
        encodings = self._chunks.encodings
        if not hasattr(self._local, "chunks"):
            self._local.chunks = {n: np.empty(e.shape, e.dtype) for n, e in encodings.items()}
        extent = box_shape(self.blocks.box(block))
        for name, chunk in self._local.chunks.items():
            for axis, size in enumerate(extent):  # at the grid's edge a chunk overhangs
                chunk[(slice(None),) * axis + (slice(size, None),)] = encodings[name].fill
        return view(self._local.chunks, tuple(map(slice, extent)))

    def finish(self, block: int, tally: Tally) -> None:
        self.write(block, self.encode(block), tally)

    def encode(self, block: int) -> dict[str, bytes]:
        """This thread's arrays by key, after which it may begin another block."""
        return {
            key: self._chunks.encodings[name].compressor.encode(self._local.chunks[name].ravel())
            for name, key in self._chunks.keys(block).items()
        }

    def write(self, block: int, encoded: dict[str, bytes], tally: Tally) -> None:
        with self._files.writing():
            self._chunks.check_unchanged()
            for key, data in encoded.items():
                self._files.set(key, data, checksum(data))
            self._chunks.check_unchanged()
            write_marker(self._files, self._labels, block, tally)
