"""Errors, kills and signals: no rank is left waiting, and no work is lost."""

import shlex
from itertools import filterfalse

import pytest
from support import split_jobs
from support.mpi import (
    finished,
    is_gone,
    mpiexec,
    program,
    ranks_at_work,
    rdsweep_run,
    run,
    running,
)
from support.split_jobs import ALWAYS_SAVING, assert_went_on, brand_checkpoint
from support.sweeps import fill, job_file, wait_until

import rdsweep

pytestmark = pytest.mark.xdist_group("mpi")


def test_an_error_on_some_ranks_ends_all_with_one_message(tmp_path):
    job, out = job_file(split_jobs.PAIR, tmp_path / "job.toml"), tmp_path / "out.zarr"
    command = [*mpiexec(3), *program("faulty"), "bug", *rdsweep_run(job, out)]
    with running(*command, env={"STRUCK": str(tmp_path)}) as process:
        done = finished(process)
    assert done.returncode != 0
    (line,) = done.stderr.splitlines()
    assert "MemoryError: no room" in line and " of 3 " in line and "--retry-failed" in line
    assert len(fill(split_jobs.PAIR, out)) == 1
    assert sorted(rdsweep.open(out)["status"].values) == ["done", "failed"]


def with_fault(fault, tmp_path):
    """The environment in which workers start their ranks through `faulty`."""
    words = shlex.join([*program("faulty"), fault])
    script = f'exec {shlex.quote(mpiexec(2)[0])} "$1" "$2" {words} "$@"'
    return {"RDSWEEP_MPIEXEC": shlex.join(["sh", "-c", script, "sh"]), "STRUCK": str(tmp_path)}


def test_an_error_on_a_launched_rank_fails_its_point_only(tmp_path):
    job, out = job_file(split_jobs.PAIR, tmp_path / "job.toml"), tmp_path / "out.zarr"
    command = rdsweep_run(job, out, "--ranks", 2, "--workers", 1, "--no-plot")
    run(*command, env=with_fault("bug", tmp_path), status=1)
    dataset = rdsweep.open(out)
    assert sorted(dataset["status"].values) == ["done", "failed"]
    assert "MemoryError: no room" in (message := max(dataset["message"].values))
    assert "rank 1 of 2" in message


def test_a_full_disk_on_a_launched_rank_ends_the_sweep(tmp_path):
    job, out = job_file(split_jobs.FIXED, tmp_path / "job.toml"), tmp_path / "out.zarr"
    done = run(*rdsweep_run(job, out, "--ranks", 2), env=with_fault("disk", tmp_path), status=1)
    (line,) = done.stderr.splitlines()
    assert "rank 1 of 2" in line and "is full" in line
    assert rdsweep.open(out)["status"] == "pending"


def test_a_run_outlives_a_signal_and_kills_on_changing_numbers_of_ranks(tmp_path, serial):
    job, out = job_file(split_jobs.LONG, tmp_path / "job.toml"), tmp_path / "out.zarr"

    command = [*mpiexec(3), *program("faulty"), "SIGUSR1", *rdsweep_run(job, out, "--no-plot")]
    done = run(*command, env={"STRUCK": str(tmp_path)}, status=1)
    assert done.stderr.count("The same command goes on") == 1
    brand_checkpoint(out)

    command = rdsweep_run(job, out, "--ranks", 2, "--no-plot", *ALWAYS_SAVING)
    done = run(*command, env=with_fault("SIGKILL", tmp_path))
    assert "died and is tried again" in done.stderr
    assert_went_on(out, serial("LONG"))


def test_ranks_end_with_the_worker_that_started_them(tmp_path):
    with running(*program("worker"), tmp_path / "out.zarr") as process:
        ranks = ranks_at_work(process, tmp_path / "out.zarr")
        try:
            process.kill()
            wait_until(lambda: all(map(is_gone, ranks)))
        finally:
            for rank in filterfalse(is_gone, ranks):
                rank.kill()
