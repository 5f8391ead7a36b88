"""A family of curves. A point that is not solved breaks its curve and is marked below it."""

from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..schema.charts import Curves, label
from .view import GAPS, scale_of, view_of, words_of

_DASHES = ("-", "--", "-.", ":")
_GAP_MARKERS = ".^sxDo*v"
_FEW_POINTS = 15


def draw_curves(axes: Axes, dataset: xr.Dataset, chart: Curves) -> list[str]:
    """Draws the chart and returns the notes for its subtitle."""
    view = view_of(dataset, chart, (chart.x,))
    series = view.chosen.series
    values, gaps = (
        np.atleast_2d(array.transpose(..., chart.x).values) for array in (view.values, view.gaps)
    )
    x = view.values[chart.x].values
    words = words_of(dataset[view.chosen.variable])
    numeric = x.dtype.kind in "fi"
    if not numeric:
        axes.set_xticks(range(len(x)), list(x), rotation=30, ha="right")
        x = np.arange(len(x))
    names = [f"{series} = {label(v)}" for v in view.values[series].values] if series else [""]
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(names)))

    handles: list[Any] = []
    for i, (name, colour) in enumerate(zip(names, colours, strict=True)):
        drawn = np.pad(gaps[i] == 0, 1)
        alone = drawn[1:-1] & ~drawn[:-2] & ~drawn[2:]
        (line,) = axes.plot(
            x,
            np.where(drawn[1:-1], values[i], np.nan),
            color=colour,
            linestyle=_DASHES[i % len(_DASHES)] if numeric else "none",
            marker="o" if len(x) <= _FEW_POINTS or not numeric or alone.any() else "",
            markevery=None if len(x) <= _FEW_POINTS or not numeric else alone.tolist(),
            markersize=4,
            drawstyle="steps-mid" if words else "default",  # nothing lies between two words
            label=name,
        )
        handles += [line] if name else []
    handles += _mark_gaps(axes, x, gaps, colours)

    if numeric:
        axes.set_xscale(scale_of(dataset[chart.x], chart.x_scale))
    if numeric and x.dtype.kind == "i" and axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    shown = values[gaps == 0]
    if words:
        codes = np.unique(shown)
        axes.set_yticks(codes, [words[code] for code in codes])
    if chart.y_scale == "log" and (shown > 0).any():
        axes.set_yscale("log", nonpositive="mask")
        view.notes.extend(["values of 0 or less are not shown"] * bool((shown <= 0).any()))
    axes.set_xlabel(chart.x_label or chart.x, parse_math=False)
    axes.set_ylabel(chart.y_label or view.chosen.variable, parse_math=False)
    axes.grid(alpha=0.3)
    if handles:
        axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return view.notes


def _mark_gaps(axes: Axes, x: Any, gaps: Any, colours: Any) -> list[Line2D]:
    """A row of marks along the bottom for each curve with gaps; returns their legend entries."""
    handles = []
    rows = np.flatnonzero(gaps.any(axis=1))
    if rows.size:
        axes.set_ymargin(0.06 + 0.03 * rows.size)
    for code in np.unique(gaps[gaps > 0]):
        style: dict[str, Any] = {"marker": _GAP_MARKERS[code - 1], "markersize": 4, "ls": "none"}
        for level, i in enumerate(rows):
            at = x[gaps[i] == code]
            height = np.full(len(at), 0.015 + 0.018 * level)
            axes.plot(at, height, color=colours[i], transform=axes.get_xaxis_transform(), **style)
        handles.append(Line2D([], [], color="black", label=list(GAPS)[code - 1], **style))
    return handles
