"""The command that solves one case."""

import json
import math
import re
from typing import Any

import click

from .. import api
from ..schema.errors import InputError, SweepError, suggest


@click.command()
@click.argument("model")
@click.argument("settings", nargs=-1, metavar="NAME=VALUE...")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def solve(model: str, settings: tuple[str, ...], as_json: bool) -> None:
    """Solve one case. Beside the model's parameters, set `modes` and `outputs`.

    \b
    sweep solve stepped_cantilever lengths=1,1,1 stiffnesses=1 loads=1,1,1 modes=2
    sweep solve tapered_column alpha=0.5 power=4 ends=clamped-clamped
    """
    dataset = api.solve(model, **_arguments(model, settings))
    meanings = dataset["status"].attrs["flag_meanings"].split()
    columns = {str(name): dataset[name].values.tolist() for name in dataset.data_vars}
    columns["status"] = [meanings[code] for code in columns["status"]]
    columns = {"mode": dataset["mode"].values.tolist(), **columns}
    if as_json:
        values = {name: _for_json(column) for name, column in columns.items()}
        click.echo(json.dumps({"model": model, **values}, allow_nan=False))
    else:
        cells = [[name, *map(_cell, column)] for name, column in columns.items()]
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in cells]
        click.echo("\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True)))
    if "unresolved" in columns["status"]:
        raise SweepError("a root failed its check: rounding could move it by more than 1e-10")


def _arguments(model: str, settings: tuple[str, ...]) -> dict[str, Any]:
    from ..study.building import find_model

    per = {parameter.name: parameter.per for parameter in find_model(model).parameters}
    arguments: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not text:
            raise InputError(f"{setting}: write name=value with no spaces, as in lengths=3,3,4")
        if name not in (known := (*per, "modes", "outputs")):
            raise InputError(f"{name}: no such parameter of {model}. {suggest(name, known)}")
        if name in arguments:
            raise InputError(f"{name}: given twice; give it once")
        items = _items(text)
        if name == "modes":
            arguments[name] = int(text) if re.fullmatch(r"-?\d{1,18}", text) else text
        elif name == "outputs" or (per[name] and (len(items) > 1 or text.startswith("["))):
            arguments[name] = items
        elif len(items) > 1:
            raise InputError(f"{name}: takes one value (write 1.5, not 1,5); a study takes ranges")
        else:
            arguments[name] = items[0]
    return arguments


def _items(text: str) -> list[str]:
    """The parts of `a,b` or `[a, b]`. A comma inside brackets belongs to a formula."""
    items, depth = [""], 0
    for letter in text.removeprefix("[").removesuffix("]"):
        depth += (letter == "(") - (letter == ")")
        if letter == "," and not depth:
            items.append("")
        else:
            items[-1] += letter
    return [item.strip(" \"'") for item in items]


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _for_json(value: Any) -> Any:
    """JSON has no inf and no NaN: they become "inf" and null."""
    if isinstance(value, list):
        return list(map(_for_json, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
