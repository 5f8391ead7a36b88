"""Eigenvalues of the matrices of `beck_tables`, for the patient pass. One point at a time."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from . import beck_tables
from .beck_bar import Bar, Distribution
from .lanes import iterate

ORDERS = {16: 100.0, 28: 600.0, 48: 2500.0}
"""The sizes of basis, each with the greatest load on Beck's column that it is trusted with."""

_LEAST_DAMPING = 1e-4
State = TypeVar("State")


def order_and_reach(tier: Array) -> tuple[Array, Array]:
    order, reach = jnp.array(list(ORDERS.items()))[tier]
    return order, reach


def refine(attempt: Callable[[Array, State], tuple[State, Array]], state: State) -> State:
    """Make the attempt at one tier of `ORDERS` after another, until it says that it succeeded."""

    def next_tier(carry: tuple[Array, State]) -> tuple[tuple[Array, State], Array]:
        state, done = attempt(*carry)
        return (carry[0] + 1, state), done.all()

    return iterate(next_tier, (jnp.asarray(0), state), jnp.asarray(False), len(ORDERS))[0][1]


def _visible(bar: Bar) -> tuple[Array, Array]:
    """The two dampings, raised in proportion where rounding would hide them from eigenvalues.

    Which modes grow then depends on their ratio alone. The roots are only starting values: each
    is polished on the exact determinant, with the damping as given.
    """
    level = 1e3 * bar.internal + bar.external
    factor = jnp.maximum(1, _LEAST_DAMPING / level)
    return factor * bar.internal, factor * bar.external


def roots(bar: Bar, distribution: Distribution, tier: Array, load: Array) -> tuple[Array, Array]:
    """The roots s, padded to one length, and which are roots. `bar` and `load` hold scalars."""

    def at_order(order: int) -> Array:
        inverse = _inverse_roots(bar, distribution, order, load, sigma).reshape(2, order)
        return jnp.pad(inverse, ((0, 0), (0, max(ORDERS) - order))).ravel()

    sigma = math.e + jnp.sqrt(abs(load)) / 2
    inverse = lax.switch(tier, [partial(at_order, order) for order in ORDERS])
    half = jnp.sqrt(sigma**2 - 1 / inverse[: max(ORDERS)])
    s = jnp.where(bar.is_damped, sigma + 1 / inverse, jnp.concatenate([half, -half]))
    return jnp.where(inverse == 0, -1.0, s), inverse != 0


def _inverse_roots(
    bar: Bar, distribution: Distribution, order: int, load: Array, sigma: Array
) -> Array:
    """1/(s - σ), or with no damping 1/(σ² - s²) twice over.

    With no damping they come from the eigenvalues s² of a real matrix, so that a root on the
    imaginary axis is exactly on it. The problem is inverted about s = σ, which gives the low
    modes the small errors, and a rigid tip an eigenvalue of 0.
    """
    thrust, lag, mass, tip = beck_tables.matrices(distribution, order)
    identity, first = np.eye(order), np.arange(order) == 0
    at_tip = np.diag(first * tip**2)
    inertia = mass + bar.tip_mass * at_tip
    stiffness = identity + load * (thrust + (1 - bar.tangency) * lag) + bar.foundation * mass

    def divide(matrix: Array, by: Array) -> Array:
        """The tip's row is divided by its spring first, which may be inf."""
        give = 1 / (1 + bar.tip_spring + bar.tip_mass * sigma**2)
        held = jnp.where(bar.is_rigid, 1.0, bar.tip_spring * give)
        weights = jnp.where(first, give, 1.0)[:, None]
        quotient: Array = jnp.linalg.solve(weights * by + held * at_tip, weights * matrix)
        return quotient

    def undamped() -> Array:
        return jnp.tile(jnp.linalg.eigvals(divide(inertia, stiffness + sigma**2 * inertia)), 2)

    def damped() -> Array:
        internal, external = _visible(bar)
        drag = internal * identity + external * mass
        shifted = stiffness + sigma * drag + sigma**2 * inertia
        upper = divide(jnp.hstack([drag + 2 * sigma * inertia, inertia]), shifted)
        return jnp.linalg.eigvals(jnp.vstack([-upper, np.eye(order, 2 * order)]))

    inverse: Array = lax.cond(bar.is_damped, damped, undamped)
    return inverse
