import xarray as xr
from samples import uniform_study

import sweep


def test_an_axis_in_days_is_read_back_as_its_numbers():
    """xarray once took every array with such a unit for a duration in nanoseconds."""
    axes = {"age": {"values": [7, 28], "unit": "days"}}
    column = {"lengths": ["1 m"], "stiffnesses": ["1 kN*m^2"], "loads": ["age * 1 kN/day"]}
    sweep.run(uniform_study(axes=axes, parameters=column), "s.zarr")
    for found in (sweep.open("s.zarr"), xr.open_zarr("s.zarr")):
        assert (found.age.values.tolist(), found.age.units) == ([7, 28], "days")
