"""Creates a store or takes it up again, with no lock and no leader.

Whoever first writes the root document decides the study and the layout. Every starter reads it
back and, if it is their study, writes the remaining documents, which are the same for all.
"""

import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from ..schema.dataset import Description
from ..schema.errors import InputError, size_text
from .documents import documents
from .files import Files
from .layout import LAST_CREATED, PROGRESS, ROOT, Root, fingerprint, read_root, require_root
from .markers import finished_blocks

_CHANGES_SHOWN = 6


def check_target(files: Files, description: Description, overwrite: bool) -> None:
    """Refuse a place where the study cannot go. Changes nothing."""
    folder = files.nearest_folder()
    if not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and a store is a folder; choose another path")
    # The root is written first, so a racing starter's files never show without it.
    occupied, root = files.names_in(""), read_root(files)
    if occupied and root is None:
        raise InputError(
            f"{files.path}: the folder is not empty and not a sweep store, so it is left alone;"
            " choose another path"
        )
    share = 1.0
    if root is not None and not overwrite:
        _check_same_study(files, root, description)
        share -= len(finished_blocks(files)) / root.blocks.count
    needed, free = (
        share * description.blocks.points * description.disk_per_point,
        _free(files, root, overwrite),
    )
    if needed > free:
        raise InputError(
            f"{files.path}: the results need about {size_text(needed)}, and {size_text(free)} is"
            " free; use fewer points or another disk"
        )
    _check_letter_case(folder, description)


def create_or_resume(files: Files, description: Description, overwrite: bool) -> Root:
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


def _write_members(files: Files, root: Root, description: Description) -> None:
    members = documents(description, root.blocks)
    del members[ROOT]
    # The root's word on codecs stands, in case another version began this store.
    for name, metadata in root.members.items():
        metadata = {key: part for key, part in metadata.items() if key != "consolidated_metadata"}
        members[f"{name}/zarr.json"] = json.dumps(metadata, indent=2).encode()
    for key in sorted(members, key=lambda key: key == LAST_CREATED):
        files.set(key, members[key])


def _members(root: Root) -> list[str]:
    """What we wrote, the markers first. Anything else in the folder is somebody's own."""
    names = [PROGRESS, *reversed(root.layout["variables"]), *root.layout["coordinates"]]
    return [name for name in names if name.isidentifier()]


def _remove(files: Files, root: Root) -> None:
    """In an order that, if it is cut short, leaves no marker for a block that has gone."""
    for name in (*_members(root), ROOT):
        files.delete(name)


def _free(files: Files, root: Root | None, overwrite: bool) -> int:
    free = shutil.disk_usage(files.nearest_folder()).free
    if root is not None and overwrite:
        paths = (path for name in _members(root) for path in (files.path / name).rglob("*"))
        free += sum(path.stat().st_size for path in paths if path.is_file())
    return free


def _check_same_study(files: Files, root: Root, description: Description) -> None:
    old: Mapping[str, str] = json.loads(root.attrs["sweep_definition"])
    new = description.definition()
    if fingerprint(new) == root.attrs["sweep_fingerprint"]:
        return

    def shown(text: str | None) -> str:
        return "not set" if text is None else text if len(text) < 200 else text[:200] + "..."

    changes = [
        f"  {key}: was {shown(old.get(key))}, now {shown(new.get(key))}"
        for key in {**new, **old}
        if old.get(key) != new.get(key)
    ]
    if len(changes) > _CHANGES_SHOWN:
        changes[_CHANGES_SHOWN:] = [f"  and {len(changes) - _CHANGES_SHOWN} more"]
    raise InputError(
        "\n".join([f"{files.path}: the store holds another study. What changed:", *changes])
        + "\nChoose another store (-o), or replace this one (--overwrite)."
    )


def _check_letter_case(folder: Path, description: Description) -> None:
    """Where the disk ignores case, the arrays D and d would overwrite each other."""
    seen: dict[str, str] = {}
    for name in (*description.coordinates, *description.variables):
        if (other := seen.setdefault(name.casefold(), name)) != name:
            with tempfile.NamedTemporaryFile(prefix="case", suffix=".partial", dir=folder) as probe:
                if (folder / Path(probe.name).name.upper()).exists():
                    raise InputError(f"{folder} cannot tell {name} from {other}; rename one")
