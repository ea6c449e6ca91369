"""Bifurcations of equilibria that are known in closed form."""

import math
from itertools import product

import numpy as np
import pytest
from support.theory import at, follow, model, places, state, u_eq

import rdsweep
from rdsweep.theory.linear import reference_equilibrium
from rdsweep.theory.overlay import overlay_curves

# A mode grows at the rates λ for which (λ + 1 + k²)³ = χk².
RELAY = model(
    {"chi": 1},
    u="laplace(u) - div(chi*u*grad(w)) + u*(1 - u)",
    v="laplace(v) + u - v",
    w="laplace(w) + v - w",
)
LORENZ = model({"r": 20}, u="10*(v - u)", v="r*u - v - u*w", w="u*v - 8/3*w")


def exactly(value):
    return pytest.approx(value, rel=1e-7, abs=1e-9)


def curves_of(result, kind):
    return [curve for curve in result.curves if curve.kind == kind and curve.mode is None]


@pytest.mark.parametrize(("a", "d"), [(4.5, 8), (1, 30), (0.03, 1e4)])
def test_brusselator_in_one_parameter(a, d):
    result = follow(at("brusselator", A=a, D=d), B=(0.5, 30))
    (turing,), (hopf,) = result.select("turing"), result.select("hopf")
    assert turing.parameters["B"] == exactly((1 + a / d**0.5) ** 2)
    assert turing.wavenumber == exactly((a / d**0.5) ** 0.5)
    assert [hopf.parameters["B"], hopf.frequency] == exactly([1 + a**2, a])
    assert hopf.lyapunov_coefficient == exactly(-(2 + a**2) / (2 * a * (1 + 2 * a**2)))


def test_points_that_share_an_equilibrium_keep_their_own_dispersion():
    job = model(
        {"A": 1, "B": 1, "D": 1},
        u="laplace(u) + A - (B + 1)*u + u^2*v",
        v="A*D*laplace(v) + B*u - u^2*v",
    )
    loaded = rdsweep.load_job(job).model
    for a, b, d in product((2, 3), (3, 4.5), (0.5, 2, 40)):
        found = reference_equilibrium(loaded, {"A": a, "B": b, "D": d})
        assert list(found.state) == exactly([a, b / a])
        assert found.linear == ("turing" if b > (1 + (a / d) ** 0.5) ** 2 else "stable")


def test_brusselator_in_two_parameters():
    result = follow("brusselator", A=(0.3, 5), B=(1, 15))
    (hopf,), (turing,) = curves_of(result, "hopf"), curves_of(result, "turing")
    assert hopf.values["B"] == exactly(1 + hopf.values["A"] ** 2)
    assert turing.values["B"] == exactly((1 + turing.values["A"] / 8**0.5) ** 2)
    a = 2 * 8**0.5 / 7
    assert places(result, "turing-hopf") == exactly([a, 1 + a**2])


@pytest.mark.parametrize(
    ("domain", "wavenumber"),
    [
        ({"size": [10]}, lambda n: n * math.pi / 10),
        ({"size": [20], "boundary": "periodic"}, lambda n: n * math.pi / 10),
        ({"size": [10], "boundary": {"u": "A", "v": "B/A"}}, lambda n: n * math.pi / 10),
        ({"size": [10, 10]}, lambda n: math.hypot(*n) * math.pi / 10),
    ],
)
def test_brusselator_modes(domain, wavenumber):
    cells = {"cells": [32] * len(domain["size"])}
    result = follow({"model": "brusselator", "domain": domain | cells}, B=(5, 12), modes=4)
    points = [point for point in result.points if point.mode is not None]
    assert len(points) == 4
    for point in points:
        k2 = wavenumber(point.mode) ** 2
        assert point.parameters["B"] == exactly((1 + k2) * (1 + 4.5**2 / (8 * k2)))
        is_pair = "periodic" in domain.values() or len(set(np.ravel(point.mode))) == 2
        assert point.multiplicity == 1 + is_pair
    assert [point.primary for point in points] == [True, False, False, False]


