"""A block's files: their keys and their encoding.

A block is exactly one chunk of each variable, so it is encoded here, in the thread that solved
it. Assigning to a Zarr array gives the same files, but copies each chunk several times, partly
in one thread that all workers share; that takes longer than solving it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numcodecs import Blosc

from ..schema.blocks import box_shape
from ..schema.dataset import Arrays, view
from ..schema.errors import SweepError
from .layout import LAST_CREATED, Root, checked, read_root
from .storage import Storage


@dataclass(frozen=True)
class Encoding:
    """What an array's metadata says about its chunks."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fill: float
    compressor: Blosc

    @classmethod
    def of(cls, metadata: dict[str, Any]) -> "Encoding":
        blosc = next(c["configuration"] for c in metadata["codecs"] if c["name"] == "blosc")
        shuffle = ("noshuffle", "shuffle", "bitshuffle").index(blosc["shuffle"])
        return cls(
            tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"]),
            np.dtype(metadata["data_type"]).newbyteorder("<"),
            float(metadata["fill_value"]),
            Blosc(blosc["cname"], blosc["clevel"], shuffle, blosc["blocksize"]),
        )


class Chunks:
    def __init__(self, files: Storage, root: Root) -> None:
        self.files, self.blocks = files, root.blocks
        self.encodings = {n: Encoding.of(root.members[n]) for n in root.layout["variables"]}
        self._identity = root.identity
        self._stamp: object | None = None

    def check_unchanged(self) -> None:
        """A job that outlives an `--overwrite` must not mix its numbers with the new study's."""
        stamp = self.files.stamp(LAST_CREATED)
        if stamp is not None and stamp == self._stamp:
            return
        root = None if stamp is None else read_root(self.files)
        if root is None or root.identity != self._identity:
            raise SweepError(f"{self.files}: the store was removed or replaced during this run")
        self._stamp = stamp

    def keys(self, block: int) -> dict[str, str]:
        """The key of each variable's chunk, in the order of writing."""
        position = self.blocks.position(block)
        return {
            name: "/".join((name, "c", *map(str, position), *"0" * (len(e.shape) - len(position))))
            for name, e in self.encodings.items()
        }

    def read(self, block: int) -> Arrays | None:
        """A block's variables, or None if one is missing or damaged."""
        arrays = {}
        for name, key in self.keys(block).items():
            encoding = self.encodings[name]
            if (data := checked(self.files.get(key))) is None:
                return None
            values = np.frombuffer(encoding.compressor.decode(data), encoding.dtype)
            if values.size != np.prod(encoding.shape):
                return None
            arrays[name] = values.reshape(encoding.shape)
        return view(arrays, tuple(map(slice, box_shape(self.blocks.box(block)))))
