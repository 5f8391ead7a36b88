"""A checked study: all that the engine needs, with nothing left to go wrong."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.contract import Model, Output, Structure
from ..schema.charts import Chart
from ..schema.dataset import Coordinate
from .formulas import Formula, Name, is_of_position


@dataclass(frozen=True)
class Field:
    """Numbers or words that vary over the grid.

    `values` has one dimension for each axis, of length 1 where it does not vary.
    """

    values: NDArray[Any]

    @property
    def holds_words(self) -> bool:
        return self.values.dtype == object


@dataclass(frozen=True)
class Grid:
    sizes: Mapping[str, int]
    coordinates: Mapping[str, Coordinate]
    fields: Mapping[str, Field]


@dataclass(frozen=True)
class Binding:
    """A model's parameters in terms of the fields. Constants have been put in."""

    numbers: Mapping[str, Formula | tuple[Formula, ...]]
    words: Mapping[str, str | Name]
    sizes: Mapping[str, int]
    """The length of the lists, by the dimension that they run along."""
    at_default: frozenset[str]
    at_special: frozenset[str]

    @property
    def of_position(self) -> frozenset[str]:
        lists = {name: value for name, value in self.numbers.items() if isinstance(value, tuple)}
        return frozenset(name for name in lists if any(map(is_of_position, lists[name])))


@dataclass(frozen=True)
class Result:
    formula: Formula
    dims: tuple[str, ...]
    text: str


@dataclass(frozen=True)
class Study:
    model: Model
    grid: Grid
    binding: Binding
    constants: Mapping[str, float | str]
    structure: Structure
    """Without its words, which may change from block to block, and without hints."""
    outputs: tuple[Output, ...]
    results: Mapping[str, Result]
    charts: tuple[Chart, ...]
    title: str
    text: str
    block_points: int | None
    defaults: tuple[str, ...]
    """Each default that was used, as `key = value`."""

    @property
    def sizes(self) -> Mapping[str, int]:
        return self.structure.sizes


def inner_coordinate(dim: str, size: int) -> Coordinate:
    """The labels along a dimension within a point."""
    if dim == "x":
        meaning = "distance from the base over the whole length"
        return Coordinate(np.arange(size) / (size - 1), {"long_name": meaning})
    return Coordinate(np.arange(1, size + 1), {})