def test_a_varied_domain_size_moves_the_modes():
    job = {"model": "brusselator", "parameters": {"L": 3}, "domain": {"size": ["L"], "cells": [32]}}
    edges = np.sqrt(np.roots([8, 4.5**2 - 8 * 6, 4.5**2]))
    result = follow(job, L=(1, 3.5), modes=1)
    assert places(result, "turing", mode=1) == exactly(sorted(math.pi / edges))


def test_three_species_turing_and_wave_thresholds():
    result = follow(RELAY, chi=(-80, 20))
    (turing,), (wave,) = result.select("turing"), result.select("wave")
    assert [turing.parameters["chi"], turing.wavenumber] == exactly([27 / 4, 0.5**0.5])
    assert wave.parameters["chi"] == exactly(-54)
    assert [wave.wavenumber, wave.frequency] == pytest.approx([0.5**0.5, 1.5 * 3**0.5], rel=1e-6)
    assert [u_eq(RELAY, chi=chi).linear for chi in (-60, 0, 7)] == ["wave", "stable", "turing"]


def test_three_species_dispersion():
    k = np.linspace(0.1, 3, 30)
    found = rdsweep.analyze(at(RELAY, chi=9)).dispersion(k)[:, 0]
    assert found == exactly(np.cbrt(9 * k**2) - 1 - k**2)


def test_lorenz_equations():
    result = follow(LORENZ, r=(0, 30), cycles=True)
    assert places(result, "pitchfork") == exactly([1])
    assert places(result, "hopf", criticality="subcritical") == exactly([470 / 19] * 2)
    assert result.select("hopf")[0].frequency == exactly((8 / 3 * (10 + 470 / 19)) ** 0.5)
    assert places(result, "homoclinic") == pytest.approx([13.926557] * 2, rel=1e-6)


def test_gray_scott_curves_meet_at_its_bogdanov_takens_point():
    result = follow("gray-scott", k=(0.02, 0.07), F=(0.005, 0.2))
    (fold,) = curves_of(result, "fold")
    assert fold.values["F"] == exactly(4 * (fold.values["F"] + fold.values["k"]) ** 2)
    assert places(result, "bogdanov-takens") == exactly([1 / 16, 1 / 16])
    assert places(result, "bautin") == pytest.approx([9 / 256, 3 / 256], rel=1e-6)


def test_a_turing_curve_ends_on_a_fold():
    result = follow(at("gray-scott", Du=0.15), k=(0.04, 0.07), F=(0.005, 0.2))
    # On the fold J11 = -2F and J22 = F + k, so Dv·J11 + Du·J22 = 0 where F = 3k.
    assert places(result, "turing-fold") == pytest.approx([3 / 64, 9 / 64], rel=1e-5)


def test_a_turing_curve_ends_at_a_bogdanov_takens_point_if_diffusivities_are_equal_there():
    rate = "Dv*(1 + 20*(1/16 - F))*laplace(u) - u*v^2 + F*(1 - u)"
    job = {"model": "gray-scott", "equations": {"u": rate}}
    result = follow(job, k=(0.04, 0.07), F=(0.005, 0.1))
    assert places(result, "turing-bogdanov-takens") == pytest.approx([1 / 16] * 2, rel=1e-4)


def test_a_turing_curve_ends_on_a_transcritical_one():
    competitors = model(
        {"a": 1, "c": 9},
        u="laplace(u) + div(c*grad(v)) + u*(a - u - v/2)",
        v="laplace(v) + v*(1 - u/2 - v)",
    )
    result = follow(competitors, a=(0.2, 1.5), c=(0.1, 12))
    # As u dies out at a = 1/2, long waves grow if c·|J21| exceeds |J22|.
    assert places(result, "turing-transcritical") == pytest.approx([0.5, 2], rel=2e-3)


def test_cusp_of_one_species():
    budworm = model({"r": 0.5, "K": 10}, u="laplace(u) + r*u*(1 - u/K) - u^2/(1 + u^2)")
    result = follow(budworm, r=(0.1, 0.8), K=(1, 30), cycles=True)
    assert places(result, "cusp") == exactly([3 * 3**0.5 / 8, 3 * 3**0.5])
    assert [region.stable_equilibria for region in result.regions] == [1, 2]
    assert any("two species" in note for note in result.notes)


