"""A description of a study's dataset, from which both a store and an in-memory result are made."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .blocks import Blocks, Box

FORMAT = 2
STUDY_FOLDER = "study_folder"
"""The attribute that says where a study's tables are, so that no export takes their place."""

Arrays = dict[str, NDArray[Any]]

Tally = Counter[str]
"""Results counted by status, and the invalid ones again under "invalid:<parameter>"."""

BLAME = "invalid:"


def view(arrays: Arrays, box: Box) -> Arrays:
    """The part of each array that lies in `box`, to read or to write."""
    index: Any = (*box, ...)  # the ellipsis keeps it a view even of a grid with no axes
    return {name: array[index] for name, array in arrays.items()}


@dataclass(frozen=True)
class Coordinate:
    values: NDArray[Any]
    attrs: Mapping[str, Any]
    dim: str | None = None
    """The dimension that it runs along, if that is not its own name: a column of the cases."""
    levels: tuple[str, ...] = ()
    """If it is a stacked index, whose values are tuples, the name of each of their entries."""


@dataclass(frozen=True)
class Variable:
    """An array over the axes and then over `inner`, the sizes of its dimensions within a point."""

    inner: Mapping[str, int]
    dtype: str
    fill: float
    attrs: Mapping[str, Any]

    @property
    def bytes_per_point(self) -> int:
        return math.prod(self.inner.values()) * np.dtype(self.dtype).itemsize


@dataclass(frozen=True)
class Description:
    axes: tuple[str, ...]
    blocks: Blocks
    coordinates: Mapping[str, Coordinate]
    variables: Mapping[str, Variable]
    """In the order of writing. `status` is last, so it never vouches for a value not yet there."""
    tally_labels: tuple[str, ...]
    definition: Callable[[], Mapping[str, str]]
    """Spells out all that decides the numbers, by the key that a user would look under."""
    provenance: Mapping[str, Any]
    """Attributes that are fixed when the dataset is made."""
    presentation: Mapping[str, str]
    """Attributes that may change without changing any number: title, charts, the study's text."""

    @property
    def attrs(self) -> dict[str, Any]:
        return {"sweep_format": FORMAT, **self.provenance, **self.presentation}

    @property
    def bytes_per_point(self) -> int:
        return sum(variable.bytes_per_point for variable in self.variables.values())

    @property
    def disk_per_point(self) -> float:
        """Smooth float64 values compress by about a fifth."""
        return 0.8 * self.bytes_per_point

    @property
    def files_per_block(self) -> int:
        return len(self.variables) + 1

    def allocate(self, shape: tuple[int, ...]) -> Arrays:
        """Uninitialised arrays for a part of the grid."""
        return {
            name: np.empty((*shape, *variable.inner.values()), variable.dtype)
            for name, variable in self.variables.items()
        }
