import numpy as np
import pytest
import sympy as sp
from support.reference import Reference

from rdkernels.grid import Grid, same_everywhere
from rdkernels.solver import Solver
from rdkernels.stepping import Stepping
from rdkernels.system import (
    DivGrad,
    Laplace,
    Partial,
    System,
    T,
    X,
    Y,
    parameter_symbols,
    species_symbols,
)


def random_term(rng, species, parameters, depth=2):
    def pick(options):
        return options[rng.integers(len(options))]

    if depth == 0:
        return pick([*species, *species, *parameters, X / 7, Y / 5 + 1, T])
    f, g = (random_term(rng, species, parameters, depth - 1) for _ in range(2))
    s, p = pick(species), pick(parameters)
    return pick(
        [
            f + g,
            p * (1 - f),
            f * g * s,
            s * (1 - s / p) - p * s**2 * pick(species) + f,
            f / (1 + g**2),
            s**p * f,
            sp.sqrt(s) + f**3,
            sp.exp(-(f**2)) * sp.log(1 + s),
            sp.tanh(f) - sp.sin(g) * sp.cos(s),
            sp.Max(f, s) + sp.Abs(g - 1),
            sp.Piecewise((f, s > 1), (g, True)),
        ]
    )


def random_problem(seed):
    rng = np.random.default_rng(seed)
    ndim, count = 1 + (seed % 4 > 0), 1 + seed % 3
    species, parameters = species_symbols(count), parameter_symbols(2)

    def term(depth):
        return random_term(rng, species, parameters, depth)

    def rate(own):
        other = species[rng.integers(count)]
        operators = [
            parameters[0] * Laplace(own),
            Laplace(own * term(1)),
            DivGrad(term(1), other),
            DivGrad(own, other**2 + term(0)),
            Partial(own * term(0), int(rng.integers(2))),
            other * Partial(own, 0),
            own * Laplace(other),
        ]
        return (
            term(2)
            - own * (term(0) + 1)
            + sum(operators[i] for i in rng.choice(len(operators), 3, replace=False))
        )

    def sides(periodic):
        walls = ["zero-flux" if rng.random() < 0.6 else rng.uniform(0.5, 1.5) for _ in range(2)]
        return ("periodic", "periodic") if periodic else tuple(walls)

    periodic = rng.random(ndim) < 0.3
    boundaries = tuple(tuple(sides(axis) for axis in periodic) for _ in species)
    size, cells = rng.uniform(3, 9, ndim), rng.integers(3, 23, ndim)
    grid = Grid(tuple(size if seed % 2 else cells / 2), tuple(map(int, cells)))
    system = System(tuple(rate(own) for own in species), 2)
    fields = rng.uniform(0.5, 1.5, (count, *grid.shape))
    return (system, grid, boundaries, rng.uniform(0.5, 2, 2)), fields


@pytest.mark.parametrize("seed", range(12))
def test_random_models_agree_with_numpy(seed):
    problem, fields = random_problem(seed)
    reference, dt = Reference(*problem), 1e-5
    solver = Solver(*problem, fields, Stepping("euler", dt), time=0.7)
    expected = reference.rates(fields, 0.7)
    np.testing.assert_allclose(solver.rates(), expected, atol=1e-12 * abs(expected).max(), rtol=0)

    solver.advance(0.7 + 3 * dt)
    for step in range(3):
        fields = fields + dt * reference.rates(fields, 0.7 + step * dt)
    np.testing.assert_allclose(solver.fields, fields, rtol=1e-12)


def assert_euler_step_is_numpys(problem, start, dt, precision="float64"):
    solver = Solver(*problem, start, Stepping("euler", dt, precision=precision))
    rates, accuracy = Reference(*problem).rates(start), 100 * np.finfo(precision).eps
    np.testing.assert_allclose(solver.rates(), rates, rtol=0, atol=accuracy * abs(rates).max())
    solver.advance(2 * dt)
    halfway = start + dt * rates
    expected = halfway + dt * Reference(*problem).rates(halfway)
    np.testing.assert_allclose(solver.fields, expected, rtol=accuracy)


@pytest.mark.parametrize("sides", [("periodic", "periodic"), (0.7, 1.2)], ids=["periodic", "fixed"])
def test_a_row_may_end_anywhere_in_a_vector(sides):
    (u,) = species_symbols(1)
    system = System((DivGrad(u + X, u) - u,), 0)
    for columns in range(9, 13):
        grid = Grid((columns / 2, 1.5), (columns, 3))
        start = np.random.default_rng(columns).uniform(0.5, 1.5, (1, *grid.shape))
        assert_euler_step_is_numpys((system, grid, ((sides, sides),), ()), start, 1e-3)


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_a_diffusivity_may_have_any_size_and_zero_moves_nothing(precision):
    (u,), (d, r) = species_symbols(1), parameter_symbols(2)
    system, grid = System((d * Laplace(u) + r * u**2,), 2), Grid((16.0,), (16,))
    walls, start = same_everywhere("zero-flux", species=1, ndim=1), np.arange(16.0)[None] % 3
    for size in (0, 1e-40, 1e-5, 1, 1e5, 1e30):
        problem = (system, grid, walls, (size, 2.0))
        lift = 0 if size == 0 else 1  # with none, empty cells must stay empty
        assert_euler_step_is_numpys(problem, start + lift, 0.01 / max(size, 1), precision)


