"""From a file of the right form to a `Study`: the checks that need the model."""

import math
from collections.abc import Iterable, Mapping

from ..kernels.catalogue import models
from ..kernels.contract import Model, Output, Structure
from ..schema.charts import slice_of
from ..schema.dataset import Coordinate
from ..schema.errors import InputError, brief, located, suggest
from . import limits
from .axes import axis_values
from .binding import Entry, Scope, bind
from .file import Range, StudyFile
from .formulas import KEYWORDS, NAME, NUMBERS, names_in, parse
from .study import Field, Grid, Result, Study, inner_coordinate

RESERVED = ("x", "xi", "mode", "segment", "node", "case", "crossing", "status")


def find_model(name: str) -> Model:
    if name not in models():
        raise InputError(f"no model is called {brief(name)}. {suggest(name, models())}")
    return models()[name]


def from_file(file: StudyFile, text: str) -> Study:
    with located("model"):
        model = find_model(file.model)
    _check_names(file, model)
    given = {
        name: list[Entry](value) if isinstance(value, list) else value
        for name, value in file.parameters.items()
    }
    return build(file, text, _grid(file), given, "parameters.")


def build(
    file: StudyFile, text: str, grid: Grid, given: Mapping[str, Entry | list[Entry]], prefix: str
) -> Study:
    """The study with the settings of `file`, over `grid`, with the parameters `given`."""
    model = find_model(file.model)
    if len(grid.sizes) > limits.AXES:
        raise InputError(f"axes: there are {len(grid.sizes)}; a study may have {limits.AXES}")
    if (points := math.prod(grid.sizes.values())) > limits.GRID_POINTS:
        raise InputError(f"axes: {points:.3g} points; the limit is {limits.GRID_POINTS:.0e}")

    scope = Scope(grid.fields)
    _add_constants(file.constants, model, scope)
    _refuse_near_misses(file, model, given)

    def key(name: str) -> str:
        """Where the user gave a parameter its value."""
        table = "axes." if name in file.axes else "constants." if name in file.constants else prefix
        return (prefix if name in given else table) + name

    binding, defaults = bind(model, given, scope, key)
    inner = (dim for output in model.outputs for dim in output.dims)
    sizes = {**dict.fromkeys(inner, 1), **binding.sizes}
    sizes |= {dim: n for dim, n in (("mode", file.modes), ("x", file.shape_points)) if dim in sizes}
    outputs = _outputs(model, file.outputs)
    results = _results(file.results, model, scope, sizes)
    for table, defined in (("axes", file.axes), ("constants", file.constants)):
        for name in defined:
            if name not in scope.used:
                raise InputError(
                    f"{table}.{name}: nothing uses it; use it in a formula or remove it"
                )

    read = {name for result in results.values() for name in names_in(result.formula)}
    wanted = [output for output in model.outputs if output in outputs or output.name in read]
    names = frozenset(output.name for output in wanted)
    shared = {name: word for name, word in binding.words.items() if isinstance(word, str)}
    structure = Structure(
        sizes, shared, names, binding.at_default, binding.at_special, binding.of_position
    )
    if objection := model.objection(structure):
        raise InputError(objection)
    defaults = _settings(file, wanted) + defaults
    dims = {output.name: output.dims for output in outputs}
    dims |= {name: result.dims for name, result in results.items()}
    dims["status"] = outputs[0].dims
    coded = ["status", *(output.name for output in outputs if output.flags)]
    defaults += _check_charts(file, grid, sizes, dims, coded)
    return Study(
        model=model,
        grid=grid,
        binding=binding,
        constants={**scope.numbers, **scope.words},
        structure=structure,
        outputs=outputs,
        results=results,
        charts=tuple(file.charts),
        title=file.title,
        text=text,
        block_points=file.block_points,
        defaults=tuple(defaults),
    )


def _settings(file: StudyFile, wanted: list[Output]) -> list[str]:
    """Check the top-level keys against the outputs, and give the defaults that are used."""
    shapes = any("x" in output.dims for output in wanted)
    if not shapes and "shape_points" in file.model_fields_set:
        raise InputError('shape_points: nothing uses it; add "shape" to outputs, or remove it')
    if shapes and file.modes * file.shape_points > limits.SHAPE_VALUES:
        raise InputError(
            f"shape_points: times modes it may be {limits.SHAPE_VALUES:,}; lower one of them"
        )
    modal = any("mode" in output.dims for output in wanted)
    if not modal and file.modes != 1:
        raise InputError(f"modes: {file.model} gives one answer at each point; remove this")
    keys = ["modes"] * modal + ["shape_points"] * shapes
    return [f"{key} = {getattr(file, key)}" for key in keys if key not in file.model_fields_set]


