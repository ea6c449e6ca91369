"""sympy expressions -> straight-line code on vectors, each value computed once."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import sympy as sp

_FUNCTIONS = {
    sp.exp: "exp",
    sp.log: "log",
    sp.sin: "sin",
    sp.cos: "cos",
    sp.tanh: "tanh",
    sp.Abs: "absolute",
}
_FOLDS = {
    sp.Min: "minimum({}, {})",
    sp.Max: "maximum({}, {})",
    sp.And: "{} & {}",
    sp.Or: "{} | {}",
}

Leaf = Callable[[sp.Expr], str | None]
"""Names the value of a symbol that varies; None for every other expression."""


Terms = dict[tuple[sp.Expr, ...], sp.Expr]
"""The constant weight of each product of varying factors."""


def _times(factors: tuple[sp.Expr, ...], *more: sp.Expr) -> tuple[sp.Expr, ...]:
    return tuple(factor for factor in sp.Mul.make_args(sp.Mul(*factors, *more)) if factor != 1)


@dataclass
class Constants:
    """Whatever depends on no cell is worked out once for a run, not in the loop."""

    symbols: frozenset[sp.Symbol]
    names: dict[sp.Expr, str] = field(default_factory=dict)

    def covers(self, expression: sp.Basic) -> bool:
        return isinstance(expression, sp.Expr) and expression.free_symbols <= self.symbols

    def name(self, expression: sp.Expr) -> str:
        return self.names.setdefault(expression, f"c{len(self.names)}")


class Program:
    """A list of assignments that grows as values are asked for.

    `densities` are the symbols that a stepper may take a little below zero; a fractional power of
    one counts as zero there. `tiny` keeps 0/0 finite when every species in a ratio has died out.
    """

    def __init__(self, constants: Constants, densities: Iterable[sp.Symbol], tiny: float) -> None:
        self.constants = constants
        self.densities = tuple(densities)
        self.tiny = tiny
        self._names: dict[str, str] = {}

    @property
    def lines(self) -> list[str]:
        return [f"{name} = {code}" for code, name in self._names.items()]

    def let(self, code: str, name: str | None = None) -> str:
        """The name of `code`'s value."""
        return self._names.setdefault(code, name or f"v{len(self._names)}")

    def fold(self, template: str, names: Iterable[str]) -> str:
        return functools.reduce(lambda a, b: self.let(template.format(a, b)), names)

    def value(self, expression: sp.Basic, leaf: Leaf) -> str:
        if (name := leaf(expression)) is not None:
            return name
        if self.constants.covers(expression):
            return self.constants.name(expression)
        if expression.is_Add:
            return self.sum(self.terms(expression), leaf)
        if expression.is_Mul or expression.is_Pow:
            return self._product(sp.Mul.make_args(expression), leaf)
        if isinstance(expression, sp.Piecewise):
            return self._choice(expression, leaf)
        if expression in (sp.true, sp.false):
            return self.let(f"zero {'==' if expression else '!='} zero")
        return self._application(expression, [self.value(part, leaf) for part in expression.args])

    def _application(self, expression: sp.Basic, names: list[str]) -> str:
        if expression.func in _FUNCTIONS:
            return self.let(f"{_FUNCTIONS[expression.func]}({names[0]})")
        if expression.func in _FOLDS:
            return self.fold(_FOLDS[expression.func], names)
        if expression.is_Relational:
            return self.let(f"{names[0]} {expression.rel_op} {names[1]}")
        if isinstance(expression, sp.Not):
            return self.let(f"~{names[0]}")
        if isinstance(expression, sp.ITE):
            return self.let("select({}, {}, {})".format(*names))
        raise NotImplementedError(f"kernels have no code for {expression.func}")

    def _choice(self, expression: sp.Piecewise, leaf: Leaf) -> str:
        *branches, (last, condition) = expression.args
        if condition != sp.true:
            branches, last = expression.args, sp.nan
        name = self.value(last, leaf)
        for result, condition in reversed(branches):
            name = self.let(
                f"select({self.value(condition, leaf)}, {self.value(result, leaf)}, {name})"
            )
        return name

    def terms(self, expression: sp.Expr) -> Terms:
        """A sum's terms, with the likes of F*(1 - u) and u*(1 - u/k) multiplied out."""
        terms: Terms = {}
        for term in sp.Add.make_args(expression):
            weight, varying = self._split_factors(sp.Mul.make_args(term))
            sums, others = sp.sift(varying, lambda factor: factor.is_Add, binary=True)
            inner = self.terms(sums[0]) if len(sums) == 1 else {}
            if not inner or (others and not all(map(self._is_monomial, (others, *inner)))):
                inner, others = {varying: sp.S.One}, []
            for factors, inner_weight in inner.items():
                key = _times(factors, *others) if others else factors
                terms[key] = terms.get(key, sp.S.Zero) + weight * inner_weight
        return terms

    def _is_monomial(self, factors: Iterable[sp.Expr]) -> bool:
        powers = (factor.as_base_exp() for factor in factors)
        return all(base in self.densities and n.is_Integer and n > 0 for base, n in powers)

    def sum(self, terms: Terms, leaf: Leaf) -> str:
        """Each term costs one multiply-add, and monomials share factors as in Horner's rule."""
        monomials = [factors for factors in terms if self._is_monomial(factors)]
        holders = {s: [m for m in monomials if sp.Mul(*m).has(s)] for s in self.densities}
        common = max(holders, key=lambda species: len(holders[species]))
        if len(holders[common]) > 1:
            inner = self.sum({_times(m, 1 / common): terms[m] for m in holders[common]}, leaf)
            product = f"{self.value(common, leaf)} * {inner}"
            rest = {key: weight for key, weight in terms.items() if key not in holders[common]}
            slow = {key: rest.pop(key) for key in list(rest) if self._is_slow(key)}
            total = self.let(f"{self.sum(rest, leaf)} + {product}" if rest else product)
            return self._plus(total, slow, leaf)
        first, *others = sorted(terms, key=lambda f: (self._is_slow(f), bool(f), terms[f] != 1))
        total = self._product((terms[first], *first), leaf)
        return self._plus(total, {factors: terms[factors] for factors in others}, leaf)

    @staticmethod
    def _is_slow(factors: tuple[sp.Expr, ...]) -> bool:
        """A quotient or a function takes long, so it is added last and the rest need not wait."""
        return not sp.Mul(*factors).is_polynomial()

    def _plus(self, total: str, terms: Terms, leaf: Leaf) -> str:
        for factors, weight in terms.items():
            product = self._product(factors, leaf)
            if weight in (1, -1):
                total = self.let(f"{total} {'+' if weight == 1 else '-'} {product}")
            else:
                total = self.let(f"{total} + {self.constants.name(weight)} * {product}")
        return total

    def _split_factors(self, factors: Iterable[sp.Expr]) -> tuple[sp.Expr, tuple[sp.Expr, ...]]:
        constant, varying = sp.sift(factors, self.constants.covers, binary=True)
        return sp.Mul(*constant), tuple(varying)

    def _product(self, factors: Iterable[sp.Expr], leaf: Leaf) -> str:
        weight, varying = self._split_factors(factors)
        if not varying:
            return self.constants.name(weight)
        above, below = [], []
        for factor in varying:
            base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
            if exponent.is_Number and exponent < 0:
                below.append(self._power(base, -exponent, leaf))
            else:
                above.append(self._power(base, exponent, leaf))
        name = self.fold("{} * {}", above or [self.constants.name(sp.S.One)])
        if below:
            tiny = self.constants.name(sp.Float(self.tiny))
            name = self.let(f"{name} / ({self.fold('{} * {}', below)} + {tiny})")
        return name if weight == 1 else self.let(f"{self.constants.name(weight)} * {name}")

    def _power(self, base: sp.Expr, exponent: sp.Expr, leaf: Leaf) -> str:
        name = self.value(base, leaf)
        if exponent.is_Number and 0 < exponent <= 64 and float(2 * exponent).is_integer():
            whole, half = divmod(int(2 * exponent), 2)
            factors = [self._whole_power(name, whole)] if whole else []
            if half:
                argument = f"maximum(zero, {name})" if base in self.densities else name
                factors.append(self.let(f"sqrt({argument})"))
            return self.fold("{} * {}", factors)
        otherwise = "zero" if base in self.densities else self.constants.name(sp.nan)
        return self.let(f"power({name}, {self.value(exponent, leaf)}, {otherwise})")

    def _whole_power(self, name: str, exponent: int) -> str:
        if exponent == 1:
            return name
        root = self._whole_power(name, exponent // 2)
        square = self.let(f"{root} * {root}")
        return self.let(f"{square} * {name}") if exponent % 2 else square
