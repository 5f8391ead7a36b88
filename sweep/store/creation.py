"""Creates a store or takes it up again, with no lock and no leader.

Whoever first writes the root document decides the study and the layout. Every starter reads it
back and, if it is their study, writes the remaining documents, which are the same for all.
"""

import json

from ..schema.dataset import Description
from ..schema.errors import InputError
from .disk import check_disk
from .documents import documents
from .files import Files
from .layout import (
    LAST_CREATED,
    ROOT,
    Root,
    beside_the_axes,
    changes_text,
    fingerprint,
    read_root,
    require_root,
)
from .storage import Storage


def check_target(files: Storage, description: Description, overwrite: bool) -> Root | None:
    """Refuse a place where the study cannot go. Changes nothing, and gives the root to resume."""
    if isinstance(files, Files) and not (folder := files.nearest().path).is_dir():
        raise InputError(f"{folder}: this is a file, and a store is a folder; choose another path")
    # The root is written first, so a racing starter's files never show without it.
    occupied, root = files.names_in(""), read_root(files)
    if occupied and root is None:
        raise InputError(
            f"{files}: the folder is not empty and not a sweep store, so it is left alone;"
            " choose another path"
        )
    if root is not None and not overwrite:
        _check_same_study(files, root, description)
    if isinstance(files, Files):
        check_disk(files, description, root, overwrite)
    return None if overwrite else root


def create_or_resume(files: Storage, description: Description, overwrite: bool) -> Root:
    """The root of the study's store, which is then ready for blocks. Call `check_target` first."""
    with files.writing():
        if overwrite and (old := read_root(files)):
            _remove(files, old)
        if files.get(ROOT) is None:
            files.set_if_absent(ROOT, documents(description, description.blocks)[ROOT])
        root = require_root(files)
        _check_same_study(files, root, description)
        if files.get(LAST_CREATED) is None:
            _write_members(files, root, description)
        if any(root.attrs.get(key) != text for key, text in description.presentation.items()):
            root.attrs.update(description.presentation)
            files.set(ROOT, json.dumps(root.document, indent=2).encode())
    return root


def _write_members(files: Storage, root: Root, description: Description) -> None:
    members = documents(description, root.blocks)
    del members[ROOT]
    # The root's word on codecs stands, in case another version began this store.
    for name, metadata in root.members.items():
        metadata = {key: part for key, part in metadata.items() if key != "consolidated_metadata"}
        members[f"{name}/zarr.json"] = json.dumps(metadata, indent=2).encode()
    for key in sorted(members, key=lambda key: key == LAST_CREATED):
        files.set(key, members[key])


def _remove(files: Storage, root: Root) -> None:
    """In an order that, if it is cut short, leaves no marker for a block that has gone.

    Runs that are still writing the old study stop as soon as the first key is missing.
    """
    for name in (LAST_CREATED, *root.folders, ROOT):
        files.delete(name)


def _check_same_study(files: Storage, root: Root, description: Description) -> None:
    new = description.definition()
    if fingerprint(new) != root.attrs["sweep_fingerprint"]:
        advice = f" To keep its points, add --reuse {files} to the new store's run."
        reusable = beside_the_axes(root.definition) == beside_the_axes(new)
        raise InputError(
            f"{files}: the store holds another study. What changed:\n"
            f"{changes_text(root.definition, new)}\n"
            f"Choose another store (-o), or replace this one (--overwrite).{advice * reusable}"
        )
