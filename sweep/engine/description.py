"""Describes the dataset that a study gives."""

import hashlib
import json
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.contract import Status
from ..schema.blocks import Blocks
from ..schema.dataset import BLAME, Description, Variable
from ..study.formulas import Formula, spell
from ..study.study import Study, inner_coordinate

STATUS_NAMES = tuple(status.name.lower() for status in Status)

_LIBRARIES = ("stability-sweep", "jax", "jaxlib", "numpy", "xarray", "zarr")
_SPELT_OUT = 8


def variables_of(study: Study) -> dict[str, Variable]:
    def inner(dims: tuple[str, ...]) -> dict[str, int]:
        return {dim: study.sizes[dim] for dim in dims}

    variables = {
        output.name: Variable(
            inner(output.dims),
            output.dtype,
            output.fill,
            {"long_name": output.meaning, "dimension": output.dimension, **_flags(output.flags)},
        )
        for output in study.outputs
    }
    for name, result in study.results.items():
        variables[name] = Variable(inner(result.dims), "float64", np.nan, {"formula": result.text})
    variables["status"] = Variable(inner(study.outputs[0].dims), "uint8", 0, _flags(STATUS_NAMES))
    return variables


def _flags(words: tuple[str, ...]) -> dict[str, Any]:
    """Codes explained as the CF conventions have it."""
    return (
        {"flag_values": list(range(len(words))), "flag_meanings": " ".join(words)} if words else {}
    )


def describe(study: Study, blocks: Blocks) -> Description:
    variables = variables_of(study)
    coordinates = dict(study.grid.coordinates)
    for variable in variables.values():
        for dim, size in variable.inner.items():
            coordinates[dim] = inner_coordinate(dim, size)
    blames = (BLAME + parameter.name for parameter in study.model.parameters)
    charts = [chart.model_dump(exclude_none=True, warnings=False) for chart in study.charts]
    return Description(
        axes=tuple(study.grid.sizes),
        blocks=blocks,
        coordinates=coordinates,
        variables=variables,
        tally_labels=(*STATUS_NAMES, *blames),
        definition=partial(_definition, study),
        provenance={
            "model": study.model.name,
            "model_revision": study.model.revision,
            "main_output": study.outputs[0].name,
            "versions": _versions(),
        },
        presentation={"title": study.title, "study": study.text, "charts": json.dumps(charts)},
    )


def _definition(study: Study) -> dict[str, str]:
    """All that decides the numbers, in a spelling that is part of the store format.

    A parameter at its default is left out, so a model can gain one without orphaning its stores.
    """
    definition = {
        "model": study.model.name,
        "model revision": str(study.model.revision),
        "modes": str(study.sizes.get("mode", 1)),
        "outputs": ", ".join(sorted(output.name for output in study.outputs)),
        "order of axes": ", ".join(study.grid.sizes),
    }
    if any("x" in variable.inner for variable in variables_of(study).values()):
        definition["shape_points"] = str(study.sizes["x"])
    for name, coordinate in study.grid.coordinates.items():
        definition[f"axes.{name}"] = _spell_axis(coordinate.values)
    for name, constant in study.constants.items():
        definition[f"constants.{name}"] = _spell_value(constant)
    for name, value in {**study.binding.numbers, **study.binding.words}.items():
        if name not in study.binding.at_default:
            definition[f"parameters.{name}"] = _spell_value(value)
    for name, result in study.results.items():
        definition[f"results.{name}"] = spell(result.formula)
    return definition


def _spell_value(value: Formula | str | tuple[Formula | str, ...]) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_spell_value, value))}]"
    return value if isinstance(value, str) else spell(value)


def _spell_axis(values: NDArray[Any]) -> str:
    if len(values) <= _SPELT_OUT or values.dtype == object:
        return _spell_value(tuple(values.tolist()))
    digest = hashlib.sha256((values + 0.0).astype("<f8").tobytes()).hexdigest()[:16]
    first, last = spell(float(values[0])), spell(float(values[-1]))
    return f"{len(values)} values from {first} to {last} (digest {digest})"


@cache
def _versions() -> str:
    def of(library: str) -> str:
        try:
            return version(library)
        except PackageNotFoundError:
            return "unknown"

    return ", ".join(f"{library} {of(library)}" for library in _LIBRARIES)
