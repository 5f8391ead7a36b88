"""The first roots of a function that has no count, and may have poles.

The march takes a step only if the function is nearly straight over it, compared with its size. So
the steps shrink toward a pole or a close pair of roots until they are apart, and a change of sign
over an ordinary step is one simple root. Where steps cannot shrink further there is a pole, a jump
or a kink, which is stepped over; or the function is vanishing, and nothing can say how often.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .contract import Effort, Status
from .roots import MARGIN
from .segments import chosen

_CHECK = MARGIN[Effort.PATIENT]
_SHORTEST = 1e-10
_SPARE_STEPS = {Effort.FAST: 1_000, Effort.PATIENT: 200_000}
_BISECTIONS = {Effort.FAST: 3, Effort.PATIENT: 60}

Function = Callable[[Array], Array]


class _Point(NamedTuple):
    x: Array
    value: Array
    slope: Array


class _March(NamedTuple):
    here: _Point
    behind: _Point
    step: Array
    level: Array
    """The function's size after the last long step."""
    steps_left: Array
    status: Array
    """PENDING while it is under way."""


def _at(function: Function, x: Array) -> _Point:
    return _Point(x, *jax.jvp(function, (x,), (jnp.ones_like(x),)))


def _bend(a: _Point, b: _Point) -> Array:
    """How far each end's tangent misses the other end, over the function's size."""
    rise, run = b.value - a.value, b.x - a.x
    misses = abs(rise - run * a.slope) + abs(rise - run * b.slope)
    return misses / (abs(a.value) + abs(b.value))


def _is_straight(a: _Point, b: _Point) -> Array:
    """A weak pole hardly bends a large function, but it does not fit a parabola."""
    rise, run = b.value - a.value, b.x - a.x
    misfit = abs(rise - run * (a.slope + b.slope) / 2)
    allowed = 0.2 * run * abs(a.slope - b.slope) + 1e-8 * (abs(a.value) + abs(b.value))
    return (_bend(a, b) <= 0.5) & (misfit <= allowed)


def _hides_a_root(a: _Point, b: _Point) -> Array:
    """In a shortest step that is no jump: a change of sign with no pole, or a pole with none."""
    rise, run = b.value - a.value, b.x - a.x
    steep = (a.slope * b.slope > 0) & (abs(rise) < 4 * run * abs(a.slope + b.slope))
    return steep & ((rise * a.slope < 0) == (jnp.sign(a.value) == jnp.sign(b.value)))


def _unit(longest: Array) -> Array:
    """What counts as small near 0. A range may end in a huge number that stands for "any"."""
    return jnp.minimum(longest, 1)


def _start(function: Function, low: Array, longest: Array) -> _Point:
    """At 0 an equation is often 0/0 or has a trivial root. Then start where rounding ends."""

    def further(state: tuple[_Point, Array, Array]) -> tuple[_Point, Array, Array]:
        _, offset, _ = state
        near, *others = (_at(function, low + share * offset) for share in (1, 1.0003, 1.01))
        first, second = (_is_straight(near, far) & (near.value != far.value) for far in others)
        return near, 7 * offset, first & second

    first = _at(function, low)
    sound = jnp.isfinite(first.value + first.slope) & (first.value != 0)
    start = (first, 1e-12 * jnp.maximum(_unit(longest), abs(low)), sound)
    return lax.while_loop(lambda state: ~state[2] & (state[1] < longest), further, start)[0]


