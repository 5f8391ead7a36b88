import math

import numpy as np
import pytest
import xarray as xr
from built_up import SHAPES, random_columns, twins_as_bars
from numpy.testing import assert_allclose
from oracles import lattices
from samples import NO_BUCKLING

import sweep

pytestmark = pytest.mark.slow

CHORD_AREA = 1e4  # times E


def composite(width):
    return CHORD_AREA * width**2 / 2


@pytest.mark.parametrize("seed", range(4))
def test_lacing_agrees_with_a_truss(seed):
    d, b, diagonal, strut = np.random.default_rng(seed).uniform([0.5, 0.5, 5, 5], [2, 2, 15, 15])
    column = {"length": 60 * d, "stiffness": composite(b), "bay_length": d, "width": b}
    web = {"diagonal_stiffness": diagonal, "strut_stiffness": strut}
    found = sweep.solve("laced_column", web="lacing", **column, **web).load_factor.item()
    truss = lattices.critical_load(60, d, b, (CHORD_AREA, d**2 / 2), (strut, 0), diagonal)
    assert found < 0.8 * math.pi**2 * composite(b) / (60 * d) ** 2
    # The truss's continuous chords add their own Euler loads, which the formula leaves out.
    assert found + math.pi**2 / 60**2 == pytest.approx(truss, rel=0.01)


def battened(bays, batten):
    """Smirnov's load over that of the frame, whose bays are twice as long as it is wide."""
    column = {"length": 2 * bays, "stiffness": composite(1), "bay_length": 2, "width": 1}
    web = {"chord_stiffness": 20, "batten_stiffness": batten}
    found = sweep.solve("laced_column", web="battens", **column, **web).load_factor.item()
    return found / lattices.critical_load(bays, 2, 1, (CHORD_AREA, 20), (1e7, batten), pieces=4)


def test_battens_agree_with_a_frame_while_the_chords_are_far_from_buckling_between_them():
    assert battened(30, batten=10) == pytest.approx(1, abs=0.01)
    assert battened(30, batten=100) == pytest.approx(1, abs=0.01)


def test_the_formula_overrates_a_short_column_with_stiff_battens():
    assert battened(10, batten=100) > 1.03
    assert battened(4, batten=1e4) > 1.15


def test_a_solid_web_agrees_with_the_general_bar():
    columns = random_columns(0, 30, decades=1, shear=True)
    columns["ties"] *= 0
    first = {
        name: xr.DataArray(columns[plural][:, 0], dims="case")
        for name, plural in [
            ("stiffness", "stiffnesses"),
            ("load", "loads"),
            ("shear_stiffness", "shear_stiffnesses"),
        ]
    }
    length = xr.DataArray(columns["bays"] * columns["bay_length"], dims="case")
    found = sweep.solve("laced_column", modes=2, web="solid", length=length, **first)
    expected = twins_as_bars(columns, "battens", "engesser")[:, ::2]
    assert_allclose(found.load_factor, expected, rtol=1e-8, equal_nan=False)


def test_forces_lengths_and_shapes():
    outputs = ["critical_force", "effective_length", "shear_flexibility", *SHAPES]
    column = {"web": "solid", "length": math.pi, "stiffness": 3, "shear_stiffness": 6}
    found = sweep.solve(
        "laced_column", modes=2, outputs=outputs, shape_points=9, load=[4, -1], **column
    )
    pushed, pulled = found.sel(load=4), found.sel(load=-1)
    assert_allclose(pushed.critical_force, [2, 4])
    assert_allclose(pushed.effective_length, math.pi * np.sqrt([1.5, 0.75]))
    assert_allclose(pushed.shear_flexibility, 1 / 6)
    angle = np.linspace(0, 2 * math.pi, 9)
    expected = [np.sin(angle), 2 * np.cos(angle), 4 * np.sin(angle), 0 * angle]
    assert_allclose(pushed[SHAPES].sel(mode=2).to_dataarray(), expected, atol=1e-14)
    assert (pulled.status == NO_BUCKLING).all()
    assert (pulled.effective_length == math.inf).all()
    assert pulled["shape"].isnull().all()


@pytest.mark.parametrize(
    ("given", "missing"),
    [
        ({"web": "lacing", "diagonal_stiffness": 1}, "width"),
        ({"web": "lacing", "width": 1}, "diagonal_stiffness"),
        ({"web": "battens", "width": 1, "chord_stiffness": 1}, "batten_stiffness"),
        ({"web": "battens", "width": 1, "batten_stiffness": 1}, "chord_stiffness"),
    ],
)
def test_a_web_needs_its_members(given, missing):
    with pytest.raises(sweep.InputError, match=f"{missing}: .* must be given"):
        sweep.solve("laced_column", **given)
