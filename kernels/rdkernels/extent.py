"""Each species' sum, lowest and highest value in one pass, where NumPy takes three slow ones."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from rdkernels.buffers import Layout
from rdkernels.native import entry_point, reduction
from rdkernels.simd import pointer

Shape = tuple[int, int, int, int]
"""Rows, species, columns and pitch."""


def extent(layout: Layout, address: int) -> NDArray[np.float64]:
    """(3, species): the mean, lowest and highest value over the whole grid, of finite fields."""
    found, block = np.empty((3, layout.species)), layout.block
    shape = (layout.rows, layout.species, layout.columns, layout.pitch)
    _scan(address, layout.dtype.itemsize, shape, found)
    found[0] = block.sum(found[0]) / block.grid.cell_count
    found[1:] = block.max(found[1:])
    found[1] *= -1
    return found


@reduction
def _reduce(cells: Any, shape: Shape, found: NDArray[np.float64]) -> None:
    rows, count, columns, pitch = shape
    for species in range(count):
        total, low, high = 0.0, cells[species * pitch], cells[species * pitch]
        for row in range(rows):
            line, row_total = (row * count + species) * pitch, 0.0
            for column in range(columns):
                value = cells[line + column]
                row_total += value
                low = value if value < low else low
                high = value if value > high else high
            total += row_total
        found[0, species], found[1, species], found[2, species] = total, -low, high


@entry_point(numba.int64, numba.int64, numba.types.UniTuple(numba.int64, 4), numba.float64[:, ::1])
def _scan(address: int, itemsize: int, shape: Shape, found: NDArray[np.float64]) -> None:
    if itemsize == 4:
        _reduce(pointer(address, numba.float32), shape, found)
    else:
        _reduce(pointer(address, numba.float64), shape, found)
