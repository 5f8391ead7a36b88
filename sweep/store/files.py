"""A store's keys as files in a folder. Every write is atomic."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import LocalStore

from ..schema.errors import InputError, SweepError

Location = str | os.PathLike[str]


class Files:
    def __init__(self, location: Location) -> None:
        if "://" in os.fspath(location):
            raise InputError(f"{location}: a store is a local folder; give a path")
        self.path = Path(location).expanduser()
        self.store = LocalStore(self.path)

    def get(self, key: str) -> bytes | None:
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def names_in(self, folder: str) -> list[str]:
        """The keys in a folder, without what an interrupted write left behind."""
        try:
            names = os.listdir(self.path / folder)
        except FileNotFoundError:
            return []
        return [name for name in names if not name.endswith(".partial")]

    def set(self, key: str, value: bytes) -> None:
        sync(self.store.set(key, default_buffer_prototype().buffer.from_bytes(value)))

    def set_if_absent(self, key: str, value: bytes) -> None:
        """Of several racing writers, exactly one wins."""
        buffer = default_buffer_prototype().buffer.from_bytes(value)
        try:
            sync(self.store.set_if_not_exists(key, buffer))
        except OSError:
            # That needs hard links, which FAT and some network drives lack. Any other fault
            # will show again here.
            if self.get(key) is None:
                self.set(key, value)

    def delete(self, key: str) -> None:
        path = self.path / key
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def nearest_folder(self) -> Path:
        """The store's folder, or the one in which it would be made."""
        path = self.path.absolute()
        return next(folder for folder in (path, *path.parents) if folder.exists())

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SweepError(
                f"{self.path}: cannot write: {error.strerror or error}. Finished blocks are kept;"
                " put that right and run the same command again"
            ) from error
