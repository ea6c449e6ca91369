"""Operators -> second-order finite volumes on a cell and its nearest neighbours.

Ghost cells carry each species' own boundary condition. That is enough for most operators; the rest
(an operand with a fixed value or a coordinate in it, advection against a wall) get extra code.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from rdkernels.grid import Boundaries
from rdkernels.linearise import fluxes, linearise
from rdkernels.program import Constants, Program, Terms
from rdkernels.system import COORDINATES, OPERATORS, DivGrad, Partial, System, T

Kind = Literal["zero-flux", "periodic", "fixed"]
Kinds = tuple[tuple[tuple[Kind, ...], ...], ...]
"""`Boundaries` without the fixed values, which are run-time arguments."""

SPACING, ASPECT = sp.symbols("dx aspect", positive=True)
"""`aspect` is dx²/dy²."""

_TINY = {"float64": 1e-290, "float32": 1e-30}


def kinds_of(boundaries: Boundaries) -> Kinds:
    return tuple(
        tuple(tuple(side if isinstance(side, str) else "fixed" for side in axis) for axis in axes)
        for axes in boundaries
    )


class _Named(sp.Symbol):  # type: ignore[misc]
    """A value that the program has already worked out."""


@dataclass(frozen=True)
class Face:
    """A face of the cell: side 0 is the low one."""

    axis: int
    side: int

    @property
    def sign(self) -> str:
        return "-+"[self.side]

    @property
    def name(self) -> str:
        return (("west", "east"), ("south", "north"))[self.axis][self.side]


@dataclass(frozen=True)
class Code:
    lines: list[str]
    results: list[str]


@dataclass(frozen=True)
class Stencil:
    """Code for the rates at a vector of cells, and for a bound on their Jacobian's spectrum.

    A species in `scales` has its rate in units of that constant, which then joins the time step.
    """

    rates: Code
    scales: dict[int, str]
    radius: Code
    constants: dict[sp.Expr, str]


def discretise(
    system: System, kinds: Kinds, precision: str, *, square_cells: bool, scaled: bool
) -> Stencil:
    aspects = (sp.S.One, sp.S.One if square_cells else ASPECT)[: len(kinds[0])]
    constants = Constants(frozenset((*system.parameters, SPACING, ASPECT)))
    cell = _Cell(system, kinds, aspects, Program(constants, system.species, _TINY[precision]))
    rates, scales = [], {}
    for index in range(len(system.rates)):
        terms = cell.rate(index)
        if scaled and (scale := _scale_of(terms)) is not None:
            terms = {factors: weight / scale for factors, weight in terms.items()}
            scales[index] = constants.name(scale)
        rates.append(cell.program.sum(terms, cell.leaf))
    bounding = _Cell(system, kinds, aspects, Program(constants, system.species, _TINY[precision]))
    radius = bounding.radius()
    bound = Code(bounding.program.lines, [radius])
    return Stencil(Code(cell.program.lines, rates), scales, bound, constants.names)


def _scale_of(terms: Terms) -> sp.Expr | None:
    """An operator's weight, if the sum has no term to start from without a multiplication."""
    if () in terms or any(weight in (1, -1) for weight in terms.values()):
        return None
    alone = (w for (first, *rest), w in terms.items() if isinstance(first, _Named) and not rest)
    return next((weight for weight in alone if not weight.is_zero), None)


