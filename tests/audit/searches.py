"""Families of searches, on structures whose answers have an equation of their own."""

import math
from functools import partial

import numpy as np
from samples import NOT_FOUND, SOLVED
from scipy.optimize import brentq

from .drawing import pick, round_number, typed
from .families import Family, compared, first_fault, status_verdict
from .follower_loads import first_loss, loss_verdict

_RANGES = ("wide range", "log scale", "few samples")
_DIMENSIONS = {"L": "length", "EI": "force·length²", "P": "force"}


def _search(features, high, unit="", low=0.0):
    """The keys that all kinds share, for a range that would do if it ended at `high`."""
    low = low or high * 1e-6 * ("log scale" in features)
    high *= 1000 if "wide range" in features else 1
    search = {"between": [f"{end} {unit * ('units' in features)}" for end in (low, high)]}
    search |= {"scale": "log"} if "log scale" in features else {}
    return search | ({"samples": 8} if "few samples" in features else {})


def _crossing_verdicts(found, statuses, expected, tolerance):
    def verdict(k):
        check = partial(compared, found[k], lambda _: expected[k], tolerance, "crossing")
        return status_verdict(statuses[k], SOLVED if k < len(expected) else NOT_FOUND) or check()

    return [verdict(k) for k in range(len(found))]


def _two_spans(brace):
    spans = {"lengths": ["a", "{L} - a"], "stiffnesses": "{EI}", "loads": [0, "{P}"]}
    return spans | {"springs": [0, brace, 0], "ends": "pinned-pinned"}


def _column(rng, shares):
    """With a target T that is some share of the most that one brace can give."""
    column = {
        "L": pick(rng, 6, 8, 10, 12),
        "EI": round_number(rng, 1000, 2e4),
        "P": pick(rng, 100, 250),
    }
    most = column["EI"] * (2 * math.pi / column["L"]) ** 2 / column["P"]
    return column | {"T": typed(most * pick(rng, *shares), 5)}


def _phase(case):
    """The radians along the whole column at the target load."""
    return case["L"] * math.sqrt(case["T"] * case["P"] / case["EI"])


def _draw_position(rng, features):
    condition = "load_factor >= {T}"
    study = {"parameters": _two_spans("inf"), "_dimensions": _DIMENSIONS}
    if "result" in features:
        study["results"], condition = {"enough": "load_factor / {T} - 1 >= 0"}, "enough"
    if "two tests" in features:
        condition = f"({condition} and load_factor < 1e6) or load_factor < 1e-3"
    search = _search(features, 12, "m", pick(rng, 0, 0.01)) | {"vary": "a"}
    if "boundary" in features:
        study["boundary"] = search | {"condition": condition, "crossings": 3}
    else:
        study["find"] = search | {"until": condition}
    return study, partial(_column, rng, (0.55, 0.7, 0.9, 0.99, 0.999, 0.9999, 1.001))


def _judge_position(case, point, study):
    """The two spans' flexibilities against turning at the brace add up to nothing."""
    phase, expected = _phase(case), []

    def flexibility(share):
        return sum(s * (1 - phase * s / math.tan(phase * s)) / s**2 for s in (share, 1 - share))

    if phase < 2 * math.pi:
        share = brentq(flexibility, 1e-6, 1 - math.pi / phase - 1e-13, xtol=1e-15)
        expected = [share * case["L"], (1 - share) * case["L"]]
    found, statuses = (np.atleast_1d(point[name]) for name in ("a", "status"))
    return _crossing_verdicts(found, statuses, expected, 1e-8)


def _draw_brace(rng, features):
    test = "load_factor >= {T}"
    study = {"parameters": _two_spans("k"), "_dimensions": _DIMENSIONS}
    if "result" in features:
        study["results"], test = {"enough": test}, "enough"
    unit = " kN/m" * ("units" in features)
    penalty = f"1e9{unit}" if "finite penalty" in features else "inf"
    goal = (
        f"where(not {test}, {penalty}, k)"
        if "negated" in features
        else f"where({test}, k, {penalty})"
    )
    ranges = {
        "k": _search(features, 20_000, "kN/m"),
        "a": _search(features - {"wide range"}, 12, "m"),
    }
    order = ["a", "k"] if "position first" in features else ["k", "a"]
    between = [ranges[name]["between"] for name in order]
    study["optimize"] = ranges["k"] | {"vary": order, "between": between, "minimize": goal}
    return study, partial(_column, rng, (0.4, 0.6, 0.9, 0.99, 0.999))


