"""Run a chain of stages over the grid, several stages to one pass over memory.

Each stage reads the neighbours of what the stage before it wrote, so it can follow one row behind:
a wavefront, whose rows stay in cache. Where rows beyond an edge are not ready (a periodic edge,
another thread's strip, another rank's block), each stage stops one row shorter than the last, and
the wedge that this leaves is filled in afterwards.
"""

from typing import Any

import numba
from numpy.typing import NDArray

from rdkernels.native import call, entry_point, flush_subnormals, internal, restore_subnormals
from rdkernels.records import CHECK, PROBLEM, RADIUS, STAGE, TALLIES
from rdkernels.simd import pointer

Record = Any
Records = NDArray[Any]

PROBLEM_TYPE = numba.from_dtype(PROBLEM)
STAGES_TYPE = numba.from_dtype(STAGE)[::1]
_FOUR_EDGES = numba.types.UniTuple(numba.int64, 4)

Edges = tuple[int, int, int, int]
"""First row, last row, first column, last column; the last ones are exclusive."""


@internal
def _run_stage(problem: Record, stage: Record, area: Edges) -> None:
    function = pointer(problem.kernel, numba.int64)[stage.kind]
    call(function, (problem, stage, area[0], area[1], area[2], area[3]))


@entry_point(PROBLEM_TYPE, STAGES_TYPE, _FOUR_EDGES, _FOUR_EDGES)
def wavefront(problem: Record, stages: Records, area: Edges, inset: Edges) -> None:
    """Run the first stage on `area`, and each later one on `inset` less at every edge."""
    mode = flush_subnormals()
    for front in range(0, area[1] - area[0] + len(stages), problem.band):
        for k in range(len(stages)):
            start = area[1] - front + k - problem.band if problem.backwards else area[0] + front - k
            first_row = max(start, area[0] + k * inset[0])
            last_row = min(start + problem.band, area[1] - k * inset[1])
            first, last = area[2] + k * inset[2], min(area[3] - k * inset[3], problem.columns)
            if first_row < last_row and first < last:
                _run_stage(problem, stages[k], (first_row, last_row, first, last))
    restore_subnormals(mode)


@entry_point(PROBLEM_TYPE, STAGES_TYPE, numba.int64)
def wedge(problem: Record, stages: Records, seam: int) -> None:
    """Fill in the rows that wavefronts left out on both sides of row `seam`."""
    mode = flush_subnormals()
    below = seam if seam > 0 else problem.rows
    for k in range(1, len(stages)):
        _run_stage(problem, stages[k], (below - k, below, 0, problem.columns))
        _run_stage(problem, stages[k], (seam, seam + k, 0, problem.columns))
    restore_subnormals(mode)


@entry_point(PROBLEM_TYPE, numba.int64)
def collect_tallies(problem: Record, kind: int) -> None:
    """Move the rows' tallies into the totals, in an order that tiling and threads do not change."""
    rows = pointer(problem.row_tallies, numba.float64)
    totals = pointer(problem.totals, numba.float64)
    width = problem.species * TALLIES
    for column in range(width):
        totals[column] = 0.0
    for row in range(problem.rows):
        for column in range(width):
            tally = rows[row * width + column]
            totals[column] = (
                max(totals[column], tally) if kind == RADIUS else totals[column] + tally
            )
            rows[row * width + column] = 0.0


@internal
def pass_length(remaining: int, depth: int) -> int:
    """Stages in the next pass, so that the passes come out equally long."""
    passes = (remaining + depth - 1) // depth
    return (remaining + passes - 1) // passes


@entry_point(PROBLEM_TYPE, STAGES_TYPE, numba.int64)
def run_chain(problem: Record, stages: Records, count: int) -> bool:
    """Run the first `count` stages, of which only the last may tally. False on a failure."""
    if problem.delegate:
        return bool(call(problem.delegate, (count,)))
    area = (0, problem.rows, 0, problem.columns)
    done = 0
    while done < count:
        length = pass_length(count - done, problem.depth)
        some = stages[done : done + length]
        wavefront(problem, some, area, (problem.wraps, problem.wraps, 0, 0))
        if problem.wraps and length > 1:
            wedge(problem, some, 0)
        done += length
        problem.backwards ^= 1  # the rows that came last are still in cache
    if stages[count - 1].kind >= CHECK:
        collect_tallies(problem, stages[count - 1].kind)
    return True


@internal
def set_stage(
    stage: Record,
    kind: int,
    time: float,
    buffers: tuple[int, int, int, int],
    weights: tuple[float, float, float],
) -> None:
    stage.kind, stage.time = kind, time
    stage.source, stage.target, stage.older, stage.slope = buffers
    stage.a, stage.b, stage.c = weights
