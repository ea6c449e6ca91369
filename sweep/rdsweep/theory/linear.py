"""Uniform equilibria, their stability and the dispersion relation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rdsweep.theory.kinetics import Array, ComplexArray, Kinetics, kinetics_of, parameter_values
from rdsweep.theory.roots import ANY_SIGN, POSITIVE, Root, conserved_quantities, find_roots
from rdsweep.theory.spectrum import Linearisation, Peak, predict, sorted_eigenvalues

if TYPE_CHECKING:
    from rdsweep.job import Model


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A uniform steady state.

    `eigenvalues` are those of the reactions alone, the fastest growing first, without the zeros
    of conserved quantities; `kind` names their type ("stable focus", "saddle", ...).
    `growth_rate` and `wavenumber` are the maximum of the dispersion relation, and `frequency` is
    that mode's. The wavenumber is 0 if uniform perturbations grow fastest, and infinite if ever
    shorter waves do, which takes a species that does not diffuse. Where the equations have no
    linearisation, as a ratio has none at 0/0, these are NaN and `linear` is "none".
    `isolated` is false if the state is one of a line of equilibria.
    """

    state: Array
    eigenvalues: ComplexArray
    kind: str
    linear: str
    growth_rate: float
    wavenumber: float
    frequency: float
    isolated: bool


def equilibria(
    model: "Model",
    parameters: Mapping[str, float],
    guesses: Mapping[str, float] | None = None,
    *,
    ndim: int = 2,
) -> list[Equilibrium]:
    """All real equilibria: the non-negative ones first, each group by rising first species.

    There are none if the reactions depend on x, y or t. If they conserve a quantity, it takes the
    value that it has at `guesses`, with 1 for each species not named. `ndim` matters only with
    advection, where growth depends on the direction of a wave.
    """
    kinetics, values = kinetics_of(model), parameter_values(model, parameters)
    if not kinetics.has_equilibria:
        return []
    roots = find_roots(kinetics, values, anchor_state(model, guesses))
    roots.sort(key=lambda root: (bool((root.state < 0).any()), *root.state))
    return [describe_equilibrium(kinetics, root, values, ndim) for root in roots]


def reference_equilibrium(
    model: "Model",
    parameters: Mapping[str, float],
    guesses: Mapping[str, float] | None = None,
    *,
    ndim: int = 2,
) -> Equilibrium | None:
    """u_eq: the equilibrium nearest to `guesses`, or else the positive one that is no saddle.

    Of several such, it is the largest in the first species.
    """
    values = tuple(parameter_values(model, parameters).tolist())
    return _reference(model, values, tuple((guesses or {}).items()), ndim)


@lru_cache(maxsize=256)
def _reference(
    model: "Model", numbers: tuple[float, ...], named: tuple[tuple[str, float], ...], ndim: int
) -> Equilibrium | None:
    kinetics, values, guesses = kinetics_of(model), np.array(numbers), dict(named)
    if not kinetics.has_equilibria:
        return None
    signs = ANY_SIGN if guesses else POSITIVE
    reacting = kinetics.reaction_values(values)
    roots = _shared_roots(kinetics, reacting, tuple(anchor_state(model, guesses)), signs)
    chosen = choose_reference(model, values, [root.state for root in roots], guesses)
    return None if chosen is None else describe_equilibrium(kinetics, roots[chosen], values, ndim)


@lru_cache(maxsize=1024)
def _shared_roots(
    kinetics: Kinetics,
    values: tuple[float, ...],
    anchor: tuple[float, ...],
    signs: tuple[float, ...],
) -> list[Root]:
    """A search takes milliseconds, and points along an axis of diffusivities all need the same."""
    return find_roots(kinetics, np.array(values), np.array(anchor), signs=signs)


