"""The outputs that the buckling models share, and how a status shows in them."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from . import supports
from .contract import Output, Solution, Status, Structure

LOAD_FACTOR = Output("load_factor", "factor on the loads at which the bar buckles")
CRITICAL_FORCE = Output(
    "critical_force",
    "greatest compression in the segment at buckling",
    "force",
    ("mode", "segment"),
    optional=True,
)
EFFECTIVE_LENGTH = Output(
    "effective_length",
    "π sqrt(EI/N) at the lowest section with that force; inf if it is not compressed",
    "length",
    ("mode", "segment"),
    optional=True,
)
OUTPUTS = (LOAD_FACTOR, CRITICAL_FORCE, EFFECTIVE_LENGTH)

HALF_WAVES = Output("half_waves", "half waves along the column", whole=True)

SHAPES = tuple(
    Output(name, meaning, dimension, ("mode", "x"), optional=True)
    for name, meaning, dimension in (
        ("shape", "deflection y, scaled so that its largest value along x is 1", "1"),
        ("slope", "dy/dx of that shape", "1/length"),
        ("moment", "its bending moment, -EI times the curvature", "force"),
        ("shear", "its force across the undeformed axis, dM/dx - N dy/dx", "force/length"),
    )
)

SUPPORTS = supports.OUTPUTS

# Unsafe points hold 0 and not NaN, because a minimum over a dataset skips NaN.
_FACTOR_AT = {Status.NO_BUCKLING: math.inf, Status.MECHANISM: 0.0, Status.OVERLOADED: 0.0}


class Shapes(NamedTuple):
    """The outputs along x, with the supports unless those are two pins."""

    outputs: dict[str, Array]
    sound: Array | bool
    """For each mode, whether its shape passed a check. A closed form needs none."""


def wants_shapes(structure: Structure) -> bool:
    return any(output.name in structure.outputs for output in (*SHAPES, *SUPPORTS))


def revision(structure: Structure) -> int:
    """Return the `Model.revision` of a model that takes its formulas or shapes from `bar`."""
    shown = any(output.name in structure.outputs for output in SHAPES)
    return 2 if shown or structure.of_position else 1


def solution(
    structure: Structure,
    factor: Array,
    verdicts: Sequence[tuple[Status, Array]],
    sections: Callable[[Array], tuple[Array, Array]],
    shapes: Callable[[Array, int], Shapes] | None = None,
) -> Solution:
    """Outputs and status from the checked roots, unless a verdict holds. A later one prevails.

    From the roots, with NaN for any that is not solved, `sections` gives each segment's greatest
    compression and the stiffness there, and `shapes` gives the `Shapes` at so many points. A root
    whose shape is wanted but fails is unresolved. A model with no `SHAPES` leaves that out.
    """
    found = factor < 1e150  # beyond it, the load behind the root may have lost digits to underflow
    status = jnp.where(found, jnp.uint8(Status.SOLVED), jnp.uint8(Status.UNRESOLVED))
    factor = jnp.where(found, factor, jnp.nan)
    for verdict, holds in verdicts:
        status = jnp.where(holds, jnp.uint8(verdict), status)
        factor = jnp.where(holds, _FACTOR_AT[verdict], factor)
    roots, outputs = jnp.where(status == Status.SOLVED, factor, jnp.nan), {}
    if shapes and wants_shapes(structure):
        along, sound = shapes(roots, structure.sizes["x"])
        outputs = supports.pinned_ends() | along
        if any(output.name in structure.outputs for output in SHAPES):
            failed = (status == Status.SOLVED) & ~jnp.asarray(sound)
            status = jnp.where(failed, jnp.uint8(Status.UNRESOLVED), status)
            roots, factor = (jnp.where(failed, jnp.nan, each) for each in (roots, factor))
    outputs["load_factor"] = factor

    if structure.outputs & {"critical_force", "effective_length"}:
        force, stiffness = sections(roots)
        # An unsafe point has no force to spare, and is as slender as can be.
        force = jnp.where(factor[:, None] == 0, 0.0, force)
        uncompressed = (force <= 0) | jnp.isinf(factor)[:, None]
        length = jnp.where(uncompressed, jnp.inf, math.pi * jnp.sqrt(stiffness / force))
        outputs |= {"critical_force": force, "effective_length": length}
    return {name: outputs[name] for name in outputs if name in structure.outputs}, status
