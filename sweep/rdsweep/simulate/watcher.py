"""Advancing a run from survey to survey, and remembering what it did.

The steps do not depend on frames, checkpoints, the twin or a clock, nor, but for the shortest
runs, on the end time. So a longer run, or a movie, retraces a shorter one.
"""

import math
from dataclasses import replace

import numpy as np

from rdkernels import moments
from rdkernels.fixed import STEPS_PER_ENTRY
from rdkernels.solver import Solver, Trace
from rdsweep.classify.evidence import EXACT_CYCLE, Evidence
from rdsweep.classify.history import CHECK_RATIO, HIGH, LOW, WINDOW_START, History
from rdsweep.classify.measure import Box, Features, time_features, with_shape
from rdsweep.classify.motion import cycle_count
from rdsweep.classify.thresholds import Thresholds
from rdsweep.classify.tiles import Array
from rdsweep.simulate.frames import Frames
from rdsweep.simulate.nonlinearity import nonlinear_rate
from rdsweep.simulate.series import Recorder
from rdsweep.simulate.twin import Twin

LATEST_TWIN = 0.3
"""The share of the end time at which a twin starts, if the field is moving."""

EARLIEST_TWIN, EARLIEST_TWIN_CYCLES = 0.1, 5
"""The share and the cycle count from which it starts sooner, so that the run may stop early."""

DENSE_STEPS = 4
"""Fixed steps between probes, once a cycle has proved too short for the stepper's own record."""

SPARSE_EVALUATIONS = 1800
"""Until a run has cost this much, a survey costs too large a share of it, and some are left out."""


