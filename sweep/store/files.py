"""A store's keys as files in a folder, and the choice between a folder and a bucket."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..schema.errors import InputError, brief
from .storage import DRAFT, Storage

if TYPE_CHECKING:
    from zarr.abc.store import Store

Location = str | os.PathLike[str]


def storage_at(location: Location, flush: bool = False) -> Storage:
    """With `flush`, a file is on the disk before it gets its name, so that it outlives its node."""
    if not isinstance(location, str | os.PathLike) or not (text := os.fspath(location)):
        raise InputError(f"found {brief(location)} for a store; give a path or an s3:// address")
    if text.startswith("s3://"):
        from .bucket import Bucket

        return Bucket(text)
    if "://" in text or text.startswith("s3:/"):  # which is what Path() makes of an address
        raise InputError(f"{text}: a store is a folder or s3://BUCKET/NAME, given as plain text")
    return Files(text, flush)


def local_path(location: Location) -> Path:
    """The path beside which a store's charts go. For a bucket, that is the current folder."""
    text = os.fspath(location)
    return Path(text.rstrip("/").rpartition("/")[2]) if "://" in text else Path(text).expanduser()


class Files(Storage):
    def __init__(self, location: Location, flush: bool = False) -> None:
        self.path = Path(location).expanduser()
        self.name, self._flush = str(self.path), flush

    @property
    def address(self) -> str:
        return str(self.path.absolute())

    def get(self, key: str) -> bytes | None:
        try:
            with open(f"{self.name}/{key}", "rb", buffering=0) as file:
                return file.readall()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def stamp(self, key: str) -> object | None:
        try:
            with open(f"{self.name}/{key}", "rb", buffering=0) as file:  # NFS caches a bare stat
                found = os.fstat(file.fileno())
        except (FileNotFoundError, NotADirectoryError):
            return None
        return found.st_ino, found.st_mtime_ns

    def names_in(self, folder: str) -> list[str]:
        try:
            names = os.listdir(self.path / folder)
        except FileNotFoundError:
            return []
        return [name for name in names if not name.endswith(DRAFT)]

    def keys_under(self, folder: str) -> Iterator[str]:
        for parent, _, names in os.walk(self.path / folder):
            prefix = Path(parent).relative_to(self.path).as_posix()
            yield from (name if prefix == "." else f"{prefix}/{name}" for name in names)

    def set(self, key: str, *parts: bytes) -> None:
        with self._drafted(key, parts, self._flush) as draft:
            draft.replace(self.path / key)

    def set_if_absent(self, key: str, value: bytes) -> None:
        with self._drafted(key, (value,), flush=True) as draft:
            try:
                os.link(draft, self.path / key)
            except OSError:
                # Either we lost, or this is FAT or a network drive, which have no hard links.
                if self.get(key) is None:
                    draft.replace(self.path / key)

    @contextmanager
    def _drafted(self, key: str, parts: tuple[bytes, ...], flush: bool) -> Iterator[Path]:
        draft = self.path / f"{key}.{uuid.uuid4().hex}{DRAFT}"
        draft.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.writelines(parts)
                if flush:
                    file.flush()
                    os.fsync(file.fileno())
            yield draft
        finally:
            draft.unlink(missing_ok=True)

    def delete(self, key: str) -> None:
        path = self.path / key
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)

    def exists(self) -> bool:
        return self.path.exists()

    def for_zarr(self) -> Store:
        from zarr.storage import LocalStore

        return LocalStore(self.path.absolute(), read_only=True)

    def nearest(self) -> Files:
        path = self.path.absolute()
        return Files(next(folder for folder in (path, *path.parents) if folder.exists()))
