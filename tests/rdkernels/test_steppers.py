import json

import numpy as np
import pytest
import sympy as sp
from scipy.fft import dct, idct
from scipy.integrate import solve_ivp
from support.systems import BOX, EQUILIBRIUM, PERIODIC, SCHNAKENBERG, TURING, ZERO_FLUX, noisy_start

from rdkernels.adaptive import replay
from rdkernels.grid import Grid, same_everywhere
from rdkernels.solver import Solver
from rdkernels.stability import step_limits
from rdkernels.stepping import Diverged, Stepping
from rdkernels.system import Laplace, System, T, parameter_symbols, species_symbols

STEPPINGS = [Stepping(), Stepping("euler", 0.004), Stepping("heun", 0.004)]
LINE = Grid((1.0,), (32,))
LINE_WALLS = same_everywhere("zero-flux", species=1, ndim=1)
(u,) = species_symbols(1)
diffusivity, growth, forcing, crowding = parameter_symbols(4)
SCALAR = System(
    (Laplace(diffusivity * u**2) + growth * u + forcing * sp.cos(T) - crowding * u**2,), 4
)


def schnakenberg(stepping, parameters=TURING, start=None, walls=ZERO_FLUX, **options):
    start = noisy_start(BOX) if start is None else start
    return Solver(SCHNAKENBERG, BOX, walls, parameters, start, stepping, **options)


@pytest.fixture(scope="module")
def forced():
    """A nonlinear, time-dependent problem, and its solution at t = 2 by SciPy."""
    parameters, start = (0.01, 1.0, 0.5, 1.0), 1 + 0.5 * np.cos(np.pi * LINE.centres(0))

    def rate(t, u):
        spread = np.diff(np.pad(0.01 * u**2, 1, "edge"), 2) * 32**2
        return spread + u + 0.5 * np.cos(t) - u**2

    truth = solve_ivp(rate, (0, 2), start, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]

    def run(stepping):
        solver = Solver(SCALAR, LINE, LINE_WALLS, parameters, [start], stepping)
        solver.advance(2.0)
        return solver.steps, abs(solver.fields[0] - truth).max()

    return run


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("heun", 2)])
def test_fixed_steps_converge_at_their_order(forced, method, order):
    coarse, fine = (forced(Stepping(method, dt))[1] for dt in (0.004, 0.002))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.05)


def test_adaptive_steps_are_second_order(forced):
    (few, coarse), (many, fine) = (forced(Stepping(tolerance=t)) for t in (1e-6, 1e-8))
    assert np.log(coarse / fine) / np.log(many / few) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 17, 400])
def test_a_step_multiplies_each_mode_by_the_chebyshev_polynomial(count):
    grid = Grid((64.0,), (64,))
    start = np.random.default_rng(count).normal(size=(1, 64))
    solver = Solver(System((Laplace(u),), 0), grid, LINE_WALLS, (), start)
    h, workspace = 0.65 * (count**2 - 1) / 4, solver._workspace
    replay(workspace.problem, workspace.stages, solver._run, np.array([[h, h, count]]))

    w0, chebyshev = 1 + 2 / 13 / count**2, np.polynomial.Chebyshev.basis(count)
    slope, bend = chebyshev.deriv(1)(w0), chebyshev.deriv(2)(w0)
    z = -4 * h * np.sin(np.pi * np.arange(64) / 128) ** 2
    factors = 1 + bend / slope**2 * (chebyshev(w0 + slope / bend * z) - chebyshev(w0))
    np.testing.assert_allclose(solver.fields, idct(factors * dct(start)), rtol=0, atol=1e-9)


@pytest.mark.parametrize("mode", [(1, 0), (4, 1), (3, 3)])
def test_small_modes_grow_at_the_rate_of_the_dispersion_relation(mode):
    grid, d, chi = Grid((24.0, 15.0), (256, 160)), 20.0, -0.2
    kx, ky = np.pi * np.array(mode) / grid.size
    jacobian = np.array([[0.8, 1.0], [-1.8, -1.0]])
    rates, vectors = np.linalg.eig(jacobian - (kx**2 + ky**2) * np.array([[1, -chi], [0, d]]))
    fastest = rates.real.argmax()
    wave = np.outer(np.cos(ky * grid.centres(1)), np.cos(kx * grid.centres(0)))
    start = EQUILIBRIUM[:, None, None] + 1e-7 * vectors[:, fastest, None, None].real * wave
    solver = Solver(SCHNAKENBERG, grid, ZERO_FLUX, (0.1, 0.9, d, chi, 0.0), start)

    def amplitude():
        return np.linalg.solve(vectors, (solver.fields * wave).mean(axis=(1, 2)))[fastest]

    before = amplitude()
    solver.advance(2.0)
    assert np.log(amplitude() / before) / 2 == pytest.approx(rates[fastest], rel=0.01)


