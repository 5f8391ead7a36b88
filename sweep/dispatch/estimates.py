"""Rough costs of a run into a store."""

from ..engine.plan import Plan

_LIBRARY_BYTES = 350e6
_COPIES_OF_A_BLOCK = 5
_SECONDS_TO_WRITE_A_BYTE = 2e-9


def core_seconds(plan: Plan) -> float:
    """Without starting up or compiling."""
    data = plan.description.blocks.points * plan.description.bytes_per_point
    return plan.seconds + data * _SECONDS_TO_WRITE_A_BYTE


def memory_bytes(plan: Plan, threads: int) -> float:
    block = plan.description.blocks.points_in(0) * plan.description.bytes_per_point
    return _LIBRARY_BYTES + threads * _COPIES_OF_A_BLOCK * block