class _Cell:
    def __init__(
        self, system: System, kinds: Kinds, aspects: tuple[sp.Expr, ...], program: Program
    ) -> None:
        self.system = system
        self.kinds = kinds
        self.aspects = aspects
        self.program = program
        self.axes = range(len(kinds[0]))
        self.floors = {s: sp.Symbol(f"floor{i}", real=True) for i, s in enumerate(system.species)}

    def rate(self, index: int) -> Terms:
        rate = self.system.rates[index]
        conserving = fluxes(rate, self.system.species)
        walls = frozenset(
            Face(axis, side)
            for axis in self.axes
            for side in (0, 1)
            if self.kinds[index][axis][side] == "zero-flux"
        )
        return self.program.terms(self._without_operators(rate, dict.fromkeys(conserving, walls)))

    def leaf(self, part: sp.Expr) -> str | None:
        return part.name if isinstance(part, _Named) else self._sample(None, part)

    def radius(self) -> str:
        """Gershgorin's bound for the shortest wave, in a form that ignores the species' units."""
        parts = linearise(self.system)
        symbol = parts.local - 4 * sum(self.aspects) / SPACING**2 * parts.diffusion
        symbol = symbol.applyfunc(self._without_poles)
        count, let = symbol.rows, self.program.let

        def entry(i: int, j: int) -> str:
            return self.program.value(self._without_operators(symbol[i, j], {}), self.leaf)

        def coupling(i: int, j: int) -> str:
            return let(
                f"sqrt(absolute({entry(min(i, j), max(i, j))} * {entry(max(i, j), min(i, j))}))"
            )

        discs = []
        for i in range(count):
            coupled = [j for j in range(count) if j != i and 0 not in (symbol[i, j], symbol[j, i])]
            terms = [let(f"absolute({entry(i, i)})"), *(coupling(i, j) for j in coupled)]
            discs.append(self.program.fold("{} + {}", terms))
        return self.program.fold("maximum({}, {})", discs)

    def _without_poles(self, entry: sp.Expr) -> sp.Expr:
        """The slope of √u is infinite at 0, but what happens below the floor does not matter."""
        return entry.replace(
            lambda f: f.is_Pow and f.base in self.floors and not f.exp.is_Integer,
            lambda f: (sp.Abs(f.base) + self.floors[f.base]) ** f.exp,
        )

    def _without_operators(
        self, expression: sp.Expr, closed: dict[sp.Expr, frozenset[Face]]
    ) -> sp.Expr:
        """`closed` lists, for an operator, the walls that its flux must not cross."""
        terms = self.program.terms(expression)
        values = {
            operator: self._operator(operator, closed.get(operator, frozenset()), terms)
            for operator in sorted(expression.atoms(*OPERATORS), key=sp.default_sort_key)
        }
        return expression.xreplace(values)

    def _operator(self, operator: sp.Expr, closed: frozenset[Face], terms: Terms) -> sp.Expr:
        """Constant factors stay outside the code, to fold into those of the other `terms`."""
        if isinstance(operator, Partial):
            operand, axis = operator.args[0], int(operator.args[1])
            if axis not in self.axes:
                return sp.S.Zero
            difference = _Named(self._central_difference(operand, axis, closed))
            return difference * sp.sqrt(self.aspects[axis]) / (2 * SPACING)
        coefficient, operand = (
            operator.args if isinstance(operator, DivGrad) else (sp.S.One, *operator.args)
        )
        factor, coefficient = coefficient.as_independent(
            *self.system.species, *COORDINATES, as_Add=False
        )
        scale = factor / SPACING**2
        blocked = {face for face in closed if not self._mirrors(operand, face)}
        if coefficient == 1 and not blocked:
            return scale * self._plain_laplacian(operand, merging=(operand,) in terms)

        def inflow(face: Face) -> str:
            name = self._inflow(face, coefficient, operand)
            return self._at_wall(face, "zero", name) if face in blocked else name

        return scale / (1 if coefficient == 1 else 2) * _Named(self._over_faces(inflow))

    def _plain_laplacian(self, operand: sp.Expr, *, merging: bool) -> sp.Expr:
        """The cell's own weight joins a linear term, if there is one.

        Otherwise it stays here, where it cancels its neighbours' exactly and mass cannot drift.
        """
        around = self._over_faces(lambda face: self._beyond(face, operand))
        weight = 2 * sum(self.aspects)
        if merging:
            return _Named(around) - weight * operand
        centre = f"{self.program.constants.name(weight)} * {self._at(None, operand)}"
        return _Named(self.program.let(f"{around} - {centre}"))

    def _inflow(self, face: Face, coefficient: sp.Expr, operand: sp.Expr) -> str:
        step = self.program.let(f"{self._beyond(face, operand)} - {self._at(None, operand)}")
        if coefficient == 1:
            return step
        both = f"{self._beyond(face, coefficient)} + {self._at(None, coefficient)}"
        return self.program.let(f"({both}) * {step}")

    def _over_faces(self, term: Callable[[Face], str]) -> str:
        """The sum of `term`, weighted for each axis's spacing."""
        let = self.program.let
        total, *others = (let(f"{term(Face(a, 0))} + {term(Face(a, 1))}") for a in self.axes)
        for aspect, name in zip(self.aspects[1:], others, strict=True):
            weight = "" if aspect == 1 else f"{self.program.constants.name(aspect)} * "
            total = let(f"{total} + {weight}{name}")
        return total

    def _central_difference(self, operand: sp.Expr, axis: int, closed: frozenset[Face]) -> str:
        def beyond(face: Face) -> str:
            value = self._beyond(face, operand)
            if face not in closed:
                return value
            return self._at_wall(face, f"-{self._at(None, operand)}", value)

        return self.program.let(f"{beyond(Face(axis, 1))} - {beyond(Face(axis, 0))}")

    def _kind(self, species: sp.Symbol, face: Face) -> Kind:
        return self.kinds[self.system.species.index(species)][face.axis][face.side]

    def _mirrors(self, expression: sp.Expr, face: Face) -> bool:
        """Whether the ghost cell's value is the cell's own."""
        return not expression.has(COORDINATES[face.axis]) and all(
            self._kind(species, face) == "zero-flux"
            for species in self.system.species
            if expression.has(species)
        )

    def _beyond(self, face: Face, expression: sp.Expr) -> str:
        """The value in the next cell; across a wall, extrapolated through its value on the wall."""
        plain = self._at(face, expression)
        periodic = self._kind(self.system.species[0], face) == "periodic"
        if periodic or expression.is_Symbol or self._mirrors(expression, face):
            return plain
        on_wall = self.program.value(expression, functools.partial(self._halfway, face))
        return self._at_wall(face, f"2.0 * {on_wall} - {self._at(None, expression)}", plain)

    def _at_wall(self, face: Face, there: str, elsewhere: str) -> str:
        flag = self._axis_entry(face.axis, ("LOW_WALL", "HIGH_WALL")[face.side], "")
        wall = self.program.let(f"{flag} > zero", f"{face.name}_wall")
        return self.program.let(f"select({wall}, {there}, {elsewhere})")

    def _at(self, face: Face | None, expression: sp.Expr) -> str:
        return self.program.value(expression, functools.partial(self._sample, face))

    def _halfway(self, face: Face, symbol: sp.Expr) -> str | None:
        here, there = self._sample(None, symbol), self._sample(face, symbol)
        return here if here == there else self.program.let(f"0.5 * ({here} + {there})")

    def _sample(self, face: Face | None, symbol: sp.Expr) -> str | None:
        """A symbol's value in this cell, or in the one beyond `face`."""
        let = self.program.let
        if symbol in self.system.species:
            index = self.system.species.index(symbol)
            place = face.name if face else "here"
            return let(f"{place}[{index}]", f"{symbol}_{place}")
        if symbol in COORDINATES:
            axis = COORDINATES.index(symbol)
            shift = f" {face.sign} {('STRANDS', '1')[axis]}" if face and face.axis == axis else ""
            return let(self._axis_entry(axis, "POSITION", shift)) if axis in self.axes else "zero"
        if symbol in self.floors.values():
            return let(f"splat(floors[{list(self.floors.values()).index(symbol)}], zero)")
        return "time" if symbol == T else None

    @staticmethod
    def _axis_entry(axis: int, line: str, shift: str) -> str:
        if axis == 0:
            return f"load(x_axis, {line} * PITCH + column{shift}, zero)"
        return f"splat(y_axis[{line} + AXIS_LINES * (row{shift})], zero)"
