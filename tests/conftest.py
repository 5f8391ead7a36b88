import gc
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import sweep
from sweep.cli.main import exit_status
from sweep.engine import cache, loaded

gc.set_threshold(200_000)  # as the command does: tracing makes many objects, and little garbage

UNOPTIMISED = {
    "xla_backend_optimization_level": 0,
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
}
_unoptimised_kernels = {}


def pytest_addoption(parser):
    parser.addoption("--optimise-all", action="store_true", help="ignore the mark `unoptimised`")


@pytest.fixture(autouse=True)
def _compiled_as_marked(request, monkeypatch):
    """An `unoptimised` test may borrow the other tests' kernels, but they never get its own."""
    if request.config.option.optimise_all or not request.node.get_closest_marker("unoptimised"):
        yield
        return
    optimised = loaded._kernels
    held = _unoptimised_kernels | optimised
    monkeypatch.setattr(loaded, "_kernels", held)
    monkeypatch.setattr(cache, "_CPU_OPTIONS", cache._CPU_OPTIONS | UNOPTIMISED)
    yield
    _unoptimised_kernels.clear()
    _unoptimised_kernels.update({key: held[key] for key in held if key not in optimised})


@pytest.fixture(scope="session", autouse=True)
def _own_kernel_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        kept = os.environ.get("SWEEP_TEST_CACHE")  # spares most of the time of a second run
        base = tmp_path_factory.getbasetemp()
        shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
        patch.setenv("SWEEP_CACHE", kept or str(shared / "kernels"))
        yield


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def quiet_numpy():
    """As the engine has it while it searches."""
    with np.errstate(all="ignore"):
        yield


@pytest.fixture
def command(capsys):
    """Runs `sweep` in this process."""

    def run(line):
        code = exit_status(line.split())
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture
def shipped(command):
    """Takes a shipped study from `sweep new` to its charts, and opens its store."""

    def run(name):
        assert command(f"new {name}").code == 0
        done = command(f"run {name}.toml --strict")
        assert done.code == 0, done.err
        assert Path(f"{name}-1.png").stat().st_size > 10_000
        return sweep.open(f"{name}.zarr")

    return run


@pytest.fixture
def python():
    """Runs a script in a fresh process, and gives its output."""

    def run(script):
        done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
