"""Datasets made from formulas, in the form that studies give, for tests of charts and tables."""

import json

import numpy as np
import xarray as xr

STATUSES = "pending solved no_buckling mechanism overloaded invalid unresolved not_found"
ZONES = "unknown stable marginal divergence flutter"
SUPPORTS = "none pinned clamped guided spring rotary_spring springs hinge"

HOSTILE = ["=1+1", "<script>alert(1)</script>", r"$5 & 10% _a_ \x $ #{}~^|", 'a,"b"; c', "Säule*2*"]


def flags(words):
    return {"flag_values": list(range(len(words.split()))), "flag_meanings": words}


def code(word, words=STATUSES):
    return words.split().index(word)


def results(load_factor, title="", charts=(), **others):
    """A dataset whose points are all solved, but for those that are NaN: they are unresolved."""
    status = xr.where(load_factor.isnull(), code("unresolved"), code("solved")).astype("uint8")
    variables = {"load_factor": load_factor, **others, "status": status}
    attrs = {"main_output": "load_factor", "model": "formula", "title": title}
    dataset = xr.Dataset(variables, attrs=attrs | {"charts": json.dumps(list(charts))})
    dataset.status.attrs = flags(STATUSES)
    return dataset


def axis(name, values, **attrs):
    values = np.asarray(values)
    return xr.DataArray(values, dims=name, coords={name: (name, values, attrs)})


def grid(**sizes):
    """The value at a point spells its coordinates, which run from 1: a + 100 b + 10000 c."""
    axes = [axis(name, np.arange(1.0, size + 1)) for name, size in sizes.items()]
    return results(sum(100**n * each for n, each in enumerate(axes)))


def schedule(names=HOSTILE, title=""):
    """Members as cases. The load of member n on the spring k is 10 n + k, in kN."""
    case, spring = axis("case", np.arange(1, len(names) + 1)), axis("k", [1.0, 2.0], units="kN/m")
    load = (10.0 * case + spring).expand_dims(mode=[1], axis=-1).assign_attrs(units="kN")
    return results(load, title).assign_coords(
        member=("case", np.array(names, object), {"header": "Member name"}),
        length=("case", 3000.0 + 500 * (case.values % 2), {"header": "L [mm]", "units": "mm"}),
    )


def boundaries(a, rows, crossings=4, beyond="flutter"):
    """A search of `load` from 0 to 100, with a list of crossings for each `a`; None failed."""
    values = np.full((len(a), crossings), np.nan)
    status = np.full(values.shape, code("not_found"), np.uint8)
    for i, row in enumerate(rows):
        row = [] if row is None else row[:crossings]
        values[i, : len(row)], status[i, : len(row)] = row, code("solved")
    failed = np.array([row is None for row in rows])
    status[failed] = code("unresolved")
    zones = np.where(np.arange(crossings) % 2, code("stable", ZONES), code(beyond, ZONES))
    dims = ("a", "crossing")
    variables = {
        "load": (dims, values),
        "zone": (dims, (zones * (status == 1)).astype("uint8"), flags(ZONES)),
        "initial_zone": ("a", (~failed).astype("uint8"), flags(ZONES)),
        "status": (dims, status, flags(STATUSES)),
    }
    search = json.dumps({"kind": "boundary", "vary": "load", "between": [0, 100]})
    attrs = {"main_output": "load", "model": "formula", "search": search}
    return xr.Dataset(variables, {"a": a, "crossing": np.arange(1, crossings + 1)}, attrs)


def texts(figure):
    """All that is written on a figure, as it is shown."""
    from matplotlib.text import Text

    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


def keys(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def lines(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label() == label]


def regions_at(figure, x, y):
    patches = figure.axes[0].patches
    return [patch.get_label() for patch in patches if patch.get_path().contains_point((x, y))]
