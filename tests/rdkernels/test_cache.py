import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from rdkernels import cache
from rdkernels.cache import cache_directory
from rdkernels.grid import Grid, same_everywhere
from rdkernels.solver import Solver
from rdkernels.stepping import Stepping
from rdkernels.system import System, species_symbols

RUN = """
import sys
import numpy as np
from numba.core import event

with event.install_recorder("numba:run_pass") as recorder:
    from rdkernels.grid import Grid, same_everywhere
    from rdkernels.solver import Solver
    from rdkernels.system import Laplace, System, parameter_symbols, species_symbols

    (u,), (p,) = species_symbols(1), parameter_symbols(1)
    solver = Solver(
        System((Laplace(u) - p * u,), 1),
        Grid((float(sys.argv[1]),), (8,)),
        same_everywhere("periodic", species=1, ndim=1),
        [float(sys.argv[1])],
        np.ones((1, 8)),
    )
    solver.advance(0.1)
print(len(recorder.buffer) > 0, round(-10 * np.log(solver.fields.mean())))
"""


def test_many_processes_compile_once_for_all_parameters(tmp_path):
    steppers = shutil.ignore_patterns("kernel_*")
    shutil.copytree(cache_directory(), tmp_path / cache_directory().name, ignore=steppers)

    def start(rate):
        environment = {**os.environ, "RDSWEEP_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", RUN, str(rate)]
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)

    results = [process.communicate()[0].split() for process in list(map(start, (1, 2, 3)))]
    assert [rate for _, rate in results] == ["1", "2", "3"]
    assert [compiled for compiled, _ in results].count("True") == 1
    assert start(4).communicate()[0].split() == ["False", "4"]


def test_the_cache_may_be_emptied_between_two_runs_of_one_process(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_directory", lambda: tmp_path / "cache")
    system = System((-0.125 * species_symbols(1)[0],), 0)
    walls = same_everywhere("periodic", species=1, ndim=1)
    for method in ("euler", "heun"):
        solver = Solver(system, Grid((1.0,), (8,)), walls, [], np.ones(8), Stepping(method, 1e-3))
        solver.advance(1.0)
        assert solver.fields == pytest.approx(np.exp(-0.125), rel=1e-4)
        shutil.rmtree(tmp_path / "cache")
