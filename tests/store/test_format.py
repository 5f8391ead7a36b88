import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from samples import DATA, EULER, PENDING, SOLVED, assert_uniform, files_in, uniform_study

import sweep

WORDS = {
    "model": "tapered_column",
    "outputs": ["effective_length"],
    "axes": {"ends": ["clamped-free", "free-free"], "load": [1, -1, np.inf]},
    "results": {"height": "length"},
}
NO_AXES = {"model": "tapered_column", "parameters": {"ends": "clamped-free"}, "results": {"h": 2}}


@pytest.mark.parametrize("study", [uniform_study(), WORDS, NO_AXES], ids=["blocks", "words", "one"])
@pytest.mark.slow
def test_plain_xarray_reads_what_memory_holds(study):
    stored, in_memory = sweep.run(study, "s.zarr"), sweep.run(study)
    plain = xr.open_zarr("s.zarr")  # any warning fails the test
    xr.testing.assert_equal(plain.load(), in_memory)
    assert stored.load_factor.chunks is not None
    assert list(stored.data_vars) == list(in_memory.data_vars)
    assert list(stored.sizes) == list(in_memory.sizes)
    assert plain.status.dtype == np.uint8
    assert plain.attrs["sweep_format"] == 2
    assert "jax " in plain.attrs["versions"]
    for path in Path("s.zarr").rglob("zarr.json"):
        json.loads(path.read_text(), parse_constant=pytest.fail)


def test_the_files_are_those_that_zarr_would_write():
    sweep.run(uniform_study(), "ours.zarr")
    shutil.copytree("ours.zarr", "theirs.zarr")
    for name in ("load_factor", "status", "_progress/markers"):
        shutil.rmtree(f"theirs.zarr/{name}/c")
        zarr.open_array(f"theirs.zarr/{name}")[...] = zarr.open_array(f"ours.zarr/{name}")[...]
    assert files_in("theirs.zarr") == files_in("ours.zarr")


@pytest.mark.parametrize("key", ["load_factor/c/0/0/0", "status/c/1/1/0", "k/c/0"])
def test_a_flipped_bit_is_noticed(key):
    sweep.run(uniform_study(), "s.zarr")
    path = Path("s.zarr", key)
    data = bytearray(path.read_bytes())
    data[20] ^= 1
    path.write_bytes(data)
    with pytest.raises(ValueError, match="checksum"):
        sweep.open("s.zarr").load()


def test_a_newer_format_is_refused():
    assert_uniform(sweep.run(uniform_study(), "s.zarr"))
    root = Path("s.zarr/zarr.json")
    root.write_text(root.read_text().replace('"sweep_format": 2', '"sweep_format": 3'))
    with pytest.raises(sweep.InputError, match="format 3; upgrade"):
        sweep.open("s.zarr")


def test_an_unfinished_store_of_format_1_opens_and_resumes():
    shutil.unpack_archive(DATA / "format1.zip", "old.zarr")
    old = sweep.open("old.zarr").load()
    assert set(np.unique(old.status)) == {PENDING, SOLVED}
    Path("old.toml").write_text(old.attrs["study"])
    new = sweep.run("old.toml", "old.zarr").load()
    expected = EULER * xr.DataArray([1, 4], dims="ends") * 2 / new.length**2
    np.testing.assert_allclose(new.load_factor.sel(mode=1), expected, rtol=1e-12)
    xr.testing.assert_equal(new.load_factor.where(old.status == SOLVED), old.load_factor)


@pytest.mark.slow
def test_a_store_that_the_first_release_made_of_a_dict_is_verified_mended_and_resumed(command):
    shutil.unpack_archive(DATA / "format1_from_dict.zip", "s.zarr")
    before = files_in("s.zarr")
    assert "Sample of 3 points" in command("verify s.zarr --sample 3").out
    assert sweep.open("s.zarr").load().sizes == {"k": 4, "p": 3, "mode": 1}
    assert files_in("s.zarr") == before

    Path("s.zarr/twice/c/0/0/0").unlink()
    assert "twice/c/0/0/0 is missing" in command("status s.zarr").err
    with pytest.raises(sweep.SweepError, match="twice/c/0/0/0 is missing"):
        sweep.open("s.zarr").load()
    assert command("verify s.zarr --repair").code == 0
    axes = {"k": {"from": 1, "to": 4, "step": 1}, "p": [1, 2, 3]}
    resumed = sweep.run(uniform_study(axes=axes, results={"twice": "2 * load_factor"}), "s.zarr")
    assert_uniform(resumed)
    assert resumed.attrs["sweep_format"] == 1

    xr.Dataset({"mine": 2 * resumed.k}).to_zarr("s.zarr", mode="a", consolidated=False)
    assert_uniform(sweep.open("s.zarr"))
