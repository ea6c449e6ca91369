import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.reference import Reference
from support.systems import PERIODIC, SCHNAKENBERG, ZERO_FLUX, noisy_start

from rdkernels import buffers, workspace
from rdkernels.grid import Grid
from rdkernels.solver import Solver
from rdkernels.stepping import Stepping

LARGE = Grid((128.0, 300.0), (256, 601))
PARAMETERS = (0.1, 0.9, 20.0, 0.3, 0.5)


@pytest.mark.parametrize("walls", [PERIODIC, ZERO_FLUX])
def test_tiling_in_time_gives_the_plain_loops_result(walls):
    problem, fields, dt = (SCHNAKENBERG, LARGE, walls, PARAMETERS), noisy_start(LARGE), 0.002
    solver = Solver(*problem, fields, Stepping("euler", dt))
    solver.advance(19 * dt)
    for _ in range(19):
        fields = fields + dt * Reference(*problem).rates(fields)
    np.testing.assert_allclose(solver.fields, fields, rtol=1e-12)


@pytest.mark.parametrize("walls", [PERIODIC, ZERO_FLUX])
@pytest.mark.parametrize("stepping", [Stepping(), Stepping("heun", 0.002)])
def test_threads_change_no_bit(walls, stepping):
    def run(threads):
        start = noisy_start(LARGE)
        solver = Solver(SCHNAKENBERG, LARGE, walls, PARAMETERS, start, stepping, threads=threads)
        solver.advance(0.3)
        return solver.fields

    np.testing.assert_array_equal(run(2), run(1))


@pytest.mark.parametrize("walls", [PERIODIC, ZERO_FLUX])
def test_tiling_changes_no_bit_of_adaptive_steps(walls, monkeypatch):
    def run():
        solver = Solver(SCHNAKENBERG, LARGE, walls, PARAMETERS, noisy_start(LARGE))
        solver.advance(0.3)
        return solver.fields

    tiled = run()
    monkeypatch.setattr(workspace, "_NEAR_CACHE", 2**40)
    np.testing.assert_array_equal(tiled, run())


def test_the_kernel_for_processors_without_avx512_solves_the_same_equations(monkeypatch):
    monkeypatch.setattr(buffers, "processor", lambda: "")
    grid = Grid((15.0, 10.0), (30, 21))
    problem, start = (SCHNAKENBERG, grid, ZERO_FLUX, PARAMETERS), noisy_start(grid)
    solver = Solver(*problem, start, Stepping(tolerance=1e-7))
    solver.advance(0.1)
    truth = solve_ivp(
        lambda _, y: Reference(*problem).rates(y.reshape(start.shape)).ravel(),
        (0, 0.1),
        start.ravel(),
        rtol=1e-9,
        atol=1e-10,
    )
    np.testing.assert_allclose(solver.fields.ravel(), truth.y[:, -1], rtol=1e-6)
