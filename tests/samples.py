"""Studies and helpers that several test files share."""

import csv
import math
from pathlib import Path

import numpy as np
import xarray as xr

import sweep

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
EULER = math.pi**2 / 4  # a uniform cantilever

PENDING, SOLVED, NO_BUCKLING, MECHANISM, OVERLOADED, INVALID, UNRESOLVED, NOT_FOUND = range(8)


def table(name):
    with (DATA / name).open() as file:
        return list(csv.DictReader(file))


def columns(rows, *names):
    """Some columns of a table as numbers; an empty cell is NaN."""
    return np.array([[float(row[name] or "nan") for name in names] for row in rows])


def cases(rows, *names, **renamed):
    """Columns of a table as parameters, along a dimension with an entry a row."""
    names = {name: name for name in names} | renamed
    return {
        key: xr.DataArray(columns(rows, name)[:, 0], dims="case") for key, name in names.items()
    }


def uniform_study(**changes):
    """A uniform cantilever in several blocks. Its load factor is EULER · k / p."""
    study = {
        "model": "stepped_cantilever",
        "block_points": 12,
        "axes": {"k": {"from": 1, "to": 11, "step": 1}, "p": {"from": 1, "to": 7, "step": 1}},
        "parameters": {"lengths": [1], "stiffnesses": ["k"], "loads": ["p"]},
    }
    return study | changes


def assert_uniform(dataset):
    assert (dataset.status == SOLVED).all()
    expected = EULER * dataset.k / dataset.p
    np.testing.assert_allclose(dataset.load_factor.sel(mode=1), expected, rtol=1e-12)


def solve_columns(modes, outputs=(), **columns):
    """Solves stepped cantilevers given as arrays with a row a column."""
    arrays = {
        name: xr.DataArray(np.array(values, float), dims=("case", "segment"))
        for name, values in columns.items()
    }
    return sweep.solve("stepped_cantilever", modes=modes, outputs=outputs, **arrays)


def files_in(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
