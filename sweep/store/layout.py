"""The documents that make an empty store, and the reading of its root document."""

import hashlib
import json
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec
from zarr.core.buffer import Buffer
from zarr.storage import MemoryStore

from ..schema.blocks import Blocks
from ..schema.dataset import FORMAT, Description
from ..schema.errors import InputError
from .files import Files

ROOT = "zarr.json"
PROGRESS = "_progress"
"""A subgroup, which xarray ignores. No name in a study begins with an underscore."""
MARKERS = f"{PROGRESS}/markers"
LAST_CREATED = f"{MARKERS}/zarr.json"


@dataclass(frozen=True)
class Root:
    """A store's root document, which holds the metadata of all its arrays too."""

    document: dict[str, Any]

    @property
    def attrs(self) -> dict[str, Any]:
        attrs: dict[str, Any] = self.document["attributes"]
        return attrs

    @property
    def layout(self) -> dict[str, Any]:
        layout: dict[str, Any] = json.loads(self.attrs["sweep_layout"])
        return layout

    @property
    def blocks(self) -> Blocks:
        return Blocks(tuple(self.layout["shape"]), tuple(self.layout["chunk"]))


def read_root(files: Files) -> Root | None:
    """The root of one of our stores, or None if the folder holds none."""
    try:
        root = Root(json.loads(files.get(ROOT) or ""))
        version = root.attrs["sweep_format"]
    except (ValueError, KeyError, TypeError, IsADirectoryError):
        return None
    if version != FORMAT:
        raise InputError(f"{files.path}: the store has format {version}; upgrade sweep to use it")
    # A copy that xarray wrote has our attributes, but it is the user's and has no markers.
    members = (root.document.get("consolidated_metadata") or {}).get("metadata", {})
    ours = "sweep_layout" in root.attrs and (PROGRESS in members or files.get(LAST_CREATED))
    return root if ours else None


def require_root(files: Files) -> Root:
    if (root := read_root(files)) is None:
        found = "not a sweep store" if files.path.exists() else "no such store"
        raise InputError(f"{files.path}: {found}. Give the folder that `sweep run` wrote")
    return root


def documents(description: Description, blocks: Blocks) -> dict[str, bytes]:
    """Every file of a store with nothing solved. All who build it get the same bytes."""
    written: dict[str, Buffer] = {}
    memory = MemoryStore(written)
    definition = json.dumps(description.definition(), sort_keys=True)
    layout = {
        "axes": description.axes,
        "shape": blocks.shape,
        "chunk": blocks.chunk,
        "coordinates": list(description.coordinates),
        "variables": list(description.variables),
        "tally": description.tally_labels,
        "statuses_per_point": math.prod(description.variables["status"].inner.values()),
    }
    attrs = {
        **description.attrs,
        "sweep_definition": definition,
        "sweep_fingerprint": hashlib.sha256(definition.encode()).hexdigest(),
        "sweep_layout": json.dumps(layout),
    }
    group = zarr.create_group(memory, zarr_format=3, attributes=attrs)

    for name, coordinate in description.coordinates.items():
        words = coordinate.values.dtype == object
        group.create_array(
            name,
            shape=coordinate.values.shape,
            chunks=coordinate.values.shape,
            dtype=str if words else coordinate.values.dtype,
            fill_value=np.nan if coordinate.values.dtype == float else None,
            compressors=[Crc32cCodec()],
            dimension_names=[name],
            attributes=dict(coordinate.attrs),
            config={"write_empty_chunks": True},
        )[:] = coordinate.values
    for name, variable in description.variables.items():
        group.create_array(
            name,
            shape=(*blocks.shape, *variable.inner.values()),
            chunks=(*blocks.chunk, *variable.inner.values()),
            dtype=variable.dtype,
            fill_value=variable.fill,
            compressors=[BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"), Crc32cCodec()],
            dimension_names=[*description.axes, *variable.inner],
            attributes=dict(variable.attrs),
        )
    group.create_group(PROGRESS)
    group.create_array(
        MARKERS,
        shape=(blocks.count * len(description.tally_labels),),
        chunks=(len(description.tally_labels),),
        dtype="int64",
        fill_value=0,
        serializer=BytesCodec(endian="little"),
        compressors=[Crc32cCodec()],
        dimension_names=["tally"],
    )
    with warnings.catch_warnings():
        # Zarr warns the writer who consolidates, and xarray warns every reader if nobody has.
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(memory)
    return {key: buffer.to_bytes() for key, buffer in written.items()}
