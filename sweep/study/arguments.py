"""A study from the keyword arguments of `sweep.solve`."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..kernels.contract import Model, Parameter
from ..schema.dataset import Coordinate
from ..schema.errors import InputError, brief, located
from ..schema.fields import scalar
from ..schema.words import proper
from .building import build
from .file import check_form
from .formulas import Name
from .models import adopt, model_of
from .quantities import in_one_unit, looks_like_quantity, read_quantity, split_quantity
from .reading import plain
from .scope import Entry
from .study import Field, Grid, Study
from .units import ONE, Unit, all_scaled, are_coherent, read_unit

# xarray keeps attributes through arithmetic, so that `length / 1000` may still say mm.
_NOT_READ = (
    "A DataArray's attribute `units` is not read; to have its numbers converted, multiply it by"
    " a unit of pint's"
)


def from_arguments(
    model: str | Model, settings: Mapping[str, Any], arguments: Mapping[str, Any]
) -> Study:
    """`settings` are the top-level keys of a study file."""
    lists: dict[str, Any] = {
        key: [value] if isinstance(value, str) else value
        for key, value in settings.items()
        if key in ("outputs", "derivatives")
    }
    arguments = dict(arguments)
    if isinstance(arguments.get("units"), Mapping):
        lists["units"] = arguments.pop("units")
    name = model.name if isinstance(model, Model) else model
    file = check_form(plain({"model": name, **settings, **lists}))
    declared, origin = adopt(model) if isinstance(model, Model) else model_of(file, Path())
    parameters = {parameter.name: parameter for parameter in declared.parameters}
    words = {word for parameter in declared.parameters for word in parameter.words}
    arrays = _Arrays(words, shared=not file.derivatives)
    given: dict[str, Entry | list[Entry]] = {}
    for name, value in arguments.items():
        with located(name):
            # An unknown name is refused by the binding, which knows what to suggest.
            given[name] = (
                arrays.add_parameter(parameters[name], value) if name in parameters else 0.0
            )
    grid = arrays.grid()
    try:
        study = build(file, "", declared, origin, grid, given, "")
    except InputError as error:
        if arrays.labels and "has no unit" in str(error):
            raise InputError(f"{error}. {_NOT_READ}") from None
        raise
    arrays.warn_of_labels()
    own = {name for output in study.outputs for name in (output.name, *output.dims)}
    for dim in grid.sizes:
        if dim in (*own, "status", *(extent.name for extent in declared.extents)):
            raise InputError(f"the result has its own {dim}; rename that dimension")
    return study


@dataclass
class _Arrays:
    """Collects the arguments that vary."""

    words: set[str]
    shared: bool
    """Whether an array that is given twice is one field. A derivative is by one place alone."""
    by_name: dict[str, xr.DataArray] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    """The attribute `units` of each array of plain numbers that has one."""

    def add_parameter(self, parameter: Parameter, value: Any) -> Entry | list[Entry]:
        name, per = parameter.name, parameter.per
        if per is None:
            return self.add(name, value)
        if isinstance(value, xr.DataArray):
            if per not in value.dims:
                return self.add(f"{name}_all", value)
            value = [value.isel({per: j}, drop=True) for j in range(value.sizes[per])]
        if not isinstance(value, list | tuple):
            if np.ndim(value) == 0:
                return self.add(name, value)
            if np.ndim(value) > 1:
                raise InputError(f"give a list with one entry for each {per}, or a DataArray")
        return [self.add(f"{name}_{j}", item) for j, item in enumerate(value, 1)]

    def add(self, name: str, value: Any) -> Entry:
        array = value if isinstance(value, xr.DataArray) else None
        value, unit = _in_a_unit(value if array is None else array.data)
        if array is not None and not unit and "units" in array.attrs:
            self.labels[name] = str(array.attrs["units"])
        try:
            values = np.asarray(value)
            if values.ndim == 0:
                return f"{scalar(values.item())!r} {unit}" if unit else scalar(values.item())
        except ValueError as error:
            raise InputError(str(error)) from None
        if np.ma.is_masked(value):
            raise InputError("the array has masked values; fill them, with nan if they are unknown")
        values = _numbers_or_words(values, self.words)
        if array is not None and not all(isinstance(dim, str) for dim in array.dims):
            raise InputError(f"found the dimensions {array.dims}; name each with a string")
        if array is None and values.ndim > 1:
            raise InputError("an array of several dimensions needs their names; give a DataArray")
        if array is None:
            labels = (name, values, {"units": str(unit)} if unit else {})
            array = xr.DataArray(values, dims=name, coords={name: labels})
        elif array.data is not values:
            array = array.copy(deep=False, data=values)
        for known, other in self.by_name.items():
            if other is array and self.shared:
                return Name(known)
        self.by_name[name] = array
        if unit:
            self.units[name] = unit
        return Name(name)

    def warn_of_labels(self) -> None:
        """Plain numbers are in consistent units, and the arrays' attributes may say otherwise."""
        units = {}
        for name, text in self.labels.items():
            with suppress(InputError):  # it may be any text
                units[name] = read_unit(text)
        if not are_coherent(units.values()):
            found = ", ".join(f"{name} [{unit}]" for name, unit in units.items())
            message = f"{found}: taken as plain numbers, which is wrong in these units. {_NOT_READ}"
            warnings.warn(message, stacklevel=4)

    def grid(self) -> Grid:
        try:
            arrays = xr.align(*self.by_name.values(), join="exact", copy=False)
        except ValueError as error:
            names = ", ".join(self.by_name)
            raise InputError(f"{names}: a shared dimension must match exactly: {error}") from None
        sizes = {str(dim): size for array in arrays for dim, size in array.sizes.items()}
        coordinates = {
            str(dim): Coordinate(array[dim].values, array[dim].attrs)
            for array in arrays
            for dim in array.dims
            if dim in array.coords
        }
        fields = {}
        for name, array in zip(self.by_name, arrays, strict=True):
            values = array.variable.transpose(*(dim for dim in sizes if dim in array.dims)).values
            values = values.reshape([array.sizes.get(dim, 1) for dim in sizes])
            unit = self.units.get(name)
            fields[name] = Field(all_scaled(values, unit.size) if unit else values, unit)
        return Grid(sizes, coordinates, fields)


def _in_a_unit(value: Any) -> tuple[Any, Unit | None]:
    """The numbers of pint's quantity, or of a list of quantities, and their unit."""
    if isinstance(value, list | tuple):
        items = [plain(item) if split_quantity(item)[1] else item for item in value]
        if any(isinstance(item, str) and looks_like_quantity(item) for item in items):
            return in_one_unit([read_quantity(item) for item in items], None)
    numbers, text = split_quantity(value)
    return numbers, None if text is None or read_unit(text) == ONE else read_unit(text)


def _numbers_or_words(values: np.ndarray[Any, Any], words: set[str]) -> np.ndarray[Any, Any]:
    if values.size == 0:
        raise InputError("the array is empty; give at least one value")
    if values.dtype.kind in "UTO" and all(isinstance(item, str) for item in values.flat):
        spelt = {word: proper(word, words) for word in set(values.ravel().tolist())}
        return np.asarray(np.frompyfunc(spelt.get, 1, 1)(values))
    if values.dtype.kind == "O":
        values = np.array(values.tolist())
    if values.dtype.kind not in "fiu":
        raise InputError(f"found {brief(values)}; give real numbers, or words")
    return values.astype(float, copy=False)
