import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import EULER, INVALID, SOLVED

import sweep
from sweep import traced


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield


def krutiy(alpha):
    column = {"power": 4, "ends": "clamped-clamped"}
    return traced.solve("tapered_column", alpha=alpha, **column)["load_factor"][0]


def test_it_refuses_to_run_in_float32():
    with pytest.raises(sweep.SweepError, match="jax_enable_x64"):
        krutiy(0.5)


@pytest.mark.slow
def test_jit_vmap_and_grad_give_krutiys_load_and_its_slope(x64):
    alpha = jnp.linspace(0.1, 2, 20)
    load, slope = jax.jit(jax.vmap(jax.value_and_grad(krutiy)))(alpha)
    assert_allclose(load, 4 * math.pi**2 * alpha**2, rtol=1e-12)
    assert_allclose(slope, 2 * load / alpha, rtol=1e-12)
    with pytest.raises(sweep.SweepError, match="first derivatives only"):
        jax.jit(jax.hessian(krutiy))(0.5)


@pytest.mark.slow
def test_a_vector_is_a_list_and_a_bad_point_is_invalid(x64):
    def load(stiffnesses):
        found = traced.solve(
            "stepped_cantilever", lengths=0.5, stiffnesses=stiffnesses, loads=[0, 1]
        )
        return found["load_factor"][0], found["status"][0]

    solve = jax.jit(jax.vmap(jax.value_and_grad(load, has_aux=True)))
    (factor, status), slopes = solve(jnp.array([[1.0, 1.0], [-1.0, 1.0]]))
    assert status.tolist() == [SOLVED, INVALID]
    assert_allclose(factor, [EULER, np.nan], rtol=1e-12)
    # By Rayleigh's quotient each half's share is that of the bending energy, cos²(πx/2).
    assert_allclose(slopes[0], EULER * (0.5 + np.array([1, -1]) / math.pi), rtol=1e-12)
    assert np.isnan(slopes[1]).all()


@pytest.mark.parametrize(
    ("alpha", "message"),
    [(np.ones(3), "use jax.vmap"), (jnp.float32(1), "found float32"), (-1, "must be positive")],
)
def test_a_wrong_argument_is_named(x64, alpha, message):
    with pytest.raises(sweep.InputError, match=f"alpha: .*{message}"):
        krutiy(alpha)
