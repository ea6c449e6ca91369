import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from support.reference import Reference
from support.systems import PERIODIC, SCHNAKENBERG, ZERO_FLUX, noisy_start, u, v

from rdkernels import buffers, workspace
from rdkernels.grid import Grid
from rdkernels.solver import Solver
from rdkernels.stepping import Stepping
from rdkernels.system import Laplace, System, X

LARGE = Grid((128.0, 300.0), (256, 601))
PARAMETERS = (0.1, 0.9, 20.0, 0.3, 0.5)
# Neighbouring rows have these products in common, which a compiler could round once for both.
SHARED_PRODUCTS = System((Laplace(u * v) + u * sp.sin(X) - u, Laplace(v) + X * X / 99 - v), 5)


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


@pytest.fixture(params=["", "+avx512f"], ids=["narrow", "wide"])
def either_width(request, monkeypatch):
    """The loops for each width of vector, whichever this processor has."""
    monkeypatch.setattr(buffers, "processor", lambda: request.param)


@pytest.mark.parametrize("walls", [PERIODIC, ZERO_FLUX])
@pytest.mark.parametrize("system", [SCHNAKENBERG, SHARED_PRODUCTS], ids=["plain", "shared"])
def test_tiling_changes_no_bit_of_adaptive_steps(system, walls, either_width, monkeypatch):
    grid = Grid((15.0, 24.0), (30, 47))

    def run(depth, band):
        monkeypatch.setattr(workspace, "depth_and_band", lambda *_: (depth, band))
        solver = Solver(system, grid, walls, PARAMETERS, noisy_start(grid))
        solver.advance(0.5)
        return solver.fields

    whole = run(1, 48)
    for tiling in (17, 1), (17, 4), (3, 7):
        np.testing.assert_array_equal(run(*tiling), whole)


@pytest.mark.parametrize("cells", [(30, 21), (512, 9)], ids=["ragged", "page-wide"])
def test_each_width_of_vector_solves_the_same_equations(cells, either_width):
    grid = Grid((cells[0] / 2, 10.0), cells)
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
