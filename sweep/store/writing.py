"""Writes solved blocks."""

import threading

import numpy as np

from ..schema.blocks import box_shape
from ..schema.dataset import Arrays, Tally, view
from ..schema.errors import SweepError
from .chunks import Chunks
from .layout import LAST_CREATED, Root, checksum, read_root
from .markers import write_marker
from .storage import Storage


class BlockWriter:
    """Threads may share it: each has its own chunks, and no two blocks touch the same file."""

    def __init__(self, files: Storage, root: Root) -> None:
        self.blocks = root.blocks
        self._files, self._labels, self._identity = files, root.layout["tally"], root.identity
        self._chunks = Chunks(files, root)
        self._local = threading.local()
        self._stamp: object | None = None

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
        encoded = {
            key: self._chunks.encodings[name].compressor.encode(self._local.chunks[name].ravel())
            for name, key in self._chunks.keys(block).items()
        }
        with self._files.writing():
            self._check_still_ours()
            for key, data in encoded.items():
                self._files.set(key, data, checksum(data))
            self._check_still_ours()
            write_marker(self._files, self._labels, block, tally)

    def _check_still_ours(self) -> None:
        """A job that outlives an `--overwrite` must not put its numbers in the new store."""
        stamp = self._files.stamp(LAST_CREATED)
        if stamp is not None and stamp == self._stamp:
            return
        root = None if stamp is None else read_root(self._files)
        if root is None or root.identity != self._identity:
            raise SweepError(f"{self._files}: the store was removed or replaced during this run")
        self._stamp = stamp