class Watcher:
    """A run with its history. Features are as of the last survey."""

    def __init__(
        self, solver: Solver, box: Box, *, species: int, end: float, frames: int, series: bool
    ) -> None:
        self.solver, self.box, self.end = solver, box, end
        self.history = History(species)
        self._survey_fields(0.0)
        self.frames = Frames(frames, end, solver)
        self.recorder = Recorder(solver, end) if series else None
        self.twin: Twin | None = None
        self.next_survey = self._first_survey()
        self.cycles = 0.0
        self.dense_probes = False
        self.probe_spacing = 0.0
        self._time_features: Features | None = None
        self._features: Features | None = None
        self._noise: Array | None = None

    @property
    def finished(self) -> bool:
        return self.history.now >= self.end * (1 - 1e-12)

    def advance(self) -> bool:
        """Go on for a stretch of at most about a second; return whether a survey ended it."""
        solver = self.solver
        before, overshoot = solver.time, solver.stepping.dt or 0.0
        until = self.end if self.next_survey + overshoot > self.end else self.next_survey
        stretch = self._stretch()
        intervals = [DENSE_STEPS if self.dense_probes else stretch]
        intervals += [self.recorder.interval] if self.recorder else []
        self.frames.prepare(solver, until + overshoot)
        trace = solver.advance(
            until,
            max_steps=min(interval - solver.steps % interval for interval in intervals),
            twin=self.twin.solver if self.twin else None,
            exact=until == self.end,
        )
        self._keep_probes(trace, before)
        if self.recorder is not None:
            self.recorder.note(solver, trace)
        arrived = solver.time >= until * (1 - 1e-9)
        if self.twin is not None and (arrived or solver.steps % stretch == 0):
            growth = self.history.separation[-1][1] + self.twin.renormalise(solver)
            self.history.separation.append((solver.time, growth))
        if arrived:
            self._survey()
        self.frames.catch_up(solver, last=self.finished)
        return arrived

    def noise(self) -> Array:
        """For each species, the range that stepping errors and round-off alone can give it."""
        if self._noise is None:
            self._noise = self.solver.error_floor()
        return self._noise

    def time_features(self) -> Features:
        if self._time_features is None:
            noise = float(self.noise()[self.history.species])
            self._time_features = time_features(self.history, noise)
        return self._time_features

    def features(self) -> Features:
        if self._features is None:
            self._features = with_shape(self.time_features(), self.history, self.box, self)
        return self._features

    def rate(self) -> Array:
        return np.asarray(self.solver.rates()[self.history.species])

    def nonlinearity(self) -> float:
        return self.history.now * nonlinear_rate(self.solver, self.history.surveys[-1])

    def tend_twin(self, thresholds: Thresholds, *, may_stop_early: bool) -> None:
        """Start the twin if the field keeps moving, and drop it if that has ceased."""
        history = self.history
        due = history.now >= LATEST_TWIN * self.end
        cycles = 0.7 if self.twin else 0.8 if due else EARLIEST_TWIN_CYCLES
        early = may_stop_early and history.now >= EARLIEST_TWIN * self.end
        wanted = (due or early) and self.cycles > cycles
        if wanted:
            evidence = Evidence(self.time_features(), replace(thresholds, cycles=cycles))
            uniform_cycle = evidence.synchronous and evidence["periodicity"] > EXACT_CYCLE
            wanted = bool(evidence.moving) and not uniform_cycle
        if not wanted:
            self.twin, history.separation = None, []
        elif self.twin is None:
            self.twin = Twin.beside(self.solver, history.sizes())
            history.separation = [(history.now, 0.0)]

    def _stretch(self) -> int:
        """Steps for one call of the stepper: few enough to renormalise a twin and to checkpoint."""
        fixed = self.solver.stepping.dt is not None
        entries = max(2**24 // self.solver.block.grid.cell_count, 1)
        return min(entries, 48 if self.twin else 4096) * (STEPS_PER_ENTRY if fixed else 1)

    def _keep_probes(self, trace: Trace, before: float) -> None:
        times, values = trace.times, trace.values[:, self.history.species]
        if self.probe_spacing:
            slots = np.concatenate(([before], times)) // self.probe_spacing
            keep = slots[1:] > slots[:-1]
            times, values = times[keep], values[keep]
        self.history.add_probes(times, values)

    def _survey_fields(self, now: float) -> None:
        history, solver = self.history, self.solver
        earlier = history.departures[-1] if history.departures else None
        table, departure = moments.survey(solver.fields, solver.block, history.species, earlier)
        history.add_survey(now, table.T, departure)

    def _survey(self) -> None:
        now = self.solver.time
        self._survey_fields(now)
        self._time_features = self._features = self._noise = None
        times, values = self.history.probes(WINDOW_START * now)
        self.cycles = cycle_count(values)
        self.probe_spacing = (1 - WINDOW_START) * now / 512
        if self.cycles > 1:
            per_cycle = float(times[-1] - times[0]) / self.cycles
            self.probe_spacing = min(self.probe_spacing, per_cycle / 48)
            dt = self.solver.stepping.dt
            if dt and per_cycle < 6 * STEPS_PER_ENTRY * dt and not self.dense_probes:
                self.dense_probes = bool(Evidence(self.time_features(), Thresholds()).swinging)
        power = round(math.log(now, CHECK_RATIO))
        skipped = min(SPARSE_EVALUATIONS // (self.solver.rhs_evaluations + 1), 9)
        power = max(min(power + 1 + skipped, _power_below(self.end / 1.3)), power + 1)
        # The last interval is between a half and one and a half of the usual length.
        is_last = CHECK_RATIO ** (power + 0.5) > self.end
        self.next_survey = self.end if is_last else CHECK_RATIO**power

    def _first_survey(self) -> float:
        """The time in which the start's own rates would change it thoroughly."""
        survey, rates = self.history.surveys[0], self.solver.rates()
        speeds = self.solver.block.max([max(rate.max(), -rate.min()) for rate in rates])
        spans = survey[:, HIGH] - survey[:, LOW]
        spans = spans if spans.any() else np.abs(survey[:, HIGH])
        times = [
            float(span) / float(speed)
            for span, speed in zip(spans, speeds, strict=True)
            if span > 0 and 0 < speed < math.inf
        ]
        time = max(4 * min(times, default=self.end), 1e-12 * self.end, self.solver.stepping.dt or 0)
        return CHECK_RATIO ** _power_below(min(time, self.end / 4))


def _power_below(time: float) -> int:
    return math.floor(math.log(time, CHECK_RATIO))
