"""Euler's and Heun's methods with a fixed step."""

import math

import numba

from rdkernels.chain import Record, Records, run_chain, set_stage
from rdkernels.logbook import STEPPER_ARGUMENTS, Offsets, Table, note
from rdkernels.native import entry_point, internal
from rdkernels.records import ABORTED, ARRIVED, COMBINE, EULER, NOT_FINITE, PAUSED, SCAN
from rdkernels.simd import pointer

STEPS_PER_ENTRY = 16
_STEPS_PER_SCAN = 64


@internal
def _write_steps(stages: Records, run: Record, h: float, order: int, steps: int) -> int:
    for step in range(steps):
        time, state, spare = run.start_time + run.steps * run.h, run.state, run.spare
        first = stages[order * step]
        set_stage(first, EULER, time, (state, spare, 0, 0), (0.0, 0.0, h))
        if order == 1:
            run.state, run.spare = spare, state
        else:
            buffers, weights = (spare, state, state, state), (0.5, 0.0, h)
            set_stage(stages[2 * step + 1], COMBINE, time + h, buffers, weights)
        run.steps += 1
    run.evaluations += order * steps
    run.time = run.start_time + run.steps * run.h
    return order * steps


@entry_point(*STEPPER_ARGUMENTS, numba.float64, numba.int64, numba.int64)
def advance_fixed(
    problem: Record,
    stages: Records,
    run: Record,
    log: Table,
    probes: Offsets,
    h: float,
    order: int,
    steps: int,
) -> tuple[int, int]:
    """Take `steps` steps of size `h`, or fill `log`; return the reason and the entries made."""
    for entry in range(len(log)):
        some = min(steps, STEPS_PER_ENTRY - run.steps % STEPS_PER_ENTRY)
        count = _write_steps(stages, run, h, order, some)
        steps -= some
        scan = steps == 0 or run.steps % _STEPS_PER_SCAN == 0
        set_stage(stages[count], SCAN, 0.0, (run.state, 0, 0, 0), (0.0, 0.0, 0.0))
        if not run_chain(problem, stages, count + scan):
            return ABORTED, entry
        if scan and not math.isfinite(pointer(problem.totals, numba.float64)[0]):
            return NOT_FINITE, entry
        note(log, entry, run, h, some, probes)
        if steps == 0:
            return ARRIVED, entry + 1
    return PAUSED, len(log)
