"""The finder on polynomials whose roots, and so whose counts, are known."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from sweep.kernels.contract import Effort
from sweep.kernels.hunting import Hunt, hunt_roots
from sweep.kernels.roots import Probe, Search, check, find_roots

pytestmark = pytest.mark.slow


def found(roots, effort, bracket=lambda mode: (0.0, 10.0), modes=None, blur=0.0):
    def characteristic(load, lean):
        moved = jnp.array(roots) * (1 - blur * (0 if lean is None else lean))
        return Probe(jnp.prod(1 - load / moved), jnp.sum(moved < load) * 1.0)

    def search(mode):
        return Search(characteristic, *map(jnp.asarray, bracket(mode)), 6, 5)

    with jax.enable_x64(True):
        return np.array(find_roots(characteristic, search, modes or len(roots), effort))


@pytest.mark.parametrize("effort", Effort)
def test_separate_roots_come_in_order(effort):
    np.testing.assert_allclose(found([1.0, 2.5, 7.0], effort), [1, 2.5, 7], rtol=1e-15)


@pytest.mark.parametrize("gap", [0, 1e-13, 1e-9, 1e-5])
def test_a_close_pair_is_right_or_left_to_the_patient_pass(gap):
    roots = np.array([1.0, 3.0, 3.0 + gap, 8.0])
    fast = found(roots, Effort.FAST)
    assert np.all(np.isnan(fast) | (abs(fast / roots - 1) < 1.1e-12))
    assert not np.isnan(fast[[0, 3]]).any()
    np.testing.assert_allclose(found(roots, Effort.PATIENT), roots, rtol=1e-15)


def test_another_root_is_never_accepted():
    assert np.isnan(found([1.0, 4.0], Effort.FAST, lambda mode: (3.9, 4.1))[0])


def test_the_patient_pass_needs_no_bracket():
    roots = [1e-120, 1e-3, 1e120]
    np.testing.assert_allclose(found(roots, Effort.PATIENT), roots, rtol=1e-15)


@pytest.mark.parametrize("effort", Effort)
def test_a_root_that_does_not_exist_fails(effort):
    assert np.isnan(found([2.0], effort, modes=2)[1])


@pytest.mark.parametrize("effort", Effort)
def test_a_root_that_rounding_could_move_too_far_fails(effort):
    assert np.isnan(found([2.0], effort, blur=1e-10)[0])


def test_a_root_is_not_refined_by_values_that_were_rescaled_differently():
    def characteristic(load, lean):
        return Probe((2 - load) * jnp.where(load > 2, 2.0**64, 1), (load > 2) * 1.0)

    with jax.enable_x64(True):
        assert check(characteristic, jnp.asarray(2.0), jnp.ones(()), 1e-12, refine=True) == 2


def hunted(roots, scale):
    """By the fast pass alone, for each row of roots. `scale` rescales the function's values."""

    def hunt(roots):
        def characteristic(load, lean=None):
            return Probe(scale(jnp.prod(1 - load / roots)), jnp.sum(roots < load) * 1.0)

        def value(load):
            return characteristic(load).value

        search = Hunt(lambda mode: mode**2, characteristic, value, 0.0, characteristic, 1e-12)
        return hunt_roots(search, len(roots))

    with jax.enable_x64(True):
        return np.array(jax.jit(jax.vmap(hunt))(roots))


def test_a_hunt_is_not_misled_by_a_neighbour_just_outside_its_bracket():
    rng = np.random.default_rng(0)
    roots = rng.uniform(1, 2, (2000, 1)) * np.cumprod(1 + 10 ** rng.uniform(-2, 0, (2000, 3)), 1)
    np.testing.assert_allclose(hunted(roots, lambda value: value), roots, rtol=1e-12)


@pytest.mark.parametrize("threshold", [1e-2, 1e-5])
def test_a_hunt_is_not_misled_by_values_that_are_rescaled_near_the_root(threshold):
    roots = np.random.default_rng(1).uniform(1, 2, (500, 1)) * [1, 4]
    found = hunted(roots, lambda value: value * jnp.where(abs(value) < threshold, 2.0**64, 1))
    np.testing.assert_allclose(found, roots, rtol=1e-12)