def _judge_brace(case, point, study):
    """The best place is the middle, where the symmetric mode has Timoshenko's closed form."""
    half = _phase(case) / 2
    needed = 4 * case["T"] * case["P"] / (case["L"] * (1 - math.tan(half) / half))
    checks = (
        partial(compared, point["k"], lambda _: needed, 1e-8, "stiffness"),
        partial(compared, point["a"], lambda _: case["L"] / 2, 1e-4, "place"),
    )
    return [status_verdict(point["status"], SOLVED) or first_fault(*checks)]


def _draw_zones(rng, features):
    def draw_case():
        tip = {"length": pick(rng, 1, 2), "stiffness": pick(rng, 1, 2, 4), "tip_mass": 1}
        spring = pick(rng, 0, 10, 30, 34.8, 34.82, 35, 40, 50, 200)
        tip["tip_spring"] = spring * tip["stiffness"] / tip["length"] ** 3
        tip["tangency"] = pick(rng, 0, 0.3, 0.45, 0.49, 0.4999, 0.6, 1, 1)
        return tip | ({"tip_damping": pick(rng, 0.01, 0.1, 5)} if "damper" in features else {})

    search = _search(features, 1500, "kN") | {"vary": "load", "crossings": 4}
    return {"boundary": search}, draw_case


def _judge_zones(case, point, study):
    """A lone mass is stable while the tip's stiffness, a quotient, is positive."""
    unit = case["stiffness"] / case["length"] ** 2
    spring, eta = case["tip_spring"] * case["length"] / unit, case["tangency"]

    def below(nu):
        return (np.sin(nu) - nu * np.cos(nu)) / nu**3

    def above(nu):
        return eta + (1 - eta) * np.cos(nu) + spring * below(nu)

    nu = np.arange(0.5, 16, 1e-3)  # which holds four zeros of `below`
    zeros = [
        brentq(part, nu[k], nu[k + 1], xtol=1e-15)
        for part in (above, below)
        for k in np.flatnonzero(np.diff(part(nu) > 0))
    ]
    return _crossing_verdicts(point["load"], point["status"], unit * np.sort(zeros) ** 2, 1e-10)


def _draw_onset(rng, features):
    def draw_case():
        bar = {"length": 1, "stiffness": 1, "mass": 1, "distribution": "tip"}
        bar["tangency"] = pick(rng, 0.2, 0.3, 0.32, 0.35, 0.4, 0.49, 0.499, 0.4999, 0.6, 1)
        optional = {
            "tip_mass": pick(rng, 0, 0.5, 2),
            "tip_spring": pick(rng, 0, 5, 34.8, 34.82, 40),
            "internal_damping": pick(rng, 0.001, 0.01),
            "external_damping": pick(rng, 0.1, 1),
        }
        return bar | {name: value for name, value in optional.items() if name in features}

    search = _search(features, 500) | {"vary": "load", "until": "divergence or flutter"}
    return {"find": search}, draw_case


def _judge_onset(case, point, study):
    if point["status"] == SOLVED:
        fine = np.arange(0.05, point["load"] * (1 - 1e-6), 0.05)
        case = case | {"_window": [first_loss(case, fine) * (1 + 1e-9)]}
        case["_window"] = [load for load in case["_window"] if load < math.inf]
    return [status_verdict(point["status"], SOLVED) or loss_verdict(case, point["load"])]


_ONSET = ("tip_mass", "tip_spring", "internal_damping", "external_damping", *_RANGES)
FAMILIES = [
    Family(
        "search, a brace's place",
        "bar",
        (*_RANGES, "boundary", "result", "two tests", "units"),
        _draw_position,
        _judge_position,
        200,
    ),
    Family(
        "search, the least brace",
        "bar",
        (*_RANGES, "position first", "result", "negated", "finite penalty", "units"),
        _draw_brace,
        _judge_brace,
        30,
    ),
    Family(
        "search, zones",
        "follower_cantilever",
        (*_RANGES, "damper", "units"),
        _draw_zones,
        _judge_zones,
        200,
        3,
    ),
    Family("search, first loss", "beck_motion", _ONSET, _draw_onset, _judge_onset, 40),
]
