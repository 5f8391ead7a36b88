"""Where things are in a store, and what its root document says."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import google_crc32c

from ..schema.blocks import Blocks
from ..schema.dataset import FORMAT
from ..schema.errors import InputError
from .storage import Storage

ROOT = "zarr.json"
PROGRESS = "_progress"
"""A subgroup, which xarray ignores. No name in a study begins with an underscore."""
MARKERS = f"{PROGRESS}/markers"
LAST_CREATED = f"{MARKERS}/zarr.json"
SHARDS = f"{MARKERS}/shards"
"""The N of the last `--shard I/N`, kept until the store is complete."""

_CHANGES_SHOWN = 6


@dataclass(frozen=True)
class Root:
    """A store's root document, which holds the metadata of all its arrays too."""

    document: dict[str, Any]

    @property
    def attrs(self) -> dict[str, Any]:
        attrs: dict[str, Any] = self.document["attributes"]
        return attrs

    @property
    def members(self) -> dict[str, Any]:
        """The metadata of each array and subgroup, by its path."""
        return dict((self.document.get("consolidated_metadata") or {}).get("metadata", {}))

    @property
    def layout(self) -> dict[str, Any]:
        layout: dict[str, Any] = json.loads(self.attrs["sweep_layout"])
        return layout

    @property
    def blocks(self) -> Blocks:
        return Blocks(tuple(self.layout["shape"]), tuple(self.layout["chunk"]))

    @property
    def folders(self) -> list[str]:
        """What we wrote, the markers first. Anything else in the store is somebody's own."""
        names = [PROGRESS, *reversed(self.layout["variables"]), *self.layout["coordinates"]]
        return [name for name in names if name.isidentifier()]

    @property
    def definition(self) -> dict[str, str]:
        definition: dict[str, str] = json.loads(self.attrs["sweep_definition"])
        return definition

    @property
    def identity(self) -> tuple[str, str]:
        """Equal for two stores only if a block of one is the same block of the other."""
        return self.attrs["sweep_fingerprint"], self.attrs["sweep_layout"]


def read_root(files: Storage) -> Root | None:
    """The root of one of our stores, or None if the folder holds none."""
    try:
        root = Root(json.loads(files.get(ROOT) or ""))
        version = root.attrs["sweep_format"]
    except (ValueError, KeyError, TypeError, IsADirectoryError):
        return None
    if version != FORMAT:
        raise InputError(f"{files}: the store has format {version}; upgrade sweep to use it")
    # A copy that xarray wrote has our attributes, but it is the user's and has no markers.
    ours = "sweep_layout" in root.attrs and MARKERS in root.members
    return root if ours else None


def require_root(files: Storage) -> Root:
    if (root := read_root(files)) is None:
        found = "not a sweep store" if files.exists() else "no such store"
        raise InputError(f"{files}: {found}. Give the folder that `sweep run` wrote")
    return root


def fingerprint(definition: Mapping[str, str]) -> str:
    """Constants are left out. Their values are in the formulas, and they only explain a change."""
    decisive = {key: text for key, text in definition.items() if not key.startswith("constants.")}
    return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()


def beside_the_axes(definition: Mapping[str, str]) -> dict[str, str]:
    """What two studies must share for a point of one to be a point of the other."""
    return {k: text for k, text in definition.items() if not k.startswith(("axes.", "constants."))}


def changes_text(old: Mapping[str, str], new: Mapping[str, str]) -> str:
    """How two definitions differ, a line for each key."""

    def shown(text: str | None) -> str:
        return "not set" if text is None else text if len(text) < 200 else text[:200] + "..."

    changes = [
        f"  {key}: was {shown(old.get(key))}, now {shown(new.get(key))}"
        for key in {**new, **old}
        if old.get(key) != new.get(key)
    ]
    if len(changes) > _CHANGES_SHOWN:
        changes[_CHANGES_SHOWN:] = [f"  and {len(changes) - _CHANGES_SHOWN} more"]
    return "\n".join(changes)


def checksum(data: bytes) -> bytes:
    """What Zarr's crc32c codec appends to a chunk."""
    return int(google_crc32c.value(data)).to_bytes(4, "little")


def checked(file: bytes | None) -> bytes | None:
    """A chunk without its checksum, or None if it is missing or damaged."""
    data = (file or b"")[:-4]
    return data if file and data and checksum(data) == file[-4:] else None
