"""The mean, range and deviation of fields, compiled since a run takes dozens of surveys."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from rdkernels.block import Block
from rdkernels.buffers import address_of
from rdkernels.native import entry_point, reduction
from rdkernels.simd import pointer

Shape = tuple[int, int, int]
"""Species, rows and columns."""

Array = NDArray[np.float64]

_INTEGER, _REALS = numba.int64, numba.float64[::1]
_SHAPE = numba.types.UniTuple(_INTEGER, 3)


def extent(fields: NDArray[Any], block: Block) -> Array:
    """(3, species): the mean, lowest and highest value over the whole grid, of finite fields."""
    lines, found = _lines(fields), np.empty((3, len(fields)))
    _scan(address_of(lines), lines.itemsize, lines.shape, found)
    found[0] = block.sum(found[0]) / block.grid.cell_count
    found[1:] = block.max(found[1:])
    found[1] *= -1
    return found


def departures(
    fields: NDArray[Any], block: Block, means: Array, species: int, earlier: Array | None
) -> tuple[Array, Array, float]:
    """`species` less its mean, the rms departure of each, and its rms change from `earlier`."""
    lines, squares = _lines(fields), np.zeros(len(fields) + 1)
    departure = np.empty(fields.shape[1:])
    before = departure if earlier is None else earlier
    arrays = (means, departure.ravel(), before.ravel(), squares)
    _depart(address_of(lines), lines.itemsize, lines.shape, species, *arrays)
    spreads = np.sqrt(block.sum(squares) / block.grid.cell_count)
    return departure, spreads[:-1], float(spreads[-1])


def _lines(fields: NDArray[Any]) -> NDArray[Any]:
    """Sums go row by row, which keeps their round-off small."""
    return np.ascontiguousarray(fields).reshape(len(fields), -1, fields.shape[-1])


@reduction
def _reduce(cells: Any, shape: Shape, found: Array) -> None:
    count, rows, columns = shape
    for species in range(count):
        first = species * rows * columns
        total, low, high = 0.0, cells[first], cells[first]
        for row in range(rows):
            line, row_total = first + row * columns, 0.0
            for column in range(columns):
                value = cells[line + column]
                row_total += value
                low = value if value < low else low
                high = value if value > high else high
            total += row_total
        found[0, species], found[1, species], found[2, species] = total, -low, high


@entry_point(_INTEGER, _INTEGER, _SHAPE, numba.float64[:, ::1])
def _scan(address: int, itemsize: int, shape: Shape, found: Array) -> None:
    if itemsize == 4:
        _reduce(pointer(address, numba.float32), shape, found)
    else:
        _reduce(pointer(address, numba.float64), shape, found)


@reduction
def _square(cells: Any, shape: Shape, means: Array, squares: Array) -> None:
    count, rows, columns = shape
    for line in range(count * rows):
        mean, total = means[line // rows], 0.0
        for column in range(columns):
            total += (cells[line * columns + column] - mean) ** 2
        squares[line // rows] += total


@reduction
def _change(cells: Any, mean: float, departure: Array, earlier: Array) -> float:
    for at in range(len(departure)):
        departure[at] = cells[at] - mean
    total = 0.0
    for at in range(len(departure)):
        total += (departure[at] - earlier[at]) ** 2
    return total


@entry_point(_INTEGER, _INTEGER, _SHAPE, _INTEGER, *[_REALS] * 4)
def _depart(
    address: int,
    itemsize: int,
    shape: Shape,
    species: int,
    means: Array,
    departure: Array,
    earlier: Array,
    squares: Array,
) -> None:
    own, mean = address + species * len(departure) * itemsize, means[species]
    if itemsize == 4:
        _square(pointer(address, numba.float32), shape, means, squares)
        squares[-1] = _change(pointer(own, numba.float32), mean, departure, earlier)
    else:
        _square(pointer(address, numba.float64), shape, means, squares)
        squares[-1] = _change(pointer(own, numba.float64), mean, departure, earlier)
