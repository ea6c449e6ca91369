"""The record of a whole run for plots, thinned as it grows."""

import math
from collections.abc import Mapping

import numpy as np

from rdkernels.fixed import STEPS_PER_ENTRY
from rdkernels.moments import extent
from rdkernels.solver import Solver, Trace
from rdsweep.classify.history import probe_cells
from rdsweep.classify.tiles import Array
from rdsweep.simulate.outcome import Series

MAX_SUMMARIES = 512
MAX_PROBE_SAMPLES = 4000


class Recorder:
    """Summarises the fields every `interval` steps, and follows the first probe in between."""

    def __init__(self, solver: Solver, end: float) -> None:
        dt, size = solver.stepping.dt, math.ceil(math.sqrt(solver.block.grid.cell_count) / 256)
        # A summary costs as much as a few evaluations, so a large grid gets fewer of them.
        self.interval = 4 * size
        if dt is not None:
            entries = max(size**2, end / dt / MAX_SUMMARIES / STEPS_PER_ENTRY)
            self.interval = STEPS_PER_ENTRY * math.ceil(entries)
        self._summaries = [_summary(solver)]
        self._probe = np.empty((0, 1 + solver.shape[0]))

    def note(self, solver: Solver, trace: Trace) -> None:
        if solver.steps % self.interval == 0:
            self._summaries.append(_summary(solver))
            if len(self._summaries) > MAX_SUMMARIES:
                self._summaries, self.interval = self._summaries[::2], 2 * self.interval
        samples = np.concatenate([trace.times[:, None], trace.values[..., 0]], axis=1)
        self._probe = np.concatenate([self._probe, samples])
        if len(self._probe) > MAX_PROBE_SAMPLES:
            slots = self._probe[:, 0] // (2 * solver.time / MAX_PROBE_SAMPLES)
            self._probe = self._probe[np.unique(slots, return_index=True)[1]]

    def series(self, solver: Solver) -> Series:
        rows = [row for row in self._summaries if row[0, 0] < solver.time] + [_summary(solver)]
        times, mean, low, high = np.moveaxis(np.array(rows), 1, 0)
        cell = probe_cells(solver.block.grid.shape)[0]
        return Series(times[:, 0], mean, low, high, cell, self._probe[:, 0], self._probe[:, 1:])

    def to_arrays(self) -> dict[str, Array]:
        return {
            "series_summaries": np.array(self._summaries),
            "series_probe": self._probe,
            "series_interval": np.array([self.interval], dtype=np.float64),
        }

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self._summaries = list(arrays["series_summaries"])
        self._probe = arrays["series_probe"]
        self.interval = int(arrays["series_interval"][0])


def _summary(solver: Solver) -> Array:
    """Time, mean, lowest and highest value, by species."""
    found = extent(solver.fields, solver.block)
    return np.concatenate([np.full_like(found[:1], solver.time), found])
