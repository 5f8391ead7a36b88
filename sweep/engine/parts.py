"""Solves a block whose members differ in structure, one kind of member at a time."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..schema.blocks import Box, box_shape
from ..schema.dataset import Arrays, Tally
from .plan import Plan

Wanted = NDArray[np.bool_] | None


def solve_in_parts(
    plan: Plan,
    box: Box,
    out: Arrays,
    wanted: Wanted,
    solve: Callable[[Plan, Box, Arrays, Wanted], Tally],
) -> Tally:
    """Each part keeps the table's order, so its members in `box` are a box of its own."""
    for name, variable in plan.description.variables.items():
        # This stays in the segments that a member lacks.
        out[name][... if wanted is None else wanted] = variable.fill
    tally = Tally()
    for part, its_plan in zip(plan.study.parts, plan.parts, strict=True):
        first, last = np.searchsorted(part.rows, (box[0].start, box[0].stop)).tolist()
        if first == last:
            continue
        its_box, rows = (slice(first, last), *box[1:]), part.rows[first:last] - box[0].start
        places = {
            name: (rows, *map(slice, (*box_shape(box[1:]), *variable.inner.values())))
            for name, variable in its_plan.description.variables.items()
        }
        its_out = {name: np.ascontiguousarray(out[name][place]) for name, place in places.items()}
        tally += solve(its_plan, its_box, its_out, None if wanted is None else wanted[rows])
        for name, place in places.items():
            out[name][place] = its_out[name]
    return tally
