"""Simulating and labelling one point of a sweep."""

import time
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rdkernels.block import Block
from rdkernels.solver import Solver
from rdkernels.stepping import Diverged
from rdkernels.system import T
from rdsweep.classify.decide import decide
from rdsweep.classify.history import LOW, MEAN, probe_cells
from rdsweep.classify.measure import Box, died_out
from rdsweep.classify.thresholds import Thresholds
from rdsweep.job import Job, Point
from rdsweep.simulate.attraction import attracts
from rdsweep.simulate.checkpoint import Checkpoints
from rdsweep.simulate.domain import boundaries_at, grid_at
from rdsweep.simulate.outcome import Outcome, Value
from rdsweep.simulate.resume import fits, restore, take_snapshot
from rdsweep.simulate.start import NoEquilibrium, initial_fields
from rdsweep.simulate.stopping import StopRule
from rdsweep.simulate.watcher import Watcher
from rdsweep.theory.linear import reference_equilibrium


def simulate(
    job: Job,
    point: Point,
    *,
    block: Block | None = None,
    threads: int = 1,
    start: NDArray[Any] | None = None,
    checkpoints: Checkpoints | None = None,
) -> Outcome:
    """Run `point` of a job whose domain is resolved. `start` replaces the job's [initial]."""
    clock = _Clock(threads)
    block = block or Block(grid_at(job, point))
    equilibrium = reference_equilibrium(
        job.model, point.parameters, job.equilibrium, ndim=block.grid.ndim
    )
    values: dict[str, Value] = {"linear": equilibrium.linear if equilibrium else "none"}
    if equilibrium is not None:
        values["equilibrium"] = tuple(equilibrium.state.tolist())
    try:
        if start is None:
            start = initial_fields(job, point, block, equilibrium)
    except NoEquilibrium as reason:
        return Outcome("skipped", str(reason), values)
    if block.max(not np.isfinite(start).all()):
        return Outcome("failed", "the start is not finite; check [initial] at this point", values)
    watcher = _watch(job, point, block, start, threads)
    del start  # as large as the solver's own state
    thresholds = Thresholds.from_mapping(job.classify.thresholds)
    try:
        _run(job, point, watcher, thresholds, checkpoints, clock)
    except Diverged as failure:
        values |= _cost(watcher, clock) | {"time_reached": failure.time}
        return Outcome("failed", str(failure), values)
    values |= _evidence(watcher, thresholds)
    kept = job.output.frames > 0
    return Outcome(
        "done",
        values=values | _cost(watcher, clock),
        fields=watcher.solver.fields,
        frames=watcher.frames.values if kept else None,
        frame_times=watcher.frames.times if kept else None,
        series=watcher.recorder.series(watcher.solver) if watcher.recorder else None,
    )


class _Clock:
    """Processor time of this point alone, though a worker's other threads share its process."""

    def __init__(self, threads: int) -> None:
        self._now = time.thread_time if threads == 1 else time.process_time
        self._started = self._now()
        self.earlier = 0.0

    def seconds(self) -> float:
        return self.earlier + self._now() - self._started


def _watch(job: Job, point: Point, block: Block, start: NDArray[Any], threads: int) -> Watcher:
    boundaries = boundaries_at(job, point)
    solver = Solver(
        job.model.system,
        block.grid,
        boundaries,
        [point.parameters[name] for name in job.model.parameters],
        start,
        stepping=job.time.stepping(),
        block=block,
        threads=threads,
        probes=probe_cells(block.grid.shape),
    )
    species = job.model.species.index(job.classify.species or job.model.species[0])
    return Watcher(
        solver,
        Box(block, boundaries[species]),
        species=species,
        end=job.time.end,
        frames=job.output.frames,
        series=job.output.frames > 0 or not job.space.dims,
    )


def _run(
    job: Job,
    point: Point,
    watcher: Watcher,
    thresholds: Thresholds,
    checkpoints: Checkpoints | None,
    clock: _Clock,
) -> None:
    block = watcher.solver.block
    attracting = partial(
        attracts,
        model=job.model,
        parameters=point.parameters,
        grid=block.grid,
        stepping=job.time.stepping(),
    )
    rule = StopRule(thresholds, attracting)
    # Where the equations depend on time, the past says nothing of what is to come.
    forced = any(rate.has(T) for rate in job.model.system.rates)
    may_stop_early = job.time.stop_early and not forced and job.output.frames == 0
    snapshot = checkpoints.load() if checkpoints is not None else None
    if snapshot is not None and fits(snapshot, watcher):
        clock.earlier = restore(watcher, rule, snapshot) / block.ranks
    del snapshot
    while True:
        if watcher.advance():
            if watcher.finished or (may_stop_early and block.agree(rule.settled(watcher))):
                return
            watcher.tend_twin(thresholds, may_stop_early=may_stop_early)
        if checkpoints is not None and block.max(checkpoints.due()):
            checkpoints.save(take_snapshot(watcher, rule, float(block.sum(clock.seconds()))))


def _evidence(watcher: Watcher, thresholds: Thresholds) -> dict[str, Value]:
    history, features = watcher.history, watcher.features()
    lows = np.array(history.surveys)[:, :, LOW]
    undershoot = np.maximum(watcher.noise(), 1e-6 * history.sizes())
    return {
        **features,
        **asdict(decide(features, thresholds)),
        "spatial_mean": tuple(history.surveys[-1][:, MEAN].tolist()),
        "extinct": tuple(died_out(history).tolist()),
        "went_negative": tuple(((lows[0] >= 0) & (lows.min(axis=0) < -undershoot)).tolist()),
    }


def _cost(watcher: Watcher, clock: _Clock) -> dict[str, Value]:
    solver = watcher.solver
    return {
        "time_reached": solver.time,
        "rhs_evaluations": solver.rhs_evaluations,
        "step_seconds": solver.step_seconds,
        "cpu_seconds": float(solver.block.sum(clock.seconds())),
    }
