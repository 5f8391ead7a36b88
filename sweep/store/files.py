"""A store's keys as files in a folder. Every write is atomic."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..schema.errors import InputError, SweepError

Location = str | os.PathLike[str]


class Files:
    def __init__(self, location: Location) -> None:
        if "://" in os.fspath(location):
            raise InputError(f"{location}: a store is a local folder; give a path")
        self.path = Path(location).expanduser()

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

    def set(self, key: str, *parts: bytes) -> None:
        with self._drafted(key, parts) as draft:
            draft.replace(self.path / key)

    def set_if_absent(self, key: str, value: bytes) -> None:
        """Of several racing writers, exactly one wins."""
        with self._drafted(key, (value,)) as draft:
            try:
                os.link(draft, self.path / key)
            except OSError:
                # Either we lost, or this is FAT or a network drive, which have no hard links.
                if self.get(key) is None:
                    draft.replace(self.path / key)

    @contextmanager
    def _drafted(self, key: str, parts: tuple[bytes, ...]) -> Iterator[Path]:
        draft = self.path / f"{key}.{uuid.uuid4().hex}.partial"
        draft.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.writelines(parts)
            yield draft
        finally:
            draft.unlink(missing_ok=True)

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
