"""All zeros of the reaction rates, with no guess and whatever the units.

Each rate is a sum of terms, which at any state are gains or losses. Newton's method runs on
log(gains / losses) against log|u|, where rates are nearly linear over many decades, so it has
wide basins and no preferred scale. It starts from a fixed cloud of states for each pattern of
signs (+, 0, -), and then looks again around every root, where close neighbours hide.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from rdsweep.theory.kinetics import Array, Compiled, Kinetics

POSITIVE, NON_NEGATIVE, ANY_SIGN = (1.0,), (1.0, 0.0), (1.0, 0.0, -1.0)

_ITERATIONS = 40
_LONGEST_STEP = 3.0
_RESIDUAL = 1e-11
_SAME_ROOT = 1e-6
_MULTIPLE_ROOT = 2e-5
_SINGULAR = 1e-6
_MOST_PATTERNS = 256
_MOST_ROOTS = 200
_MOST_TERMS = 100
_PROBE_DISTANCES = np.array([1e-4, 1e-3, 0.01, 0.04, 0.12, 0.3, 0.7, 1.5])


@dataclass(frozen=True)
class Root:
    """`isolated` is false for the one state that stands for a whole line of equilibria."""

    state: Array
    isolated: bool


class Terms:
    """Rates as f_i = Σ_m coefficients[i, m](parameters) · factors[m](state, parameters)."""

    def __init__(self, kinetics: Kinetics) -> None:
        system, size = kinetics.system, kinetics.size
        columns: dict[Any, list[Any]] = {}
        for row, rate in enumerate(kinetics.reactions):
            for term in summands(rate):
                coefficient, factor = term.as_independent(*system.species, as_Add=False)
                columns.setdefault(factor, [sp.S.Zero] * size)[row] += coefficient
        entries = [column[row] for row in range(size) for column in columns.values()]
        self.matrix = sp.Matrix(size, len(columns), entries)
        self._coefficients = Compiled(system, entries, (size, len(columns)))
        slopes = [
            entry
            for factor in columns
            for entry in (factor, *(u * factor.diff(u) for u in system.species))
        ]
        self._factors = Compiled(system, slopes, (len(columns), size + 1))
        self._size = size

    def coefficients(self, values: Array) -> Array:
        return self._coefficients(np.ones(self._size), values)

    def factors(self, states: Array, values: Array) -> Array:
        """(states, terms, 1 + species): each factor, then its derivatives by log|u|."""
        factors = self._factors(states, values)
        undefined = np.isnan(factors)
        if undefined.any() and not states.all():
            # Ratios like u·v/(u + v) are 0/0 where species are absent, but vanish in the limit.
            limit = self._factors(np.where(states == 0, 1e-100, states), values)
            factors[undefined] = np.where(abs(limit) < 1e-45, 0.0, limit)[undefined]
        return factors


terms_of = lru_cache(maxsize=64)(Terms)


def summands(rate: Any) -> list[Any]:
    return [term for term in sp.Add.make_args(_multiplied_out(rate)) if term != 0]


def _multiplied_out(rate: Any) -> Any:
    """Expand sums in numerators only; denominators and arguments of functions stay as written."""
    if rate.is_Add:
        return sp.Add(*map(_multiplied_out, rate.args))
    if rate.is_Mul or (rate.is_Pow and rate.exp.is_Integer and 1 < rate.exp <= 6):
        parts = rate.args if rate.is_Mul else [rate.base] * int(rate.exp)
        result = sp.S.One
        for part in map(_multiplied_out, parts):
            if len(sp.Add.make_args(result)) * len(sp.Add.make_args(part)) > _MOST_TERMS:
                return rate
            pairs = product(sp.Add.make_args(result), sp.Add.make_args(part))
            result = sp.Add(*(left * right for left, right in pairs))
        return result
    return rate


def conserved_quantities(kinetics: Kinetics, values: Array) -> Array:
    """Rows w, in echelon form, for which w·u never changes under the reactions."""
    return _conserved_quantities(kinetics, kinetics.reaction_values(values))


@lru_cache(maxsize=16)
def _conserved_quantities(kinetics: Kinetics, values: tuple[float, ...]) -> Array:
    matrix = terms_of(kinetics).coefficients(np.array(values))
    if not np.isfinite(matrix).all():
        return np.empty((0, kinetics.size))
    # Equilibrate, so that a slow reaction or a small unit is not mistaken for none.
    row_scale = np.ones(kinetics.size)
    for _ in range(8):
        matrix = matrix / _nonzero(abs(matrix).max(axis=0, initial=0.0))
        scale = _nonzero(abs(matrix).max(axis=1, initial=0.0))
        matrix, row_scale = matrix / scale[:, None], row_scale * scale
    left, singular, _ = np.linalg.svd(np.c_[matrix, np.zeros(kinetics.size)])
    laws = left[:, np.count_nonzero(singular > 1e-13) :].T.copy()
    for row in range(len(laws)):
        pivot = np.argmax(abs(laws[row]) > 1e-3 * abs(laws[row]).max())
        laws[row] /= laws[row, pivot]
        others = np.arange(len(laws)) != row
        laws[others] -= np.outer(laws[others, pivot], laws[row])
    return np.where(abs(laws) < 1e-12, 0.0, laws) / row_scale


def _nonzero(scale: Array) -> Array:
    return np.where(scale > 0, scale, 1.0)


def find_roots(
    kinetics: Kinetics, values: Array, anchor: Array, *, signs: tuple[float, ...] = ANY_SIGN
) -> list[Root]:
    """The equilibria whose species have these `signs`.

    They share their conserved quantities, if there are any, with the state `anchor`.
    """
    balance = _Balance(kinetics, values, anchor)
    patterns = _sign_patterns(kinetics.size, signs)
    cloud, starts = _fixed_starts(kinetics.size, signs)
    starts = np.vstack([anchor, patterns * _nonzero(abs(anchor)), starts])
    regular, singular = np.empty((2, 0, kinetics.size))
    for _ in range(4):
        found = balance.solve(starts)
        softest, is_singular = balance.softest_direction(found)
        singular = np.vstack([singular, found[is_singular]])
        found, softest = found[~is_singular], softest[~is_singular]
        new = _new_rows(found, regular)
        regular = np.vstack([regular, found[new]])
        if not new or len(regular) > _MOST_ROOTS:
            break
        starts = _around(found[new], softest[new], cloud[: 8 * kinetics.size])
    # Round-off scatters a multiple root, as at a fold, over the square root of its own size.
    for state in singular[_new_rows(singular, singular[:0], _MULTIPLE_ROOT)]:
        regular = regular[(abs(regular - state) > _MULTIPLE_ROOT * abs(state)).any(axis=1)]
    roots = [Root(state, isolated=True) for state in regular]
    roots += _representatives(balance, singular, anchor)
    return [root for root in roots if np.isin(np.sign(root.state), signs).all()]


class _Balance:
    """The equations log(gains / losses) = 0, with one more for each conserved quantity."""

    def __init__(self, kinetics: Kinetics, values: Array, anchor: Array) -> None:
        self._terms, self._values = terms_of(kinetics), values
        self._laws = conserved_quantities(kinetics, values)
        rates = self._terms.coefficients(values)
        totals = np.c_[self._laws, -self._laws @ anchor]
        self._coefficients = rates
        if len(totals):
            self._coefficients = np.block(
                [
                    [rates, np.zeros((len(rates), totals.shape[1]))],
                    [np.zeros((len(totals), rates.shape[1])), totals],
                ]
            )

    def _factors(self, states: Array) -> Array:
        factors = self._terms.factors(states, self._values)
        if not len(self._laws):
            return factors
        size = states.shape[1]
        linear = np.zeros((len(states), size + 1, size + 1))
        linear[:, :size, 0] = states
        linear[:, np.arange(size), np.arange(1, size + 1)] = states
        linear[:, size, 0] = 1.0
        return np.concatenate([factors, linear], axis=1)

    def linearise(self, states: Array) -> tuple[Array, Array]:
        """The residuals (states, equations) and their derivatives by log|u|."""
        factors = self._factors(states)
        with np.errstate(all="ignore"):
            is_gain = self._coefficients * factors[:, None, :, 0] >= 0
            gains = (self._coefficients * is_gain) @ factors
            losses = -(self._coefficients * ~is_gain) @ factors
            rows = gains / gains[..., :1] - losses / losses[..., :1]
            rows[..., 0] = np.log(gains[..., 0] / losses[..., 0])
            one_sided = (gains[..., 0] == 0) | (losses[..., 0] == 0)
            if one_sided.any():
                # A lone term, such as sin(u), can still vanish: use plain Newton on its rate.
                plain = (gains - losses)[one_sided]
                size = abs(plain[:, 1:]).max(axis=1, keepdims=True)
                rows[one_sided] = np.where(plain == 0, 0.0, plain / size)
        return rows[..., 0], rows[..., 1:]

    def solve(self, starts: Array) -> Array:
        """The roots that Gauss-Newton steps reach; signs and zeros never change on the way."""
        states, roots = starts, [starts[:0]]
        damping = np.eye(starts.shape[1]) * 1e-14
        for iteration in range(_ITERATIONS):
            residual, slope = self.linearise(states)
            alive = (abs(residual).max(axis=1) < 1e4) & (abs(slope).max(axis=(1, 2)) < 1e8)
            states, residual, slope = states[alive], residual[alive], slope[alive]
            normal = slope.mT @ slope
            normal += damping * (1 + normal)
            step = -np.linalg.solve(normal, slope.mT @ residual[..., None])[..., 0]
            length = abs(step).max(axis=1)
            # The limit shrinks, which breaks Newton's cycles.
            limit = _LONGEST_STEP * min(1.0, 4 * (1 - iteration / _ITERATIONS) ** 2)
            states = states * np.exp(step * (limit / np.maximum(length, limit))[:, None])
            converged = (abs(residual).max(axis=1) < _RESIDUAL) & (length < 1e-4)
            roots.append(states[converged & ~_has_faded(slope)])
            states = states[~converged & (length > 1e-13)]
            if not len(states):
                break
        return np.vstack(roots)

    def softest_direction(self, roots: Array) -> tuple[Array, NDArray[np.bool_]]:
        """The direction in log|u| that changes the equations least, and whether it is free."""
        _, slope = self.linearise(roots)
        absent = np.eye(roots.shape[1]) * (roots == 0)[:, None, :] * 1e3
        _, singular, right = np.linalg.svd(np.concatenate([np.nan_to_num(slope), absent], axis=1))
        return right[:, -1], singular[:, -1] < _SINGULAR

    def centred(self, root: Array) -> Array:
        """A double root, moved to where the Jacobian is singular: else its type is round-off's."""
        softest = self.softest_direction(root[None])[0]
        for width in (_MULTIPLE_ROOT, 1e-3 * _MULTIPLE_ROOT):
            _, slopes = self.linearise(root * np.exp(width * np.array([[-1], [1]]) * softest))
            square = slopes[:, : len(root)][:, root != 0][..., root != 0]
            behind, ahead = np.linalg.det(np.nan_to_num(square))
            if behind * ahead < 0:
                root = root * np.exp(width * softest[0] * (behind + ahead) / (behind - ahead))
        return root


