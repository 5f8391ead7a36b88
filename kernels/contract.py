"""What a model declares, and what it is given and must return.

Validation, `sweep models`, the dataset's attributes and the tables in the docs all come from a
`Model`. The engine knows no model by name.
"""

import enum
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from jax import Array

Values = Mapping[str, Any]
"""The parameters at one point: scalars, vectors for the lists, and perhaps a `Profile`."""


class Roughness(enum.IntEnum):
    """What a formula may do over a stretch, from the mildest to the worst."""

    SMOOTH = 0
    STEEP = 1
    """It has no corner, but samples could miss a narrow peak. Shorter stretches are smooth."""
    KINKED = 2
    BROKEN = 3
    """By a jump or a pole."""


class Run(NamedTuple):
    """A variable that runs evenly from one value to another, and is known to within `error`."""

    first: Any
    last: Any
    error: Any = 0.0


class Profile(Protocol):
    """A parameter of each segment that some segments give as a formula of position.

    `x` is the distance from the base, and `xi` runs from 0 to 1 along the segment.
    """

    @property
    def varies(self) -> tuple[bool, ...]:
        """For each segment, whether its value depends on position."""

    def at(self, segment: Array, x: Array, xi: Array) -> Array:
        """The values in a segment (counted from 0), in the shape of `x`."""

    def bounds(self, segment: Array, x: Run, xi: Run) -> tuple[Array, Array]:
        """The worst `Roughness` that it may have over a stretch, and the most rounding."""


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
    whole: bool = False


# Far beyond any system of units, yet products of several such numbers neither over- nor underflow.
FINITE = Domain("finite (within ±1e50)", lambda value: abs(value) <= 1e50)
POSITIVE = Domain("positive (1e-50 to 1e50)", lambda value: (value >= 1e-50) & (value <= 1e50))
NOT_NEGATIVE = Domain(
    "0 or positive (1e-50 to 1e50)", lambda value: (value == 0) | POSITIVE.holds(value)
)
POSITIVE_OR_RIGID = Domain(
    "positive (1e-50 to 1e50) or inf", lambda value: (value == math.inf) | POSITIVE.holds(value)
)
SPRING = Domain(
    "0, positive (1e-50 to 1e50) or inf",
    lambda value: (value == 0) | POSITIVE_OR_RIGID.holds(value),
)


def whole(least: int, most: int) -> Domain:
    return Domain(
        f"a whole number from {least} to {most:,}",
        lambda value: (value >= least) & (value <= most) & (value.round() == value),
        whole=True,
    )


@dataclass(frozen=True)
class Extent:
    """A dimension that lists run along. It has `more` entries than the dimension `like`."""

    name: str
    like: str | None = None
    more: int = 0
    least: int = 1
    most: int = 1000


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
    dimensionless_with: tuple[str, ...] = ()
    """A default of 1 is for dimensionless studies, in which these are 1, or lists with a 1."""
    of_position: bool = False
    """Whether it may be a formula of position. The model is then given a `Profile`."""
    special: float | None = None
    """A value for which the model has a cheaper way, if the whole study has it."""


def length_and_stiffness(
    length: str = "length", stiffness: str = "bending stiffness EI"
) -> tuple[Parameter, Parameter]:
    """Return the two parameters that set a single bar's scale, from their meanings."""
    return (
        Parameter("length", length, "length", POSITIVE, 1.0, dimensionless_with=("stiffness",)),
        Parameter(
            "stiffness", stiffness, "force·length²", POSITIVE, 1.0, dimensionless_with=("length",)
        ),
    )


@dataclass(frozen=True)
class Rule:
    """A condition on several parameters. A point that breaks it is invalid for `reads[0]`."""

    reads: tuple[str, ...]
    text: str
    holds: Callable[..., Any]
    entry: int | None = None
    """The one entry of the lists that it is about, such as -1 for the last; or all of them."""
    only_with: tuple[str, tuple[str, ...]] | None = None
    """A parameter that is a choice, and those of its words with which the rule applies."""

    def applies(self, words: Mapping[str, object]) -> bool:
        return self.only_with is None or words[self.only_with[0]] in self.only_with[1]


