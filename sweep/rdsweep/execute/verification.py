"""Choosing points of a finished sweep, running them again, and recording what came of it."""

import itertools
import json
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rdsweep.errors import RdsweepError
from rdsweep.execute.checks import WorkerCheck
from rdsweep.job import Job, load_job
from rdsweep.job.space import POINT, SEED, Space
from rdsweep.simulate.doubts import Stored, doubts
from rdsweep.simulate.rerun import CHECKS, rerun
from rdsweep.store.files import unique_name
from rdsweep.store.writer import Writer
from rdsweep.variables import LOW_MARGIN, VARIABLES, VERIFY_VARIABLES

if TYPE_CHECKING:
    from distributed import Client, Future

SAVE_SECONDS = 20.0

_READ = (
    *("status", "pattern", "morphology", "dynamics", "margin", "linear", "equilibrium"),
    *("amplitude", "wavelength", "steepness", "spatial_mean", "went_negative"),
)

Task = tuple[int, str]
"""A point's flat index, and one of the checks."""


class Verification:
    """What a store knows of its labels' soundness. Reruns that it has are not repeated."""

    def __init__(self, store: Writer) -> None:
        store.update({}, variables=(*VARIABLES, *VERIFY_VARIABLES))
        self._store = store
        self._stored = {name: store.table(name) for name in _READ}
        self._found = {variable.name: store.table(variable.name) for variable in VERIFY_VARIABLES}
        self.done: NDArray[np.bool_] = self._stored["status"] == "done"
        for point in np.flatnonzero(self.done).tolist():
            found = doubts(store.job, store.job.space.point(point), self._values(point))
            self._found["verify_flags"][point] = "; ".join(found)

    def telling_points(self, sample: int) -> NDArray[np.bool_]:
        """Those at a boundary between classes, or near one, and a random `sample` of the rest."""
        space, stored = self._store.job.space, self._stored
        chosen = _at_boundaries(space, stored["pattern"]) | (stored["margin"] < LOW_MARGIN)
        rest = np.flatnonzero(self.done & ~chosen)
        # The same sample each time, so that an interrupted run goes on.
        chosen[np.random.default_rng(0).permutation(rest)[:sample]] = True
        return np.asarray(chosen & self.done)

    def missing(self, points: NDArray[np.bool_], checks: Sequence[str]) -> list[Task]:
        chosen = np.flatnonzero(points & self.done).tolist()
        return [(p, check) for p in chosen for check in checks if not self._result(check)[p]]

    def run(
        self, tasks: list[Task], client: "Client | None", on_result: Callable[[], None]
    ) -> None:
        """Without a `client`, in this process. However it ends, what was found is kept."""
        next_save = time.monotonic() + SAVE_SECONDS
        try:
            for (point, check), result in self._results(tasks, client):
                self._result(check)[point] = result
                on_result()
                if time.monotonic() > next_save:
                    self._save()
                    next_save = time.monotonic() + SAVE_SECONDS
        finally:
            self._save()

    def _results(self, tasks: list[Task], client: "Client | None") -> Iterator[tuple[Task, str]]:
        job = self._store.manifest.attributes["job"]
        calls = (((p, check), (job, p, self._values(p), check)) for p, check in tasks)
        if client is None:
            yield from ((task, _rerun(*arguments)) for task, arguments in calls)
        else:
            yield from _on_cluster(client, calls, self._store)

    def _result(self, check: str) -> NDArray[Any]:
        return self._found[f"verify_{check}"]

    def _values(self, point: int) -> Stored:
        return {name: values[point] for name, values in self._stored.items()}

    def _save(self) -> None:
        def any_says(*words: str) -> NDArray[np.bool_]:
            says = [[text.startswith(words) for text in self._result(check)] for check in CHECKS]
            return np.asarray(np.any(says, axis=0))

        outcomes = [any_says("changes", "failed"), any_says("holds")]
        self._found["verified"] = np.select(outcomes, ["changes", "holds"], "").astype(object)
        shape = self._store.manifest.shape
        self._store.update({name: values.reshape(shape) for name, values in self._found.items()})


def _at_boundaries(space: Space, patterns: NDArray[Any]) -> NDArray[np.bool_]:
    """The points whose class differs from a neighbour's, or from another seed's."""
    classes, marked = patterns.reshape(space.shape), np.zeros(space.shape, dtype=bool)
    for axis, dim in enumerate(space.dims):
        if dim == POINT:
            continue
        order = np.argsort(space.coords[dim][1])
        along, marks = np.moveaxis(classes, axis, 0), np.moveaxis(marked, axis, 0)
        first, second = along[order[:-1]], along[order[1:]]
        differ = (first != second) & (first != "") & (second != "")
        if dim == SEED:
            marks |= differ.any(axis=0)
        else:
            marks[order[:-1]] |= differ
            marks[order[1:]] |= differ
    return marked.ravel()


def _on_cluster(
    client: "Client", calls: Iterator[tuple[Task, tuple[Any, ...]]], store: Writer
) -> Iterator[tuple[Task, str]]:
    from distributed import KilledWorker

    flying: dict[Future[str], Task] = {}
    landed: queue.SimpleQueue[Future[str]] = queue.SimpleQueue()
    fitness = WorkerCheck(client, store.path)
    try:
        while True:
            room = 2 * max(fitness.poll(), 1) - len(flying)
            for (point, check), arguments in itertools.islice(calls, max(room, 0)):
                key = f"verify-{check}-{point}-{unique_name()}"
                future = client.submit(_rerun, *arguments, key=key)
                flying[future] = point, check
                future.add_done_callback(landed.put)
            if not flying:
                return
            try:
                future = landed.get(timeout=1)
            except queue.Empty:
                continue
            if future.cancelled():
                raise RdsweepError("The Dask scheduler was lost. The same command goes on.")
            killed = isinstance(future.exception(), KilledWorker)
            yield flying.pop(future), "failed: it killed its worker" if killed else future.result()
    finally:
        with suppress(OSError, RuntimeError):
            client.cancel(list(flying))


def _rerun(job_text: str, point: int, stored: Stored, check: str) -> str:
    job = _job_from(job_text)
    return rerun(job, job.space.point(point), stored, check)


@lru_cache(maxsize=4)
def _job_from(text: str) -> Job:
    return load_job(json.loads(text))
