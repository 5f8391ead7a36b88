"""The lowest roots of tied chords, over all families of waves.

The lowest root may lie in any family, and the families' roots may have several minima. So the
count marches through them all, and passes over a stretch only where it is proved to hold no root.
A search finds a ceiling with the wanted number of roots under it; a march lists their families;
each root is solved in its own family; and a last count shows that none below it was missed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array, lax

from . import chord_battens, chord_layer
from .chords import MOST_BAYS, Chord, Column, Families, shear_limit
from .contract import Effort, Structure
from .roots import MARGIN, Probe, Search, find_roots

Tally = TypeVar("Tally")

# Budgets only end a search that is going nowhere: a point that spends one is unresolved.
_BRACKET_STEPS = {Effort.FAST: 16, Effort.PATIENT: 80}
_LAYER_STEPS = {Effort.FAST: 24, Effort.PATIENT: 20_000}
_BATTEN_STEPS = {Effort.FAST: 24, Effort.PATIENT: MOST_BAYS}


class Spectrum(NamedTuple):
    """The roots in ascending order, and their families. Both are NaN where a check failed."""

    roots: Array
    half_waves: Array


def families(column: Column, trial: Array, lean: Array | None = None) -> Families:
    return (chord_battens if column.battens else chord_layer).families(column, trial, lean)


def march(
    column: Column,
    waves: Families,
    visit: Callable[[Array, Array, Array, Tally], tuple[Array, Tally]],
    start: tuple[Array, Tally],
    enough: Array | int,
    effort: Effort,
) -> tuple[Array, Tally]:
    """Show `visit` each family that may have roots, and its count, until the total is `enough`.

    `visit(family, count, total, tally)` gives the new total and tally. The total ends as NaN if
    the march could not be finished.
    """
    budget = (_BATTEN_STEPS if column.battens else _LAYER_STEPS)[effort] + 2 * enough
    State = tuple[Array, Array, Array, Array, Tally]  # noqa: N806

    def unfinished(state: State) -> Array:
        steps, family, _, total, _ = state
        return (steps < budget) & (family < jnp.inf) & (total < enough)

    def step(state: State) -> State:
        steps, family, stride, total, tally = state
        count = waves.probe(family).count
        return steps + 1, *waves.advance(family, count, stride), *visit(family, count, total, tally)

    zero = jnp.zeros(())
    first = zero if chord_layer.has_turning_modes(column) else zero + 1
    _, family, _, total, tally = lax.while_loop(unfinished, step, (zero, first, zero + 1, *start))
    return jnp.where((family == jnp.inf) | (total >= enough), total, jnp.nan), tally


def accumulation(column: Column) -> Array:
    """The load factor that ever shorter waves approach in Engesser's layer; otherwise inf."""
    if column.shear_model == "engesser" and not (column.battens or column.vibrating):
        return shear_limit(column)[0]
    return jnp.asarray(jnp.inf)


def _has_accumulated(column: Column, trial: Array) -> Array:
    # Any nearer, and rounding would decide the sign of κGA - N.
    return trial >= accumulation(column) * (1 - 1e-13)


def count_below(
    column: Column, trial: Array, lean: Array | None, enough: Array | int, effort: Effort
) -> tuple[Array, Array]:
    """The number of roots below `trial`, or at least `enough`; and the last family counted."""

    def add(family: Array, count: Array, total: Array, _: Array) -> tuple[Array, Array]:
        return total + count, family

    start = jnp.where(_has_accumulated(column, trial), jnp.inf, jnp.zeros(()))
    return march(column, families(column, trial, lean), add, (start, start), enough, effort)


def _guess(column: Column, modes: int) -> Array:
    """Between roots `modes` and `modes` + 1 of one bar that has the chords' sums."""
    q = chord_layer.wave_number(column, jnp.asarray(modes + 0.5)) ** 2

    def add(sums: tuple[Array, Array], chord: Chord) -> tuple[Array, Array]:
        demand = chord.mass / q + chord.rotary_inertia if column.vibrating else abs(chord.load)
        return sums[0] + chord.bending * q / (1 + chord.s * q), sums[1] + demand

    stiffness, demand = column.chords.fold(add, (jnp.zeros(()), jnp.zeros(())))
    return stiffness / demand


