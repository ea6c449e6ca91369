"""Snapshots at even times, taken without disturbing the run's own steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rdkernels.solver import Solver


class Frames:
    """`count` frames from time 0 to `end`; a single frame is the last."""

    def __init__(self, count: int, end: float, solver: Solver) -> None:
        self.times = np.linspace(0, end, count) if count != 1 else np.array([end])
        self.values: NDArray[Any] = np.zeros((count, *solver.shape), solver.stepping.precision)
        self.taken = 0
        self._behind: Solver | None = None
        self.catch_up(solver)

    def prepare(self, solver: Solver, until: float) -> None:
        """Call before advancing towards `until`.

        Landing on a frame's time would change every later step, so a copy stays behind to do it.
        """
        if self.taken < len(self.times) and self.times[self.taken] < until:
            self._behind = solver.twin()

    def catch_up(self, solver: Solver, *, last: bool = False) -> None:
        """Take the frames that `solver` has passed, or on the `last` call all that are left."""
        while self.taken < len(self.times) and (last or self.times[self.taken] <= solver.time):
            source = solver
            if self._behind is not None and self.times[self.taken] < solver.time:
                source = self._behind
                source.advance(float(self.times[self.taken]), exact=True)
            self.values[self.taken] = source.fields
            self.taken += 1
        self._behind = None
