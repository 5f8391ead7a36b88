"""Solves one block: the fast pass over all its points, then the patient pass over the rest."""

import math
from collections.abc import Iterator

import numpy as np

from ..kernels.contract import Effort, Status
from ..schema.blocks import Box, box_shape
from ..schema.dataset import BLAME, Arrays, Tally, view
from .description import STATUS_NAMES
from .loaded import kernel_for
from .plan import Plan, part_of
from .program import FIRST_BLAME, Program


def solve_block(plan: Plan, box: Box, out: Arrays) -> Tally:
    """Fill `out`, which has the shape of `box`, and count its statuses."""
    program, shape = plan.program_in(box), box_shape(box)
    fields = [part_of(plan.study.grid.fields[name].values, box) for name in program.fields]
    kernel = kernel_for(program, Effort.FAST)
    loaded: list[object] = [None] * len(fields)
    for strip in _strips(shape, kernel.capacity):
        extent = box_shape(strip)
        count = math.prod(extent)
        for i, field in enumerate(fields):
            # A field of the last axes alone is the same in strip after strip.
            needed = (extent, [part for part, n in zip(strip, field.shape, strict=True) if n > 1])
            if needed != loaded[i]:
                np.copyto(kernel.inputs[i, :count].reshape(extent), part_of(field, strip))
                loaded[i] = needed
        kernel.solve(plan.numbers, count, view(out, strip))

    status = out["status"]
    if status.min() == status.max() == Status.SOLVED:
        return Tally(solved=status.size)
    _solve_patiently(plan, program, fields, out, shape)
    return _tally(plan, status)


def prepare(plan: Plan) -> None:
    """Compile the first block's kernel, so that a run's clock measures solving alone."""
    kernel_for(plan.program, Effort.FAST)


def _strips(shape: tuple[int, ...], capacity: int) -> Iterator[Box]:
    """Boxes of at most `capacity` points that cover `shape`, whole along the last axes."""
    if math.prod(shape) <= capacity:
        yield tuple(slice(0, size) for size in shape)
        return
    step = max(1, capacity // math.prod(shape[1:]))
    for start in range(0, shape[0], step):
        for rest in _strips(shape[1:], capacity):
            yield (slice(start, min(start + step, shape[0])), *rest)


def _solve_patiently(
    plan: Plan, program: Program, fields: list[np.ndarray], out: Arrays, shape: tuple[int, ...]
) -> None:
    per_point = out["status"].size // math.prod(shape)
    points = np.unique(np.flatnonzero(out["status"] == Status.UNRESOLVED) // per_point)
    if not points.size:
        return
    kernel = kernel_for(program, Effort.PATIENT)
    for start in range(0, len(points), kernel.capacity):
        batch = points[start : start + kernel.capacity]
        index = np.unravel_index(batch, shape) if shape else ()
        for row, field in zip(kernel.inputs, fields, strict=True):
            row[: len(batch)] = np.broadcast_to(field, shape)[index]
        solved = plan.description.allocate((len(batch),))
        kernel.solve(plan.numbers, len(batch), solved)
        for name, values in solved.items():
            out[name][index] = values if shape else values[0]


def _tally(plan: Plan, status: np.ndarray) -> Tally:
    """Count the statuses, and turn the codes that blame a parameter into plain `invalid`."""
    others = status[status != Status.SOLVED]
    tally = Tally(solved=status.size - others.size)
    for code, count in enumerate(np.bincount(others).tolist()):
        if count and code >= FIRST_BLAME:
            tally[BLAME + plan.study.model.parameters[code - FIRST_BLAME].name] = count
            tally["invalid"] += count
            status[status == code] = Status.INVALID
        elif count:
            tally[STATUS_NAMES[code]] += count
    return tally
