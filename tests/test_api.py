import math
import os
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from samples import EULER, INVALID, SOLVED, assert_uniform, uniform_study

import sweep


def cantilever(**changes):
    return sweep.solve(
        "stepped_cantilever", **{"lengths": 1, "stiffnesses": 1, "loads": 1} | changes
    )


def test_data_arrays_broadcast_by_name():
    k = xr.DataArray([1, 2, 3], coords={"k": [1, 2, 3]})
    p = xr.DataArray(np.float32([4, 5]), coords={"p": [4, 5]})
    found = cantilever(stiffnesses=[k * p], loads=[(p * p + 0 * k).transpose("p", "k")])
    assert found.load_factor.dims == ("k", "p", "mode")
    assert found.load_factor.dtype == np.float64
    assert_uniform(found)


def test_a_sequence_becomes_a_dimension():
    ends = ["clamped-free", "pinned-pinned"]
    found = sweep.solve("tapered_column", length=np.array([1, 2]), ends=ends)
    assert found.load_factor.dims == ("length", "ends", "mode")
    assert found.load_factor.sel(length=2, ends="pinned-pinned") == pytest.approx(EULER)
    assert cantilever(loads=[range(1, 4)]).load_factor.sel(loads_1=2) == pytest.approx(EULER / 2)


def test_words_and_numbers_may_share_a_dimension():
    ends = xr.DataArray(["clamped-free", "pinned-pinned"], dims="case")
    found = sweep.solve("tapered_column", length=xr.DataArray([1, 2], dims="case"), ends=ends)
    assert_allclose(found.load_factor, [[EULER], [EULER]])


def test_one_case_has_only_a_mode_dimension_and_flags():
    found = cantilever()
    assert dict(found.sizes) == {"mode": 1}
    assert found.status.attrs["flag_values"] == list(range(8))
    assert found.status.attrs["flag_meanings"] == (
        "pending solved no_buckling mechanism overloaded invalid unresolved not_found"
    )


def test_nan_in_an_array_is_invalid_there():
    assert cantilever(loads=[[1, math.nan]]).status.values.tolist() == [[SOLVED], [INVALID]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"load": 1}, "load: no such parameter of stepped_cantilever. Did you mean loads"),
        (
            {"lengths": [1, 2], "loads": [1, 2, 3]},
            "loads: the list has 3 values, but lengths has 2",
        ),
        ({"lengths": []}, "lengths: the list has 0 values"),
        ({"lengths": [-1]}, "lengths: found -1; it must be positive"),
        ({"lengths": None}, "lengths: found None"),
        ({"lengths": [[]]}, "lengths: the array is empty"),
        ({"lengths": [[1j]]}, "real numbers"),
        ({"lengths": np.ones((2, 2))}, "one entry for each segment"),
        ({"lengths": [np.ones((2, 2))]}, "give a DataArray"),
        ({"lengths": [np.ma.masked_less([1, 2], 2)]}, "masked values"),
        ({"lengths": [xr.DataArray([1, 2], dims="mode")]}, "rename that dimension"),
        ({"loads": [xr.DataArray([1], coords={"a": [n]}) for n in (1, 2)]}, "must match exactly"),
        ({"modes": 1.5}, "modes: found 1.5"),
        ({"workers": 0}, "workers: found 0"),
    ],
)
def test_a_wrong_argument_is_named(changes, message):
    with pytest.raises(sweep.InputError, match=message):
        cantilever(**changes)


def test_a_run_without_a_store_writes_nothing_and_keeps_its_study():
    study = uniform_study(axes={"k": np.arange(1, 4), "p": (1, 2)})
    found = sweep.run(study | {"charts": [{"kind": "curves", "x": "k"}]})
    assert os.listdir() == []
    assert_uniform(found)
    xr.testing.assert_identical(sweep.run(tomllib.loads(found.attrs["study"])), found)


MEMBERS = pd.DataFrame({"L": [3, 4, 5], "EI": [2e4, 3e4, 1e4], "P": [100, 200, 50]})


@pytest.mark.parametrize(
    "index",
    [pd.RangeIndex(3), pd.Index(["A1", "A2", "B1"], name="mark"), pd.Index([7, 7, 2])],
    ids=["plain", "named", "repeated"],
)
def test_the_index_of_a_series_is_a_dimension(index):
    table = MEMBERS.set_axis(index)
    expected = (EULER * table.EI / table.L**2 / table.P).rename_axis(index.name or "index")
    lists = {"lengths": table.L, "stiffnesses": table.EI, "loads": table.P}
    halves = lists | {"lengths": [table.L / 2] * 2, "loads": [0, table.P.astype("Int64")]}
    single = {"length": table.L, "stiffness": table.EI, "load": table.P, "ends": "clamped-free"}
    for model, given in [
        ("stepped_cantilever", lists),
        ("stepped_cantilever", halves),
        ("tapered_column", single),
    ]:
        found = sweep.solve(model, **given).load_factor.sel(mode=1).to_series()
        assert (found.index.name, list(found.index)) == (expected.index.name, list(index))
        np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_a_series_indexed_by_segment_is_one_column():
    lengths = pd.Series([1, 2]).rename_axis("segment")
    found = sweep.solve("stepped_cantilever", lengths=lengths, stiffnesses=9, loads=[0, 1])
    assert found.load_factor.item() == pytest.approx(EULER, rel=1e-12)


@pytest.mark.parametrize("kind", ["array", "series"])
def test_a_stacked_index_can_be_unstacked(kind):
    k = xr.DataArray([1, 2], coords={"k": [1, 2]}) * xr.DataArray([1, 3], coords={"s": ["a", "b"]})
    stacked = k.stack(member=["k", "s"]) if kind == "array" else k.to_series()
    found = sweep.solve("stepped_cantilever", lengths=1, stiffnesses=stacked, loads=1).unstack()
    xr.testing.assert_allclose(found.load_factor.sel(mode=1, drop=True), EULER * k, rtol=1e-12)


@pytest.mark.parametrize(
    ("model", "given", "missing"),
    [
        ("tapered_column", {"stiffness": 2e4, "ends": "pinned-pinned"}, "length"),
        ("propped_bar", {"length": 6, "load": 100, "position": 0.5}, "stiffness"),
        ("beck_column", {"length": 6, "stiffness": 2e4}, "mass"),
        ("beck_motion", {"length": 6, "stiffness": 2e4, "mass": 0.1}, "load"),
        ("follower_cantilever", {"length": 6, "stiffness": 2e4, "tip_mass": 2}, "load"),
        (
            "required_tie",
            {"coupling": "layer", "bays": 5, "stiffnesses": 90, "loads": 1},
            "bay_length",
        ),
    ],
)
def test_a_default_of_1_is_refused_beside_real_dimensions(model, given, missing):
    with pytest.raises(sweep.InputError, match=f"{missing}: missing; its default of 1 is for"):
        sweep.solve(model, **given)
