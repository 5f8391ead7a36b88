"""Finds the files of a store that are missing or damaged, and marks their blocks as not done."""

import contextlib
import json
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from .chunks import Chunks
from .files import Files
from .layout import LAST_CREATED, Root, checked
from .markers import marker_key
from .storage import DRAFT, Storage

_READERS = 8
_WAVE = 256
_DRAFT_SECONDS = 3600
"""A younger draft may belong to a run that is still going."""


@dataclass
class Findings:
    sound: list[int] = field(default_factory=list)
    """The finished blocks with nothing wrong."""
    damaged: list[int] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)
    """The word "missing" or "corrupt", by key."""
    needs_creating: bool = False
    """Whether there is a fault in the metadata or the coordinates."""
    drafts: list[str] = field(default_factory=list)


def examine(
    files: Storage, root: Root, watcher: Callable[[int, int], None] | None = None
) -> Findings:
    """Read every file. A run may be writing meanwhile."""
    present, chunks = set(files.keys_under("")), Chunks(files, root)
    faults = _faults_of_creation(files, root)
    found = Findings(faults=faults, needs_creating=bool(faults))
    found.drafts = [key for key in present if _is_our_draft(key, root)]

    def faults_in(block: int) -> dict[str, str]:
        keys = [*chunks.keys(block).values(), marker_key(block)]
        # An unfinished block may lack any file, but a corrupt one would stop a reader.
        wanted = keys if keys[-1] in present else [key for key in keys if key in present]
        return {key: fault for key in wanted if (fault := _fault(files.get(key)))}

    blocks, points = chunks.blocks, 0
    with ThreadPoolExecutor(_READERS) as pool:
        for start in range(0, blocks.count, _WAVE):
            if watcher and blocks.count > _WAVE:
                watcher(points, blocks.points)
            wave = range(start, min(start + _WAVE, blocks.count))
            for block, faults in zip(wave, pool.map(faults_in, wave), strict=True):
                if faults:
                    found.faults |= faults
                    found.damaged.append(block)
                elif marker_key(block) in present:
                    found.sound.append(block)
            points += blocks.points_among(wave)
    return found


def _fault(file: bytes | None) -> str | None:
    return "missing" if file is None else None if checked(file) else "corrupt"


def _faults_of_creation(files: Storage, root: Root) -> dict[str, str]:
    def structure(metadata: dict[str, Any]) -> list[Any]:
        parts = ("node_type", "shape", "data_type", "chunk_grid", "codecs", "fill_value")
        return [metadata.get(part) for part in parts]

    faults: dict[str, str | None] = {}
    for name, metadata in root.members.items():
        text = files.get(key := f"{name}/zarr.json")
        faults[key] = "missing" if text is None else "corrupt"
        with contextlib.suppress(ValueError, AttributeError):
            if structure(json.loads(text or "")) == structure(metadata):
                del faults[key]
    for name in root.layout["coordinates"]:
        if all(root.members[name]["shape"]):  # an empty array has no chunk
            faults[f"{name}/c/0"] = _fault(files.get(f"{name}/c/0"))
    return {key: fault for key, fault in faults.items() if fault}


def _is_our_draft(key: str, root: Root) -> bool:
    folder, slash, _ = key.partition("/")
    return key.endswith(DRAFT) and (folder in root.folders if slash else key.startswith("zarr."))


def repair(files: Storage, root: Root, found: Findings) -> None:
    """Leave the store as if the damaged parts had never been written."""
    with files.writing():
        forget_blocks(files, root, found.damaged)
        if found.needs_creating:
            files.delete(LAST_CREATED)  # the next run then writes all of those files again
        if isinstance(files, Files):
            for key in found.drafts:
                with contextlib.suppress(FileNotFoundError):
                    if time.time() - (files.path / key).stat().st_mtime > _DRAFT_SECONDS:
                        files.delete(key)


def forget_blocks(files: Storage, root: Root, blocks: Iterable[int]) -> None:
    """In the reverse order of writing, so that nothing vouches for what has gone."""
    chunks = Chunks(files, root)
    for block in blocks:
        for key in (marker_key(block), *reversed(chunks.keys(block).values())):
            files.delete(key)
