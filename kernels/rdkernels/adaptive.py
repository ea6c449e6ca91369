"""Step-size control for the Runge-Kutta-Chebyshev method.

The error is judged against what is happening, not against the mean density: its spatial part
against the pattern's amplitude, and its uniform part against the swing of the mean as well.
Otherwise a faint growing mode would go unchecked, and a damped oscillation would be sustained at
the size of the tolerance.
"""

import math

import numba
import numpy as np

from rdkernels.chain import PROBLEM_TYPE, STAGES_TYPE, Record, Records, run_chain, set_stage
from rdkernels.chebyshev import accept_step, reach, stages_needed, write_step
from rdkernels.logbook import (
    RUN_TYPE,
    STAGE_COUNT,
    STEP,
    STEPPER_ARGUMENTS,
    TABLE_TYPE,
    TIME,
    Offsets,
    Table,
    note,
)
from rdkernels.native import entry_point, internal
from rdkernels.records import (
    ABORTED,
    ARRIVED,
    ERROR_SQUARES,
    ERROR_SUM,
    FLOOR,
    MEAN,
    NEW_SUM,
    NOT_FINITE,
    OLD_SQUARES,
    PAUSED,
    RADIUS,
    STALLED,
    SWING,
    TALLIES,
    TREND,
)
from rdkernels.simd import pointer

# Round-off grows with the square of the stage count.
MOST_STAGES = 400
_MOST_STAGES_SINGLE = 20
_EPSILON = float(np.finfo(np.float64).eps)
_EPSILON_SINGLE = float(np.finfo(np.float32).eps)

_ERROR_SHARE = 0.8  # of the trapezoidal rule's defect, as in the method's own estimate
_FAINTEST = 1e-11  # ripples are followed down to this fraction of their species' density
_MEMORY = 16  # steps over which the swing of a mean is remembered
_RADIUS_MARGIN = 1.05
_LONGEST_RADIUS_INTERVAL = 32
_MOST_TINY_STEPS = 20_000


@internal
def _average(problem: Record, species: int, tally: int) -> float:
    total: float = pointer(problem.totals, numba.float64)[species * TALLIES + tally]
    return float(total / problem.cell_count)


@internal
def _error(problem: Record, run: Record, history: Table, h: float) -> float:
    """The last step's error over what is allowed; infinite if the step left the real numbers."""
    epsilon = _EPSILON_SINGLE if run.single else _EPSILON
    run.roundoff = 4 * epsilon * (1 + h * run.radius)
    negligible = (1e-15 if run.single else 1e-30) * run.largest + 1e-300
    worst = 0.0
    for species in range(problem.species):
        shift = abs(_average(problem, species, NEW_SUM))
        amplitude = math.sqrt(_average(problem, species, OLD_SQUARES))
        uniform = abs(_average(problem, species, ERROR_SUM))
        square = _average(problem, species, ERROR_SQUARES)
        if not math.isfinite(shift + amplitude + square):
            return math.inf
        spatial = math.sqrt(max(0.0, square - uniform**2 * (1 + 64 * epsilon)))
        size = abs(history[MEAN, species]) + shift + amplitude
        noise = size * max(_FAINTEST, run.roundoff) + negligible
        swing = max(shift, history[SWING, species])
        worst = max(worst, spatial / (run.tolerance * amplitude + noise))
        worst = max(worst, uniform / (run.tolerance * (amplitude + swing) + noise))
    return _ERROR_SHARE * worst


@internal
def _remember(problem: Record, run: Record, history: Table) -> None:
    for species in range(problem.species):
        mean = history[MEAN, species] + _average(problem, species, NEW_SUM)
        departure = mean - history[TREND, species]
        size = abs(mean) + math.sqrt(_average(problem, species, OLD_SQUARES))
        history[MEAN, species] = mean
        history[TREND, species] += departure / _MEMORY
        # A population on its way to nothing is followed in proportion to what is left of it.
        swing = max(abs(departure), history[SWING, species] * (1 - 1 / _MEMORY))
        history[SWING, species] = min(swing, size)
        history[FLOOR, species] = 1e-2 * run.tolerance * size + 1e-8 * run.largest
        run.largest = max(run.largest, size)


