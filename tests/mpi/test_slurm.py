"""Ranks across both nodes of a real SLURM."""

import pytest
import tomli_w
from support import split_jobs
from support.mpi import finished, program, rdsweep_run, running
from support.slurm import running_slurm
from support.split_jobs import ALWAYS_SAVING, assert_same_run, assert_went_on, brand_checkpoint
from support.sweeps import job_file

pytestmark = [pytest.mark.slurm, pytest.mark.xdist_group("mpi")]
CROWDED = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"}


@pytest.fixture(scope="module")
def slurm():
    with running_slurm() as cluster:
        yield cluster


def test_plain_srun_is_refused_before_anything_is_written(slurm, tmp_path):
    command = rdsweep_run("keller-segel", tmp_path / "out.zarr")
    done = slurm.run("srun", "--nodes=2", "--ntasks=2", *command, check=False)
    assert done.returncode == 2 and done.stderr.count("Add --mpi=pmi2") == 1
    assert list(tmp_path.iterdir()) == []


def test_a_killed_run_on_two_nodes_goes_on_with_another_number_of_ranks(slurm, tmp_path, serial):
    job, out = job_file(split_jobs.LONG, tmp_path / "job.toml"), tmp_path / "out.zarr"
    command = rdsweep_run(job, out, "--no-plot")
    srun = ["srun", "--mpi=pmi2", "--nodes=2", "--ntasks=2"]
    doomed = slurm.command(*srun, *program("faulty"), "SIGKILL", *command, *ALWAYS_SAVING)
    with running(*doomed, env=slurm.environment | CROWDED | {"STRUCK": str(tmp_path)}) as process:
        done = finished(process)
    assert (tmp_path / "SIGKILL1").read_text() == "n2"
    assert done.returncode != 0 and done.stderr.count("Rank 1 of 2 is gone") == 1
    brand_checkpoint(out)
    slurm.run("salloc", "--nodes=2", "--ntasks=3", "mpiexec", "-n", 3, *command, env=CROWDED)
    assert_went_on(out, serial("LONG"))


def test_submit_runs_each_point_as_an_mpi_job_across_nodes(slurm, tmp_path, serial):
    job, out = job_file(split_jobs.PAIR, tmp_path / "job.toml"), tmp_path / "out.zarr"
    (profile := tmp_path / "site.toml").write_text(tomli_w.dumps({"cores": 1, "jobs": 1}))
    slurm.rdsweep("submit", job, "-o", out, "--profile", profile, "--ranks", 2, env=CROWDED)
    slurm.wait_until_idle()
    assert_same_run(out, serial("PAIR"))
    jobs = (slurm.directory / "jobcomp.txt").read_text().splitlines()
    assert any("rdsweep-worker" in line and "NodeCnt=2" in line for line in jobs)