def _has_faded(slope: Array) -> NDArray[np.bool_]:
    """A species that has drifted towards 0 or infinity until it no longer matters is no root."""
    influence = abs(slope).max(axis=1)
    return np.asarray(((influence > 0) & (influence < 1e-9)).any(axis=1))


def _new_rows(found: Array, known: Array, apart: float = _SAME_ROOT) -> list[int]:
    def differ(root: Array) -> NDArray[np.bool_]:
        return np.asarray((abs(found - root) > apart * abs(root)).any(axis=1))

    unseen = np.ones(len(found), dtype=bool)
    for root in known:
        unseen &= differ(root)
    new = []
    while unseen.any():
        new.append(int(np.argmax(unseen)))
        unseen &= differ(found[new[-1]])
    return new


def _around(roots: Array, softest: Array, cloud: Array) -> Array:
    """Starts near each root: along its softest direction, where a fold hides a twin, and about."""
    distances = np.r_[_PROBE_DISTANCES, -_PROBE_DISTANCES][:, None]
    along = roots[:, None] * np.exp(distances * softest[:, None])
    about = roots[:, None] * np.exp(4 * cloud)
    return np.concatenate([along, about], axis=1).reshape(-1, roots.shape[1])


def _representatives(balance: _Balance, singular: Array, anchor: Array) -> list[Root]:
    """One state for each multiple root, and for each line of equilibria that nearest the anchor."""
    roots = []
    for signs in np.unique(np.sign(singular), axis=0):
        group = singular[(np.sign(singular) == signs).all(axis=1)]
        if (np.ptp(group, axis=0) <= 0.01 * abs(group[0])).all():
            roots.append(Root(balance.centred(np.median(group, axis=0)), isolated=True))
        else:
            roots.append(Root(group[np.argmin(abs(group - anchor).sum(axis=1))], isolated=False))
    return roots


