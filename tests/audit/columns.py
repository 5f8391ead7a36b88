"""Families of the models that are one particular kind of bar."""

import math
from functools import partial

import numpy as np
from samples import SOLVED
from scipy.optimize import brentq

from .bar_judge import bar_verdicts, elements
from .bars import settings_of
from .drawing import pick, round_number
from .families import WRONG, Family

INF = math.inf
_SHARED = ("units", "shapes", "derivatives")
_SUPPORTS = ("pinned", "clamped", "free", "guided")


def _scale(rng):
    return {
        "length": round_number(rng, 2, 15),
        "stiffness": round_number(rng, 2000, 8e4),
        "load": round_number(rng, 50, 2000) * pick(rng, *[1] * 30, -1, 0),
    }


def _span(case, **more):
    return {
        "lengths": [case["length"]],
        "stiffnesses": case["stiffness"],
        "loads": case["load"],
    } | more


def _draw_cantilever(rng, features):
    count = pick(rng, 9, 12) if "many_segments" in features else pick(rng, 2, 3, 4)
    loads = (0, 50, 200, 250, *(-50, -200) * ("tension" in features))

    def draw_case():
        column = {
            "lengths": [round_number(rng, 1, 8) for _ in range(count)],
            "stiffnesses": [round_number(rng, 2000, 4e5) for _ in range(count)],
            "loads": [pick(rng, *loads) for _ in range(count)],
        }
        if "unscaled_loads" in features:
            column["unscaled_loads"] = [pick(rng, 0, 0, 1, 10, -5) for _ in range(count)]
        return column

    return settings_of(rng, features), draw_case


def _draw_taper(rng, features):
    ends = f"{pick(rng, 'clamped', 'pinned')}-{pick(rng, *_SUPPORTS)}"
    ends = "-".join(ends.split("-")[:: -1 if "upside down" in features else 1])

    def draw_case():
        power = pick(rng, 0, 1, 2, 2.5, 3, 4) if "any power" in features else 4
        alpha = pick(rng, 0.1, 0.2, 0.25, 0.4, 0.5, 0.75, 0.9, 1, 1.5, 2, 4)
        return _scale(rng) | {"ends": ends, "alpha": alpha, "power": power}

    return settings_of(rng, features), draw_case


def _judge_taper(case, point, study):
    def as_bar(case):
        return _span(case, ends=case["ends"], alphas=case["alpha"], powers=case["power"])

    return bar_verdicts(as_bar, 1e-8, case, point, study)


def _draw_bedded(rng, features):
    def draw_case():
        return _scale(rng) | {"foundation": pick(rng, 0, *[round_number(rng, 1, 2e4)] * 9)}

    return settings_of(rng, features), draw_case


def _bedded(case):
    return _span(case, ends="pinned-pinned", foundations=case["foundation"])


def _draw_propped(placed, rng, features):
    def draw_case():
        bar = _scale(rng)
        typical = 30 * bar["stiffness"] / bar["length"] ** 3
        spring = round_number(rng, typical / 10, typical * 10)
        bar["end_spring"] = pick(rng, 0, INF, spring, spring) if "rigid" in features else spring
        if "taper" in features:
            bar["alpha"] = pick(rng, 0.25, 0.5, 0.8, 1, 1.5, 2)
        if placed:
            bar["position"] = pick(rng, 0.05, 0.1, 0.25, 0.3, 0.5, 0.6, 0.75, 0.9, 0.95)
        return bar

    return settings_of(rng, features), draw_case


def _propped(case):
    alpha, position = case.get("alpha", 1), case["position"]
    if position == 1:
        return _span(case, ends="pinned-pinned", alphas=alpha, powers=4)
    depth = 1 - (1 - alpha) * position
    return {
        "lengths": [position * case["length"], (1 - position) * case["length"]],
        "stiffnesses": [case["stiffness"], case["stiffness"] * depth**4],
        "alphas": [depth, alpha / depth],
        "powers": 4,
        "loads": [0, case["load"]],
        "springs": [0, INF, case["end_spring"]],
        "ends": "pinned-free",
    }


def _best_propped(case):
    """With the support where Bekshaev's paper puts it."""
    alpha = case.get("alpha", 1)
    spring = case["end_spring"] * case["length"] ** 3 / ((math.pi * alpha) ** 2 * case["stiffness"])
    if spring >= 4 * (1 + alpha) / alpha or spring <= 1:
        return _propped(case | {"position": 1 / (1 + alpha) if spring > 1 else 1})
    rest = brentq(lambda v: spring * v**3 - (alpha + (1 - alpha) * v) ** 2, 0, 1, xtol=1e-16)
    return _propped(case | {"position": 1 - rest})


def _judge_best(case, point, study):
    for position in np.linspace(0.1, 0.9, 3) if point["status"][0] == SOLVED else ():
        (other,) = elements(_propped(case | {"position": position}), False).critical_loads(1)
        if other > point["load_factor"][0] * (1 + 1e-10):
            return [f"{WRONG}: the support does better at {position}"]
    return bar_verdicts(_best_propped, 1e-10, case, point, study)


def _cantilever(case):
    return case | {"ends": "clamped-free"}


def _family(model, features, draw, judge, cases):
    return Family(model, model, features, draw, judge, cases, width=3)


FAMILIES = [
    _family(
        "stepped_cantilever",
        (*_SHARED, "tension", "unscaled_loads", "many_segments"),
        _draw_cantilever,
        partial(bar_verdicts, _cantilever, 1e-10),
        800,
    ),
    _family(
        "tapered_column", (*_SHARED, "any power", "upside down"), _draw_taper, _judge_taper, 800
    ),
    _family(
        "bedded_column",
        ("units", "derivatives"),
        _draw_bedded,
        partial(bar_verdicts, _bedded, 1e-10),
        1500,
    ),
    _family(
        "propped_bar",
        (*_SHARED, "taper", "rigid"),
        partial(_draw_propped, True),
        partial(bar_verdicts, _propped, 1e-10),
        800,
    ),
    _family(
        "optimal_support",
        (*_SHARED, "taper", "rigid"),
        partial(_draw_propped, False),
        _judge_best,
        400,
    ),
]
