"""How the tests' kernels are compiled and kept, which is most of the time that the tests take."""

import os
import time

import pytest

from sweep.engine import cache, kernel, loaded, source

_SLOW_PASSES = ",reshape-mover,simplify-conditional,while-loop-constant-sinking"
_UNOPTIMISED = cache._CPU_OPTIONS | {
    "xla_backend_optimization_level": 0,
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_disable_hlo_passes": cache._CPU_OPTIONS["xla_disable_hlo_passes"] + _SLOW_PASSES,
}
FOR_FEW_POINTS = {
    (cache, "_CPU_OPTIONS"): _UNOPTIMISED,
    (kernel, "_TILE_LIMITS"): (32, 32),
    (loaded, "_kernels"): {},
}
AS_SHIPPED = {setting: getattr(*setting) for setting in FOR_FEW_POINTS}

# As the command does, so that no worker and no later run traces a kernel again. A test that
# patches a model must therefore call the model itself, and not the engine.
source.vouch(time.time())


def pytest_addoption(parser):
    parser.addoption("--optimise-all", action="store_true", help="as if all were `optimised`")


@pytest.fixture(scope="session", autouse=True)
def _kernels_of_the_tests(request, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        kept = os.environ.get("SWEEP_TEST_CACHE")  # spares most of the time of a second run
        base = tmp_path_factory.getbasetemp()
        shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
        patch.setenv("SWEEP_CACHE", kept or str(shared / "kernels"))
        if not request.config.option.optimise_all:
            for setting, value in FOR_FEW_POINTS.items():
                patch.setattr(*setting, value)
        yield


@pytest.fixture(autouse=True)
def _optimised_if_marked(request, monkeypatch):
    if request.node.get_closest_marker("optimised"):
        for setting, value in AS_SHIPPED.items():
            monkeypatch.setattr(*setting, value)
