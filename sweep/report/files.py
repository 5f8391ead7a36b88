"""Writes a file whole or not at all, and says why if it cannot."""

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..schema.errors import InputError, SweepError


def target(file: str | os.PathLike[str], suffixes: Collection[str]) -> Path:
    """The path, once it is known that a file of this kind can go there."""
    path = Path(file).expanduser()
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: give a name that ends in one of: {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}; make it first")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give another name")
    return path


def beside(store: Path, ending: str) -> Path:
    """A file next to a store, named after it."""
    store = store if store.name not in ("", "..") else store.resolve()
    return store.with_name(store.name.removesuffix(".zarr") + ending)


@contextmanager
def reading() -> Iterator[None]:
    """Explains a chunk that fails its checksum, for which Zarr has no error of its own."""
    try:
        yield
    except ValueError as error:
        if isinstance(error, SweepError) or "checksum" not in str(error):
            raise
        raise SweepError("the store has a damaged chunk; `sweep verify` finds it") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` when it is complete."""
    final = path.resolve()
    draft = final.with_name(f".{secrets.token_hex(6)}.part")
    try:
        yield draft
        draft.replace(final)
    except OSError as error:
        reason = error.strerror or error
        raise SweepError(f"{path}: cannot write: {reason}. The results are safe") from error
    finally:
        if draft.exists():
            draft.unlink()
