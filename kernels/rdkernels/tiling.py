"""How a pass over the grid is cut up, so that the rows in flight stay in cache.

No figure here changes a result.
"""

import functools
from contextlib import suppress
from pathlib import Path

from rdkernels.buffers import Layout
from rdkernels.loops import ROWS_AT_ONCE

_FAR_CACHE = 6 * 2**20  # a core's share of the last level, on current processors
_DEEPEST_PASS = 17
_WIDE_CELLS_PER_CALL = 4096
_NARROW_BYTES_PER_CALL = 4096  # of each species: the next stage finds them in the first level


@functools.cache
def near_cache() -> int:
    """The bytes of a core's second-level cache that fields may fill."""
    size = 2**20
    with suppress(OSError, ValueError):
        text = Path("/sys/devices/system/cpu/cpu0/cache/index2/size").read_text()
        size = 1024 * int(text.strip().removesuffix("K"))
    return size * 3 // 4


def depth_and_band(layout: Layout, buffers: int) -> tuple[int, int]:
    """Stages in a pass, and the rows that a stage advances at a time."""
    row_bytes = buffers * layout.row_bytes
    room = near_cache() // row_bytes - 2
    if layout.wide:
        band = max(1, min(_WIDE_CELLS_PER_CALL // layout.columns, room - _DEEPEST_PASS))
        whole = layout.rows <= room + 2
    else:
        rows = _NARROW_BYTES_PER_CALL // (layout.columns * layout.dtype.itemsize)
        band = ROWS_AT_ONCE * max(1, rows // ROWS_AT_ONCE)
        whole = layout.rows <= 2 * band
    if whole:
        return 1, layout.rows + 1
    depth = room - band
    if depth < 8:
        depth = _FAR_CACHE // row_bytes - band - 2
    return max(1, min(depth, _DEEPEST_PASS, layout.rows // 2)), band
