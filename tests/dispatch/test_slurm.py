"""With a real SLURM, which `make slurm` starts. These tests never use any other."""

import json
import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
from servers import (
    SWEEP,
    assert_as_undisturbed,
    blocks_done,
    many_blocks,
    running,
    wait_until,
    written,
)

import sweep

pytestmark = [
    pytest.mark.optimised,
    pytest.mark.skipif("SWEEP_TEST_SLURM" not in os.environ, reason="run by `make slurm`"),
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::ResourceWarning"),
]

CLUSTER = {"kind": "slurm", "jobs": 1, "cores": 2, "memory": "4GB"}


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def jobs():
    return slurm("squeue", "--noheader", "--format=%i")


@pytest.fixture(autouse=True)
def _no_job_is_left():
    yield
    wait_until(lambda: not jobs(), seconds=45)


def test_a_job_array_is_cancelled_and_its_missing_shards_submitted_again(command):
    study = written(many_blocks(side=150, charts=[{"kind": "contour", "x": "k", "y": "p"}]))
    Path("job.sh").write_text(command(f"sbatch {study} --shards 3").out)
    (job,) = slurm("sbatch", "--parsable", "job.sh")
    wait_until(lambda: blocks_done() > 30)
    slurm("scancel", job)  # SIGTERM, as at the time limit
    wait_until(lambda: not jobs())
    assert any("the same command resumes" in log.read_text() for log in Path().glob("slurm-*"))
    missing = json.loads(command("status s.zarr --json").out)["missing_shards"]
    assert missing
    assert not Path("s-1.png").exists()

    slurm("sbatch", "--wait", f"--array={','.join(map(str, missing))}", "job.sh")
    assert Path("s-1.png").exists()
    assert_as_undisturbed(study, drafts=True)


def test_a_job_that_reaches_its_time_limit_is_replaced():
    first, listening = [], set()

    def outlast_the_first_job(done, _):  # the run stands still meanwhile, as its window is full
        if done and not first:
            first.extend(jobs())
            pids = slurm("scontrol", "listpids", first[0])[5::5]
            for process in (psutil.Process(), *(psutil.Process(int(pid)) for pid in pids)):
                sockets = process.net_connections()
                listening.update(s.laddr for s in sockets if s.status == psutil.CONN_LISTEN)
            wait_until(lambda: not jobs(), seconds=180)

    cluster = written(CLUSTER | {"walltime": "00:01:00"}, "c.toml")
    sweep.run(many_blocks(), "s.zarr", cluster=cluster, progress=outlast_the_first_job)
    assert "JobState=TIMEOUT" in slurm("scontrol", "show", "job", first[0])
    assert len(list(Path("c-logs").glob("*.err"))) == 2
    assert len(listening) >= 5  # the scheduler, and two workers with their nannies
    assert {address.ip for address in listening} == {"127.0.0.1"}
    assert_as_undisturbed(many_blocks(), drafts=True)


def test_sigterm_cancels_the_jobs_and_the_same_command_resumes():
    cluster = written(CLUSTER | {"jobs": 6, "cores": 1, "security": True}, "Ann's 100% #1.toml")
    line = [*SWEEP, "run", written(many_blocks(side=150)), "--cluster", cluster, "--quiet"]
    with running(line, stderr=subprocess.PIPE) as process:
        wait_until(blocks_done)
        assert len(jobs()) == 6  # 2 must wait
        process.send_signal(signal.SIGTERM)
        assert process.wait(timeout=25) == 130
        assert process.stderr.read().strip().startswith("Interrupted. Finished blocks are kept")
    wait_until(lambda: not jobs(), seconds=45)
    assert 0 < blocks_done() < 900
    assert list(Path("Ann's 100% #1-logs").glob("sweep-*.err"))
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert_as_undisturbed("s.toml", drafts=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"queue": "absent"}, "the queue refused a job: .*partition"),
        ({"job_script_prologue": ["exit 1"], "jobs": 2}, "before a worker connected.*c-logs"),
    ],
)
def test_jobs_that_cannot_work_end_the_run(changes, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run(many_blocks(), "s.zarr", cluster=written(CLUSTER | changes, "c.toml"))
    assert not Path("s.zarr").exists()
