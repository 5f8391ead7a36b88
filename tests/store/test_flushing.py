"""What a shard has flushed, at each moment when a power cut would matter."""

import os
from pathlib import Path

from samples import uniform_study

import sweep


def test_a_marker_gets_its_name_only_when_all_before_it_would_outlast_a_power_cut(monkeypatch):
    lasting, names, markers, rename = set(), set(), [], Path.replace

    def flush(descriptor):
        lasting.add(inode := os.fstat(descriptor).st_ino)
        if os.path.isdir(descriptor):
            names.update((inode, entry.name, entry.inode()) for entry in os.scandir(descriptor))

    def survives(path):
        entry = (path.parent.stat().st_ino, path.name, path.stat().st_ino)
        return entry in names and (path.parent == Path() or survives(path.parent))

    def watched(draft, name):
        assert draft.stat().st_ino in lasting
        if name.match("markers/c/*"):
            files = [p for p in Path("deep").rglob("*") if p.is_file() and p.name != draft.name]
            markers.append(all(survives(p) and p.stat().st_ino in lasting for p in files))
        return rename(draft, name)

    monkeypatch.setattr(os, "fsync", flush)
    monkeypatch.setattr(Path, "replace", watched)
    sweep.run(uniform_study(), "deep/er/s.zarr", shard=(0, 2), workers=1)
    assert markers == [True] * 5
