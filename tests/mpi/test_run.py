"""The ways of running on ranks, against serial runs."""

import json
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import split_jobs
from support.mpi import (
    mpiexec,
    program,
    ranks_at_work,
    rdsweep_run,
    run,
    running,
)
from support.split_jobs import LABELS, assert_same_run
from support.sweeps import fill, job_file

import rdsweep
from rdsweep.errors import InputError
from rdsweep.execute.cluster import connect

pytestmark = pytest.mark.xdist_group("mpi")


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    """The folder of a script that ran several jobs on three ranks, and each rank's notes."""
    folder = tmp_path_factory.mktemp("script")
    run(*mpiexec(3), *program("script"), folder)
    return folder, [json.loads((folder / f"notes-{rank}.json").read_text()) for rank in range(3)]


@pytest.mark.parametrize("name", ["FIXED", "PERIODIC"])
def test_fixed_steps_give_the_serial_dataset(script, serial, name):
    assert_same_run(script[0] / f"{name}.zarr", serial(name))


def test_adaptive_runs_give_the_serial_labels_and_stop_early_alike(script, serial):
    ours, theirs = rdsweep.open(script[0] / "ADAPTIVE.zarr"), rdsweep.open(serial("ADAPTIVE"))
    assert theirs["pattern"][0] == "homogeneous" != theirs["pattern"][1]
    for name in LABELS:
        np.testing.assert_array_equal(ours[name], theirs[name])
    assert ours["time_reached"][0] == theirs["time_reached"][0] < 150


def test_ranks_refine_a_sweep_of_lines(script):
    dataset = rdsweep.open(script[0] / "REFINED.zarr")
    assert set(dataset["status"].values) == {"done", "inferred"}
    assert (dataset["linear"] != "").all()


def test_every_rank_of_a_script_gets_the_dataset_or_the_error(script):
    folder, (notes, *others) = script
    assert others == [notes, notes]
    assert notes["ADAPTIVE"] == ["done", "done"]
    for name, words in [("job", "chi"), ("ranks", "3 ranks are"), ("workers", "add --ranks 3")]:
        assert notes[f"bad-{name}"].startswith("InputError") and words in notes[f"bad-{name}"]
        assert not (folder / f"bad-{name}.zarr").exists()


def test_a_point_that_fails_on_all_ranks_is_only_a_failed_point(script):
    folder, (notes, *_) = script
    assert (notes["all-fail"], notes["diverges"]) == (["failed", "failed"], "failed")
    assert "on every rank" in rdsweep.open(folder / "all-fail.zarr")["message"].values[1]
    assert "diverged" in rdsweep.open(folder / "diverges.zarr")["message"].values.item()


def test_ranks_run_a_sweep_through_dask(tmp_path, serial):
    job, out = job_file(split_jobs.PAIR, tmp_path / "job.toml"), tmp_path / "two words.zarr"
    run(*rdsweep_run(job, out, "--ranks", 2, "--no-plot"))
    assert_same_run(out, serial("PAIR"))


def test_launched_ranks_open_no_port(tmp_path):
    job, out = job_file(split_jobs.ENDLESS, tmp_path / "job.toml"), tmp_path / "out.zarr"
    with running(*rdsweep_run(job, out, "--ranks", 2)) as process:
        ranks = ranks_at_work(process, out)
        assert len(ranks) == 2
        for each in (*ranks, ranks[0].parent()):
            assert [c for c in each.net_connections("inet") if c.status == psutil.CONN_LISTEN] == []


def test_under_mpiexec_one_rank_speaks_of_a_bad_job(tmp_path):
    done = run(*mpiexec(2), *rdsweep_run("no-such-job.toml", tmp_path / "out.zarr"), status=2)
    assert done.stderr.count("error:") == 1 and "Traceback" not in done.stderr


def test_workers_without_cores_are_refused_rather_than_waited_for(tmp_path):
    with connect(workers=1) as client, pytest.raises(InputError, match="--resources cores=2"):
        rdsweep.run(split_jobs.FIXED, tmp_path / "out.zarr", client=client, ranks=2)


def test_serial_runs_need_no_mpi_and_ranks_say_what_to_install(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['mpi4py'] = None")
    job, without = job_file(split_jobs.FIXED, tmp_path / "job.toml"), {"PYTHONPATH": str(tmp_path)}
    command = rdsweep_run(job, tmp_path / "out.zarr", "--no-plot")
    assert "rdsweep[mpich]" in run(*command, "--ranks", 2, env=without, status=2).stderr
    assert not (tmp_path / "out.zarr").exists()
    run(*command, env=without)
    assert rdsweep.open(tmp_path / "out.zarr")["status"] == "done"


def test_the_papers_spirals_are_waves(tmp_path):
    fill(Path(__file__).parents[2] / "jobs" / "spirals.toml", tmp_path / "out.zarr")
    dataset = rdsweep.open(tmp_path / "out.zarr")
    assert (dataset["pattern"], dataset["morphology"]) == ("waves", "spirals")
    assert dataset["u"].shape == (600, 600)
    assert float(dataset["u"].mean()) == pytest.approx(3.0, abs=0.2)
