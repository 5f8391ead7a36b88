import math
import os
import tomllib

import numpy as np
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