def needed(name: str, choice: str, *words: str) -> Rule:
    """For a parameter whose default of 0 will not do with some words of a choice."""
    text = f"must be given, and above 0, when {choice} is {' or '.join(words)}"
    return Rule((name,), text, lambda value: value > 0, only_with=(choice, words))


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
    """Its value at a point that is pending or invalid. A whole-number dtype needs its own."""
    flags: tuple[str, ...] = ()
    """If its values are codes, the word for each, from 0."""
    whole: bool = False
    """Whether it is a count that is stored as a float."""
    stands_alone: bool = field(default=False, compare=False)
    """Whether a code other than `fill` is checked, even if the fast pass says `UNRESOLVED`."""

    @property
    def is_continuous(self) -> bool:
        return self.dtype == "float64" and not self.whole


@dataclass(frozen=True)
class Structure:
    """All that is fixed when a kernel is compiled."""

    sizes: Mapping[str, int]
    """The length of each dimension within a point: `mode`, `x`, and those of the lists.

    `x` has evenly spaced points from the base to the top, at which shapes are given.
    """
    words: Mapping[str, str]
    """The value of each parameter that is a choice."""
    outputs: frozenset[str]
    """The outputs wanted."""
    at_default: frozenset[str]
    """Parameters at their default in the whole study, whose features need not be paid for."""
    at_special: frozenset[str] = frozenset()
    """Parameters at their special value in the whole study."""
    of_position: frozenset[str] = frozenset()
    """Parameters that are given as a `Profile`."""
    negative: frozenset[str] = frozenset()
    """Parameters seen below zero in a sample of the study. A hint: it may only choose a search."""

    def __hash__(self) -> int:
        return hash((*self.sizes.items(), *self.words.items(), self.outputs, self.at_default))


PHASE, CLEARANCE = "=phase", "=clearance"
"""What a model of a motion can tell a search beside its zone, which shows no change coming.

The phase is the radians of a wave along the bar, and sets the longest step. The clearance is the
logarithm of a smooth function that vanishes wherever stability changes, however briefly.
"""

Solution = tuple[dict[str, Array], Array]
"""The wanted outputs of one point, and a status with the dimensions of the first output."""

Linear = Callable[[Values], Array]
"""A function of the parameters that has an output's first derivatives at one solved point.

Its own value means nothing. Its derivatives are NaN where the output has none.
"""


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
    extents: tuple[Extent, ...] = (Extent("segment"),)
    objection: Callable[[Structure], str | None] = lambda structure: None
    """Why a study is beyond the model's limits, as "key: reason; remedy".

    It sees only the words that the whole study shares.
    """
    signed: frozenset[str] = frozenset()
    """The parameters that `Structure.negative` is to tell of."""
    sampled: Callable[[Values], Values] = lambda values: values
    """Each `Profile` replaced by samples along its segments, a row each, the first at the base."""
    revision: int | Callable[[Structure], int] = 1
    """Raised when a correction changes results, so that a resumed run never mixes the two.

    As a function it spares the stores of studies that the correction does not touch.
    """
    tolerance: Callable[[Structure], float] = lambda structure: 1e-10
    """The relative error that `SOLVED` promises, which the comparisons of a search allow."""
    linearised: Callable[[Values, Structure, Mapping[str, Array]], Linear] | None = None
    """From a point's parameters and outputs, how `differentiable` changes. See `implicit`."""
    guides: bool = False
    """Whether `solve` gives a `PHASE` and a `CLEARANCE` if they are among the outputs wanted."""
    method: str = ""
    """What a reader of the results must know about how they were found."""

    def __hash__(self) -> int:
        return hash(self.name)  # each round of a search looks its kernel up

    @property
    def differentiable(self) -> Output | None:
        """The first output that is continuous, if the model gives derivatives."""
        continuous = (output for output in self.outputs if output.is_continuous)
        return next(continuous, None) if self.linearised else None

    def revision_of(self, structure: Structure) -> int:
        return self.revision(structure) if callable(self.revision) else self.revision

    def conditions(self) -> tuple[Rule, ...]:
        """Everything that a valid point satisfies: the domains, then the model's own rules."""
        domains = tuple(
            Rule((parameter.name,), f"must be {parameter.domain.text}", parameter.domain.holds)
            for parameter in self.parameters
            if not parameter.words
        )
        return domains + self.rules
