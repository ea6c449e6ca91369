"""Each species' sum, lowest and highest value in one pass, where NumPy takes three slow ones."""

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


def extent(fields: NDArray[Any], block: Block) -> NDArray[np.float64]:
    """(3, species): the mean, lowest and highest value over the whole grid, of finite fields."""
    lines = np.ascontiguousarray(fields).reshape(len(fields), -1, fields.shape[-1])
    found = np.empty((3, len(fields)))
    _scan(address_of(lines), lines.itemsize, lines.shape, found)
    found[0] = block.sum(found[0]) / block.grid.cell_count
    found[1:] = block.max(found[1:])
    found[1] *= -1
    return found


@reduction
def _reduce(cells: Any, shape: Shape, found: NDArray[np.float64]) -> None:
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


@entry_point(numba.int64, numba.int64, numba.types.UniTuple(numba.int64, 3), numba.float64[:, ::1])
def _scan(address: int, itemsize: int, shape: Shape, found: NDArray[np.float64]) -> None:
    if itemsize == 4:
        _reduce(pointer(address, numba.float32), shape, found)
    else:
        _reduce(pointer(address, numba.float64), shape, found)