def test_branches_that_cross_away_from_the_boundary():
    job = model({"p": 0, "q": 1}, u="(u - 1)*(p + q^2 - u)")
    (curve,) = curves_of(follow(job, p=(-1, 2), q=(0, 1.2)), "transcritical")
    assert curve.values["p"] == pytest.approx(1 - curve.values["q"] ** 2, abs=1e-7)


def test_an_isolated_loop_of_equilibria_is_found():
    result = follow(model({"p": 0}, u="0.04 - (u - 3)^2 - (p - 1)^2"), p=(0, 3))
    assert places(result, "fold") == exactly([0.8, 1.2])


def test_a_conserved_total_keeps_the_value_of_the_guesses():
    job = model({"b": 1}, S="0.1*R - b*S*I", I="b*S*I - I", R="I - 0.1*R")
    result = follow(job | {"equilibrium": {"S": 4, "I": 1, "R": 0}}, b=(0.01, 2))
    assert places(result, "transcritical") == exactly([1 / 5])


@pytest.mark.parametrize("unit", [1e-9, 1e7])
def test_units_do_not_matter(unit):
    job = model(
        {"B": 2, "s": unit},
        u="s*laplace(u) + (2*s - (B + 1)*u + u^2*v/s^2)/s",
        v="9*s*laplace(v) + (B*u - u^2*v/s^2)/s",
    )
    result = follow(job, B=(1, 6), cycles=True)
    assert places(result, "hopf") + places(result, "turing") == exactly([5, 25 / 9])
    assert np.array(state(result.select("hopf")[0])) / unit == exactly([2, 2.5])
    assert result.cycles[0].period[0] / unit == exactly(math.pi)


def test_a_double_root_is_one_degenerate_equilibrium():
    found = rdsweep.analyze(at("gray-scott", F=0.04, k=0.06))
    assert [(state(each), each.kind) for each in found.equilibria] == [
        (exactly([0.5, 0.2]), "degenerate"),
        ([1, 0], "stable node"),
    ]


@pytest.mark.parametrize("seed", range(5))
def test_all_equilibria_of_random_communities_are_found(seed):
    random = np.random.default_rng(seed)
    matrix, growth = random.normal(size=(3, 3)), random.normal(size=3)
    equations = {f"n{i}": f"n{i}*(r{i} + a{i}0*n0 + a{i}1*n1 + a{i}2*n2)" for i in range(3)}
    values = {f"a{i}{j}": matrix[i, j] for i, j in np.ndindex(3, 3)}
    values |= {f"r{i}": growth[i] for i in range(3)}
    found = rdsweep.analyze(model(values, **equations), negative=True).equilibria
    expected = np.zeros((8, 3))
    for row, flags in zip(expected, np.ndindex(2, 2, 2), strict=True):
        present = np.array(flags, dtype=bool)
        row[present] = -np.linalg.solve(matrix[present][:, present], growth[present])
    assert np.array(sorted(map(state, found))) == exactly(np.array(sorted(expected.tolist())))


def test_nested_switches():
    job = model({}, u="laplace(u) + 3 - u*max(min(u, 2), 0)")
    assert state(u_eq(job)) == exactly([3**0.5])


def test_the_overlay_follows_only_u_eq():
    job = rdsweep.load_job("klausmeier")
    curves = overlay_curves(job.model, job.parameters, {"a": (0.5, 3), "m": (0.3, 0.6)})
    assert sorted(curve.kind for curve in curves) == ["fold", "turing"]
    for curve in curves:
        a, m = (column[len(column) // 2] for column in curve.values.values())
        sides = [u_eq(job, a=a * factor, m=m) for factor in (0.999, 1.001)]
        expected = [None, "turing"] if curve.kind == "fold" else ["turing", "stable"]
        assert [each and each.linear for each in sides] == expected
