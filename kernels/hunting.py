"""Finds roots for which a model has no bracket, only a count and a guess.

It walks from the guess until the count brackets the root, and bisects on the count. The fast
pass stops when the root is alone in a narrow bracket, and goes on by Newton's method. The patient
pass bisects to the end. Either way the root then faces the same check as in `roots`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .roots import Characteristic, check

_MOST_PROBES = 120
_MOST_NEWTON_STEPS = 7


@dataclass(frozen=True)
class Hunt:
    guess: Callable[[Array], Array]
    """Root k to an order of magnitude. NaN calls off the hunt."""
    count: Callable[[Array], Array]
    """The count that is bisected on. Where Newton's steps follow, it may be off by `blur`."""
    value: Callable[[Array], Array] | None
    """The characteristic function, for Newton's steps. With None, bisection goes to `blur`."""
    blur: float
    checked: Characteristic
    margin: float
    longest_leap: float = 1e8
    """The most by which a trial load is raised, where high ones are dear."""


class _Bracket(NamedTuple):
    low: Array
    high: Array
    below_low: Array
    below_high: Array
    trial: Array
    leap: Array
    probes: Array


def hunt_roots(hunt: Hunt, modes: int) -> Array:
    """The lowest `modes` positive roots, with NaN for any that fails its check."""

    def solve(mode: Array) -> Array:
        low, high = _bracket(hunt, mode)
        root = (low + high) / 2
        if hunt.value is not None:
            root = _newton(hunt.value, root, low * (1 - hunt.blur), high * (1 + hunt.blur), mode)
        return check(hunt.checked, root, mode, hunt.margin)

    roots: Array = lax.map(solve, jnp.arange(1.0, modes + 1))
    return roots


def _bracket(hunt: Hunt, mode: Array) -> tuple[Array, Array]:
    def goes_on(at: _Bracket) -> Array:
        width = at.high / at.low - 1
        if hunt.value is None:
            wide = width > hunt.blur
        else:  # roots lie about 2/k apart, relatively
            alone = at.below_high - at.below_low == 1
            wide = width * mode > jnp.where(alone, 0.04, 1e-3)
        # A count that failed reads as "too high", but where it fails is not worth finding.
        hopeless = jnp.isnan(at.below_high) & (width < 0.2)
        return wide & ~hopeless & (at.trial > 0) & (at.probes < _MOST_PROBES)

    def probe(at: _Bracket) -> _Bracket:
        count = hunt.count(at.trial)
        below = count < mode
        low, high = jnp.where(below, at.trial, at.low), jnp.where(below, at.high, at.trial)
        trial = jnp.where(low == 0, high / at.leap, low + (high - low) / (1 + jnp.sqrt(high / low)))
        return _Bracket(
            low,
            high,
            jnp.where(below, count, at.below_low),
            jnp.where(below, at.below_high, count),
            jnp.where(high == jnp.inf, low * jnp.minimum(at.leap, hunt.longest_leap), trial),
            jnp.minimum(at.leap**2, 1e100),
            at.probes + 1,
        )

    guess = hunt.guess(mode)
    zero = jnp.zeros_like(guess)
    start = _Bracket(zero, zero + jnp.inf, zero, zero + jnp.inf, guess, zero + 3, zero)
    found = lax.while_loop(goes_on, probe, start)
    failed = jnp.isnan(found.below_high) | (found.low == 0) | (found.high == jnp.inf)
    return jnp.where(failed, jnp.nan, found.low), found.high


def _newton(
    function: Callable[[Array], Array], start: Array, low: Array, high: Array, mode: Array
) -> Array:
    def goes_on(state: tuple[Array, Array, Array]) -> Array:
        load, change, steps = state
        # The error after a step is about its square over the distance to the next root.
        return (abs(change) * mode > 1e-7 * load) & (steps < _MOST_NEWTON_STEPS)

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        load, _, steps = state
        value, slope = jax.jvp(function, (load,), (jnp.ones_like(load),))
        better = jnp.clip(load - value / slope, low, high)
        return better, better - load, steps + 1

    return lax.while_loop(goes_on, step, (start, start, jnp.zeros_like(start)))[0]
