"""Without a queue. tests/dispatch/test_slurm.py has a real one."""

import os
import re
import tomllib
from pathlib import Path

import psutil
import pytest
from samples import ROOT, uniform_study
from servers import assert_as_undisturbed, many_blocks, written

import sweep
from sweep.dispatch import queues
from sweep.dispatch.cluster_file import read_cluster_file

CLUSTER = {"kind": "pbs", "jobs": 1, "cores": 1, "memory": "4GB"}


def job_script(settings):
    file = read_cluster_file(written(settings, "c.toml"))
    skipped = ("scheduler_options", "shared_temp_directory")
    options = {key: value for key, value in file.options.items() if key not in skipped}
    job = file.cluster_class.job_cls("tcp://scheduler", **options)
    return file.options["scheduler_options"], job.job_script()


@pytest.mark.parametrize(
    ("kind", "directive"),
    [("slurm", "#SBATCH -p long"), ("pbs", "#PBS -q long"), ("sge", "#$ -q long")],
)
def test_one_file_serves_each_queue_and_binds_to_loopback(kind, directive):
    scheduler, script = job_script(CLUSTER | {"kind": kind, "cores": 8, "queue": "long"})
    assert scheduler == {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    for part in (directive, "--nthreads 1 ", "--nworkers 8", "--host 127.0.0.1"):
        assert part in script


def test_the_manuals_file_opens_its_interface_and_no_dashboard():
    text = re.search(r"```ini\n(.*?)```", (ROOT / "docs" / "cluster.md").read_text(), re.S)[1]
    scheduler, script = job_script(tomllib.loads(text))
    assert scheduler == {"dashboard_address": "127.0.0.1:0"}
    assert "--interface ib0" in script
    assert "--host" not in script


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": "slrum"}, "Did you mean slurm?"),
        ({"wall_time": "1:00"}, "wall_time: no such key. Did you mean walltime?"),
        ({"jobs": None}, "jobs: missing"),
        ({"jobs": 0}, "jobs: found 0"),
        ({"cores": "8"}, "cores: found '8'"),
        ({"processes": 2}, "processes: found 2"),
        ({"memory": 4}, 'give text such as "16GB"'),
        ({"memory": "plenty"}, "cannot make a job"),
        ({"job_script_prologue": "module load python"}, "give a list"),
        ({}, "qsub is not on the PATH"),
    ],
)
def test_a_wrong_file_is_named_and_nothing_is_written(command, monkeypatch, changes, message):
    monkeypatch.setenv("PATH", "")
    written({k: value for k, value in (CLUSTER | changes).items() if value is not None}, "c.toml")
    done = command(f"run {written(uniform_study())} --cluster c.toml")
    assert (done.code, sorted(os.listdir())) == (2, ["c.toml", "s.toml"])
    assert done.err.startswith("error: c.toml: ")
    assert message in done.err


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.optimised
def test_a_job_that_falls_silent_is_replaced_and_the_last_is_cancelled(monkeypatch):
    # A stand-in for PBS: a job is a process, and its number is the process's.
    commands = {
        "qsub": 'sh -c "exec $(tail -n 1 "$1")" > /dev/null 2>&1 & echo $! | tee -a jobs',
        "qdel": 'echo "$1" >> cancelled; [ "$1" = "$(head -n 1 jobs)" ] || kill -9 "$1"',
    }
    for name, text in commands.items():
        Path(name).write_text(f"#!/bin/sh\n{text}\n")
        Path(name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{os.getcwd()}:{os.environ['PATH']}")
    monkeypatch.setattr(queues, "_SILENT_SECONDS", 1)

    def end_the_first_job(done, _):
        if done == 25:
            psutil.Process(int(Path("jobs").read_text())).kill()

    cluster = written(CLUSTER | {"nanny": False}, "c.toml")
    sweep.run(many_blocks(side=30), "s.zarr", cluster=cluster, progress=end_the_first_job)
    assert len(Path("jobs").read_text().split()) == 2
    assert Path("cancelled").read_text() == Path("jobs").read_text()
    assert_as_undisturbed(many_blocks(side=30), drafts=True)