def even_cloud(size: int, count: int) -> Array:
    """Evenly spread points of (-1, 1)^size: the additive recurrence of the golden ratio's kin."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    steps = ratio ** -np.arange(1.0, size + 1)
    return np.asarray(2 * ((0.5 + np.arange(count)[:, None] * steps) % 1) - 1)


@lru_cache(maxsize=64)
def _fixed_starts(size: int, signs: tuple[float, ...]) -> tuple[Array, Array]:
    """A cloud in log|u|, and the states that it gives with each pattern of signs."""
    cloud = even_cloud(size, 12 + 12 * size)
    spread = np.where(np.arange(len(cloud)) % 3 == 0, 18.0, 5.0)[:, None]
    starts = (_sign_patterns(size, signs)[:, None] * np.exp(spread * cloud)).reshape(-1, size)
    return cloud, np.unique(starts, axis=0)


@lru_cache(maxsize=64)
def _sign_patterns(size: int, signs: tuple[float, ...]) -> Array:
    """Every pattern of the signs; with many species, the plainest and a fixed sample."""
    if len(signs) ** size <= _MOST_PATTERNS:
        return np.array(list(product(signs, repeat=size)))
    choice = (even_cloud(size, _MOST_PATTERNS) + 1) / 2 * len(signs)
    plainest = [_sign_patterns(size, signs[:-1]), np.zeros(size), np.eye(size), 1 - np.eye(size)]
    return np.unique(np.vstack([*plainest, np.array(signs)[choice.astype(int)]]), axis=0)
