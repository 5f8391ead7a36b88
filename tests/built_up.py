"""Random tied chords, and a judge of their roots in multiple precision."""

import numpy as np
import xarray as xr
from oracles.chord_sines import Chords

import sweep

SHAPES = ["shape", "slope", "moment", "shear"]
POINTS = 38
WORDS = {
    "layer": {"coupling": "layer", "shear_model": "haringx"},
    "battens": {"coupling": "battens", "shear_model": "engesser"},
}
_DIMS = {"ties": ("case", "gap")}


def random_columns(seed, cases, chords=2, decades=3.0, shear=False, masses=False):
    """Arrays with a row a column. Beyond one decade they hold degenerate values too."""
    rng = np.random.default_rng(seed)

    def spread(width=chords, times=1.0):
        return 10 ** (times * decades * rng.uniform(-1, 1, (cases, width)))

    def sometimes(special, values, share=0.08):
        return np.where((rng.random(values.shape) < share) & (decades > 1), special, values)

    twins = rng.random((cases, 1)) < 0.2 * (decades > 1)
    stiffnesses, loads = np.where(twins, 1.0, spread()), np.where(twins, 1.0, spread(times=0.5))
    loads = sometimes(0.0, loads * rng.choice([1, 1, -1], loads.shape))
    loads[:, 0] = sometimes(loads[:, 0], abs(loads[:, 0]))
    columns = {
        "bays": rng.integers(1, 9 if decades > 1 else 5, cases).astype(float),
        "bay_length": spread(1, 0.2)[:, 0],
        "stiffnesses": stiffnesses,
        "loads": loads,
        "ties": sometimes(0.0, sometimes(np.inf, 10 * spread(chords - 1, 1.5))),
    }
    if shear:
        shears = np.where(twins, spread(1), spread())
        columns["shear_stiffnesses"] = sometimes(np.inf, 300 * stiffnesses * shears)
    if masses:
        euler = stiffnesses * (np.pi / (columns["bays"] * columns["bay_length"]))[:, None] ** 2
        columns["loads"] = euler * rng.uniform(-1.5, 1.2, loads.shape) * sometimes(100, loads**0)
        columns["masses"] = np.where(twins, 1.0, spread())
        columns["rotary_inertias"] = sometimes(0.0, 0.003 * columns["masses"] * spread(), 0.3)
    return columns


def solve(model, columns, **settings):
    arrays = {
        name: xr.DataArray(values, dims=_DIMS.get(name, ("case", "chord"))[: values.ndim])
        for name, values in sorted(columns.items())
    }
    return sweep.solve(model, **settings, **arrays)


def buckle(coupling, columns):
    """All outputs of three modes. Compiling takes seconds, so the tests share these two calls.

    With battens there are always three chords: a missing one is added, idle and untied.
    """
    if coupling == "battens" and columns["loads"].shape[1] == 2:
        idle = {"stiffnesses": 1, "shear_stiffnesses": np.inf, "loads": 0, "ties": 0}
        columns = columns | {
            name: np.pad(columns[name], [(0, 0), (0, 1)], constant_values=value)
            for name, value in idle.items()
        }
    outputs = ["amplitude_ratio", "critical_force", "effective_length", *SHAPES]
    settings = {"modes": 3, "outputs": outputs, "shape_points": POINTS}
    return solve("tied_chords", columns, **settings, **WORDS[coupling])


def vibrate(columns, **words):
    outputs = ["amplitude_ratio"] * (words["coupling"] == "battens")
    return solve("tied_chords_vibration", columns, modes=3, outputs=outputs, **words)


def in_units(columns, length, force, mass=1.0):
    """The same columns, with each number multiplied as its dimension requires."""
    scales = {
        "bays": 1,
        "bay_length": length,
        "stiffnesses": force * length**2,
        "loads": force,
        "ties": force / length,
        "shear_stiffnesses": force,
        "masses": mass / length,
        "rotary_inertias": mass * length,
    }
    return {name: values * scales[name] for name, values in columns.items()}


def twins_as_bars(columns, coupling, shear_model):
    """Three roots of two equal chords: as one free bar, or as one on springs of twice the ties."""
    first = {name: values.reshape(len(values), -1)[:, 0] for name, values in columns.items()}
    given = {name: xr.DataArray(values, dims="case") for name, values in first.items()}
    bays, length = given["bays"], given["bay_length"]
    spring = (2 * given["ties"]).where(xr.DataArray([False, True], dims="opposed"), 0)
    if coupling == "layer":
        bar = {"lengths": [bays * length], "loads": given["loads"], "foundations": spring / length}
    else:
        bar = {"lengths": length, "repeats": [bays - 1, 1], "springs": [0, spring, 0]}
        bar["loads"] = [0, given["loads"]]
    bar |= {name: given[name] for name in ("stiffnesses", "shear_stiffnesses") if name in given}
    found = sweep.solve("bar", modes=3, ends="pinned-pinned", shear_model=shear_model, **bar)
    roots = found.load_factor.transpose("case", ...).values.reshape(len(bays), -1)
    return np.where(np.isnan(roots).any(axis=1, keepdims=True), np.nan, np.sort(roots)[:, :3])


def twinned(columns):
    """Both chords like the first."""
    return {
        name: np.repeat(values[:, :1], values.shape[1], axis=1) if values.ndim > 1 else values
        for name, values in columns.items()
    }


def one_of(columns, case):
    return {name: values[case] for name, values in columns.items()}


def count_below(column, factor, square=0, near=(), **words):
    """The roots below a trial value. A layer is tried in many sines, and in all `near` some."""
    judge = Chords(**column, **words)
    limits = factor * column["loads"] / column.get("shear_stiffnesses", np.inf)
    slides = words.get("shear_model", "engesser") == "engesser" and limits.max() >= 1
    if words["coupling"] == "battens":
        return np.inf if slides else judge.count_with_battens(factor, square)
    waves = {*range(12), *np.geomspace(12, 1e9, 50).round(), *(1e15 + np.arange(6))}
    waves |= {max(i + step, 0) for i in near if np.isfinite(i) for step in range(-6, 7)}
    return sum(judge.count_in_sine(int(i), factor, square) for i in waves)


def tie_is_right(column, found, tolerance=1e-10, **words):
    """Whether the loads buckle the chords just under the required tie, and not just over it."""
    tie, near = found.tie_stiffness.item(), [found.half_waves.item()]

    def buckles(tie):
        ties = np.full_like(column["ties"], tie)
        return count_below(column | {"ties": ties}, 1, near=near, **words) > 0

    if not 0 < tie < np.inf:
        return np.isnan(tie) or buckles(min(tie, 1e18)) == (tie > 0)
    return buckles(tie * (1 - tolerance)) and not buckles(tie * (1 + tolerance))


def is_right(column, found, tolerance=1e-10, **words):
    """Whether the judge confirms each mode's status and root."""
    vibrating = "angular_frequency" in found
    roots = (found.angular_frequency**2 if vibrating else found.load_factor).values
    if vibrating and (roots == 0).all():
        return count_below(column, 1 + tolerance, near=range(12, 100, 13), **words) > 0
    if (roots == np.inf).all():  # a rigid layer is only very stiff to the judge
        return np.isinf(column["ties"]).any() or count_below(column, 1e9, **words) == 0

    def count(root):
        trial = (1, root) if vibrating else (root, 0)
        return count_below(column, *trial, found.half_waves.values, **words)

    return all(
        count(root * (1 - tolerance)) < mode <= count(root * (1 + tolerance))
        for mode, root in enumerate(roots, 1)
        if not np.isnan(root)
    )
