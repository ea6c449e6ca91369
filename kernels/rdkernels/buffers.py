"""Fields in memory, as kernels expect them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from rdkernels.block import Block
from rdkernels.cache import processor
from rdkernels.records import AXIS_LINES, HIGH_WALL, INSIDE, LOW_WALL, POSITION
from rdkernels.weaving import transfer

_PAGE = 4096
# Loads stall behind stores to the same place in another page, so buffers start at different ones.
_STAGGER = 17 * 64
# Lines that start nearer than this to the same place in a page crowd each other out of the cache.
_SKEW = 5 * 64
# Placed anywhere, about one pair of small buffers in five runs up to 40% slower on Zen 4.
_ALIGNMENT = 2**20


class Layout:
    """(row, species, column), with a ghost row at each end and each line aligned for vectors.

    A line is padded to whole vectors, and then for its right ghost and the next line's left one.

    A woven line is cut into one strand for each lane, and its n-th vector holds the n-th cell of
    every strand. A vector's neighbours are then whole vectors, which load faster than ones that
    are a cell out of line, and so are the ghosts. Rows that ranks share stay plain, so that their
    edges are at the ends of the line. AVX-512 shifts neighbours out of its many registers instead.
    """

    def __init__(self, block: Block, species: int, dtype: DTypeLike) -> None:
        self.block = block
        self.species = species
        self.dtype = np.dtype(dtype)
        self.wide = "+avx512f" in processor()
        self.lanes = lanes = (64 if self.wide else 32) // self.dtype.itemsize
        self.rows, self.columns = (1, *block.shape)[-2:]
        self.vectors = -(-self.columns // lanes)
        self.woven = self.columns == block.grid.cells[0] and not block.max(self.wide)
        self.strands = lanes if self.woven else 1  # also the distance to a cell's neighbour
        self.strand_length = self.vectors if self.woven else self.columns
        line = (self.vectors + 1 + self.woven) * lanes * self.dtype.itemsize
        if line > _PAGE // 2 and (line + _SKEW) % _PAGE < 2 * _SKEW:
            line = round(line / _PAGE) * _PAGE + _SKEW
        self.pitch = line // self.dtype.itemsize

    @property
    def row_bytes(self) -> int:
        return self.species * self.pitch * self.dtype.itemsize

    def place(self, column: Any) -> Any:
        """Where a column, or an array of them, is in its line."""
        return column % self.strand_length * self.strands + column // self.strand_length

    def offsets(self, cells: Sequence[tuple[int, ...]]) -> NDArray[np.int64]:
        """Where cells of the whole grid are in a buffer, species by species; -1 if not here."""
        corner = [part.start for part in self.block.region]
        local = np.array(cells, np.int64).reshape(-1, len(corner)) - corner
        inside = ((local >= 0) & (local < self.block.shape)).all(axis=1)
        lines = local[:, :-1].sum(axis=1) * self.species + np.arange(self.species)[:, None]
        return np.where(inside, lines * self.pitch + self.place(local[:, -1]), -1).ravel()

    def axis_table(self, axis: int, periodic: bool) -> NDArray[np.float64]:
        """(AXIS_LINES, n): what kernels know of each cell, from the ghost before the first on."""
        grid, part = self.block.grid, self.block.region[-1 - axis]
        index = part.start - 1 + np.arange(self.rows + 2)
        if axis == 0:
            cell, strand = np.divmod(np.arange(self.pitch), self.strands)
            index = part.start - 1 + cell + strand * self.strand_length
        table = np.zeros((AXIS_LINES, len(index)))
        wrapped = index % grid.cells[axis] if periodic else index
        table[POSITION] = (wrapped + 0.5) * grid.spacing[axis]
        table[LOW_WALL] = index == 0
        table[HIGH_WALL] = index == grid.cells[axis] - 1
        table[INSIDE] = (part.start <= index) & (index < part.stop)
        return table


class Buffer:
    """One copy of the fields. `address` is that of its first cell."""

    def __init__(self, layout: Layout, memory: NDArray[np.uint8]) -> None:
        self._layout, self._memory = layout, memory
        self._shape = (layout.species, *layout.block.shape)
        self.address = address_of(memory)

    def read(self) -> NDArray[Any]:
        """A new array, (species, *block.shape)."""
        fields = np.empty(self._shape, self._layout.dtype)
        self._transfer(fields, into_buffer=False)
        return fields

    def write(self, fields: ArrayLike) -> None:
        """This leaves the ghost cells as they were."""
        whole = np.require(fields, self._layout.dtype, ["C", "ALIGNED", "WRITEABLE"])
        if whole.shape != self._shape:
            whole = np.full(self._shape, whole)
        self._transfer(whole, into_buffer=True)

    def _transfer(self, fields: NDArray[Any], *, into_buffer: bool) -> None:
        layout = self._layout
        lines = fields.reshape(layout.species, layout.rows, layout.columns)
        strands = (layout.strands, layout.strand_length)
        transfer(lines, self.address, layout.pitch, *strands, into_buffer)


def allocate(layout: Layout, count: int) -> list[Buffer]:
    """Buffers of zeros, side by side."""
    each = ((layout.rows + 2) * layout.row_bytes // _PAGE + 1) * _PAGE + _STAGGER
    size = count * each + _PAGE
    spacious = np.empty(size + _ALIGNMENT, np.uint8)
    memory = spacious[-address_of(spacious) % _ALIGNMENT :][:size]
    memory[:] = 0
    return [Buffer(layout, memory[_PAGE + layout.row_bytes + n * each :]) for n in range(count)]


def address_of(array: NDArray[Any]) -> int:
    return int(array.ctypes.data)
