"""The outputs that the buckling models share, and how a status shows in them."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from .contract import Output, Solution, Status, Structure

OUTPUTS = (
    Output("load_factor", "factor on the loads at which the bar buckles"),
    Output(
        "critical_force",
        "compression in the segment at buckling",
        "force",
        ("mode", "segment"),
        optional=True,
    ),
    Output(
        "effective_length",
        "π sqrt(EI/N) at the segment's base; inf if it is not compressed",
        "length",
        ("mode", "segment"),
        optional=True,
    ),
)

SHAPES = tuple(
    Output(name, meaning, dimension, ("mode", "x"), optional=True)
    for name, meaning, dimension in (
        ("shape", "deflection y, scaled so that its largest value along x is 1", "1"),
        ("slope", "dy/dx of that shape", "1/length"),
        ("moment", "its bending moment, -EI times the curvature", "force"),
        ("shear", "its force across the undeformed axis, dM/dx - N dy/dx", "force/length"),
    )
)

# Unsafe points hold 0 and not NaN, because a minimum over a dataset skips NaN.
_LOAD_FACTOR = {Status.NO_BUCKLING: math.inf, Status.MECHANISM: 0.0, Status.OVERLOADED: 0.0}


def solution(
    structure: Structure,
    factor: Array,
    verdicts: Sequence[tuple[Status, Array]],
    stiffnesses: Array,
    forces: Array,
    unscaled_forces: Array,
) -> Solution:
    """Outputs and status from the checked roots, unless a verdict holds. A later one prevails."""
    found = factor < 1e150  # beyond it, the load behind the root may have lost digits to underflow
    status = jnp.where(found, jnp.uint8(Status.SOLVED), jnp.uint8(Status.UNRESOLVED))
    factor = jnp.where(found, factor, jnp.nan)
    for verdict, holds in verdicts:
        status = jnp.where(holds, jnp.uint8(verdict), status)
        factor = jnp.where(holds, _LOAD_FACTOR[verdict], factor)

    # An unsafe point has no force to spare, and is as slender as can be.
    force = jnp.where(jnp.isfinite(factor)[:, None], factor[:, None] * forces, jnp.nan)
    force = jnp.where(factor[:, None] == 0, 0.0, force + unscaled_forces)
    uncompressed = (force <= 0) | jnp.isinf(factor)[:, None]
    length = jnp.where(uncompressed, jnp.inf, math.pi * jnp.sqrt(stiffnesses / force))
    outputs = {"load_factor": factor, "critical_force": force, "effective_length": length}
    return {name: outputs[name] for name in outputs if name in structure.outputs}, status
