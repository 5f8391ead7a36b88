"""The highest value of a function over a range, or over a box of two or three.

Every peak among the samples is narrowed down by comparisons alone, so a kink does as well as a
smooth top. Several variables are nested: each trial of one is a whole search of the others.
That is dear, but it cannot stall on a ridge, as searches along a few directions do.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .crossings import least
from .scans import Condition
from .spans import Floats, Lanes, Response, Span

Surface = Callable[[Lanes, Sequence[Floats]], Floats]
"""A `Response` of several variables."""

_MOST_STEPS = 600
_INFEASIBLE = -1e200
_PLATEAU = 1 / 256
"""The share of the range over which values must tie to be a plateau, and not a flat peak."""
_LEDGE = 1e-6
"""A tie over this share will do too, if the fall beyond is too steep for a parabola."""


def ranked(objective: Floats, shortfall: Floats) -> Floats:
    """Return the objective where its constraints are met, and elsewhere a far lower number.

    That rises as the shortfall falls, so a search climbs toward a feasible region however narrow.
    """
    return np.where(
        (shortfall > 0) & ~np.isnan(objective), _INFEASIBLE * (1 + shortfall), objective
    )


def trials_a_side(variables: int) -> int:
    """More trials in a step make fewer steps, whose numbers multiply when nested."""
    return 1 if variables < 3 else 3


def highest(surface: Surface, count: int, spans: Sequence[Span], tolerance: float) -> list[Floats]:
    """Each variable's best value for each lane; NaN if a trial was not known."""
    trials = trials_a_side(len(spans))

    def noise(level: int) -> float:
        """What is left to gain, relatively, when a search stops. Inner ones must leave less."""
        return float(tolerance / 1000 * 10 ** (len(spans) - 1 - level))

    def along(points: Lanes, outer: Sequence[Floats], lanes: Lanes, x: Floats) -> Floats:
        """The best that the remaining variables can do."""
        points, outer = points[lanes], [*(values[lanes] for values in outer), x]
        if (level := len(outer)) == len(spans):
            return surface(points, outer)
        inner = partial(along, points, outer)
        return _top(inner, len(points), spans[level], noise(level), trials)[1]

    best: list[Floats] = []
    lost = np.zeros(count, bool)
    for level, span in enumerate(spans):
        response = partial(along, np.arange(count), tuple(best))
        x, value, vertex = _top(response, count, span, noise(level), trials)
        lost |= np.isnan(value)
        best.append(_settled(response, x, value, vertex, span, noise(level)))
    return [np.where(lost, np.nan, x) for x in best]


def _slack(values: Floats, share: float) -> Floats:
    return np.where(np.isfinite(values), share * abs(values), 0.0)


def _top(
    response: Response, count: int, span: Span, noise: float, trials: int
) -> tuple[Floats, Floats, Floats]:
    """The best x and value of each lane, and the vertex of a parabola there. Ties go left."""
    x, (values,) = span.sample(response, np.arange(count), slice(None))
    span.pass_over_leading(values, 0, np.ones(count, bool))
    x, values = x.T, values.T
    lost = np.isnan(values).any(axis=1)
    values[lost] = -np.inf
    # Rounding must not make each ripple on a plateau a peak.
    rises = values[:, 1:] > values[:, :-1] + _slack(values[:, 1:], 10 * noise)
    peaks = np.ones(values.shape, bool)
    peaks[:, 1:] = rises
    peaks[:, :-1] &= ~rises
    peaks[np.arange(count), values.argmax(axis=1)] = True

    lanes, columns = np.nonzero(peaks)
    around = np.clip(columns + np.array([[-1], [0], [1]]), 0, len(span.grid) - 1)
    x, values = x[lanes, around], values[lanes, around]
    vertex = _narrow(response, lanes, x, values, span, noise, trials)

    firsts = np.searchsorted(lanes, np.arange(count))
    best = np.maximum.reduceat(values[1], firsts)
    short = values[1] < (best - _slack(best, 10 * noise))[lanes]
    chosen = np.minimum.reduceat(np.where(short, len(lanes), np.arange(len(lanes))), firsts)
    return x[1, chosen], np.where(lost, np.nan, best), vertex[chosen]


