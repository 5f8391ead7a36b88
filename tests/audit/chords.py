"""Families of the built-up columns."""

import math
from functools import cache, partial

import numpy as np
from oracles import lattices
from oracles.chord_elements import Chords
from samples import NO_BUCKLING, NOT_FOUND, OVERLOADED, SOLVED
from scipy.integrate import fixed_quad

from .bar_judge import bar_verdicts, shape_misfit
from .bars import settings_of
from .drawing import pick, round_number, typed
from .families import (
    RIGHT,
    WRONG,
    Family,
    compared,
    first_fault,
    slope_verdict,
    spectrum_verdicts,
    status_verdict,
)

INF = math.inf
_SHEAR = ("engesser", "haringx")
_FEATURES = ("battens", "three chords", "tension", "twins", *_SHEAR, "units", "derivatives")


def _draw_chords(model, rng, features):
    count = 3 if "three chords" in features else 2

    def each(*choices, fewer=0):
        return [pick(rng, *choices) for _ in range(count - fewer)]

    def draw_case():
        length, bays = pick(rng, 0.5, 0.8, 1, 1.2, 1.5), int(rng.integers(2, 7))
        column = {
            "coupling": "battens" if "battens" in features else "layer",
            "bays": bays,
            "bay_length": length,
            "stiffnesses": each(100, 150, 200, 500, 800),
            "loads": [1, *each(0, 0.1, 0.5, 1, *(-0.5, -2) * ("tension" in features), fewer=1)],
            "ties": each(10, 50, 200, 1000, 5000, *(0, INF, INF) * ("rigid" in features), fewer=1),
        }
        if "twins" in features:
            column["stiffnesses"][1], column["loads"][1] = (
                column["stiffnesses"][0],
                pick(rng, 1, 0.5),
            )
        for theory in features & set(_SHEAR):
            column |= {"shear_model": theory, "shear_stiffnesses": each(INF, 1e5, 2e5, 1e6)}
        if model != "tied_chords":  # about what the first chord carries alone
            euler = column["stiffnesses"][0] * (math.pi / (bays * length)) ** 2
            force = typed(euler * pick(rng, 0.2, 0.5, 0.9, 1.2, 1.5, 2), 2)
            column["loads"] = [typed(force * load) for load in column["loads"]]
        if model == "tied_chords_vibration":
            column["masses"] = each(0.02, 0.025, 0.05)
        if "rotary_inertias" in features:
            column["rotary_inertias"] = each(0, 1e-5, 1e-4)
        if model == "required_tie":
            del column["ties"]
        return column

    study = {} if model == "required_tie" else settings_of(rng, features)
    return study | {"_fixed": ("bays",)}, draw_case


def _chords(case, finer):
    return Chords(**case, degree=20 if finer else 12)


def _buckling(case, finer):
    roots = _chords(case, finer).buckling(8)[0]
    return (SOLVED, roots) if 0 < roots[0] < 1e11 else (NO_BUCKLING, None)


def _shape_verdict(case, point, mode):
    found = point["shape"][mode]

    @cache
    def basis(finer):
        chords = _chords(case, finer)
        roots, vectors = chords.buckling(12)
        places = np.linspace(0, case["bays"], found.shape[1])
        twins = vectors[abs(roots / roots[mode] - 1) < 1e-7]
        return [chords.deflections(vector, places).reshape(1, -1) for vector in twins]

    if np.isnan(found).any():
        return f"{WRONG}: no shape"
    misfit = lambda finer: shape_misfit(found.reshape(1, -1), basis(finer))  # noqa: E731
    return compared(0.0, misfit, 1e-5, "misfit of the shape", 1.0)


def _judge_buckling(case, point, study):
    shapes = partial(_shape_verdict, case, point) if "shape" in point.values else None
    return spectrum_verdicts(case, point, "load_factor", _buckling, 1e-10, shapes)


def _vibration(case, finer):
    try:
        return SOLVED, _chords(case, finer).vibration(8)[0]
    except np.linalg.LinAlgError:
        return OVERLOADED, None


def _judge_vibration(case, point, study):
    return spectrum_verdicts(case, point, "angular_frequency", _vibration, 1e-10)


def _judge_tie(case, point, study):
    def reserve(case, tie, finer=False):
        """The inverse of the first load factor, which is 0 or less if nothing buckles."""
        ties = [tie] * (len(case["loads"]) - 1)
        return 1 / _chords(case | {"ties": ties}, finer).buckling(1)[0][0]

    tie = point["tie_stiffness"]
    if verdict := status_verdict(point["status"], NOT_FOUND if reserve(case, INF) > 1 else SOLVED):
        return [verdict]
    if tie == 0:
        return [RIGHT if reserve(case, 0) <= 1 else f"{WRONG}: it needs a tie"]
    checks = [partial(compared, 1.0, partial(reserve, case, tie), 1e-10, "load factor")]
    if point.moved:
        rate = (reserve(case, tie * (1 + 1e-4)) - reserve(case, tie * (1 - 1e-4))) / (2e-4 * tie)
        needed = lambda moved: tie - (reserve(moved, tie) - 1) / rate  # noqa: E731
        checks.append(partial(slope_verdict, case, point, point.slope, needed))
    return [first_fault(*checks)]