def check_name(name: str, model: Model) -> None:
    if not NAME.fullmatch(name) or name.startswith("_") or len(name) > 100:
        raise InputError("a name is a letter, then letters, digits or _; rename it")
    if name in (*RESERVED, *NUMBERS, *KEYWORDS, *(extent.name for extent in model.extents)):
        raise InputError("this name is reserved; choose another")
    if any(name == output.name for output in model.outputs):
        raise InputError(f"this is an output of {model.name}; choose another name")


def _check_names(file: StudyFile, model: Model) -> None:
    seen: dict[str, str] = {}
    tables: dict[str, Iterable[str]] = {
        "axes": file.axes,
        "constants": file.constants,
        "results": file.results,
    }
    for table, names in tables.items():
        for name in names:
            with located(f"{table}.{name}"):
                check_name(name, model)
                if seen.setdefault(name, table) != table:
                    raise InputError(f"also defined in [{seen[name]}]; rename one of them")


def _refuse_near_misses(file: StudyFile, model: Model, given: Iterable[str]) -> None:
    """An unused `alhpa` is a misspelt parameter, which says more than that `alpha` is missing."""
    mentioned = set(NAME.findall(str((file.parameters, file.results, *file.constants.values()))))
    taken = {*given, *file.axes, *file.constants}
    free = [parameter.name for parameter in model.parameters if parameter.name not in taken]
    for table, names in (("axes", file.axes), ("constants", file.constants)):
        for name in names:
            is_parameter = any(name == parameter.name for parameter in model.parameters)
            remedy = suggest(name, free)
            if name not in mentioned and not is_parameter and remedy.startswith("Did"):
                raise InputError(f"{table}.{name}: nothing uses it. {remedy}")


def _grid(file: StudyFile) -> Grid:
    if len(file.axes) > limits.AXES:
        raise InputError(f"axes: there are {len(file.axes)}; a study may have {limits.AXES}")
    coordinates, fields = {}, {}
    for name, axis in file.axes.items():
        with located(f"axes.{name}"):
            values = axis_values(axis)
        logarithmic = isinstance(axis, Range) and axis.scale == "log"
        coordinates[name] = Coordinate(values, {"scale": "log"} if logarithmic else {})
        fields[name] = Field(values.reshape([-1 if dim == name else 1 for dim in file.axes]))
    return Grid({name: len(c.values) for name, c in coordinates.items()}, coordinates, fields)


def _add_constants(constants: Mapping[str, float | str], model: Model, scope: Scope) -> None:
    words = {word for parameter in model.parameters for word in parameter.words}
    for name, value in constants.items():
        if isinstance(value, str) and value in words:
            scope.words[name] = value
            continue
        with located(f"constants.{name}"):
            for used in names_in(parse(value)) if isinstance(value, str) else ():
                if used in scope.fields or (used in constants and used not in scope):
                    raise InputError(f"a constant may use only constants above it, not {used}")
            number = scope.formula(value)[0]
            if not isinstance(number, float) or math.isnan(number):
                raise InputError(f"{brief(value)} does not give a number")
            scope.numbers[name] = number


def _outputs(model: Model, wanted: list[str]) -> tuple[Output, ...]:
    names = [output.name for output in model.outputs]
    for name in wanted:
        if name not in names:
            raise InputError(f"outputs: {model.name} has no output {name}. {suggest(name, names)}")
    return tuple(output for output in model.outputs if output.name in wanted or not output.optional)


def _results(
    texts: Mapping[str, float | str], model: Model, scope: Scope, sizes: Mapping[str, int]
) -> dict[str, Result]:
    known: dict[str, tuple[str, ...]]
    known = {p.name: (p.per,) if p.per else () for p in model.parameters if not p.words}
    known |= {output.name: output.dims for output in model.outputs}
    results = {}
    for name, text in texts.items():
        with located(f"results.{name}"):
            if any(name == parameter.name for parameter in model.parameters):
                raise InputError(f"this is a parameter of {model.name}; choose another name")
            formula, known[name] = scope.formula(text, known, sizes)
        results[name] = Result(formula, known[name], str(text))
    return results


def _check_charts(
    file: StudyFile,
    grid: Grid,
    sizes: Mapping[str, int],
    dims: Mapping[str, tuple[str, ...]],
    coded: list[str],
) -> list[str]:
    """The defaults that the charts use."""
    coordinates = {name: coordinate.values for name, coordinate in grid.coordinates.items()}
    coordinates |= {dim: inner_coordinate(dim, size).values for dim, size in sizes.items()}
    variables = {name: (*grid.sizes, *inner) for name, inner in dims.items()}
    defaults = []
    for number, chart in enumerate(file.charts, 1):
        key = f"charts[{number}]"
        with located(key):
            chosen = slice_of(chart, coordinates, variables, coded)
            defaults += [f"{key}.{text}" for text in chosen.defaults]
            if chart.file and chart.file in [other.file for other in file.charts[: number - 1]]:
                raise InputError(f"file: an earlier chart is also called {chart.file}; rename one")
    return defaults
