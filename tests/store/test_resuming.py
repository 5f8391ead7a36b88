import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import tomli_w
from samples import PENDING, assert_uniform, files_in, uniform_study

import sweep
from sweep.engine import plan
from sweep.store.files import Files

pytestmark = pytest.mark.slow

MARKERS = Path("s.zarr/_progress/markers/c")
# A shell starts its background jobs with Ctrl-C ignored, and their children inherit that.
INTERRUPTIBLE = (
    "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); import sweep.__main__"
)


def points_solved(study):
    seen = []
    assert_uniform(sweep.run(study, "s.zarr", progress=lambda done, _: seen.append(done)).load())
    return seen[-1] - seen[0] if seen else 0


def test_only_blocks_without_a_sound_marker_are_solved_again():
    assert points_solved(uniform_study()) == 77
    whole = files_in("s.zarr")
    assert points_solved(uniform_study()) == 0
    (MARKERS / "0").unlink()
    (MARKERS / "1").write_bytes(b"")
    Path("s.zarr/load_factor/c/0/0/0").write_bytes(b"half a chu")
    assert points_solved(uniform_study()) == 2 * 12
    assert files_in("s.zarr") == whole


def test_a_store_keeps_its_own_blocks(monkeypatch):
    sweep.run(uniform_study(), "s.zarr")
    (MARKERS / "0").unlink()
    monkeypatch.setattr(plan, "_BLOCK_BYTES", 50)
    assert points_solved(uniform_study(block_points=None)) == 12


def test_a_failure_at_any_write_resumes_to_the_same_store(monkeypatch):
    study = uniform_study(block_points=40)
    sweep.run(study, "whole.zarr")
    whole, write = files_in("whole.zarr"), Files.set_checked

    for allowed in range(len(whole) - 1):
        left = iter(range(allowed))

        def fill_the_disk(*arguments, left=left):
            if next(left, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")
            write(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(Files, "set_checked", fill_the_disk)
            with pytest.raises(sweep.SweepError, match=r"No space left.*run the same command"):
                sweep.run(study, "s.zarr", workers=1)
        if Path("s.zarr/_progress/markers/zarr.json").exists():
            part = sweep.open("s.zarr")
            assert part.load_factor.notnull().where(part.status != PENDING, True).all()
        else:
            with pytest.raises(sweep.SweepError, match="cut short"):
                sweep.open("s.zarr")
        sweep.run(study, "s.zarr")
        assert files_in("s.zarr") == whole
        shutil.rmtree("s.zarr")


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
@pytest.mark.optimised
def test_a_run_that_is_stopped_resumes_bit_for_bit(sent, code):
    axes = {name: {"from": 1, "to": 2, "points": 300} for name in "kp"}
    Path("s.toml").write_text(tomli_w.dumps(uniform_study(axes=axes, block_points=100)))
    sweep.run("s.toml", "whole.zarr")
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTIBLE, "run", "s.toml", "--quiet"],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        while not (MARKERS.exists() and len(os.listdir(MARKERS)) > 20):
            assert process.poll() is None
            time.sleep(0.002)
        process.send_signal(sent)
        assert process.wait() == code
        assert sent == signal.SIGKILL or "the same command resumes" in process.stderr.read()
    assert 0 < points_solved("s.toml") < 300**2
    kept = {key: data for key, data in files_in("s.zarr").items() if ".partial" not in key}
    assert kept == files_in("whole.zarr")


@pytest.mark.filterwarnings("ignore:Consolidated metadata")  # threads share Python's filters
def test_of_racing_starters_exactly_one_study_wins():
    def attempt(store, last):
        try:
            return sweep.run(uniform_study(axes={"k": [1, last], "p": [1]}), store).k.values[-1]
        except sweep.InputError as error:
            return "refused" if "another study" in str(error) else str(error)

    for trial in range(8):
        with ThreadPoolExecutor(4) as pool:
            outcomes = list(pool.map(attempt, [f"{trial}.zarr"] * 4, [2, 3, 2, 3]))
        assert outcomes in ([2, "refused"] * 2, ["refused", 3] * 2)
        assert_uniform(sweep.open(f"{trial}.zarr"))
