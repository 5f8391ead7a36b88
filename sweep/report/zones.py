"""A map of named regions. Each point colours its own cell, so nothing is interpolated."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..schema.charts import Zones
from .view import GAPS, scale_of, view_of, words_of

STYLES = (
    ("#009e73", "|", "black"),
    ("#6ec1f0", "", "black"),
    ("#f7ec59", ".", "0.35"),
    ("#d55e00", "/", "black"),
    ("#3d2673", "\\", "white"),
    ("#cc79a7", "-", "black"),
    ("#0072b2", "x", "white"),
    ("#e69f00", "+", "black"),
)
"""Colour, hatching and its ink, by code, so that a zone looks the same on every chart.

Codes 1 to 4 are the zones of a motion. They differ in lightness, and the unstable two are dark.
Points that are not solved are paler than any of these, and hatched more closely.
"""

_MOST_CELLS = 1000
"""Along each side; a picture has no more pixels."""


def draw_zones(axes: Axes, dataset: xr.Dataset, chart: Zones) -> list[str]:
    """Draws the chart and returns the notes for its subtitle."""
    view = view_of(dataset, chart, (chart.x, chart.y))
    words = words_of(dataset[view.chosen.variable])
    last = max(words)
    codes = xr.where(view.gaps > 0, view.gaps.astype("int16") + last, view.values.astype("int16"))
    # Merged points show their highest code, so that no gap or narrow unstable zone is hidden.
    strides = {dim: math.ceil(codes.sizes[dim] / _MOST_CELLS) for dim in (chart.x, chart.y)}
    padding = {dim: (0, -codes.sizes[dim] % stride) for dim, stride in strides.items()}
    pooled = codes.variable.pad(padding, constant_values=0).coarsen(strides, "max")
    cells = pooled.transpose(chart.y, chart.x).values

    axes.set_xscale(scale_of(dataset[chart.x], chart.x_scale))
    axes.set_yscale(scale_of(dataset[chart.y], chart.y_scale))
    x = _edges(axes.xaxis, codes[chart.x].values, strides[chart.x])
    y = _edges(axes.yaxis, codes[chart.y].values, strides[chart.y])
    regions = []
    for code in np.unique(cells).tolist():
        if code <= last:
            name, (colour, hatch, ink) = words[code], STYLES[code % len(STYLES)]
        else:
            name = list(GAPS)[code - last - 1]
            colour, hatch, ink = GAPS[name][0], GAPS[name][1], "0.45"
        region = PathPatch(_region(cells == code, x, y), label=name, linewidth=0, snap=False)
        region.set(facecolor=colour, hatch=hatch, edgecolor=ink)
        axes.add_artist(region)
        regions.append(region)
    axes.figure.legend(
        handles=regions,
        loc="outside lower center",
        ncols=5,
        frameon=False,
        handleheight=2,
        handlelength=3,
    )
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.set_xlabel(chart.x_label or chart.x, parse_math=False)
    axes.set_ylabel(chart.y_label or chart.y, parse_math=False)
    return view.notes


def _edges(axis: Axis, points: NDArray[Any], stride: int) -> NDArray[np.float64]:
    """The edges of the cells: midway between the points, as the axis is scaled."""
    logarithmic = axis.get_scale() == "log"
    if points.dtype.kind not in "fi":
        axis.set_ticks(range(len(points)), list(points), parse_math=False)
        edges = np.arange(len(points) + 1) - 0.5
    elif len(points) == 1:
        axis.set_ticks(points)
        edges = points[0] + (abs(points[0]) or 1) * np.array([-0.5, 0.5])
    else:
        if points.dtype.kind == "i" and not logarithmic:
            axis.set_major_locator(MaxNLocator(integer=True))
        low, high = points[:-1], points[1:]
        middles = np.sqrt(low) * np.sqrt(high) if logarithmic else low / 2 + high / 2
        edges = np.concatenate([points[:1], middles, points[-1:]])
    return np.append(edges[:-1:stride], edges[-1])


def _region(inside: NDArray[np.bool_], x: NDArray[np.float64], y: NDArray[np.float64]) -> Path:
    """The cells that are inside, as one rectangle for each unbroken run along a row."""
    steps = np.diff(np.pad(inside, ((0, 0), (1, 1))).astype(np.int8))
    (row, start), (_, stop) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    left, right, bottom, top = x[start], x[stop], y[row], y[row + 1]
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))