def scan_roots(
    function: Function,
    poles: Function,
    low: Array,
    high: Array,
    samples: int,
    roots: int,
    effort: Effort,
) -> tuple[Array, Array]:
    """The first `roots` above `low`, and their statuses, in at least `samples` steps.

    `poles` gives a vector, perhaps empty, in which an entry changes sign at each known pole.
    """
    longest = 0.8713 * (high - low) / samples  # a round step could be the function's period
    through_zero = (low < 0) & (high > 0)

    def size(x: Array) -> Array:
        return jnp.maximum(abs(x), jnp.where(through_zero, 1, 1e-30) * _unit(longest))

    def advance(march: _March) -> _March:
        here, shortest = march.here, _SHORTEST * size(march.here.x)
        there = _at(function, jnp.minimum(here.x + march.step, high))
        over_a_pole = jnp.any(poles(here.x) * poles(there.x) < 0)
        straight, forced = _is_straight(here, there) & ~over_a_pole, march.step <= shortest
        crossed = (here.value != 0) & (jnp.sign(there.value) != jnp.sign(here.value))
        vanishing = jnp.minimum(abs(here.value), abs(there.value)) <= 1e-6 * march.level
        undefined = jnp.isnan(there.value) & (there.x < high)
        taken = straight | (forced & (jnp.isfinite(there.value) | (there.x == high)))

        status = jnp.where(taken & (there.x == high), Status.NOT_FOUND, Status.PENDING)
        status = jnp.where(straight & crossed, Status.SOLVED, status)
        doubtful = (
            vanishing | _hides_a_root(here, there) | (undefined & (march.step < shortest / 2))
        )
        stuck = forced & ~straight & doubtful
        status = jnp.where(stuck | (march.steps_left <= 0), Status.UNRESOLVED, status)
        # Factors that are no powers of two, so that a round place of trouble is not hit again.
        step = jnp.where(taken, jnp.minimum(1.9 * march.step, longest), 0.43 * march.step)
        step = jnp.where(taken | ~forced, jnp.maximum(step, shortest), step)
        long = straight & (march.step > 1e4 * shortest) & (march.step > longest / 100)
        level = jnp.where(long, jnp.maximum(abs(here.value), abs(there.value)), march.level)
        moved = chosen(taken, (there, here), (here, march.behind))
        return _March(*moved, step, level, march.steps_left - 1, status)

    def next_root(march: _March, _: None) -> tuple[_March, tuple[Array, Array]]:
        going = jnp.where(march.here.x < high, Status.PENDING, Status.NOT_FOUND)
        march = march._replace(status=jnp.where(march.status == Status.SOLVED, going, march.status))
        march = lax.while_loop(lambda at: at.status == Status.PENDING, advance, march)
        root = _polish(function, march.behind, march.here, effort)
        sound = _is_simple_root(function, root, _CHECK * size(root))
        status = jnp.where(
            (march.status == Status.SOLVED) & ~sound, Status.UNRESOLVED, march.status
        )
        root = jnp.where(status == Status.SOLVED, root, jnp.nan)
        return march._replace(status=status), (root, status.astype(jnp.uint8))

    first = _start(function, low, longest)
    status = jnp.where(jnp.isfinite(first.value) & (low < high), Status.SOLVED, Status.UNRESOLVED)
    steps = jnp.asarray(2 * samples + 100 * roots + _SPARE_STEPS[effort])
    start = _March(first, first, longest, abs(first.value), steps, status)
    found: tuple[Array, Array] = lax.scan(next_root, start, length=roots)[1]
    return found


def _polish(function: Function, a: _Point, b: _Point, effort: Effort) -> Array:
    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = ends[0] / 2 + ends[1] / 2
        before = jnp.sign(function(middle)) == jnp.sign(a.value)
        return jnp.where(before, middle, ends[0]), jnp.where(before, ends[1], middle)

    low, high = lax.fori_loop(0, _BISECTIONS[effort], halve, (a.x, b.x))

    def newton(_: Array, x: Array) -> Array:
        _, value, slope = _at(function, x)
        return jnp.clip(x - value / slope, low, high)

    root: Array = lax.fori_loop(0, 5, newton, low / 2 + high / 2)
    return root


def _is_simple_root(function: Function, root: Array, margin: Array) -> Array:
    """Whether the values on both sides are what the slope foretells, as at no pole or in noise."""
    under, over = _at(function, root - margin), _at(function, root + margin)
    return (jnp.sign(under.value) * jnp.sign(over.value) < 0) & (_bend(under, over) < 0.5)
