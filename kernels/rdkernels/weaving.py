"""Copying fields between a plain array and a buffer, whose rows may be woven (see `Layout`)."""

from typing import Any

import numba
from numpy.typing import NDArray

from rdkernels.native import for_each_precision
from rdkernels.simd import pointer


@for_each_precision(*[numba.int64] * 4, numba.boolean)
def transfer(
    plain: NDArray[Any], address: int, pitch: int, strands: int, length: int, into_buffer: bool
) -> None:
    """`address` is that of the buffer's first cell, and `length` the cells in a strand."""
    buffer, (count, rows, columns) = pointer(address, plain.dtype), plain.shape
    for row in range(rows):
        for species in range(count):
            for strand in range(strands):
                woven, first = (row * count + species) * pitch + strand, strand * length
                cells = plain[species, row, first:]
                for cell in range(min(length, columns - first)):
                    if into_buffer:
                        buffer[woven + cell * strands] = cells[cell]
                    else:
                        cells[cell] = buffer[woven + cell * strands]
