"""The form of a study file: its keys and their types, and messages for what does not fit."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Discriminator, Field, PlainValidator, Tag, ValidationError

from ..schema.charts import Chart, Contour, Curves, Scale, Zones
from ..schema.errors import InputError, brief, suggest
from ..schema.fields import Scalar, Table, scalar
from . import limits

Finite = Annotated[float, Field(allow_inf_nan=False)]


class Range(Table):
    start: Finite = Field(alias="from")
    to: Finite
    points: int | None = Field(None, ge=1, le=limits.AXIS_POINTS)
    step: Finite | None = None
    scale: Scale = "linear"


def _values(value: Any) -> list[float | str]:
    if not isinstance(value, list) or not value:
        raise ValueError(
            f"found {brief(value)}; give a list such as [1, 2, 5] or a range such as"
            " { from = 0, to = 1, points = 11 }. A single value belongs in [constants]"
        )
    return [scalar(item) for item in value]


def _given(value: Any) -> float | str | list[float | str]:
    """A list may be empty here: a bar of one segment has no joints."""
    return [scalar(item) for item in value] if isinstance(value, list) else scalar(value)


Axis = Annotated[
    Annotated[Range, Tag("range")]
    | Annotated[list[float | str], PlainValidator(_values), Tag("list")],
    Discriminator(lambda value: "range" if isinstance(value, dict) else "list"),
]


def _ends(value: Any) -> list[float | str]:
    if not isinstance(value, list) or len(value) != 2 or isinstance(value[0], list):
        raise ValueError(f"found {brief(value)}; give the range's two ends, such as [0, 100]")
    return [scalar(item) for item in value]


def _ranges(value: Any) -> list[list[float | str]]:
    nested = isinstance(value, list) and value and all(isinstance(item, list) for item in value)
    return [_ends(item) for item in (value if nested else [value])]


def _names(value: Any) -> list[str]:
    names = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(f"found {brief(value)}; give a name in quotes")
    return names


class SearchTable(Table):
    vary: Annotated[list[str], PlainValidator(_names, json_schema_input_type=str | list[str])]
    between: Annotated[
        list[list[float | str]],
        PlainValidator(_ranges, json_schema_input_type=list[float | str] | list[list[float | str]]),
    ]
    samples: int | None = Field(None, ge=2, le=limits.SAMPLES)
    scale: Scale = "linear"
    mode: int = Field(1, ge=1, le=limits.MODES)


class Find(SearchTable):
    until: str


class Optimize(SearchTable):
    maximize: str | None = None
    minimize: str | None = None


class Boundary(SearchTable):
    crossings: int = Field(1, ge=1, le=limits.CROSSINGS)
    condition: str | None = None


class Equation(Table):
    formula: str
    unknown: str
    between: Annotated[
        list[float | str], PlainValidator(_ends, json_schema_input_type=list[float | str])
    ]
    roots: int | None = Field(None, ge=1, le=limits.MODES)
    samples: int = Field(200, ge=2, le=limits.SAMPLES)
    count: str | None = None


class StudyFile(Table):
    model: str
    title: str = ""
    modes: int = Field(1, ge=1, le=limits.MODES)
    outputs: list[str] = Field(default_factory=list)
    derivatives: list[str] = Field(default_factory=list)
    shape_points: int = Field(101, ge=3, le=limits.SHAPE_POINTS)
    block_points: int | None = Field(None, ge=1)
    axes: dict[str, Axis] = Field(default_factory=dict)
    constants: dict[str, Scalar] = Field(default_factory=dict)
    parameters: dict[str, Annotated[float | str | list[float | str], PlainValidator(_given)]] = (
        Field(default_factory=dict)
    )
    results: dict[str, Scalar] = Field(default_factory=dict)
    equation: Equation | None = None
    find: Find | None = None
    optimize: Optimize | None = None
    boundary: Boundary | None = None
    charts: list[Chart] = Field(default_factory=list)

    @property
    def searches(self) -> dict[str, SearchTable]:
        tables = {"find": self.find, "optimize": self.optimize, "boundary": self.boundary}
        return {kind: table for kind, table in tables.items() if table is not None}


_TABLES: dict[str, type[Table]] = {
    "range": Range,
    "equation": Equation,
    "find": Find,
    "optimize": Optimize,
    "boundary": Boundary,
    "curves": Curves,
    "contour": Contour,
    "zones": Zones,
}

_WANTED = {
    "dict_type": "a table",
    "model_attributes_type": "a table",
    "model_type": "a table",
    "list_type": "a list in square brackets",
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "float_type": "a number, without quotes",
    "finite_number": "a finite number",
    "greater_than_equal": "at least {ge}",
    "less_than_equal": "at most {le}",
    "literal_error": "{expected}",
    "too_short": "at least {min_length} values",
}


def check_form(data: Mapping[str, Any]) -> StudyFile:
    try:
        return StudyFile.model_validate(
            {"model": "equation", **data} if "equation" in data else data
        )
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the misspelling is the more useful news.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(_explain(errors[0])) from None


def _explain(error: Mapping[str, Any]) -> str:
    path, kind, context = list(error["loc"]), error["type"], error.get("ctx", {})
    table: type[Table] = StudyFile
    if len(path) > 2 and path[0] in ("axes", "charts"):
        table = _TABLES.get(path.pop(2), table)
    elif len(path) > 1:
        table = _TABLES.get(path[0], table)
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)[1:]
    found = brief(error["input"])

    if kind == "extra_forbidden":
        keys = [field.alias or name for name, field in table.model_fields.items()]
        return f"{key}: no such key. {suggest(path[-1], keys)}"
    if kind == "missing":
        return f"{key}: missing; add it{', above the first table' if len(path) == 1 else ''}"
    if kind.startswith("union_tag"):
        found = brief(context["tag"]) if "tag" in context else "none"
        return f'{key}.kind: found {found}; give "zones", "curves" or "contour"'
    if kind == "value_error":
        return f"{key}: {context['error']}"
    if key == "charts":
        return "charts: start each chart with [[charts]], in double brackets"
    if kind in _WANTED:
        return f"{key}: found {found}; give {_WANTED[kind].format(**context)}"
    return f"{key}: found {found}. {error['msg']}"
