"""Kept apart from `samples`, which the benchmarks import without pytest."""

import pytest


def optimised_first(variants):
    """Parameters of a test, each with a kernel of its own. All but the first are `unoptimised`."""
    first, *others = variants
    return [first, *(pytest.param(other, marks=pytest.mark.unoptimised) for other in others)]
