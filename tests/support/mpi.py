"""Real MPI ranks on this machine, started so that no port opens."""

import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from support.sweeps import wait_until

from rdsweep.execute.mpi.launcher import single_host_mpiexec

TESTS = Path(__file__).parents[1]
PATIENCE_SECONDS = 500
ONE_HOST = {
    "UCX_TLS": "self,sm",
    "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",  # there are more ranks than cores
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


def mpiexec(ranks):
    return [single_host_mpiexec(), "-n", str(ranks)]


def program(name):
    return [sys.executable, str(TESTS / "mpi" / "programs" / f"{name}.py")]


def rdsweep_run(job, out, *options):
    return [sys.executable, "-m", "rdsweep", "run", job, "-o", out, "--no-progress", *options]


@contextmanager
def running(*command, env=None):
    """The process, which ends with this context, as do all that it started."""
    process = subprocess.Popen(
        list(map(str, command)),
        env=os.environ | ONE_HOST | {"PYTHONPATH": str(TESTS)} | (env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for each in [*descendants(process), process]:
                    with suppress(psutil.Error):
                        each.kill()


def finished(process):
    output = process.communicate(timeout=PATIENCE_SECONDS)
    return subprocess.CompletedProcess(process.args, process.returncode, *output)


def run(*command, status=0, env=None):
    with running(*command, env=env) as process:
        done = finished(process)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def ranks_at_work(process, out):
    """The ranks under `process`, in order, once they have begun a point of the store `out`."""
    wait_until(lambda: list(out.glob(".rdsweep/work/*/scratch/token-*")), process)
    found = {}
    for each in descendants(process):
        with suppress(psutil.Error, KeyError):
            found[int(each.environ()["PMI_RANK"])] = each
    return [found[rank] for rank in sorted(found)]


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
