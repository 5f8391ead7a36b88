"""The family of users' own equations: products of awkward factors whose roots are known."""

import math
from functools import partial

import numpy as np
from samples import NOT_FOUND, SOLVED
from scipy.optimize import brentq

from .drawing import pick, round_number
from .families import Family, compared, status_verdict

_ROOTS = 4
_TURNS = np.arange(8) * math.pi


def _tangents(p, s):
    """The roots of u tan u = p."""
    equation = lambda u: u * math.sin(u) - p * math.cos(u)  # noqa: E731
    return [brentq(equation, turn, turn + math.pi / 2, xtol=1e-15) for turn in _TURNS]


def _beam(p, s):
    equation = lambda u: math.cos(u) - 1 / math.cosh(u)  # noqa: E731
    return [p * brentq(equation, turn, turn + math.pi, xtol=1e-15) for turn in _TURNS[1:]]


_HALF = math.sqrt(math.log(2))
# Each has a place P and a small width S, and gives its roots from them.
_FACTORS = {
    "dip": ("1 - 2 * exp(-((u - P) / S)^2)", lambda p, s: [p - s * _HALF, p + s * _HALF]),
    "notch": ("min(1, abs(u - P) / S - 1)", lambda p, s: [p - s, p + s]),
    "pair": ("(u - P)^2 - S^2", lambda p, s: [p - s, p + s]),
    "triple root": ("(u - P)^3", lambda p, s: [p]),
    "pole": ("1 - S / (u - P)", lambda p, s: [p + s]),
    "jump": ("where(u < P, 1, -2)", lambda p, s: []),
    "step": ("tanh((u - P) / S)", lambda p, s: [p]),
    "tangent": ("u * tan(u) - P", _tangents),
    "sine": ("sin(u / sqrt(P)) / u", lambda p, s: p**0.5 * (_TURNS + math.pi)),
    "cancelling": ("cos(u / P) * cosh(u / P) - 1", _beam),
    "logarithm": ("log(u / P)", lambda p, s: [p]),
    "pole at the start": ("1 / sqrt(u) - 1 / sqrt(P)", lambda p, s: [p]),
}


def _draw(rng, features):
    names = [name for name in _FACTORS if name in features] or ["pair"]
    texts = (_FACTORS[name][0] for name in names)
    factors = [
        text.replace("P", f"{{p{k}}}").replace("S", f"{{s{k}}}") for k, text in enumerate(texts)
    ]
    high = pick(rng, 10, 12, 20) * (1000 if "wide range" in features else 1)
    if high > 20:  # the roots that are wanted lie within the reach of the lists above
        factors.append("(u - 9.1) * (u - 9.2) * (u - 9.3) * (u - 9.4)")
    equation = {"formula": " * ".join(f"({factor})" for factor in factors), "unknown": "u"}
    equation |= {"between": [0, high], "roots": _ROOTS}

    def draw_case():
        places = rng.choice(
            [1, 1.25, 1.5, 2, 2.5, 3, 3.013, 4, 5, 6, 7.5], len(names), replace=False
        )
        case, roots = {}, [9.1, 9.2, 9.3, 9.4] * (high > 20)
        for k, (name, place) in enumerate(zip(names, places.tolist(), strict=True)):
            width = round_number(rng, 1e-6, 0.005)
            case |= {f"p{k}": place} | ({f"s{k}": width} if "S" in _FACTORS[name][0] else {})
            roots += list(_FACTORS[name][1](place, width))
        return case | {"_roots": sorted(root for root in roots if root <= high)}

    return {"equation": equation}, draw_case


def _judge(case, point, study):
    def verdict(k):
        exists = k < len(case["_roots"])
        check = partial(compared, point["u"][k], lambda _: case["_roots"][k], 1e-10)
        return status_verdict(point["status"][k], SOLVED if exists else NOT_FOUND) or check()

    return [verdict(k) for k in range(_ROOTS)]


FAMILIES = [Family("equation", None, (*_FACTORS, "wide range"), _draw, _judge, 150)]
