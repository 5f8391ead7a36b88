"""Runs a study's search at every point of a block.

The search steers from NumPy, and the study's own kernel solves each round of trials as one batch.
So a point that is done costs nothing more, and only the hard trials get the patient pass.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..kernels.contract import Status
from ..kernels.zones import Zone
from ..schema.dataset import Arrays
from ..search.crossings import changes, least
from ..search.peaks import highest, ranked
from ..search.scans import Condition
from ..search.spans import Floats, Lanes
from ..study.study import GAP, ITS_SWING, MARGIN, OBJECTIVE, SHORTFALL, Search
from .plan import Plan
from .points import Columns, solve_fully
from .program import FIRST_BLAME, TRIAL_STATUS, Program

_MOST_TRIALS = 2**19
"""In one round, which bounds the memory however large a block is."""

_Statuses = NDArray[np.uint8]


@dataclass(frozen=True)
class _Points:
    """Some points of a block, which can be solved at any values of the varied names."""

    plan: Plan
    search: Search
    program: Program
    columns: dict[str, Floats]
    count: int

    def _solve(
        self, program: Program, lanes: Lanes, x: Sequence[Floats], names: Sequence[str], status: str
    ) -> Arrays:
        spans = zip(self.search.spans, x, strict=True)
        varied = {span.name: at.round() if span.whole else at for span, at in spans}
        columns = [varied[f] if f in varied else self.columns[f][lanes] for f in program.fields]
        return solve_fully(program, self.plan.numbers, columns, len(lanes), names, status)

    def readings(self, names: Sequence[str], lanes: Lanes, x: Sequence[Floats]) -> Arrays:
        return self._solve(self.program.for_trials, lanes, x, names, TRIAL_STATUS)

    def reading(self, name: str, lanes: Lanes, x: Sequence[Floats]) -> Floats:
        return self.readings([name], lanes, x)[name]

    def variables(self, lanes: Lanes, x: Sequence[Floats], names: Sequence[str]) -> Arrays:
        return self._solve(self.program, lanes, x, [*names, TRIAL_STATUS], "status")

    @property
    def condition(self) -> Condition:
        names = [MARGIN, *self.search.guides]

        def with_guides(lanes: Lanes, x: Floats) -> Floats:
            found = self.readings(names, lanes, [x])
            return np.array([found[name] for name in names])

        return Condition(
            lambda lanes, x: self.reading(MARGIN, lanes, [x]),
            lambda lanes, x: self.reading(GAP, lanes, [x]),
            self.search.tolerance,
            tuple(self.search.guides.values()),
            with_guides if self.search.guides else None,
        )


def in_batches(search: Search, points: Lanes) -> Iterator[Lanes]:
    size = max(1, _MOST_TRIALS // math.prod(len(span.grid) for span in search.spans))
    size *= 1 if search.kind == "optimize" else 8  # which alone takes all its samples at once
    return (points[start : start + size] for start in range(0, len(points), size))


def search_points(plan: Plan, program: Program, columns: Columns, count: int) -> Arrays:
    """All variables. An invalid point keeps the code that blames its parameter."""
    assert plan.study.search is not None
    named = dict(zip(program.fields, columns, strict=True))
    with np.errstate(all="ignore"):
        return _searched(_Points(plan, plan.study.search, program, named, count))


def _searched(points: _Points) -> Arrays:
    search, count = points.search, points.count
    if search.kind == "optimize":
        return _stored(points, *_optimum(points))

    (span,) = search.spans
    if search.crossings:
        found = changes(points.condition, count, span, search.crossings)
    else:
        found = least(points.condition, count, span)
    failures = np.where(found.unresolved, Status.UNRESOLVED, Status.NOT_FOUND).astype(np.uint8)
    outside = np.flatnonzero(np.isnan(found.start) & ~found.unresolved[:, 0])
    blames = points.variables(outside, [np.full(len(outside), span.low)], [])[TRIAL_STATUS]
    failures[outside] = blames[:, None]
    if not search.crossings:
        stored = _stored(points, [found.x[:, 0]], failures[:, 0])
        stored[span.name][stored["status"] == Status.NOT_FOUND] = np.inf
        return stored
    stored = _stored(points, [found.x], failures)
    return stored | _sides(points, stored, found.start, found.holds_at_start)


def _highest(points: _Points, lanes: Lanes, lift: Floats) -> list[Floats]:
    """Return the best values of the varied names for some lanes, each with its objective lifted."""
    search, best_penalty = points.search, np.full(len(lanes), -np.inf)

    def plain(some: Lanes, index: Lanes, x: Sequence[Floats]) -> Floats:
        return points.reading(OBJECTIVE, lanes[some[index]], x) + lift[some[index]]

    def constrained(index: Lanes, x: Sequence[Floats]) -> Floats:
        found = points.readings([OBJECTIVE, SHORTFALL], lanes[index], x)
        objective, failing = found[OBJECTIVE] + lift[index], found[SHORTFALL] > 0
        np.fmax.at(best_penalty, index[failing], objective[failing])
        return ranked(objective, found[SHORTFALL])

    def values_at(some: Lanes, x: Sequence[Floats]) -> Floats:
        values, known = np.full(len(some), np.nan), np.flatnonzero(~np.isnan(x[0]))
        values[known] = plain(some, known, [each[known] for each in x])
        return values

    every = np.arange(len(lanes))
    if SHORTFALL not in search.readings:
        return highest(partial(plain, every), len(lanes), search.spans, search.tolerance)
    best = highest(constrained, len(lanes), search.spans, search.tolerance)
    # A finite penalty may be no worse than the best that meets the constraint.
    value = values_at(every, best)
    if (rivalled := np.flatnonzero((best_penalty > -np.inf) & (best_penalty >= value))).size:
        other = highest(partial(plain, rivalled), len(rivalled), search.spans, search.tolerance)
        wins = ~(values_at(rivalled, other) < value[rivalled])
        for x, its_other in zip(best, other, strict=True):
            x[rivalled[wins]] = its_other[wins]
    return best


def _optimum(points: _Points) -> tuple[list[Floats], _Statuses]:
    """The best values of the varied names; and where those are NaN, why."""
    failures = np.full(points.count, Status.UNRESOLVED, np.uint8)
    best = _highest(points, np.arange(points.count), np.zeros(points.count))
    lanes = np.flatnonzero(~np.isnan(best[0]))
    top = points.readings([OBJECTIVE, ITS_SWING], lanes, [x[lanes] for x in best])

    # Ties are judged relatively. Where the top is a small difference, lift it to its terms' size.
    cancels = (top[ITS_SWING] > 10 * abs(top[OBJECTIVE])) & np.isfinite(top[ITS_SWING])
    if (again := lanes[cancels]).size:
        better = _highest(points, again, top[ITS_SWING][cancels])
        for x, its_better in zip(best, better, strict=True):
            x[again] = its_better

    infeasible = lanes[(top[OBJECTIVE] == -np.inf) & (top[TRIAL_STATUS] == Status.SOLVED)]
    best[0][infeasible], failures[infeasible] = np.nan, Status.NOT_FOUND
    return best, failures


def _stored(points: _Points, answers: Sequence[Floats], failures: _Statuses) -> Arrays:
    """All variables at the answers. Where an answer is NaN the status is its failure's."""
    description, search = points.plan.description, points.search
    stored = description.allocate((points.count,))
    for name, values in stored.items():
        values[...] = description.variables[name].fill

    where = np.nonzero(~np.isnan(answers[0]))
    there = points.variables(where[0], [x[where] for x in answers], points.program.variables)
    status = there[TRIAL_STATUS]
    failed = (status == Status.UNRESOLVED) | (status >= FIRST_BLAME)
    if search.kind != "optimize":  # a crossing is found, whatever the model says of its far side
        status = np.where(failed, status, np.uint8(Status.SOLVED))
    stored["status"][...] = failures
    stored["status"][where] = status

    where = tuple(index[~failed] for index in where)
    for name in points.program.variables:
        stored[name][where] = there[name][~failed]
    for span, x in zip(search.spans, answers, strict=True):
        stored[span.name][where] = x[where].round() if span.whole else x[where]
        stored["at_bound"] |= np.isin(stored[span.name], (span.low, span.high))
    return stored


def _sides(points: _Points, stored: Arrays, start: Floats, holds: NDArray[np.bool_]) -> Arrays:
    """The state at the start of a boundary's range, and beyond each crossing."""
    state = points.search.state
    assert state is not None
    started, initial = np.flatnonzero(~np.isnan(start)), np.zeros(points.count, np.uint8)
    if state in points.plan.study.outputs:
        initial[started] = points.variables(started, [start[started]], [state.name])[state.name]
        return {f"initial_{state.name}": initial}
    codes = (Zone.DIVERGENCE, Zone.STABLE) if state.name == "zone" else (1, 2)
    sides = (holds[:, None] + np.arange(stored["status"].shape[1] + 1)) % 2
    states = np.array(codes, np.uint8)[sides]
    initial[started] = states[started, 0]
    beyond = states[:, 1:] * (stored["status"] == Status.SOLVED)
    return {f"initial_{state.name}": initial, state.name: beyond}
