"""The slice of a dataset that a chart shows, and its labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from ..schema.charts import Chart, Scale, Slice, label, slice_of

GAPS = {
    "pending": ("#ffffff", ".."),
    "no_buckling": ("#e3e3e3", "//"),
    "mechanism": ("#f0c9a0", "++"),
    "overloaded": ("#f2b8b0", "xx"),
    "invalid": ("#bdbdbd", "\\\\"),
    "unresolved": ("#d9b8e8", "oo"),
    "not_found": ("#cfe3f0", "--"),
    "no finite value": ("#f5f0d0", "||"),
}
"""Why a point is not drawn, with the colour and hatching that say so."""


@dataclass(frozen=True)
class View:
    """Still lazy. `gaps` is 0 where `values` may be drawn, and otherwise 1 + a place in GAPS."""

    values: xr.DataArray
    gaps: xr.DataArray
    chosen: Slice
    notes: list[str]
    """What the subtitle says: the values that are held fixed, and any left out."""


def view_of(dataset: xr.Dataset, chart: Chart, along: tuple[str, ...]) -> View:
    """The chart's slice, with the numeric dimensions `along` finite and ascending."""
    names = [dataset.attrs["main_output"], *map(str, dataset.data_vars)]
    coordinates = {str(dim): _values(dataset[dim]) for dim in dataset.dims}
    variables = {name: tuple(map(str, dataset[name].dims)) for name in names}
    coded = [name for name in names if words_of(dataset[name])]
    chosen = slice_of(chart, coordinates, variables, coded)

    picks: dict[str, Any] = dict(chosen.fixed)
    notes = [
        f"{dim} = {label(coordinates[dim][index])}"
        for dim, index in chosen.fixed.items()
        if len(coordinates[dim]) > 1 or dim not in ("mode", "segment")
    ]
    if chosen.series:
        picks[chosen.series] = chosen.curves
    for dim in along:
        if (points := coordinates[dim]).dtype != object:
            order = np.argsort(points)
            notes += [f"{dim} = {label(point)} is not shown" for point in points[np.isinf(points)]]
            if np.isinf(points).any() or (np.diff(order) < 0).any():
                picks[dim] = order[np.isfinite(points[order])]

    values = dataset[chosen.variable].isel(picks)
    # A result without modes takes the status of the first.
    status = dataset["status"]
    status = status.isel({dim: 0 for dim in status.dims if dim not in variables[chosen.variable]})
    status = status.isel(picks, missing_dims="ignore")
    gaps = xr.where(abs(values) < np.inf, np.uint8(0), np.uint8(len(GAPS)))
    for code, meaning in words_of(dataset["status"]).items():
        if meaning in GAPS:
            gaps = gaps.where(status != code, np.uint8(1 + list(GAPS).index(meaning)))
    return View(values, gaps, chosen, notes)


def words_of(variable: xr.DataArray) -> dict[int, str]:
    """The word for each code of a coded variable; nothing for one that holds numbers."""
    codes, words = variable.attrs.get("flag_values", ()), variable.attrs.get("flag_meanings", "")
    return dict(zip(map(int, codes), words.split(), strict=True))


def _values(coordinate: xr.DataArray) -> NDArray[Any]:
    values = np.asarray(coordinate.values)
    return values if values.dtype.kind in "fi" else values.astype(object)


def plain_log_ticks(axes: Axes) -> None:
    """Label log scales 0.2, 0.5, 1 and not by powers of ten alone, so that values can be read."""
    for axis in (axes.xaxis, axes.yaxis):
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() == "log" and low > 0 and high / low < 1e4:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low > 8 else "all"))
            axis.set_major_formatter(FuncFormatter(lambda value, _: label(value)))
            axis.set_minor_formatter(NullFormatter())


def scale_of(coordinate: xr.DataArray, asked: Scale | None) -> str:
    """A log range is drawn on a log scale unless the chart says otherwise."""
    return asked or str(coordinate.attrs.get("scale", "linear"))
