"""The points that wait for a worker: the costly ones first, the short ones in batches."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from rdsweep.job.space import Space

Points = NDArray[np.intp]

BATCH_SECONDS = 4.0
"""A task costs driver, scheduler and worker about 15 ms together."""
TASKS_A_SECOND = 50
"""What a driver and a scheduler handle with ease; batches lengthen with the workers to keep it."""
BATCHES_A_WORKER = 4
"""Batches shrink towards the end, so that each worker has at least this many still to come."""
LEAST_SECONDS = 1e-3
MOST_SAMPLES = 4096

_GOLDEN = (math.sqrt(5) - 1) / 2


def scatter(points: Points) -> NDArray[np.float64]:
    """A number in [0, 1) for each point, spread evenly over any run or stride of points."""
    return np.asarray(points * _GOLDEN % 1, np.float64)


class Backlog:
    """A point is expected to cost what the nearest finished one did.

    Until there are enough of those, points go in a scattered order, which finds the costly
    regions early and shows the outline of the diagram.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self._waiting: Points = np.empty(0, np.intp)
        self._costs = np.empty(0)  # of the waiting points; NaN while nothing is known
        self._total = 0.0  # their sum, which would take too long to add up for every batch
        self._suspects: deque[int] = deque()
        self._known = np.zeros(0, np.intp)
        self._known_costs = np.empty(0)
        self._samples_when_ranked = 0

    def __len__(self) -> int:
        return len(self._waiting) + len(self._suspects)

    def seconds(self) -> float:
        """The expected processor time of all that waits; NaN if nothing has finished yet."""
        return float(self._costs.sum() + self._expected(np.array(self._suspects, np.intp)).sum())

    def add(self, points: Points) -> None:
        self._waiting = np.concatenate([self._waiting, points])
        self._costs = np.concatenate([self._costs, self._expected(points)])
        self._sort()

    def put_back(self, points: list[int]) -> None:
        """Points that a worker did not get to are next."""
        if points:
            self._waiting = np.concatenate([points, self._waiting])
            self._costs = np.concatenate([self._expected(np.array(points)), self._costs])
            self._total = self._costs.sum()

    def add_suspect(self, point: int) -> None:
        """A point that may have killed its worker goes last, and alone."""
        self._suspects.append(point)

    def learn(self, seconds: NDArray[np.float64]) -> None:
        """Take in the costs measured so far, each time that their number has grown by half."""
        known = np.flatnonzero(~np.isnan(seconds))
        if len(known) > 1.5 * self._samples_when_ranked:
            self._samples_when_ranked = len(known)
            self._known = known[np.argsort(scatter(known))[:MOST_SAMPLES]]
            self._known_costs = np.maximum(seconds[self._known], LEAST_SECONDS)
            self._costs = self._expected(self._waiting)
            self._sort()

    def take(self, workers: int) -> tuple[list[int], float]:
        """The next batch and its expected seconds."""
        if not len(self._waiting):
            point = self._suspects.popleft()
            return [point], float(self._expected(np.array([point]))[0])
        longest = max(BATCH_SECONDS, workers / TASKS_A_SECOND)
        seconds = min(longest, self._total / (BATCHES_A_WORKER * workers))
        ahead = self._costs[: math.ceil(longest / LEAST_SECONDS)]  # no batch can hold more
        count = max(1, int(np.count_nonzero(np.cumsum(ahead) <= seconds)))
        points, self._waiting = self._waiting[:count], self._waiting[count:]
        costs, self._costs = self._costs[:count], self._costs[count:]
        self._total -= costs.sum()
        return points.tolist(), float(costs.sum())

    def _has_surveyed(self) -> bool:
        return self._samples_when_ranked >= min(math.sqrt(len(self._space)), MOST_SAMPLES)

    def _sort(self) -> None:
        keys = [scatter(self._waiting)] + ([-self._costs] if self._has_surveyed() else [])
        order = np.lexsort(keys)
        self._waiting, self._costs = self._waiting[order], self._costs[order]
        self._total = self._costs.sum()

    def _expected(self, points: Points) -> NDArray[np.float64]:
        if not len(self._known):
            return np.full(len(points), np.nan)
        if not (self._has_surveyed() and self._space.varied and len(points)):
            return np.full(len(points), np.median(self._known_costs))
        from scipy.spatial import KDTree  # slow to import, and not needed for the first results

        _, nearest = KDTree(self._places(self._known)).query(self._places(points))
        return np.asarray(self._known_costs[nearest])

    def _places(self, points: Points) -> NDArray[np.float64]:
        """Each parameter by its rank, from 0 to 1, which suits linear and log axes alike."""
        space = self._space
        along = dict(zip(space.dims, np.unravel_index(points, space.shape), strict=True))
        columns = []
        for dim, values in (space.coords[name] for name in space.varied):
            distinct, ranks = np.unique(values, return_inverse=True)
            columns.append(ranks[along[dim]] / len(distinct))
        return np.stack(columns, axis=1)
