"""Single spans, most beside SciPy's vectorised `find_root` with tight brackets."""

import mpmath
import numpy as np
from racing import Peer, in_batches, race, random_columns, refined, solving
from scipy.optimize.elementwise import find_root


def bracketed(equation, bracket):
    def solve(**columns):
        def function(x, *row):
            return equation(x, np, **dict(zip(columns, row, strict=True)))

        row, tolerances = tuple(columns.values()), {"xrtol": 1e-12}
        return find_root(function, bracket(**columns), args=row, tolerances=tolerances).x

    return Peer("SciPy `find_root`", in_batches(solve))


def cone(load, library, alpha):
    """A cantilever with a taper of the fourth power."""
    k = library.sqrt(load) / alpha
    return (1 - alpha) * library.sin(k) + alpha * k * library.cos(k)


def propped(load, library, position, end_spring):
    """The flexibility at the support, cleared of its poles."""
    k, x = library.sqrt(load), position
    sin = library.sin(k)
    bending = library.sin(k * x) * library.sin(k * (1 - x)) / k - x * (1 - x) * sin
    return bending * (end_spring - load) + x * x * load * sin


def best_load(load, _, end_spring, alpha):
    """In Bekshaev's second regime, where the share beyond the support is load over spring."""
    v = load / end_spring
    return end_spring * v**3 - (np.pi * alpha * (alpha + (1 - alpha) * v)) ** 2


def bedded(foundation, library=np):
    """The better of the two numbers of half waves around the best."""
    n = library.floor(foundation**0.25 / library.pi)
    return [(m * library.pi) ** 2 + foundation / (m * library.pi) ** 2 for m in (n, n + 1)]


def races():
    race(
        "`tapered_column`, fourth power",
        random_columns(1_000_000, alpha=(0.1, 1)),
        solving(
            "tapered_column",
            "load_factor",
            lambda alpha: {"alpha": alpha, "power": 4, "ends": "clamped-free"},
        ),
        [bracketed(cone, lambda alpha: ((np.pi * alpha) ** 2 / 4, (np.pi * alpha) ** 2))],
        refined(cone),
    )
    race(
        "`propped_bar`",
        random_columns(300_000, position=(0.05, 0.95), end_spring=(12, 38)),
        solving("propped_bar", "load_factor", dict),
        [bracketed(propped, lambda position, end_spring: (np.pi**2, end_spring))],
        refined(propped),
    )
    race(
        "`optimal_support`",
        random_columns(300_000, end_spring=(12, 38), alpha=(0.8, 1)),
        solving("optimal_support", "load_factor", dict),
        [bracketed(best_load, lambda end_spring, alpha: (end_spring * 0.4, end_spring))],
        refined(best_load),
    )
    race(
        "`bedded_column`",
        random_columns(1_000_000, foundation=(100, 1e6)),
        solving("bedded_column", "load_factor", dict),
        [
            Peer(
                "NumPy, closed form", in_batches(lambda foundation: np.minimum(*bedded(foundation)))
            )
        ],
        lambda _, foundation: float(min(bedded(mpmath.mpf(foundation), mpmath))),
    )
