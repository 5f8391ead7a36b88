"""Writes solved blocks."""

import zarr

from ..schema.dataset import Arrays, Tally
from .files import Files
from .layout import Root
from .markers import write_marker


class BlockWriter:
    """Threads may share it: a block is whole files, so no two blocks touch the same one."""

    def __init__(self, files: Files, root: Root) -> None:
        self.blocks = root.blocks
        self._files, self._labels = files, root.layout["tally"]
        # By default Zarr scans each chunk, and writes no file for one that is all NaN.
        self._arrays = {
            name: zarr.open_array(files.store, path=name, mode="r+", zarr_format=3).with_config(
                {"write_empty_chunks": True}
            )
            for name in root.layout["variables"]
        }

    def write(self, block: int, values: Arrays, tally: Tally) -> None:
        box = self.blocks.box(block)
        with self._files.writing():
            for name, array in self._arrays.items():
                array[box] = values[name]
            write_marker(self._files, self._labels, block, tally)
