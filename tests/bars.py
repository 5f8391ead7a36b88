"""Random general bars, as arrays with a row a bar."""

import json

import numpy as np
import xarray as xr
from samples import DATA

import sweep

_ALONG = {"springs": "node", "rotary_springs": "node", "joints": "joint"}


def solve_bars(bars, modes, **more):
    arrays = {
        name: xr.DataArray(np.array(values, float), dims=("case", _ALONG.get(name, "segment")))
        for name, values in sorted(bars.items())
    }
    return sweep.solve("bar", modes=modes, **arrays, **more)


def one(bars, i):
    return {name: values[i] for name, values in bars.items()}


def reference_bars(segments, varying):
    """The table's bars of one kind, and their first three roots."""
    rows = [json.loads(line) for line in (DATA / "bar.jsonl").read_text().splitlines()]
    kinds = [(len(row["parameters"]["lengths"]), "alphas" in row["parameters"]) for row in rows]
    rows = [row for row, kind in zip(rows, kinds, strict=True) if kind == (segments, varying)]
    bars = {name: [row["parameters"][name] for row in rows] for name in rows[0]["parameters"]}
    return bars, [row["load_factor"] for row in rows]


def _springs(rng, typical, zero, rigid):
    kind = rng.choice(3, typical.shape, p=[zero, rigid, 1 - zero - rigid])
    return np.choose(kind, [0, np.inf, typical])


def ordinary_bars(rng, count, segments, further=False):
    """Stiffness ratios to 1e6, length and load ratios to 1e4, springs from 0 to inf, and tension.

    `further` adds joints and unscaled loads.
    """

    def spread(decades, more=0):
        return 10 ** rng.uniform(-decades / 2, decades / 2, (count, segments + more))

    def loads():
        return rng.choice([0, -1, 1], (count, segments), p=[0.1, 0.25, 0.65]) * spread(4)

    bars = {"lengths": spread(4), "stiffnesses": spread(6), "loads": loads()}
    bars["springs"] = _springs(rng, spread(16, 1), 0.3, 0.3)
    bars["rotary_springs"] = _springs(rng, spread(12, 1), 0.45, 0.2)
    if further:
        bars["joints"] = _springs(rng, spread(12, -1), 0.15, 0.5)
        bars["unscaled_loads"] = 1e-5 * loads()
    return bars


def mild_bars(seed, count, segments, *features):
    """Bars that finite elements solve to ten digits. They are never mechanisms."""
    rng = np.random.default_rng(seed)

    def between(low, high, more=0):
        return rng.uniform(low, high, (count, segments + more))

    def sometimes(values, otherwise):
        return np.where(rng.random(values.shape) < 0.7, values, otherwise)

    bars = {
        "lengths": between(0.4, 1.6),
        "stiffnesses": 10 ** between(0, 1),
        "loads": np.append(between(-1.5, 2, -1), between(0.5, 2)[:, :1], axis=1),
        "springs": _springs(rng, 10 ** between(-1, 3, 1), 0.3, 0.3),
        "rotary_springs": _springs(rng, 10 ** between(-1, 2, 1), 0.5, 0.2),
    }
    bars["springs"][:, 0] = np.inf
    bars["rotary_springs"][:, 0] += 1
    optional = {
        "joints": sometimes(10 ** between(0, 2, -1), np.inf),
        "alphas": sometimes(2 ** between(-1.5, 1), 1),
        "powers": between(0.5, 4),
        "unscaled_loads": between(-0.3, 0.4),
        "distributed_loads": sometimes(between(-0.5, 2), 0),
        "unscaled_distributed_loads": sometimes(between(-0.2, 0.3), 0),
        "foundations": sometimes(10 ** between(0, 2.5), 0),
        "shear_stiffnesses": sometimes(10 ** between(2.5, 3.5), np.inf),
    }
    return bars | {name: optional[name] for name in features}
