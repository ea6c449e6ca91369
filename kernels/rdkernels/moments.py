"""The mean, range and deviation of fields, compiled since a run takes dozens of surveys.

Each follows steps that have emptied the caches, so that a NumPy call costs as much as a pass.
"""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from rdkernels.block import Block
from rdkernels.native import for_each_precision, reduction

Array = NDArray[np.float64]

_MEAN, _LOW, _HIGH, _DEVIATION, _CHANGE = range(5)
_MATRIX = numba.float64[:, ::1]


def extent(fields: NDArray[Any], block: Block) -> Array:
    """(3, species): the mean, lowest and highest value over the whole grid, of finite fields."""
    return _extent(_as_lines(fields), block)[:_DEVIATION]


def survey(
    fields: NDArray[Any], block: Block, species: int, earlier: Array | None
) -> tuple[Array, Array]:
    """A table, and the departure of `species` from its mean.

    The table is the `extent`, then each rms departure, then this one's rms change from `earlier`.
    """
    lines = _as_lines(fields)
    table, departure = _extent(lines, block), np.empty(lines.shape[1:])
    before = departure if earlier is None else earlier.reshape(departure.shape)
    _depart(lines, block.grid.cell_count, table, species, departure, before)
    np.sqrt(block.sum(table[_DEVIATION:]), out=table[_DEVIATION:])
    return table, departure.reshape(fields.shape[1:])


def _as_lines(fields: NDArray[Any]) -> NDArray[Any]:
    return np.ascontiguousarray(fields).reshape(len(fields), -1, fields.shape[-1])


def _extent(lines: NDArray[Any], block: Block) -> Array:
    table = np.zeros((_CHANGE + 1, len(lines)))
    _scan(lines, block.grid.cell_count, table)
    if block.ranks > 1:
        for line, combine in ((_MEAN, block.sum), (_LOW, block.min), (_HIGH, block.max)):
            table[line] = combine(table[line])
    return table


@reduction
def _sum_and_range(lines: NDArray[Any], species: int) -> tuple[float, float, float]:
    total, low, high = 0.0, lines[species, 0, 0], lines[species, 0, 0]
    for row in range(lines.shape[1]):
        row_total = 0.0  # summed apart, which keeps the mean's round-off small
        for column in range(lines.shape[2]):
            value = lines[species, row, column]
            row_total += value
            low = value if value < low else low
            high = value if value > high else high
        total += row_total
    return total, low, high


@reduction
def _squares_about(lines: NDArray[Any], species: int, mean: float) -> float:
    total = 0.0
    for row in range(lines.shape[1]):
        for column in range(lines.shape[2]):
            total += (lines[species, row, column] - mean) ** 2
    return total


@reduction
def _squares_between(first: Array, second: Array) -> float:
    total = 0.0
    for row in range(first.shape[0]):
        for column in range(first.shape[1]):
            total += (first[row, column] - second[row, column]) ** 2
    return total


@for_each_precision(numba.int64, _MATRIX)
def _scan(lines: NDArray[Any], count: int, table: Array) -> None:
    for species in range(len(lines)):
        total, table[_LOW, species], table[_HIGH, species] = _sum_and_range(lines, species)
        table[_MEAN, species] = total / count


@for_each_precision(numba.int64, _MATRIX, numba.int64, _MATRIX, _MATRIX)
def _depart(
    lines: NDArray[Any], count: int, table: Array, chosen: int, departure: Array, earlier: Array
) -> None:
    for species in range(len(lines)):
        table[_DEVIATION, species] = _squares_about(lines, species, table[_MEAN, species]) / count
    mean = table[_MEAN, chosen]
    for row in range(lines.shape[1]):
        for column in range(lines.shape[2]):
            departure[row, column] = lines[chosen, row, column] - mean
    table[_CHANGE, chosen] = _squares_between(departure, earlier) / count
