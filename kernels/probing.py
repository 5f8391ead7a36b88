"""The critical loads of a general bar: its characteristic function and count, and their roots."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array

from .contract import Effort
from .counting import Front, cross_joint, cross_prism, cross_springs, finish, free_end, rescaled
from .hunting import Hunt, hunt_roots
from .members import (
    DISTRIBUTED,
    Bar,
    Segment,
    is_crimped,
    is_prism,
    over_copies,
    section_of,
    springs_of,
    value_at,
)
from .roots import MARGIN, Probe
from .segments import EPSILON
from .statics import Forces
from .stepping import chosen
from .transfer import Section
from .varying import Mesh, Stretch, cross_varying

# A root is found on one mesh and checked on a finer one, which is the test of its accuracy.
_ROUGH = Mesh(levels=3, phase=2.5, tolerance=3e-2, shortest=1e-5, most_attempts=400)
_NORMAL = Mesh(levels=7, phase=2.0, tolerance=3e-9, shortest=1e-12, most_attempts=600)
_FINE = Mesh(levels=8, phase=2.0, tolerance=3e-10, shortest=1e-13, most_attempts=600)
PATIENT_MESH = Mesh(levels=8, phase=1.7, tolerance=1e-11, shortest=1e-13, most_attempts=5000)
_FINEST = Mesh(levels=8, phase=1.3, tolerance=1e-12, shortest=1e-14, most_attempts=7000)
_VARYING_MARGIN = {Effort.FAST: 1e-10, Effort.PATIENT: 2e-9}


@dataclass(frozen=True)
class Trial:
    """A bar at a trial load factor. See `roots.Characteristic` for the lean."""

    bar: Bar
    load: Array
    lean: Array | None = None

    def mixed(self, scaled: Any, unscaled: Any) -> Any:
        """A force or load from its two kinds, of which either or both may be None."""
        parts = [] if scaled is None else [self.load * scaled]
        parts += [] if unscaled is None else [unscaled]
        if self.lean is not None:
            rounding = EPSILON * (40 if self.bar.varies else 5 + math.sqrt(self.bar.count))
            parts = [part + self.lean * rounding * abs(part) for part in parts]
        return sum(parts[1:], parts[0]) if parts else None

    def force(self, scaled: Array, unscaled: Array) -> Any:
        preloaded = self.bar.has("unscaled_loads", "unscaled_distributed_loads")
        return self.mixed(scaled, unscaled if preloaded else None)

    def top_load(self, segment: Segment) -> Any:
        return self.mixed(segment.given.get("loads", 0.0), segment.given.get("unscaled_loads"))

    def stretch(self, segment: Segment, copy: Array) -> Stretch:
        def weight(depth: Array) -> Any:
            return self.mixed(*(value_at(self.bar, n, segment, copy, depth) for n in DISTRIBUTED))

        return Stretch(self.bar, segment, copy, weight)

    def prism(self, segment: Segment, length: Array, force: Array) -> Section:
        stiffness: Any = value_at(self.bar, "stiffnesses", segment, 0.0, jnp.zeros(()))
        return section_of(self.bar, segment, length, length / stiffness, force, None)


def probe(
    bar: Bar,
    forces: tuple[Forces, Forces],
    load: Array,
    lean: Array | None = None,
    *,
    mesh: Mesh,
    reach: float | None = None,
    careful: bool = False,
    counted: bool = True,
) -> Probe:
    """From the top to the base. `careful` keeps all digits near a double root."""
    trial = Trial(bar, load, lean)
    row = bar.row(*forces)

    def cross_segment(front: Front, record: tuple[Segment, Forces, Forces]) -> Front:
        segment, scaled, unscaled = record

        def cross(state: tuple[Front, Array], copy: Array) -> tuple[Front, Array]:
            front, force = state
            if bar.has("joints"):
                front = cross_joint(front, segment.given["joints"], careful)
            front = cross_springs(front, *springs_of(segment, copy), careful)
            crossed = cross_prism(
                front, trial.prism(segment, segment.length, force), reach, careful
            )
            crimped = ends_crimped | is_crimped(bar, segment, force) | (front.count == jnp.inf)
            if bar.varies:
                plain = is_prism(bar, segment)
                start = jnp.where(plain | crimped | jnp.isnan(front.count + force), 1.0, 0.0)
                stretch = trial.stretch(segment, copy)
                marched, force = cross_varying(front, stretch, force, start, mesh, counted)
                crossed = chosen(plain, crossed, marched)
            if row.looped or reach is None:
                crossed = crossed._replace(minors=rescaled(crossed.minors))
            count = jnp.where(crimped, jnp.inf, crossed.count)
            return crossed._replace(count=count), force + trial.top_load(segment)

        ends_crimped = is_crimped(bar, segment, trial.force(scaled.base, unscaled.base))
        crossed: Front
        crossed, _ = over_copies(segment, cross, (front, trial.force(scaled.top, unscaled.top)))
        return crossed

    front = row.fold(cross_segment, free_end(load), downward=True)
    return finish(cross_springs(front, *bar.base_springs, careful), bar.segments.length[0])


def buckled_at_rest(bar: Bar, forces: tuple[Forces, Forces], wanted: Array) -> Array:
    """The count under the unscaled loads alone."""
    load = jnp.where(wanted, 0.0, jnp.nan)
    return probe(bar, forces, load, jnp.ones(()), mesh=PATIENT_MESH, careful=True).count


def load_factors(
    bar: Bar, forces: tuple[Forces, Forces], guess: Array, modes: int, effort: Effort, pulled: bool
) -> Array:
    """The lowest roots, from a guess at the first. `pulled` hints that there is tension."""
    at = partial(probe, bar, forces)
    margin = (_VARYING_MARGIN if bar.varies else MARGIN)[effort]
    leap = 9.0 if bar.varies else 1e8

    def guess_of(mode: Array) -> Array:
        return guess * mode**2

    if effort is Effort.PATIENT:
        hunt = Hunt(
            guess_of,
            lambda load: at(load, mesh=PATIENT_MESH, careful=True).count,
            None,
            1e-13 if bar.varies else 3 * EPSILON,
            partial(at, mesh=_FINEST, careful=True),
            margin,
            leap,
        )
        return hunt_roots(hunt, modes)

    # No segment has more than modes + 1 half waves below the last root.
    reach = None if pulled else 3 * ((modes + 1) * math.pi) ** 2
    hunt = Hunt(
        guess_of,
        lambda load: at(load, mesh=_ROUGH, reach=reach).count,
        lambda load: at(load, mesh=_NORMAL, reach=reach, counted=False).value,
        0.02 if bar.varies else 0.0,
        partial(at, mesh=_FINE, reach=reach, careful=True),
        margin,
        leap,
    )
    return hunt_roots(hunt, modes)