def _bracket(column: Column, modes: int, wanted: Array, effort: Effort) -> tuple[Array, Array]:
    """One value with just `modes` roots below it, twice; or the two sides of a multiple root."""

    def unfinished(state: tuple[Array, ...]) -> Array:
        steps, low, high, _, _ = state
        return wanted & (steps < _BRACKET_STEPS[effort]) & (high > low * (1 + 4e-15))

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        steps, low, high, trial, growth = state
        count, _ = count_below(column, trial, None, modes + 1, effort)
        low, high = jnp.where(count <= modes, trial, low), jnp.where(count < modes, high, trial)
        trial = jnp.where(low == 0, high / growth, jnp.sqrt(low) * jnp.sqrt(high))
        trial = jnp.where(high == jnp.inf, low * growth, trial)
        return steps + 1, low, high, trial, jnp.minimum(growth**2, 1e20)

    zero = jnp.zeros(())
    start: tuple[Array, ...] = (zero, zero, zero + jnp.inf, _guess(column, modes), zero + 2)
    _, low, high, _, _ = lax.while_loop(unfinished, step, start)
    return low, jnp.where(high > low * (1 + 4e-15), jnp.nan, high)


def _list_roots(
    column: Column, modes: int, low: Array, high: Array, effort: Effort
) -> tuple[Array, Array]:
    """The family of each root, and its place in that family: all below `low`, then up to `high`.

    The roots left over at an accumulation keep the family inf.
    """
    Listed = tuple[Array, Array]  # noqa: N806
    slots = jnp.arange(modes)

    def enter(family: Array, count: Array, total: Array, listed: Listed) -> tuple[Array, Listed]:
        known = jnp.sum(listed[0] == family)
        new_total = total + jnp.maximum(count - known, 0)
        fresh = (slots >= total) & (slots < new_total)
        places = jnp.where(fresh, slots - total + known + 1, listed[1])
        return new_total, (jnp.where(fresh, family, listed[0]), places)

    def one_pass(number: Array, state: tuple[Array, Listed]) -> tuple[Array, Listed]:
        trial = jnp.where(number == 0, low, high)
        skipped = _has_accumulated(column, trial) | jnp.isnan(high)
        start = jnp.where(skipped, jnp.nan, state[0]), state[1]
        return march(column, families(column, trial), enter, start, modes, effort)

    empty = jnp.full(modes, jnp.inf), jnp.ones(modes)
    listed: Listed = lax.fori_loop(0, 2, one_pass, (jnp.zeros(()), empty))[1]
    return listed


def lowest_roots(column: Column, modes: int, wanted: Array, effort: Effort) -> Spectrum:
    """The lowest `modes` roots. No time is spent on a point that is not `wanted`."""
    low, high = _bracket(column, modes, wanted, effort)

    def solve(listed: tuple[Array, Array]) -> Array:
        family, place = listed

        def characteristic(trial: Array, lean: Array | None) -> Probe:
            probe = families(column, trial, lean).probe(family)
            return Probe(probe.value, probe.count - (place - 1))

        bisections = 6 + math.ceil((1 + column.vibrating) * math.log2(modes))
        search = Search(characteristic, jnp.zeros(()), high, bisections, 4)
        root = find_roots(characteristic, lambda _: search, 1, effort)[0]
        limit = jnp.where(_has_accumulated(column, high), accumulation(column), jnp.nan)
        return jnp.where(family == jnp.inf, limit, root)

    half_waves, places = _list_roots(column, modes, low, high, effort)
    roots = lax.map(solve, (half_waves, places))
    if modes > 1:
        roots, half_waves = lax.sort((roots, half_waves), num_keys=2)

    def confirm(entry: tuple[Array, Array]) -> Array:
        root, mode = entry
        under = root * (1 - MARGIN[effort])
        count, _ = count_below(column, under, jnp.ones(()), mode, effort)
        return jnp.where(count < mode, root, jnp.nan)

    roots = lax.map(confirm, (roots, jnp.arange(1.0, modes + 1)))
    return Spectrum(roots, jnp.where(jnp.isnan(roots), jnp.nan, half_waves))


def cost(structure: Structure) -> float:
    modes, chords = structure.sizes.get("mode", 1), structure.sizes["chord"]
    each = 1e-6 if structure.words.get("coupling") == "battens" else 0.4e-6
    shapes = structure.sizes.get("x", 0) * bool(
        structure.outputs & {"shape", "slope", "moment", "shear"}
    )
    return modes * chords * (each * (1 + modes / 30) + shapes * 40e-9)
