"""Draws the charts that a dataset's study asks for."""

import json
import textwrap
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure
from pydantic import TypeAdapter

from ..schema.charts import Chart, Contour, Curves
from ..schema.errors import SweepError
from .contour import draw_contour
from .curves import draw_curves
from .view import plain_log_ticks
from .zones import draw_zones


def draw(dataset: xr.Dataset, chart: Chart) -> Figure:
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    axes = figure.add_subplot()
    if isinstance(chart, Curves):
        notes = draw_curves(axes, dataset, chart)
    elif isinstance(chart, Contour):
        notes = draw_contour(axes, dataset, chart)
    else:
        notes = draw_zones(axes, dataset, chart)
    plain_log_ticks(axes)
    title = chart.title or dataset.attrs["title"] or dataset.attrs["model"]
    figure.suptitle(_wrapped(title, 75), parse_math=False)
    axes.set_title(_wrapped(",  ".join(notes), 90), fontsize=9, color="0.3", parse_math=False)
    return figure


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=3, placeholder=" ...")


def save_charts(dataset: xr.Dataset, store: Path) -> list[Path]:
    """Writes each chart beside the store, and returns the paths."""
    charts = TypeAdapter(list[Chart]).validate_python(json.loads(dataset.attrs["charts"]))
    store = store if store.name not in ("", "..") else store.resolve()
    paths = []
    for number, chart in enumerate(charts, 1):
        path = store.with_name(chart.file or f"{store.name.removesuffix('.zarr')}-{number}.png")
        figure = draw(dataset, chart)
        try:
            figure.savefig(path, dpi=150)
        except OSError as error:
            reason = error.strerror or error
            raise SweepError(f"{path}: cannot write: {reason}. The results are safe") from error
        paths.append(path)
    return paths
