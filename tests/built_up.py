"""Random tied chords, and a judge of their roots in multiple precision."""

import numpy as np
import xarray as xr
from oracles.chord_sines import Chords

import sweep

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
        for name, values in columns.items()
    }
    return sweep.solve(model, **settings, **arrays)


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
