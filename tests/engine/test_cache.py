import weakref
from pathlib import Path

import jax
import pytest
from samples import assert_uniform, uniform_study

import sweep
from sweep.engine import cache, loaded


@pytest.fixture
def compilations(monkeypatch):
    """Runs a study as a new process would, and says how many kernels it compiled."""
    monkeypatch.setenv("SWEEP_CACHE", "cache")
    compiled, compile_ = [], cache._compile
    monkeypatch.setattr(cache, "_compile", lambda low: compiled.append(low) or compile_(low))

    def run(**changes):
        loaded._kernels.clear()
        compiled.clear()
        assert_uniform(sweep.run(uniform_study(**changes)))
        return len(compiled)

    return run


def test_only_a_change_of_structure_compiles_again(compilations):
    assert compilations() == 1
    assert compilations(axes={"k": [5, 6, 7], "p": [1]}) == 0
    assert compilations(modes=2) == 1


def test_numbers_in_formulas_are_not_structure(compilations):
    def parameters(scale):
        return {"lengths": [scale], "stiffnesses": [f"k * {scale}^2"], "loads": ["p"]}

    assert [compilations(parameters=parameters(scale)) for scale in (2, 3)] == [1, 0]


def test_a_damaged_entry_is_replaced(compilations):
    compilations()
    (entry,) = Path("cache").iterdir()
    entry.write_bytes(entry.read_bytes()[:-100])
    assert [compilations(), compilations()] == [1, 0]


def test_a_cache_that_cannot_be_written_is_no_obstacle(compilations):
    Path("cache").touch()
    assert compilations() == 1


def test_a_compiler_that_rejects_the_options_is_no_obstacle(compilations, monkeypatch):
    monkeypatch.setattr(cache, "_CPU_OPTIONS", {"xla_no_such_option": 1})
    assert compilations() == 1


def test_a_second_process_finds_the_kernel(python):
    script = f"import sweep; print(sweep.run({uniform_study()}).load_factor.values.tobytes().hex())"
    first = python(script)
    assert python("import sweep.engine.cache as cache; cache._compile = None\n" + script) == first


def test_the_callers_jax_settings_neither_matter_nor_change(compilations):
    before = dict(jax.config.values)
    with jax.debug_nans(True), jax.numpy_rank_promotion("raise"), jax.disable_jit():
        assert compilations() == 1
    assert dict(jax.config.values) == before
    assert jax.numpy.zeros(1).dtype == "float32"


def test_old_kernels_are_let_go_before_the_process_runs_out_of_mappings(compilations, monkeypatch):
    compilations()
    first = weakref.ref(*loaded._kernels.values())
    sweep.run(uniform_study(modes=2))
    assert first() is not None
    assert 0 < loaded._share_of_mappings() < 1
    monkeypatch.setattr(loaded, "_share_of_mappings", lambda: 0.9)
    assert_uniform(sweep.run(uniform_study(modes=3)))
    assert first() is None
