"""The text of a kernel's loops: one function for each kind of stage (see `records`).

A line that holds "#" is repeated for every species, with its number in that place. In one
function, the loops would compete for registers, and LLVM would shuffle them in every iteration.
"""

import textwrap

from rdkernels.records import KIND_NAMES

ROWS_AT_ONCE = 4

_FUNCTION = """\
def {name}_stage(problem, stage, first_row, last_row, first, last):
    stand_apart()
    zero, context = zeros(), context_of(problem, stage)
    x_axis, walls = pointer(problem.x_axis, REAL), pointer(problem.wall_values, REAL)
    columns, row = problem.columns, first_row
    ends, scale = (columns, problem.last_cell), scales(context)
    source, target = pointer(stage.source, REAL), pointer(stage.target, REAL)
    older, slope = pointer(stage.older, REAL), pointer(stage.slope, REAL)
    a, b, c = splat(stage.a, zero), splat(stage.b, zero), splat(stage.c, zero)
    c# = c * scale[#]
{loops}
    return 0
"""

_UPDATES = {
    "euler": "store(target, at + # * PITCH, fma(c#, f[#], here[#]))",
    "combine": """\
change# = fma(b, cells(slope, at)[#], cells(older, at)[#] - here[#])
store(target, at + # * PITCH, fma(a, fma(c#, f[#], change#), here[#]))""",
    "start": """\
begun# = fma(b, cells(slope, at)[#], here[#])
store(target, at + # * PITCH, fma(c#, f[#], begun#))""",
}
_ROW_ENDS = "    fill_row_ends(target, row, first, last, ends, walls)"
_GHOST_ROWS = "fill_ghost_rows(target, first_row, last_row, first, last, problem.rows, walls)"
# Going down a few rows at each column, a vector is loaded once instead of three times.
_ROWS_TOGETHER = """\
while row + {count} <= last_row:
    for column in range(first, last, LANES):
        at = row * STRIDE + column
        here, north = read(at - STRIDE), read(at)
        for down in range({count}):
            at = (row + down) * STRIDE + column
            south, here, north = here, north, read(at + STRIDE)
            west, east = read(at - STRANDS), read(at + STRANDS)
            f = rates(here, west, east, south, north, row + down, column, context)
{update}
    for down in range({count}):
        fill_row_ends(target, row + down, first, last, ends, walls)
    row += {count}
"""

_STILL_WALLS = "walls = pointer(problem.wall_values + 4 * SPECIES * ITEMSIZE, REAL)\n"
_KEEP = "store(target, at + # * PITCH, {}[#])"
_TALLYING = """\
centre# = splat(pointer(problem.centres, numba.float64)[#], zero)
for row in range(first_row, last_row):
    new_sum# = old_squares# = error_sum# = error_squares# = zero
{along_row}
        old# = cells(older, at)[#]
        error# = fma(c, f[#], fma(c, cells(slope, at)[#], old# - here[#]))
        error# = unpadded(error#, x_axis, column)
        old# = unpadded(old# - centre#, x_axis, column)
        new_sum# += unpadded(here[#] - centre#, x_axis, column)
        old_squares# = fma(old#, old#, old_squares#)
        error_sum# += error#
        error_squares# = fma(error#, error#, error_squares#)
{besides}    tallies = tallies_of(problem, row)
    tallies[# * TALLIES + NEW_SUM] += lane_sum(new_sum#)
    tallies[# * TALLIES + OLD_SQUARES] += lane_sum(old_squares#)
    tallies[# * TALLIES + ERROR_SUM] += lane_sum(error_sum#)
    tallies[# * TALLIES + ERROR_SQUARES] += lane_sum(error_squares#)"""
_RADIUS = """\
for row in range(first_row, last_row):
    tallies = tallies_of(problem, row)
    largest = splat(tallies[0], zero)
{along_row}
        bound = unpadded(select(f[0] < numpy.inf, f[0], zero), x_axis, column)
        largest = maximum(bound, largest)
    tallies[0] = lane_max(largest)"""
_SCAN = """\
for row in range(first_row, last_row):
    total = zero
    for column in range(first, last, LANES):
        total += unpadded(cells(source, row * STRIDE + column)[#], x_axis, column)
    tallies_of(problem, row)[0] += lane_sum(total)"""

# The heads of a loop along a row. `read(offset)` stands for a vector of cells of each species.
_PLAIN = """\
    for column in range(first, last, LANES):
        keep_rolled()
        at = row * STRIDE + column
"""
_LOADING = f"""\
{_PLAIN}        here, west, east = read(at), read(at - STRANDS), read(at + STRANDS)
"""
_REREADING = _PLAIN + "        here, f = read(at), cells(target, at)"
_SLIDING = """\
    here, ahead = read(row * STRIDE + first - LANES), read(row * STRIDE + first)
    for column in range(first, last, LANES):
        at = row * STRIDE + column
        behind, here, ahead = here, ahead, read(at + LANES)
        west, east = sideways(behind, here, ahead)
"""
_EVALUATING = """\
        south, north = read(at - STRIDE), read(at + STRIDE)
        f = rates(here, west, east, south, north, row, column, context)"""


def stage_functions(*, sliding: bool, rows_together: bool) -> str:
    """With `sliding`, neighbours in a row are shifted out of registers, not loaded."""
    along_row = (_SLIDING if sliding else _LOADING) + _EVALUATING
    loops = {name: _updating(lines, along_row, rows_together) for name, lines in _UPDATES.items()}
    loops["start"] = loops["start"].replace("read(", "shifted(source, a, slope, ")
    loops |= {
        "copy": _updating(_KEEP.format("read(at)"), _PLAIN.rstrip(), rows_together=False),
        "check": _STILL_WALLS + _checking(along_row, sliding, rows_together),
        "radius": _RADIUS.format(along_row=along_row.replace("rates(", "radius(")),
        "scan": _SCAN,
    }
    functions = (
        _FUNCTION.format(name=name, loops=_indented(loops[name], 1)) for name in KIND_NAMES
    )
    return "\n\n".join(functions).replace("read(", "cells(source, ")


def _updating(update: str, along_row: str, rows_together: bool) -> str:
    head = "for row in range(row, last_row):"
    singly = "\n".join([head, along_row, _indented(update, 2), _ROW_ENDS, _GHOST_ROWS])
    if not rows_together:
        return singly
    return _ROWS_TOGETHER.format(count=ROWS_AT_ONCE, update=_indented(update, 3)) + singly


def _checking(along_row: str, sliding: bool, rows_together: bool) -> str:
    """Only AVX-512 has the registers to find the rates and tally them in one loop."""
    keep = _KEEP.format("f")
    unscale = "f = unscaled(f, scale)"
    if sliding:
        besides = f"{_indented(keep, 2)}\n{_ROW_ENDS}\n"
        along_row += "\n" + _indented(unscale, 2)
        return f"{_TALLYING.format(along_row=along_row, besides=besides)}\n{_GHOST_ROWS}"
    tallying = _TALLYING.format(along_row=_REREADING, besides="")
    return _updating(f"{unscale}\n{keep}", along_row, rows_together) + "\n" + tallying


def _indented(text: str, depth: int) -> str:
    return textwrap.indent(text, "    " * depth)
