"""What a model declares, and what it is given and must return.

Validation, `sweep models`, the dataset's attributes and the tables in the docs all come from a
`Model`. The engine knows no model by name.
"""

import enum
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from jax import Array

Values = Mapping[str, Array]
"""Numbers by name at one point: scalars, or vectors with an entry for each segment."""


class Status(enum.IntEnum):
    """What a result is. The codes are part of the store format."""

    PENDING = 0
    SOLVED = 1
    NO_BUCKLING = 2
    MECHANISM = 3
    OVERLOADED = 4
    INVALID = 5
    UNRESOLVED = 6
    NOT_FOUND = 7


class Effort(enum.Enum):
    """Every point gets the fast pass; those that it leaves `UNRESOLVED` get the patient one."""

    FAST = "fast"
    PATIENT = "patient"


@dataclass(frozen=True)
class Domain:
    """The numbers that a parameter may take. `holds` works on NumPy and JAX arrays alike."""

    text: str
    holds: Callable[[Any], Any]


# Far beyond any system of units, yet products of several such numbers neither over- nor underflow.
FINITE = Domain("finite (within ±1e50)", lambda value: abs(value) <= 1e50)
POSITIVE = Domain("positive (1e-50 to 1e50)", lambda value: (value >= 1e-50) & (value <= 1e50))


@dataclass(frozen=True)
class Parameter:
    """One input. With `words` it is a choice that changes the structure; otherwise numbers."""

    name: str
    meaning: str
    dimension: str = "1"
    domain: Domain = FINITE
    default: float | str | None = None
    per: str | None = None
    """The dimension that a list of values runs along, such as "segment"."""
    words: tuple[str, ...] = ()
    required_with: str | None = None
    """The default stands only while this other parameter is at its own."""


@dataclass(frozen=True)
class Rule:
    """A condition on several parameters. A point that breaks it is invalid for `reads[0]`."""

    reads: tuple[str, ...]
    text: str
    holds: Callable[..., Any]


@dataclass(frozen=True)
class Output:
    """One variable of the dataset. `dims` follow the study's axes."""

    name: str
    meaning: str
    dimension: str = "1"
    dims: tuple[str, ...] = ("mode",)
    optional: bool = False
    dtype: str = "float64"
    fill: float = math.nan


@dataclass(frozen=True)
class Structure:
    """All that is fixed when a kernel is compiled."""

    sizes: Mapping[str, int]
    """The length of each dimension within a point: `mode`, and `segment` if the model has it."""
    words: Mapping[str, str]
    """The value of each parameter that is a choice."""
    outputs: frozenset[str]
    """The outputs wanted."""
    at_default: frozenset[str]
    """Parameters at their default in the whole study, whose features need not be paid for."""
    negative: frozenset[str] = frozenset()
    """Parameters seen below zero in a sample of the study. A hint: it may only choose a search."""

    def __hash__(self) -> int:
        return hash((*self.sizes.items(), *self.words.items(), self.outputs, self.at_default))


Solution = tuple[dict[str, Array], Array]
"""The wanted outputs of one point, and a status with the dimensions of the first output."""


@dataclass(frozen=True)
class Model:
    """A problem that the engine can sweep.

    `solve` is pure and traceable. It may be called with values outside their domains; the engine
    discards what it returns there. It reports `SOLVED` only for a result that it has checked.
    """

    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]
    solve: Callable[[Values, Structure, Effort], Solution]
    cost: Callable[[Structure], float]
    """Rough seconds for one point on one core. It sizes the blocks."""
    rules: tuple[Rule, ...] = ()
    revision: int = 1
    """Raised when a correction changes results, so that a resumed run never mixes the two."""

    def conditions(self) -> tuple[Rule, ...]:
        """Everything that a valid point satisfies: the domains, then the model's own rules."""
        domains = tuple(
            Rule((parameter.name,), f"must be {parameter.domain.text}", parameter.domain.holds)
            for parameter in self.parameters
            if not parameter.words
        )
        return domains + self.rules