@internal
def _bound_radius(problem: Record, stages: Records, run: Record) -> bool:
    """Bound the spectral radius now; look again the sooner, the faster it has been growing."""
    set_stage(stages[0], RADIUS, run.time, (run.state, 0, 0, 0), (0.0, 0.0, 0.0))
    if not run_chain(problem, stages, 1):
        return False
    radius = pointer(problem.totals, numba.float64)[0]
    if radius > run.radius:
        run.radius_interval = max(1, run.radius_interval // 2)
    else:
        run.radius_interval = min(2 * run.radius_interval, _LONGEST_RADIUS_INTERVAL)
    run.radius, run.radius_due = _RADIUS_MARGIN * radius + 1e-300, run.radius_interval
    return True


@internal
def _next_step(run: Record, remaining: float) -> tuple[float, int]:
    """The step to try and its stages."""
    h = min(run.h, reach(_MOST_STAGES_SINGLE if run.single else MOST_STAGES) / run.radius)
    count = stages_needed(h * run.radius)
    if count > 2 and reach(count - 1) / (count - 1) > h * run.radius / count:
        h = reach(count - 1) / run.radius  # a shorter step that goes further for each stage
    if remaining < 2 * h:
        h = remaining if remaining <= h else remaining / 2
    return h, stages_needed(h * run.radius)


@entry_point(*STEPPER_ARGUMENTS, TABLE_TYPE, numba.float64)
def advance_adaptive(
    problem: Record,
    stages: Records,
    run: Record,
    log: Table,
    probes: Offsets,
    history: Table,
    until: float,
) -> tuple[int, int]:
    """Step to `until`, or until `log` is full; return the reason and the entries made."""
    entry, growth = 0, 4.0
    while run.time < until:
        if entry == len(log):
            return PAUSED, entry
        if run.radius_due <= 0 and not _bound_radius(problem, stages, run):
            return ABORTED, entry
        remaining = until - run.time
        h, count = _next_step(run, remaining)
        write_step(stages, run, h, count)
        if not run_chain(problem, stages, count):
            return ABORTED, entry
        run.evaluations += count
        error = _error(problem, run, history, h)
        factor = 0.85 * max(error, 1e-6) ** (-1 / 3)

        if error > 1:
            run.h, growth = h * max(0.1, factor), 1.0
            if run.radius_due < run.radius_interval:
                run.radius_due = 0
            if run.h < max(16 * _EPSILON * abs(run.time), 1e-200):
                return (STALLED if math.isfinite(error) else NOT_FINITE), entry
            continue

        accept_step(run, stages[count - 1])
        _remember(problem, run, history)
        # Damp the response to each new error estimate, so that the step does not oscillate.
        factor *= (max(run.last_error, 1e-2) / max(error, 1e-2)) ** 0.1
        cut_short = remaining < 2 * run.h and factor > 1
        run.h = max(h * min(factor, growth), run.h if cut_short else 0.0)
        run.last_error, growth = error, 4.0
        run.radius_due -= 1
        if h == remaining:
            run.time = until
        note(log, entry, run, h, count, probes)
        entry += 1
        run.tiny_steps = run.tiny_steps + 1 if h < 1e-9 * run.time else 0
        if run.tiny_steps > _MOST_TINY_STEPS or run.h < 16 * _EPSILON * abs(run.time):
            return STALLED, entry
    return ARRIVED, entry


@entry_point(PROBLEM_TYPE, STAGES_TYPE, RUN_TYPE, TABLE_TYPE)
def replay(problem: Record, stages: Records, run: Record, log: Table) -> bool:
    """Take the steps of another run's `log`, whatever their error."""
    for entry in range(len(log)):
        count = int(log[entry, STAGE_COUNT])
        write_step(stages, run, log[entry, STEP], count)
        if not run_chain(problem, stages, count):
            return False
        accept_step(run, stages[count - 1])
        run.evaluations += count
        run.time = log[entry, TIME]
    return True
