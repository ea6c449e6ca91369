"""Fields in memory, as kernels expect them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rdkernels.block import Block
from rdkernels.cache import processor
from rdkernels.records import AXIS_LINES, HIGH_WALL, INSIDE, LOW_WALL, POSITION

_PAGE = 4096
# Loads stall behind stores to the same place in another page, so buffers start at different ones.
_STAGGER = 17 * 64
# Lines that start nearer than this to the same place in a page crowd each other out of the cache.
_SKEW = 5 * 64
# Placed anywhere, about one pair of small buffers in five runs up to 40% slower on Zen 4.
_ALIGNMENT = 2**20


class Layout:
    """(row, species, column), with a ghost row at each end and each line aligned for vectors.

    A line is padded to whole vectors and then by at least one more. The first cell of that padding
    is its right ghost, and the last is the left ghost of the line that follows.
    """

    def __init__(self, block: Block, species: int, dtype: DTypeLike) -> None:
        self.block = block
        self.species = species
        self.dtype = np.dtype(dtype)
        self.wide = "+avx512f" in processor()
        self.lanes = lanes = (64 if self.wide else 32) // self.dtype.itemsize
        self.rows, self.columns = (1, *block.shape)[-2:]
        self.vectors = -(-self.columns // lanes)
        line = (self.vectors + 1) * lanes * self.dtype.itemsize
        if line > _PAGE // 2 and (line + _SKEW) % _PAGE < 2 * _SKEW:
            line = round(line / _PAGE) * _PAGE + _SKEW
        self.pitch = line // self.dtype.itemsize

    @property
    def row_bytes(self) -> int:
        return self.species * self.pitch * self.dtype.itemsize

    def offsets(self, cells: Sequence[tuple[int, ...]]) -> NDArray[np.int64]:
        """Where cells of the whole grid are in a buffer, species by species; -1 if not here."""
        corner = [part.start for part in self.block.region]
        local = np.array(cells, np.int64).reshape(-1, len(corner)) - corner
        inside = ((local >= 0) & (local < self.block.shape)).all(axis=1)
        lines = local[:, :-1].sum(axis=1) * self.species + np.arange(self.species)[:, None]
        return np.where(inside, lines * self.pitch + local[:, -1], -1).ravel()

    def axis_table(self, axis: int, periodic: bool) -> NDArray[np.float64]:
        """(AXIS_LINES, n): what kernels know of each cell, from the ghost before the first on."""
        grid, part = self.block.grid, self.block.region[-1 - axis]
        index = part.start - 1 + np.arange(self.pitch if axis == 0 else self.rows + 2)
        table = np.zeros((AXIS_LINES, len(index)))
        wrapped = index % grid.cells[axis] if periodic else index
        table[POSITION] = (wrapped + 0.5) * grid.spacing[axis]
        table[LOW_WALL] = index == 0
        table[HIGH_WALL] = index == grid.cells[axis] - 1
        table[INSIDE] = (part.start <= index) & (index < part.stop)
        return table


class Buffer:
    """`cells` is (species, *block.shape), and `address` is that of its first cell."""

    def __init__(self, layout: Layout, memory: NDArray[np.uint8], first_cell: int) -> None:
        itemsize = layout.dtype.itemsize
        start = first_cell - layout.row_bytes - itemsize  # the corner ghost
        shape = (layout.species, layout.rows + 2, layout.columns + 2)
        strides = (layout.pitch * itemsize, layout.row_bytes, itemsize)
        padded: NDArray[Any] = np.ndarray(shape, layout.dtype, memory, start, strides)
        inner = padded[:, 1:-1, 1:-1]
        self.cells = inner if layout.block.grid.ndim == 2 else inner[:, 0]
        self.address = address_of(inner)


def allocate(layout: Layout, count: int) -> list[Buffer]:
    """Buffers of zeros, side by side."""
    each = ((layout.rows + 2) * layout.row_bytes // _PAGE + 1) * _PAGE + _STAGGER
    size = count * each + _PAGE
    spacious = np.empty(size + _ALIGNMENT, np.uint8)
    memory = spacious[-address_of(spacious) % _ALIGNMENT :][:size]
    memory[:] = 0
    return [Buffer(layout, memory, _PAGE + layout.row_bytes + n * each) for n in range(count)]


def address_of(array: NDArray[Any]) -> int:
    return int(array.ctypes.data)