s = species_symbols(5)
TRANSPORT = System(
    (
        Laplace(s[0]),
        Laplace(s[1] * (1 + s[0] ** 2)),
        DivGrad(1 + s[1] * X / 4, s[2]),
        Laplace(s[3]) - DivGrad(s[3], s[0] + Y / 4),
        Laplace(s[4]) + Partial(s[4] * s[0], 0) - Partial(s[4], 1),
    ),
    0,
)


@pytest.mark.parametrize("side", ["zero-flux", "periodic"])
@pytest.mark.parametrize("stepping", [Stepping(), Stepping("euler", 1e-3), Stepping("heun", 1e-3)])
def test_every_transport_operator_conserves_mass(side, stepping):
    grid = Grid((5.0, 4.0), (19, 13))
    start = np.random.default_rng(1).uniform(0.5, 1.5, (5, *grid.shape))
    solver = Solver(TRANSPORT, grid, same_everywhere(side, species=5, ndim=2), (), start, stepping)
    solver.advance(1.0)
    assert (abs(solver.fields - start).max(axis=(1, 2)) > 0.3).all()
    np.testing.assert_allclose(solver.fields.sum(axis=(1, 2)), start.sum(axis=(1, 2)), rtol=1e-13)


def test_solutions_are_second_order_in_space_with_every_operator_and_wall():
    """Sources are added that make a chosen pair of functions the exact steady state."""
    u, v = species_symbols(2)
    exact = {
        u: 1 + sp.cos(sp.pi * X) * sp.sin(sp.pi * Y) / 4,
        v: 2 + sp.cos(sp.pi * X) * sp.cos(sp.pi * Y) / 2,
    }
    rates = (
        Laplace(u * (1 + u)) - DivGrad(u / 4, v) + Partial(u, 1) + v * Partial(u, 0) - u,
        DivGrad(1 + u, v) - v,
    )

    def continuous(rate):
        rate = rate.replace(Laplace, lambda f: DivGrad(1, f)).subs(exact)
        rate = rate.replace(DivGrad, lambda c, f: sum((c * f.diff(z)).diff(z) for z in (X, Y)))
        return rate.replace(Partial, lambda f, axis: f.diff((X, Y)[axis]))

    system = System(tuple(rate - continuous(rate) for rate in rates), 0)
    closed = ("zero-flux", "zero-flux")

    def error(cells):
        grid = Grid((1.0, 1.0), (cells, cells + cells // 4))
        places = np.meshgrid(grid.centres(0), grid.centres(1))
        truth = np.array([sp.lambdify((X, Y), f)(*places) for f in exact.values()])
        solver = Solver(system, grid, ((closed, (1.0, 1.0)), (closed, closed)), (), truth)
        solver.advance(2.0)
        return abs(solver.fields - truth).max()

    assert np.log2(error(16) / error(32)) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("precision", "accuracy"), [("float64", 2e-14), ("float32", 1e-5)])
def test_vector_functions_are_as_accurate_as_numpy(precision, accuracy):
    (p,) = parameter_symbols(1)
    system = System((sp.exp(s[0]), sp.log(s[1]), sp.tanh(s[2]), s[3] ** p), 1)
    wide, positive = np.linspace(-80, 80, 1001), np.geomspace(1e-12, 1e12, 1001)
    x = np.array([wide, positive, wide**3 / 1e4, positive]).astype(precision)
    solver = Solver(
        system,
        Grid((1.0,), (1001,)),
        same_everywhere("periodic", species=4, ndim=1),
        [1.75],
        x,
        Stepping("euler", 1.0, precision=precision),
    )
    x = x.astype(float)
    expected = [np.exp(x[0]), np.log(x[1]), np.tanh(x[2]), x[3] ** 1.75]
    np.testing.assert_allclose(solver.rates(), expected, rtol=accuracy, atol=1e-300)


def test_a_ratio_stays_finite_when_both_species_die_out():
    u, v = species_symbols(2)
    system = System((Laplace(u) - u - u * v / (u + v), Laplace(v) - 2 * v + u * v / (u + v)), 0)
    grid, walls = Grid((8.0,), (16,)), same_everywhere("zero-flux", species=2, ndim=1)
    start = np.random.default_rng(0).uniform(0.5, 1, (2, 16))
    for stepping in (Stepping(), Stepping("euler", 0.1)):
        solver = Solver(system, grid, walls, (), start, stepping)
        solver.advance(1500.0)
        assert abs(solver.fields).max() < 1e-20