def choose_reference(
    model: "Model", values: Array, states: list[Array], guesses: Mapping[str, float] | None
) -> int | None:
    """Which of the equilibria `states` is u_eq."""
    if guesses:
        named = [name in guesses for name in model.species]
        anchor = anchor_state(model, guesses)
        distances = [np.linalg.norm((state - anchor)[named]) for state in states]
        return int(np.argmin(distances)) if states else None
    kinetics = kinetics_of(model)
    candidates = [
        index
        for index, state in enumerate(states)
        if (state > 0).all() and not is_saddle(kinetic_eigenvalues(kinetics, state, values))
    ]
    # Rounded, so that a tie in the first species goes to the second and not to round-off.
    return max(candidates, key=lambda i: [float(f"{u:.9e}") for u in states[i]], default=None)


def dispersion(
    model: "Model",
    parameters: Mapping[str, float],
    state: ArrayLike,
    wavenumbers: ArrayLike,
    *,
    angle: float = 0.0,
) -> ComplexArray:
    """The eigenvalues (wavenumbers, species) of modes exp(i k·r), the fastest growing first.

    `angle` is the direction of k from the x axis, which matters only with advection.
    """
    kinetics, values = kinetics_of(model), parameter_values(model, parameters)
    if kinetics.has_dispersion:
        linearisation = Linearisation.at(kinetics, np.asarray(state, dtype=float), values)
        if linearisation.is_defined:
            return linearisation.eigenvalues(wavenumbers, angle)
    return np.full((*np.shape(wavenumbers), kinetics.size), np.nan, dtype=complex)


def anchor_state(model: "Model", guesses: Mapping[str, float] | None) -> Array:
    """The state that fixes conserved quantities."""
    return np.array([(guesses or {}).get(name, 1.0) for name in model.species], dtype=float)


def kinetic_eigenvalues(kinetics: Kinetics, state: Array, values: Array) -> ComplexArray:
    """The Jacobian's eigenvalues, less one zero for each conserved quantity."""
    jacobian = kinetics.jacobian(state, values)
    if not np.isfinite(jacobian).all():
        return np.full(kinetics.size, np.nan, dtype=complex)
    eigenvalues = sorted_eigenvalues(jacobian)
    zeros = np.argsort(abs(eigenvalues))[: len(conserved_quantities(kinetics, values))]
    return np.delete(eigenvalues, zeros)


def is_saddle(eigenvalues: ComplexArray) -> bool:
    """Whether an odd number of directions grow.

    For two species this is the usual saddle. With more, it spares a state past a Hopf point.
    """
    return bool(np.count_nonzero(_signs(eigenvalues) > 0) % 2)


def equilibrium_kind(eigenvalues: ComplexArray) -> str:
    if np.isnan(eigenvalues).any():
        return "singular"
    signs, spirals = _signs(eigenvalues), eigenvalues.imag != 0
    if signs.max(initial=-1) > 0 > signs.min(initial=1):
        return "saddle-focus" if spirals.any() else "saddle"
    if not len(signs) or not signs.all():
        return "centre" if spirals[signs == 0].any() else "degenerate"
    slowest = np.argmin(abs(eigenvalues.real))
    return f"{'stable' if signs[0] < 0 else 'unstable'} {'focus' if spirals[slowest] else 'node'}"


def _signs(eigenvalues: ComplexArray) -> Array:
    noise = 1e-10 * abs(eigenvalues).max(initial=0.0)
    return np.where(abs(eigenvalues.real) > noise, np.sign(eigenvalues.real), 0.0)


def describe_equilibrium(kinetics: Kinetics, root: Root, values: Array, ndim: int) -> Equilibrium:
    linear, peak = "none", Peak(complex(math.nan, math.nan), math.nan)
    if kinetics.has_dispersion:
        linearisation = Linearisation.at(kinetics, root.state, values, ndim)
        if linearisation.is_defined:
            linear, peak = predict(linearisation, ndim=ndim)
    eigenvalues = kinetic_eigenvalues(kinetics, root.state, values)
    # Callers share cached results.
    root.state.flags.writeable = eigenvalues.flags.writeable = False
    return Equilibrium(
        state=root.state,
        eigenvalues=eigenvalues,
        kind=equilibrium_kind(eigenvalues),
        linear=linear,
        growth_rate=peak.eigenvalue.real,
        wavenumber=peak.wavenumber,
        frequency=abs(peak.eigenvalue.imag),
        isolated=root.isolated and len(eigenvalues) == kinetics.size,
    )