def _narrow(
    response: Response,
    lanes: Lanes,
    x: Floats,
    values: Floats,
    span: Span,
    noise: float,
    trials: int,
) -> Floats:
    """Narrow each column of three, whose middle is the highest, and leave the top in that row."""
    vertex = np.full(len(lanes), np.nan)
    active = np.isfinite(values[1])
    if not span.whole:  # at an end of the range, one trial shows whether it falls from there
        ends = np.flatnonzero(active & ((x[0] == x[1]) | (x[1] == x[2])))
        inward = x[1, ends] + 1e-9 * ((x[0, ends] - x[1, ends]) + (x[2, ends] - x[1, ends]))
        active[ends] = ~(
            response(lanes[ends], inward) < values[1, ends] - _slack(values[1, ends], noise)
        )
    index = np.flatnonzero(active)
    xs, fs = x[:, index], values[:, index]
    shares = np.arange(trials + 1)[:, None] / (trials + 1)
    middle, fresh = trials + 1, [*range(1, trials + 1), *range(trials + 2, 2 * trials + 2)]
    for _ in range(_MOST_STEPS):
        drop, least_drop = fs[1] - np.minimum(fs[0], fs[2]), noise * abs(fs[1])
        # A peak that surely falls short of feasible needs only enough digits to be ranked.
        least_drop = np.maximum(least_drop, min(1e9 * noise, 0.01) * (_INFEASIBLE - fs[1]))
        clear = np.flatnonzero((drop > 1000 * least_drop) | np.isnan(vertex[index]))
        vertex[index[clear]] = _vertex(xs[:, clear], fs[:, clear])
        going = (drop > least_drop) & (xs[2] - xs[0] > 4 * span.width(xs[1], 2e-14, 1e-16))
        if not going.all():
            x[1, index], values[1, index] = xs[1], fs[1]
            index, xs, fs = index[going], xs[:, going], fs[:, going]
        if not index.size:
            break
        row_x = np.vstack(
            [xs[0] + shares * (xs[1] - xs[0]), xs[1] + shares * (xs[2] - xs[1]), xs[2]]
        )
        row = np.empty_like(row_x)
        row[::middle] = fs
        row[fresh] = response(np.tile(lanes[index], len(fresh)), row_x[fresh].ravel()).reshape(
            len(fresh), -1
        )
        top, height = np.full(len(index), middle), fs[1]
        for place in fresh:
            top, height = np.where(row[place] > height, place, top), np.maximum(height, row[place])
        picks = (top + np.array([[-1], [0], [1]])) * len(index) + np.arange(len(index))
        xs, fs = row_x.take(picks), row.take(picks)
        fs[1] = height  # which is NaN if any trial was
    values[1, index] = np.nan
    return np.where(np.isnan(vertex), x[1], vertex)


def _vertex(x: Floats, f: Floats) -> Floats:
    """Of the parabola through three points; NaN while the highest is at an end of the range."""
    left, right = x[1] - x[0], x[2] - x[1]
    a, b = left * (f[1] - f[2]), right * (f[1] - f[0])
    return np.asarray(x[1] + (right * b - left * a) / (2 * (a + b)))


def _settled(
    response: Response, x: Floats, best: Floats, vertex: Floats, span: Span, noise: float
) -> Floats:
    """Where values no longer tell: the vertex of a smooth top, an end, or a plateau's start."""
    share, lanes = span.share(x), np.arange(len(x))
    end = np.where(share < 0.5, span.low, span.high)
    end = np.where(abs(share - 0.5) > 0.5 - 1e-6, end, x)
    shares = np.array([share - _PLATEAU, share + _PLATEAU, share - _LEDGE])
    trials = np.clip([vertex, end, *span.at(shares)], span.low, span.high)
    values = response(np.tile(lanes, 5), trials.ravel()).reshape(trials.shape)
    as_good = values[:2] >= best - _slack(best, noise)
    x = np.where(as_good[1] & (abs(share - 0.5) > 0.5 - 1e-6), end, np.where(as_good[0], vertex, x))
    if span.whole:
        return x

    tied = (values[2:] >= best - _slack(best, 10 * noise)) & (abs(shares - 0.5) <= 0.5)
    tied[2] &= values[2] < best - _slack(best, 100 * noise * (_PLATEAU / _LEDGE) ** 2)
    flat = np.flatnonzero(tied.any(axis=0) & (best > -np.inf))

    def gap(index: Lanes, at: Floats) -> Floats:
        value, top = response(flat[index], at), best[flat[index]]
        short = np.where(
            np.isfinite(top) & (top != 0), (value - top) / abs(top), np.sign(value - top)
        )
        return np.where(value == top, 0.0, np.maximum(short, -1))

    plateau = Condition(lambda index, at: gap(index, at) + 10 * noise, gap, 1000 * noise)
    x[flat] = np.fmin(x[flat], least(plateau, len(flat), span).x[:, 0])
    return x
