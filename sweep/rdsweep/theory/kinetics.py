"""A model at uniform states: its reaction rates, their exact derivatives, and linear transport.

Everything here is vectorised over leading axes: a state is (..., species), parameter values are
(..., parameters), and the two broadcast against each other.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement, product
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from rdkernels.system import OPERATORS, DivGrad, Laplace, Partial, System, T, X, Y

if TYPE_CHECKING:
    from rdsweep.job import Model

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]


class Compiled:
    """An array of expressions as a function (state, parameter values) -> (..., *shape).

    Undefined values, such as 0/0, come back as NaN without a warning.
    """

    def __init__(self, system: System, expressions: Sequence[Any], shape: tuple[int, ...]) -> None:
        entries = [sp.S(expression).replace(sp.ITE, _as_logic) for expression in expressions]
        self._shape = shape
        self._size = len(entries)
        self._nonzero = [index for index, entry in enumerate(entries) if entry != 0]
        # NumPy's printer stacks the operands of `and` and `or`, so they need equal shapes.
        self._needs_broadcast = any(entry.has(sp.And, sp.Or) for entry in entries)
        self._function = sp.lambdify(
            [*system.species, *system.parameters],
            [entries[index] for index in self._nonzero],
            modules=[np],
            cse=True,
            docstring_limit=0,
        )

    def __call__(self, state: ArrayLike, values: ArrayLike) -> Array:
        state, values = np.asarray(state, dtype=float), np.asarray(values, dtype=float)
        batch = state.shape[:-1]
        if values.ndim > 1 and values.shape[:-1] != batch:
            batch = np.broadcast_shapes(batch, values.shape[:-1])
        arguments = [*_components(state), *_components(values)]
        if self._needs_broadcast:
            arguments = list(np.broadcast_arrays(*arguments))
        result = np.zeros((*batch, self._size))
        with np.errstate(all="ignore"):
            for index, entry in zip(self._nonzero, self._function(*arguments), strict=True):
                result[..., index] = entry
        return result.reshape(*batch, *self._shape)

    def at_values(self, values: Array) -> Callable[[Array], Array]:
        """The same for single states, flat, and with no overhead: integrators call it often."""
        function, nonzero, numbers = self._function, np.array(self._nonzero, int), tuple(values)

        def evaluate(state: Array) -> Array:
            result = np.zeros(self._size)
            result[nonzero] = function(*state, *numbers)
            return result

        return evaluate


def _as_logic(*parts: Any) -> Any:
    """Nested switches put if-then-else into conditions, which NumPy's printer turns to floats."""
    return sp.ITE(*parts).to_nnf(simplify=False)


def _components(array: Array) -> Array:
    return array.transpose(-1, *range(array.ndim - 1))


