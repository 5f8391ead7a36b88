"""The tied-chord models against tables of roots in multiple precision."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from samples import SOLVED, table

import sweep


def columns(name, **words):
    rows = [row for row in table(name) if all(row[key] in words[key] for key in words)]
    assert len(rows) >= 4
    numeric = rows[0].keys() - {"coupling", "model"}
    return {
        key: xr.DataArray([float(row[key] or "nan") for row in rows], dims="case")
        for key in numeric
    }


def two_chords(t):
    return {"bays": t["n"], "stiffnesses": [1, 1 / t["m"]], "ties": [t["c"]]}


def shear(t, model):
    return {"shear_stiffnesses": [1 / t["s1"], 1 / (t["m"] * t["s2"])], "shear_model": model}


def assert_buckles_as_listed(t, **more):
    found = sweep.solve(
        "tied_chords",
        outputs=["amplitude_ratio"],
        loads=[1, t["k2"] / t["m"]],
        **two_chords(t),
        **more,
    ).sel(mode=1)
    assert (found.status == SOLVED).all()
    assert_allclose(found.load_factor, t["X"], rtol=1e-12)
    assert_array_equal(found.half_waves, t["i"])
    assert_allclose(found.amplitude_ratio.sel(chord=2), t["amplitude_ratio"], rtol=1e-10)


@pytest.mark.parametrize("coupling", ["layer", "battens"])
def test_the_table_of_critical_loads(coupling):
    assert_buckles_as_listed(columns("built_up.csv", coupling=[coupling]), coupling=coupling)


@pytest.mark.parametrize("model", ["engesser", "haringx"])
def test_the_table_with_shear(model):
    t = columns("built_up_shear.csv", model=[model])
    assert_buckles_as_listed(t, coupling="layer", **shear(t, model))


@pytest.mark.parametrize(
    ("coupling", "model"),
    [("layer", "euler"), ("battens", "euler"), ("layer", "engesser"), ("layer", "haringx")],
)
def test_the_table_of_frequencies(coupling, model):
    t = columns("built_up_frequency.csv", coupling=[coupling], model=[model])
    found = sweep.solve(
        "tied_chords_vibration",
        modes=3,
        coupling=coupling,
        loads=[t["X"], t["X"] * t["k2"] / t["m"]],
        masses=[1, t["mu"]],
        rotary_inertias=[t["rho1"], t["mu"] * t["rho2"]],
        **two_chords(t),
        **({} if model == "euler" else shear(t, model)),
    )
    assert (found.status == SOLVED).all()
    squares, waves = (np.transpose([t[f"{key}{k}"] for k in "123"]) for key in ("Lambda", "i"))
    assert_allclose(found.angular_frequency**2, squares, rtol=1e-11)
    assert_array_equal(found.half_waves, waves)