_LACINGS = ("zigzag", "parallel", "crossed")


def _draw_laced(rng, features):
    (web,) = features & {*_LACINGS, "battens"} or ["solid"]

    def draw_case():
        area, radius = round_number(rng, 2e5, 3e6), pick(rng, 0.015, 0.02, 0.03, 0.05)  # EA, in kN
        d, b = pick(rng, 0.25, 0.4, 0.5, 0.8, 1, 1.5), pick(rng, 0.2, 0.3, 0.4, 0.6, 1)
        bays, chord = pick(rng, 3, 4, 5, 6, 8, 10, 12, 20, 40), typed(area * radius**2)
        column = {
            "web": "lacing" if web in _LACINGS else web,
            "length": typed(bays * d),
            "load": 100,
        }
        column["stiffness"] = typed(area * b**2 / 2 + 2 * chord)
        if web == "solid":
            return column | {"shear_stiffness": pick(rng, INF, 1e6, 4e6, 2e7)}
        column |= {
            "bay_length": d,
            "width": b,
            "chord_stiffness": chord,
            "_frame": (bays, area, web),
        }
        if web == "battens":
            return column | {"batten_stiffness": round_number(rng, 100, 1e5)}
        column["diagonal_stiffness"] = round_number(rng, 2e4, 5e5)
        column["strut_stiffness"] = round_number(rng, 2e4, 5e5) if web == "parallel" else INF
        return column | {"chord_length": 2 * d if web == "zigzag" else d}

    return settings_of(rng, features) if web == "solid" else {"modes": 1}, draw_case


def _solid(case):
    span = {"lengths": [case["length"]], "stiffnesses": case["stiffness"], "loads": case["load"]}
    return span | {"shear_stiffnesses": case["shear_stiffness"], "ends": "pinned-pinned"}


def _judge_laced(case, point, study):
    """It may not exceed the frame's load, nor lie far below both that and the formula's."""
    if case["web"] == "solid":
        return bar_verdicts(_solid, 1e-10, case, point, study)
    (bays, area, web), d, b = case["_frame"], case["bay_length"], case["width"]
    chord = (area, case["chord_stiffness"])
    if web == "battens":
        frame = lattices.critical_load(bays, d, b, chord, (1e10, case["batten_stiffness"]), 0, 4)
        gamma = d * b / (12 * case["batten_stiffness"]) + d**2 / (24 * chord[1])
    else:
        strut, diagonal = min(case["strut_stiffness"], 1e10), case["diagonal_stiffness"]
        frame = lattices.critical_load(bays, d, b, chord, (strut, 0), diagonal, 4, web)
        gamma = b / (d * strut) + math.hypot(d, b) ** 3 / (d * b**2 * diagonal)
    formula = 1 / ((case["length"] / math.pi) ** 2 / case["stiffness"] + gamma)
    force = point["load_factor"][0] * case["load"]
    whole_spans = web != "zigzag" or bays % 2 == 0  # or each chord has a short span that holds it
    fits = 0.9 * whole_spans * min(frame, formula) < force < 1.001 * frame
    verdict = RIGHT if fits else f"{WRONG}: {force} for the frame's {frame}"
    return [status_verdict(point["status"][0], SOLVED) or verdict]


def _draw_section(rng, features):
    def draw_case():
        ratio = pick(rng, 0, round_number(rng, 0.1, 5), round_number(rng, 0.1, 5))
        return {"flange_ratio": ratio, "flange_offset": pick(rng, 1, 1.02, 1.05, 1.1)}

    return {}, draw_case


def _kappa(case, finer=False):
    """Of a web of area 1 from -1 to 1, by the integral of the square of its shear stress."""
    flange, offset = case["flange_ratio"], case["flange_offset"]
    squares = fixed_quad(lambda y: (2 * flange * offset + (1 - y**2) / 2) ** 2 / 2, -1, 1)[0]
    return (1 / 3 + 2 * flange * offset**2) ** 2 / ((1 + 2 * flange) * squares)


def _judge_section(case, point, study):
    checks = [partial(compared, point["shear_coefficient"], partial(_kappa, case), 1e-10)]
    if point.moved:
        checks.append(partial(slope_verdict, case, point, point.slope, _kappa))
    return [first_fault(*checks)]


def _tied(model, more, judge, cases):
    draw = partial(_draw_chords, model)
    return Family(model, model, (*_FEATURES, *more), draw, judge, cases, 5, (_SHEAR,))


_WEBS = (*_LACINGS, "battens")
FAMILIES = [
    _tied("tied_chords", ("rigid", "shapes"), _judge_buckling, 250),
    _tied("tied_chords_vibration", ("rigid", "rotary_inertias"), _judge_vibration, 250),
    _tied("required_tie", (), _judge_tie, 120),
    Family(
        "laced_column",
        "laced_column",
        (*_WEBS, "units", "shapes", "derivatives"),
        _draw_laced,
        _judge_laced,
        400,
        apart=((*_WEBS, "shapes"), (*_WEBS, "derivatives")),
    ),
    Family(
        "shear_coefficient",
        "shear_coefficient",
        ("derivatives",),
        _draw_section,
        _judge_section,
        50,
    ),
]
