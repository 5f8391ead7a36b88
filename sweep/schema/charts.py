"""What a study may ask to have drawn, and which slice of the dataset that is."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from .errors import InputError, located, suggest
from .fields import Scalars, Table

MOST_CURVES = 20
_DEFAULT_CURVES = 10

Scale = Literal["linear", "log"]


def _file_name(name: str) -> str:
    if not re.fullmatch(r"[^/\\:\x00]{1,200}\.(png|svg|pdf)", name):
        raise ValueError(
            f"found {name!r}; give a name with no folder, ending in .png, .svg or .pdf"
        )
    return name


class _Chart(Table):
    x: str
    select: dict[str, Scalars] = Field(default_factory=dict)
    title: str | None = None
    x_label: str | None = None
    y_label: str | None = None
    x_scale: Scale | None = None
    y_scale: Scale | None = None
    file: Annotated[str, AfterValidator(_file_name)] | None = None


class Curves(_Chart):
    """The variable `y` along the dimension `x`: one curve for each value of `series`."""

    kind: Literal["curves"]
    y: str | None = None
    series: str | None = None


class Contour(_Chart):
    """The variable `z` over the dimensions `x` and `y`."""

    kind: Literal["contour"]
    y: str
    z: str | None = None
    z_label: str | None = None
    z_scale: Scale | None = None
    levels: list[Annotated[float, Field(allow_inf_nan=False)]] | None = Field(None, min_length=2)


class Zones(_Chart):
    """The coded variable `z` over the dimensions `x` and `y`: a named region for each code."""

    kind: Literal["zones"]
    y: str
    z: str | None = None


Chart = Annotated[Curves | Contour | Zones, Field(discriminator="kind")]


@dataclass(frozen=True)
class Slice:
    """What a chart shows, in indices."""

    variable: str
    fixed: dict[str, int]
    series: str | None
    curves: list[int]
    defaults: list[str]
    """The choices that the chart left open."""


def label(value: Any) -> str:
    """A coordinate's value as a chart or a message shows it."""
    return value if isinstance(value, str) else f"{value:.6g}"


def slice_of(
    chart: Chart,
    coordinates: Mapping[str, NDArray[Any]],
    variables: Mapping[str, Sequence[str]],
    coded: Collection[str] = (),
) -> Slice:
    """Check a chart against a dataset, whose first variable is its main one.

    The variables in `coded` hold codes for words.
    """
    name = _variable(chart, list(variables), coded)
    dims = variables[name]
    roles = _roles(chart)
    for role, dim in (*roles.items(), *(("select", dim) for dim in chart.select)):
        # A result that is the same for every mode may still be charted with `mode` selected.
        if dim not in (coordinates if role == "select" else dims):
            raise InputError(f"{role}: {dim} is not a dimension of {name}. {suggest(dim, dims)}")
    if len(set(roles.values())) < len(roles):
        raise InputError(f"{' and '.join(roles)} name the same dimension; give each its own")
    for role in roles.keys() - {"series"}:
        with located(role):
            _check_along(chart, role, roles[role], coordinates[roles[role]])

    series, fixed, curves, defaults = roles.get("series"), {}, [], []
    for dim in dims:
        values, wanted = coordinates[dim], chart.select.get(dim)
        with located(f"select.{dim}"):
            if dim == series:
                curves = _curves(values, wanted)
                if wanted is None and len(curves) < len(values):
                    defaults.append(f"select.{dim} = {len(curves)} of its {len(values)} values")
            elif isinstance(wanted, list) and len(wanted) > 1:
                raise InputError("only the series of a curves chart takes a list; give one value")
            elif wanted is not None:
                fixed[dim] = _nearest(values, wanted[0] if isinstance(wanted, list) else wanted)
            elif dim not in roles.values():
                fixed[dim] = 0
                if len(values) > 1:
                    defaults.append(f"select.{dim} = {label(values[0])}")
    return Slice(name, fixed, series, curves, defaults)


def _variable(chart: Chart, names: list[str], coded: Collection[str]) -> str:
    key, name = ("y", chart.y) if isinstance(chart, Curves) else ("z", chart.z)
    if name is not None and name not in names:
        raise InputError(f"{key}: {name} is not an output or result. {suggest(name, names)}")
    if isinstance(chart, Zones):
        return _coded_variable(name, names[0], coded)
    name = name or names[0]
    if name in coded and isinstance(chart, Contour):
        numbers = ", ".join(other for other in names if other not in coded)
        raise InputError(
            f'z: {name} holds words, which have no contours; use kind = "zones",'
            f" or give z one of: {numbers}"
        )
    if name in coded and chart.y_scale == "log":
        raise InputError(f"y_scale: {name} holds words, which have no log scale; remove this")
    return name


def _coded_variable(name: str | None, main: str, coded: Collection[str]) -> str:
    # Sorted, because a store does not keep the order of its variables.
    outputs = sorted(set(coded) - {"status"})
    name = name or (outputs[0] if outputs and main not in coded else main)
    if name not in coded:
        raise InputError(
            f'z: {name} holds numbers, which have no zones; use kind = "contour",'
            f" or give z one of: {', '.join([*outputs, 'status'])}"
        )
    return name


def _roles(chart: Chart) -> dict[str, str]:
    if not isinstance(chart, Curves):
        return {"x": chart.x, "y": chart.y}
    lists = (dim for dim, wanted in chart.select.items() if isinstance(wanted, list) and wanted[1:])
    series = chart.series or next((dim for dim in lists if dim != chart.x), None)
    return {"x": chart.x, "series": series} if series else {"x": chart.x}


def _check_along(chart: Chart, role: str, dim: str, values: NDArray[Any]) -> None:
    if dim in chart.select:
        raise InputError(f"the chart runs along {dim}; take it out of select")
    numbers = values[np.isfinite(values)] if values.dtype.kind in "fi" else np.empty(0)
    if isinstance(chart, Contour) and len(numbers) < 2:
        raise InputError(f"a contour needs two or more finite numbers along {dim}; use curves")
    if isinstance(chart, Zones) and values.dtype.kind in "fi" and not len(numbers):
        raise InputError(f"a map needs a finite number along {dim}; add one to the axis")
    if getattr(chart, f"{role}_scale") == "log" and not (len(numbers) and numbers.min() > 0):
        raise InputError(f"a log scale needs {dim} above 0; remove {role}_scale")


def _curves(values: NDArray[Any], wanted: float | str | list[float | str] | None) -> list[int]:
    if wanted is None:
        count = len(values) if len(values) <= 16 else _DEFAULT_CURVES
        return [round(i) for i in np.linspace(0, len(values) - 1, count)]
    picks = wanted if isinstance(wanted, list) else [wanted]
    if len(picks) > MOST_CURVES:
        raise InputError(f"{len(picks)} curves cannot be told apart; give at most {MOST_CURVES}")
    return list(dict.fromkeys(_nearest(values, pick) for pick in picks))


def _nearest(values: NDArray[Any], wanted: float | str) -> int:
    if values.dtype.kind not in "fi":
        words = list(values)
        if wanted not in words:
            raise InputError(f"{wanted!r} is not on this axis. {suggest(str(wanted), words)}")
        return words.index(wanted)
    number = math.inf if wanted == "inf" else wanted
    low, high = values.min(), values.max()
    if isinstance(number, str) or not low <= number <= high:
        raise InputError(f"found {label(wanted)}; give a number from {label(low)} to {label(high)}")
    with np.errstate(invalid="ignore"):
        return int(np.where(values == number, 0, abs(values - number)).argmin())