class Kinetics:
    """Near a uniform state u, a perturbation w obeys w_t = J w + D ∇²w + Σ A[axis] ∂w/∂axis.

    Each function is compiled when first used.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.size = len(system.rates)
        self._rates = [with_branches(rate) for rate in system.rates]
        self.reactions = tuple(_without_transport(rate) for rate in self._rates)
        self._reacting = np.array(
            [any(rate.has(p) for rate in self.reactions) for p in system.parameters], dtype=bool
        )
        self.has_equilibria = not any(rate.has(X, Y, T) for rate in self.reactions)
        self.has_dispersion = not any(rate.has(X, Y, T) for rate in system.rates)
        self.has_advection = any(rate.has(Partial) for rate in system.rates)
        self._derivatives: dict[int, tuple[Compiled, NDArray[np.intp]]] = {}
        self._linearised: dict[tuple[int, ...], Compiled] = {}

    def reaction_values(self, values: Array) -> tuple[float, ...]:
        """A key for caches: `values`, with zero for each parameter that no reaction has."""
        return tuple(np.where(self._reacting, values, 0.0).tolist())

    @cached_property
    def rates(self) -> Compiled:
        """f, shaped (..., species)."""
        return Compiled(self.system, self.reactions, (self.size,))

    @cached_property
    def jacobian(self) -> Compiled:
        """J[i, j] = ∂f_i/∂u_j."""
        entries = [rate.diff(u) for rate in self.reactions for u in self.system.species]
        return Compiled(self.system, entries, (self.size, self.size))

    def linearised(self, varied: Sequence[int]) -> Compiled:
        """Side by side: f, J, and the derivatives by the parameters numbered `varied`."""
        key = tuple(varied)
        if key not in self._linearised:
            symbols = [*self.system.species, *(self.system.parameters[index] for index in key)]
            rows = [[rate, *map(rate.diff, symbols)] for rate in self.reactions]
            shape = (self.size, 1 + len(symbols))
            self._linearised[key] = Compiled(self.system, [e for row in rows for e in row], shape)
        return self._linearised[key]

    @cached_property
    def diffusion(self) -> Compiled:
        """D[i, j], with cross-diffusion and taxis."""
        return Compiled(self.system, self.transport_entries(axis=None), (self.size, self.size))

    @cached_property
    def advection(self) -> Compiled:
        """A[axis, i, j], for x and y."""
        entries = [*self.transport_entries(axis=0), *self.transport_entries(axis=1)]
        return Compiled(self.system, entries, (2, self.size, self.size))

    def derivative(self, order: int, state: ArrayLike, values: ArrayLike) -> Array:
        """The tensor ∂ⁿf_i/∂u_j…∂u_l, with no factorial: (..., species) and `order` more axes."""
        if order not in self._derivatives:
            self._derivatives[order] = self._compile_derivative(order)
        distinct, positions = self._derivatives[order]
        return distinct(state, values)[..., positions]

    def transport_entries(self, axis: int | None) -> list[Any]:
        """Row by row, the expressions of D (axis None) or of A[axis]."""
        entries = []
        for rate in self._rates:
            slots = {operator: sp.Dummy(real=True) for operator in rate.atoms(*OPERATORS)}
            outer = rate.xreplace(slots)
            at_rest = dict.fromkeys(slots.values(), sp.S.Zero)
            weights = {op: outer.diff(slot).xreplace(at_rest) for op, slot in slots.items()}
            entries += [
                sp.Add(*(weight * _response(op, species, axis) for op, weight in weights.items()))
                for species in self.system.species
            ]
        return entries

    def _compile_derivative(self, order: int) -> tuple[Compiled, NDArray[np.intp]]:
        """Mixed derivatives commute, so each is compiled once and copied to its positions."""
        species = self.system.species
        distinct = list(combinations_with_replacement(range(self.size), order))
        entries = []
        for rate, indices in product(self.reactions, distinct):
            for index in indices:
                rate = rate.diff(species[index])
            entries.append(rate)
        place = {indices: position for position, indices in enumerate(distinct)}
        positions = [place[tuple(sorted(each))] for each in product(range(self.size), repeat=order)]
        compiled = Compiled(self.system, entries, (self.size, len(distinct)))
        return compiled, np.reshape(positions, (self.size,) * order)


def _response(operator: Any, species: Any, axis: int | None) -> Any:
    """The factor of ∇²w (axis None) or ∂w/∂axis in the operator's linearisation."""
    if axis is None and isinstance(operator, Laplace):
        return operator.args[0].diff(species)
    if axis is None and isinstance(operator, DivGrad):
        return operator.args[0] * operator.args[1].diff(species)
    if isinstance(operator, Partial) and operator.args[1] == axis:
        return operator.args[0].diff(species)
    return sp.S.Zero


def _without_transport(rate: Any) -> Any:
    return rate.xreplace(dict.fromkeys(rate.atoms(*OPERATORS), sp.S.Zero))


def with_branches(rate: Any) -> Any:
    """abs, min and max as Piecewise, whose derivatives hold no delta functions."""
    rate = rate.replace(sp.Abs, lambda value: sp.Piecewise((value, value >= 0), (-value, True)))
    return rate.replace(
        lambda part: isinstance(part, sp.Min | sp.Max), lambda part: part.rewrite(sp.Piecewise)
    )


def multilinear(tensor: Array, *vectors: NDArray[Any]) -> NDArray[Any]:
    """Apply one state's derivative tensor to vectors: B(p, q), C(p, q, r) and so on."""
    result: NDArray[Any] = tensor
    for vector in vectors:
        result = result @ vector
    return result


def kinetics_of(model: "Model") -> Kinetics:
    return _kinetics_of(model.system)


_kinetics_of = lru_cache(maxsize=64)(Kinetics)


def parameter_values(model: "Model", parameters: Mapping[str, float]) -> Array:
    """Parameters by name as the array that compiled functions take."""
    return np.array([parameters[name] for name in model.parameters], dtype=float)
