"""One step of the second-order Runge-Kutta-Chebyshev method, written as a chain of stages.

With s stages it is stable for h·ρ up to about 0.65 s², where ρ is the Jacobian's spectral radius
(Sommeijer, Shampine and Verwer, J. Comput. Appl. Math. 88, 1997).

Stage j has the polynomial 1 + (T_j(w0 + w1 z) - T_j(w0)) / g_j. The paper picks each g_j so that
every stage is of second order. Here only the last two are, and the other g_j follow from
Chebyshev's own recurrence. The step's polynomial is the same, but its starting state drops out of
the stages, which then read three buffers instead of four. With the last stage alone of second
order, stiff forced problems would need shorter steps.
"""

import math

from rdkernels.chain import Record, Records, set_stage
from rdkernels.native import internal
from rdkernels.records import CHECK, COMBINE, START

_DAMPING = 2 / 13


@internal
def reach(count: int) -> float:
    """The largest h·ρ at which `count` stages are stable, a little understated."""
    return 0.653 * (count * count - 1)


@internal
def stages_needed(stiffness: float) -> int:
    return max(2, math.ceil(math.sqrt(1 + stiffness / 0.653) - 1e-9))


@internal
def _next_polynomial(
    w0: float, last: tuple[float, float, float], before: tuple[float, float, float]
) -> tuple[float, float, float]:
    """(T, T', T'') at w0 of the next Chebyshev polynomial."""
    return (
        2 * w0 * last[0] - before[0],
        2 * w0 * last[1] - before[1] + 2 * last[0],
        2 * w0 * last[2] - before[2] + 4 * last[1],
    )


@internal
def _scales(w0: float, count: int) -> tuple[float, float, float]:
    """w1, g_0 and g_1."""
    before, last = (1.0, 0.0, 0.0), (w0, 1.0, 0.0)
    for _ in range(1, count):
        before, last = last, _next_polynomial(w0, last, before)
    high = last[1] ** 2 / last[2]
    low = before[1] ** 2 / before[2] if count > 2 else high
    for _ in range(1, count):
        low, high = 2 * w0 * low - high, low
    return last[1] / last[2], low, high


@internal
def write_step(stages: Records, run: Record, h: float, count: int) -> None:
    """Write `count` stages from `run.state`. The last finds the new slope and the error."""
    w0 = 1 + _DAMPING / count**2
    w1, g_before, g_last = _scales(w0, count)
    # The method's first stage is the state plus this much of its slope, and is never stored.
    first = h * w1 / g_last
    older, source, target, spare = run.state, run.state, run.spare, run.other_spare
    before, last = (1.0, 0.0, 0.0), (w0, 1.0, 0.0)
    for j in range(count - 1):
        time, g = run.time + h * w1 * last[1] / g_last, 2 * w0 * g_last - g_before
        a, c = -g_before / g, 2 * h * w1 * g_last / g
        b, buffers = c * (last[0] / g_last - 1), (source, target, older, run.slope)
        if j == 0:
            set_stage(stages[j], START, time, buffers, (first, b - a * first, c))
        else:
            weights = (a, b / a + first if j == 1 else b / a, c / a)
            set_stage(stages[j], COMBINE, time, buffers, weights)
        before, last = last, _next_polynomial(w0, last, before)
        g_before, g_last = g_last, g
        older, source, target, spare = source, target, spare, target

    buffers = (source, target, run.state, run.slope)
    set_stage(stages[count - 1], CHECK, run.time + h, buffers, (0.0, 0.0, h / 2))


@internal
def accept_step(run: Record, check: Record) -> None:
    """Make the step that ended with the stage `check` the run's state."""
    run.spare, run.other_spare = run.state, run.slope
    run.state, run.slope = check.source, check.target
    run.time = check.time
    run.steps += 1
