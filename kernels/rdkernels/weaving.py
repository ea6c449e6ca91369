"""Copying fields between a plain array and a buffer, whose rows may be woven (see `Layout`)."""

from typing import Any

import numba

from rdkernels.native import entry_point, internal
from rdkernels.simd import pointer

Shape = tuple[int, int, int, int, int, int]
"""Rows, species, columns, pitch, strands, and cells in a strand."""


@internal
def _transfer(buffer: Any, plain: Any, shape: Shape, into_buffer: bool) -> None:
    rows, count, columns, pitch, strands, length = shape
    for row in range(rows):
        for species in range(count):
            for strand in range(strands):
                woven = (row * count + species) * pitch + strand
                first = (species * rows + row) * columns + strand * length
                for cell in range(min(length, columns - strand * length)):
                    if into_buffer:
                        buffer[woven + cell * strands] = plain[first + cell]
                    else:
                        plain[first + cell] = buffer[woven + cell * strands]


@entry_point(*[numba.int64] * 3, numba.types.UniTuple(numba.int64, 6), numba.boolean)
def transfer(buffer: int, plain: int, itemsize: int, shape: Shape, into_buffer: bool) -> None:
    """`buffer` and `plain` are the addresses of their first cells."""
    if itemsize == 4:
        _transfer(pointer(buffer, numba.uint32), pointer(plain, numba.uint32), shape, into_buffer)
    else:
        _transfer(pointer(buffer, numba.uint64), pointer(plain, numba.uint64), shape, into_buffer)
