"""Formulas of position, each as it is typed and as the judge works it out."""

import numpy as np

from .drawing import Formula, pick, round_number, typed

# `a` and `b` are values of the parameter; `p` < `q` are places; `s` is a share of a segment.
_JUMPS = {
    "where(x < {p}, {a}, {b})": (lambda x, xi, a, b, p: np.where(x < p, a, b), "p"),
    "where(x >= {p}, {b}, {a})": (lambda x, xi, a, b, p: np.where(x < p, a, b), "p"),
    "where(x > {p} and x < {q}, {b}, {a})": (
        lambda x, xi, a, b, p, q: np.where((x > p) & (x < q), b, a),
        "pq",
    ),
    "where(xi <= {s}, {a}, {b})": (lambda x, xi, a, b, s: np.where(xi <= s, a, b), "s"),
    "{b} + {a} * (x^2 < {p}^2)": (lambda x, xi, a, b, p: b + a * (x < p), "p"),
    "{b} + {a} * floor(4 * xi) / 4": (lambda x, xi, a, b: b + a * np.floor(4 * xi) / 4, "4"),
}
_KINKS = {
    "{b} + {a} * max(0, {p} - x) / {q}": (
        lambda x, xi, a, b, p, q: b + a * np.maximum(0, p - x) / q,
        "p",
    ),
    "{b} + {a} * abs(x - {p}) / {q}": (lambda x, xi, a, b, p, q: b + a * abs(x - p) / q, "p"),
    "{b} + {a} * min(1, xi / {s})": (lambda x, xi, a, b, s: b + a * np.minimum(1, xi / s), "s"),
    "{b} + {a} * sqrt(max(0, 1 - x / {p}))": (
        lambda x, xi, a, b, p: b + a * np.sqrt(np.maximum(0, 1 - x / p)),
        "cusp",
    ),
    "where(x < {p}, {b} + {a} * (1 - x / {p})^2, {b})": (
        lambda x, xi, a, b, p: b + a * np.maximum(0, 1 - x / p) ** 2,
        "p",
    ),
}
_SMOOTH = {
    "{b} + {a} * (1 - xi)": (lambda x, xi, a, b: b + a * (1 - xi), ""),
    "{b} + {a} * exp(-x / {q})": (lambda x, xi, a, b, q: b + a * np.exp(-x / q), ""),
    "{b} + {a} * sin(pi * xi)^2": (lambda x, xi, a, b: b + a * np.sin(np.pi * xi) ** 2, "4"),
    "{b} + {a} * (1 - tanh(200 * (x / {p} - 1))) / 2": (
        lambda x, xi, a, b, p: b + a * (1 - np.tanh(200 * (x / p - 1))) / 2,
        "cusp",
    ),
}
KINDS = {"jump": _JUMPS, "kink": _KINKS, "smooth": _SMOOTH}
FORMS = _JUMPS | _KINKS | _SMOOTH
_DIMENSIONS = {"a": None, "b": None, "p": "length", "q": "length", "s": "1"}


def place_on(rng, nodes):
    """Often a node, or one of the 33 points at which a segment's domain is sampled."""
    j = rng.integers(len(nodes) - 1)
    share = pick(rng, 1, 0.5, rng.integers(1, 32) / 32, rng.integers(1, 10) / 10, None, None)
    if share is None:
        return max(0.05, round(20 * rng.uniform(0, 1.05 * nodes[-1])) / 20)
    return typed(nodes[j] + share * (nodes[j + 1] - nodes[j])) or 1


def profile(rng, text):
    """A function that draws formulas of one form, from the nodes and two values."""
    function, marks = FORMS[text]
    dimensions = {key: each for key, each in _DIMENSIONS.items() if f"{{{key}}}" in text}

    def draw(nodes, a, b):
        p = place_on(rng, nodes)
        numbers = {"a": a, "b": b, "p": p, "s": pick(rng, 0.1, 0.25, 0.5, 0.75, 0.8, 1)}
        numbers["q"] = typed(p + round_number(rng, 0.01 if marks == "pq" else 1, 6))
        breaks = [("xi", k / 4) for k in range(1, 4)] if marks == "4" else []
        if marks in ("p", "pq", "s"):
            breaks = [("xi" if key == "s" else "x", numbers[key]) for key in marks]
        cusps = (("x", p),) if marks == "cusp" else ()
        used = {key: numbers[key] for key in dimensions}
        return Formula(text, function, used, dimensions, (*breaks, *cusps), cusps)

    return draw