def test_stiff_kinetics_need_no_small_steps():
    solver = Solver(SCALAR, LINE, LINE_WALLS, (1e-3, -1e5, 1e5, 0.0), np.ones((1, 32)))
    solver.advance(3.0)
    np.testing.assert_allclose(solver.fields, np.cos(3.0), rtol=1e-3)
    assert solver.rhs_evaluations < 3.0 * 1e5 / 2 / 10


def test_a_damped_oscillation_dies_out():
    a, b = 0.2, 0.62
    start = np.broadcast_to([[[1.05 * (a + b)]], [[b / (a + b) ** 2]]], (2, *BOX.shape))
    solver = schnakenberg(Stepping(), (a, b, 1.0, 0.0, 0.0), start)
    solver.advance(400.0)
    assert abs(solver.fields[0] - (a + b)).max() < 1e-9


def test_adaptive_and_fixed_steps_reach_the_same_pattern():
    adaptive, fixed = schnakenberg(Stepping()), schnakenberg(Stepping("heun", 0.004))
    adaptive.advance(60.0), fixed.advance(60.0)
    assert abs(adaptive.fields - fixed.fields).max() < 0.01 * np.ptp(fixed.fields[0])
    assert adaptive.rhs_evaluations < fixed.rhs_evaluations / 8


@pytest.mark.parametrize("stepping", [Stepping(), Stepping("euler", 1e-4)])
def test_a_blow_up_is_reported_with_its_time(stepping):
    solver = Solver(
        SCALAR, LINE, LINE_WALLS, (0.0, 0.0, 0.0, -1.0), np.full((1, 32), 2.0), stepping
    )
    with pytest.raises(Diverged, match=r"blew up|no longer finite") as caught:
        solver.advance(1.0)
    assert caught.value.time == pytest.approx(0.5, abs=0.01)


def test_the_step_limit_is_where_euler_turns_unstable():
    limit = step_limits(SCHNAKENBERG, BOX, TURING, EQUILIBRIUM[:, None]).transport
    assert limit == pytest.approx(0.75**2 / (4 * 20))
    schnakenberg(Stepping("euler", 0.95 * limit)).advance(20.0)
    with pytest.raises(Diverged):
        schnakenberg(Stepping("euler", 1.05 * limit)).advance(20.0)


@pytest.mark.parametrize("stepping", STEPPINGS)
def test_a_restored_run_goes_on_bit_for_bit(stepping):
    unbroken, restored = schnakenberg(stepping), schnakenberg(stepping, start=noisy_start(BOX, 0.1))
    unbroken.advance(3.0)
    numbers, arrays = unbroken.state()
    restored.restore(json.loads(json.dumps(numbers)), arrays)
    unbroken.advance(9.0), restored.advance(9.0)
    np.testing.assert_array_equal(restored.fields, unbroken.fields)


@pytest.mark.parametrize("stepping", STEPPINGS)
def test_a_twin_takes_the_same_steps(stepping):
    solver = schnakenberg(stepping, walls=PERIODIC)
    solver.advance(1.0)
    twin = solver.twin()
    solver.advance(5.0, twin=twin)
    np.testing.assert_array_equal(twin.fields, solver.fields)


@pytest.mark.parametrize("stepping", STEPPINGS)
def test_probes_follow_their_cells_to_an_exact_end(stepping):
    solver = schnakenberg(stepping, probes=[(3, 7), (19, 0)])
    trace = solver.advance(1.001, exact=True)
    assert trace.times[-1] == solver.time == 1.001
    np.testing.assert_array_equal(trace.values[-1], solver.fields[:, [3, 19], [7, 0]])


@pytest.mark.parametrize("method", ["auto", "euler"])
def test_float32_follows_float64(method):
    single, double = (
        schnakenberg(Stepping(method, 0.004, precision=p)) for p in ("float32", "float64")
    )
    single.advance(30.0), double.advance(30.0)
    assert single.fields.dtype == np.float32
    assert abs(single.fields - double.fields).max() < 0.01 * np.ptp(double.fields[0])
