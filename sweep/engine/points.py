"""Solves a list of points that is no box of the grid: a block's failures, or a search's trials."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from ..kernels.contract import Effort, Status
from ..schema.dataset import Arrays, view
from .loaded import kernel_for
from .program import Program

Columns = Sequence[NDArray[np.float64]]
"""Each of a program's fields at each point."""


def solve_once(
    program: Program,
    effort: Effort,
    numbers: NDArray[np.float64],
    columns: Columns,
    count: int,
    names: Collection[str],
) -> Arrays:
    """The variables with these names."""
    kernel = kernel_for(program, effort)
    out = kernel.allocate(count, names)
    for start in range(0, count, kernel.capacity):
        batch = slice(start, min(start + kernel.capacity, count))
        for row, column in zip(kernel.inputs, columns, strict=True):
            row[: batch.stop - start] = column[batch]
        kernel.solve(numbers, batch.stop - start, view(out, (batch,)))
    return out


def solve_fully(
    program: Program,
    numbers: NDArray[np.float64],
    columns: Columns,
    count: int,
    names: Collection[str],
    status: str,
) -> Arrays:
    """By the fast pass, and by the patient one where the variable `status` calls for it."""
    names = {*names, status}
    out = solve_once(program, Effort.FAST, numbers, columns, count, names)
    if (again := unresolved_points(out[status], count)).size:
        columns = [column[again] for column in columns]
        patient = solve_once(program, Effort.PATIENT, numbers, columns, len(again), names)
        for name, values in patient.items():
            out[name][again] = values
    return out


def unresolved_points(status: NDArray[np.uint8], count: int) -> NDArray[np.intp]:
    per_point = status.size // max(count, 1)
    return np.unique(np.flatnonzero(status == Status.UNRESOLVED) // max(per_point, 1))
