"""A contour map. Points that are not solved are hatched, and no contour runs through them."""

import math
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator

from ..schema.charts import Contour, label
from .view import GAPS, scale_of, view_of

_MOST_POINTS = 1000
"""Along each side; a picture has no more pixels."""


def draw_contour(axes: Axes, dataset: xr.Dataset, chart: Contour) -> list[str]:
    """Draws the chart and returns the notes for its subtitle."""
    view = view_of(dataset, chart, (chart.x, chart.y))
    strides = {dim: math.ceil(view.values.sizes[dim] / _MOST_POINTS) for dim in (chart.x, chart.y)}
    thinned = view.values.isel({dim: slice(None, None, stride) for dim, stride in strides.items()})
    # Thinning must not hide a gap, so a kept point answers for those dropped after it.
    padding = {dim: (0, -view.values.sizes[dim] % stride) for dim, stride in strides.items()}
    pooled = view.gaps.variable.pad(padding, constant_values=0).coarsen(strides, "max")
    gaps = pooled.transpose(chart.y, chart.x).values
    z = np.ma.masked_where(gaps > 0, thinned.transpose(chart.y, chart.x).values)
    x, y = thinned[chart.x].values, thinned[chart.y].values

    axes.set_xscale(scale_of(dataset[chart.x], chart.x_scale))
    axes.set_yscale(scale_of(dataset[chart.y], chart.y_scale))
    if z.count():
        _draw_levels(axes, x, y, z, chart, chart.z_label or view.chosen.variable)
    handles = []
    for code in np.unique(gaps[gaps > 0]):
        name = list(GAPS)[code - 1]
        colour, hatch = GAPS[name]
        region = (gaps == code).astype(float)
        axes.contourf(x, y, region, [0.5, 1.5], colors=[colour], hatches=[hatch]).set(
            edgecolor="0.45", linewidth=0
        )
        handles.append(Patch(facecolor=colour, edgecolor="0.45", hatch=hatch, label=name))
    if handles:
        axes.figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.set_xlabel(chart.x_label or chart.x, parse_math=False)
    axes.set_ylabel(chart.y_label or chart.y, parse_math=False)
    return view.notes


def _draw_levels(axes: Axes, x: Any, y: Any, z: Any, chart: Contour, name: str) -> None:
    low, high = float(z.min()), float(z.max())
    levels = np.unique(chart.levels) if chart.levels else _levels(low, high, chart.z_scale)
    under, over = low < levels[0], high > levels[-1]
    extend: Any = ("neither", "max", "min", "both")[2 * under + over]
    # One even step of colour for each band, however uneven the levels.
    shades = matplotlib.colormaps["viridis"](np.linspace(0.15, 1, len(levels) - 1 + under + over))
    norm = BoundaryNorm(levels, len(shades), extend=extend)
    bands = axes.contourf(x, y, z, levels, cmap=ListedColormap(shades), norm=norm, extend=extend)
    bar = axes.figure.colorbar(bands, ax=axes)
    bar.set_ticks(list(levels), labels=list(map(label, levels)))
    bar.set_label(name, parse_math=False)

    inside = levels[(levels > low) & (levels < high)]
    if inside.size and not math.isclose(low, high, rel_tol=1e-9):
        lines = axes.contour(x, y, z, inside, colors="black", linewidths=0.6)
        for text in axes.clabel(lines, fmt=label, fontsize=8):
            text.set_path_effects([patheffects.withStroke(linewidth=2, foreground="white")])


def _levels(low: float, high: float, scale: str | None) -> Any:
    if math.isclose(low, high, rel_tol=1e-9):  # contours of rounding would be noise
        half = 0.05 * abs(low) or 1.0
        return np.array([low - half, low + half])
    if scale != "log" or low <= 0 or high < 4 * low:
        return MaxNLocator(14).tick_values(low, high)
    decades = math.log10(high / low)
    steps = (1, 1.5, 2, 3, 4, 5, 7) if decades < 2.2 else (1, 2, 5) if decades < 5 else (1,)
    ticks = np.asarray(LogLocator(subs=steps, numticks=20).tick_values(low / 10, high * 10))
    first, last = np.searchsorted(ticks, low, "right") - 1, np.searchsorted(ticks, high)
    return ticks[max(first, 0) : last + 1]
