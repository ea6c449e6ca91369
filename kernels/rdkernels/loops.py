"""The text of a kernel's loops: one for each kind of stage (see `records`).

A line that holds "#" is repeated for every species, with its number in that place.
"""

_STAGES = """\
if kind == EULER:
    for row in rows:
{along_row}
            store(target, at + # * PITCH, here[#] + c * f[#])
        fill_ghosts(target, row, first, last, problem, walls)
elif kind == COMBINE:
    for row in rows:
{along_row}
            change# = a * (cells(older, at)[#] - here[#]) + b * cells(slope, at)[#]
            store(target, at + # * PITCH, here[#] + (change# + c * f[#]))
        fill_ghosts(target, row, first, last, problem, walls)
elif kind == START:
    for row in rows:
{along_shifted_row}
            store(target, at + # * PITCH, here[#] + b * cells(slope, at)[#] + c * f[#])
        fill_ghosts(target, row, first, last, problem, walls)
elif kind == COPY:
    for row in rows:
        for at in range(row * STRIDE + first, row * STRIDE + last, LANES):
            store(target, at + # * PITCH, cells(source, at)[#])
        fill_ghosts(target, row, first, last, problem, walls)
elif kind == CHECK:
    still_walls = pointer(problem.wall_values + 4 * SPECIES * ITEMSIZE, REAL)
    centre# = splat(pointer(problem.centres, numba.float64)[#], zero)
    for row in rows:
        new_sum# = old_squares# = error_sum# = error_squares# = zero
{along_row}
            old# = cells(older, at)[#]
            error# = unpadded(old# - here[#] + c * cells(slope, at)[#] + c * f[#], x_axis, column)
            old# = unpadded(old# - centre#, x_axis, column)
            new_sum# += unpadded(here[#] - centre#, x_axis, column)
            old_squares# += old# * old#
            error_sum# += error#
            error_squares# += error# * error#
            store(target, at + # * PITCH, f[#])
        fill_ghosts(target, row, first, last, problem, still_walls)
        tallies = tallies_of(problem, row)
        tallies[# * TALLIES + NEW_SUM] += lane_sum(new_sum#)
        tallies[# * TALLIES + OLD_SQUARES] += lane_sum(old_squares#)
        tallies[# * TALLIES + ERROR_SUM] += lane_sum(error_sum#)
        tallies[# * TALLIES + ERROR_SQUARES] += lane_sum(error_squares#)
elif kind == RADIUS:
    for row in rows:
        tallies = tallies_of(problem, row)
        largest = splat(tallies[0], zero)
{along_row_for_radius}
            bound = unpadded(select(f[0] < numpy.inf, f[0], zero), x_axis, column)
            largest = maximum(bound, largest)
        tallies[0] = lane_max(largest)
else:
    for row in rows:
        total = zero
        for column in range(first, last, LANES):
            total += unpadded(cells(source, row * STRIDE + column)[#], x_axis, column)
        tallies_of(problem, row)[0] += lane_sum(total)
"""

# The heads of a loop along a row. `read(offset)` stands for a vector of cells of each species.
_LOADING = """\
        for column in range(first, last, LANES):
            at = row * STRIDE + column
            here, west, east = read(at), read(at - 1), read(at + 1)
"""
_SLIDING = """\
        here, ahead = read(row * STRIDE + first - LANES), read(row * STRIDE + first)
        for column in range(first, last, LANES):
            at = row * STRIDE + column
            behind, here, ahead = here, ahead, read(at + LANES)
            west, east = sideways(behind, here, ahead)
"""
_EVALUATING = """\
            south, north = read(at - STRIDE), read(at + STRIDE)
            f = {function}(here, west, east, south, north, row, column, context)"""


def stage_loops(*, sliding: bool) -> str:
    """With `sliding`, neighbours along a row are shifted out of registers instead of loaded."""
    head = (_SLIDING if sliding else _LOADING) + _EVALUATING
    plain = head.replace("read(", "cells(source, ")
    shifted = head.replace("read(", "shifted(source, a, slope, ")
    return _STAGES.format(
        along_row=plain.format(function="rates"),
        along_shifted_row=shifted.format(function="rates"),
        along_row_for_radius=plain.format(function="radius"),
    )
