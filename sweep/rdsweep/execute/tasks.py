"""What a worker does with a batch."""

import math
import time
import traceback
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from rdkernels.block import Block
from rdsweep.errors import InputError, RdsweepError
from rdsweep.execute.batch import CHECKPOINT_SECONDS, Batch, Orders
from rdsweep.execute.events import retiring
from rdsweep.simulate.checkpoint import Snapshot
from rdsweep.simulate.domain import grid_at
from rdsweep.simulate.point import simulate
from rdsweep.store.checkpoints import checkpoint_directory, load_snapshot, save_snapshot
from rdsweep.store.fields import write_outcome
from rdsweep.store.files import remove
from rdsweep.store.journal import Journal, Record
from rdsweep.store.store import Store
from rdsweep.theory.linear import reference_equilibrium

PERMIT_POLL_SECONDS = 1.0
CHECKPOINT_SHARE = 0.05
"""The most of its time that a run spends on saving itself."""


class Paused(Exception):
    """The point was told to stop, and has saved itself."""


class Permit:
    """Whether this worker should go on; cheap to ask."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._valid = True
        self._next_look = 0.0

    def withdrawn(self) -> bool:
        if self._valid and time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + PERMIT_POLL_SECONDS
            try:
                self._file.read_bytes()  # NFS may answer `exists` from its cache for a minute
            except OSError:
                self._valid = False
        return retiring.is_set() or not self._valid


class StoredCheckpoints:
    """Saves a run every so often, and for the last time once `should_stop`."""

    def __init__(
        self,
        store: Store,
        point: int,
        block: Block,
        *,
        seconds: float = CHECKPOINT_SECONDS,
        should_stop: Callable[[], bool] = lambda: False,
        journal: Journal | None = None,
    ) -> None:
        self._store, self._point, self._block = store, point, block
        self._seconds, self._should_stop, self._journal = seconds, should_stop, journal
        self._next_save = time.monotonic() + seconds

    def load(self) -> Snapshot | None:
        return load_snapshot(self._store, self._point, self._block)

    def due(self) -> bool:
        return time.monotonic() >= self._next_save or self._should_stop()

    def save(self, snapshot: Snapshot) -> None:
        began = time.monotonic()
        save_snapshot(self._store, self._point, snapshot, self._block)
        if self._journal is not None and self._block.rank == 0:
            self._journal.mark("saved", self._point)
        if self._block.max(self._should_stop()):
            raise Paused
        now = time.monotonic()
        self._next_save = now + max(self._seconds, (now - began) / CHECKPOINT_SHARE)


def simulate_point(
    store: Store,
    point: int,
    *,
    block: Block | None = None,
    threads: int = 1,
    start: NDArray[Any] | None = None,
    checkpoints: StoredCheckpoints | None = None,
) -> Record:
    """Simulate one point and write its fields. With a `block`, every rank calls this."""
    job = store.job
    where = job.space.point(point)
    block = block or Block(grid_at(job, where))
    checkpoints = checkpoints or StoredCheckpoints(store, point, block)
    outcome = simulate(
        job, where, block=block, threads=threads, start=start, checkpoints=checkpoints
    )
    return write_outcome(store, point, outcome, block)


Simulate = Callable[[Store, int, Orders, Permit, Journal], Record]
"""`simulate_in_batch`, or what does the same on several ranks."""


def work_through(batch: Batch, simulate: Simulate) -> None:
    permit = Permit(batch.orders.permit)
    if permit.withdrawn():
        return
    store = open_store(batch.orders.store, batch.orders.epoch)
    journal = store.journal(batch.journal)
    if not journal.create():
        return  # Dask is retrying a task whose worker died; the journal tells the driver where
    deadline = math.inf
    for point in batch.points:
        if permit.withdrawn() or time.monotonic() > deadline:
            return
        journal.mark("started", point)
        try:
            journal.add([_attempt(store, point, batch, permit, journal, simulate)])
        except Paused:
            journal.mark("paused", point)
            return
        remove(checkpoint_directory(store, point))
        # Counted from the end of the first point, which may have had to load the kernel.
        deadline = min(deadline, time.monotonic() + batch.seconds)


def _attempt(
    store: Store, point: int, batch: Batch, permit: Permit, journal: Journal, simulate: Simulate
) -> Record:
    try:
        if batch.theory_only:
            return _predict(store, point)
        return simulate(store, point, batch.orders, permit, journal)
    except Exception as error:
        if (record := failure_record(point, error)) is None:
            raise
        return record


def failure_record(point: int, error: Exception) -> Record | None:
    """An error at one point must not keep a sweep from ever finishing; one of the disk ends it."""
    if isinstance(error, InputError):
        return Record(point, "failed", {"message": str(error)})
    if isinstance(error, Paused | OSError | RdsweepError):
        return None
    place = traceback.extract_tb(error.__traceback__)[-1]
    cause = f"{type(error).__name__}: {error} ({Path(place.filename).name}:{place.lineno})"
    return Record(point, "failed", {"message": cause})


def simulate_in_batch(
    store: Store,
    point: int,
    orders: Orders,
    permit: Permit,
    journal: Journal,
    block: Block | None = None,
) -> Record:
    block = block or Block(grid_at(store.job, store.job.space.point(point)))
    checkpoints = StoredCheckpoints(
        store,
        point,
        block,
        seconds=orders.checkpoint_seconds,
        should_stop=permit.withdrawn,
        journal=journal,
    )
    return simulate_point(
        store, point, block=block, threads=orders.threads, checkpoints=checkpoints
    )


def _predict(store: Store, point: int) -> Record:
    job = store.job
    where = job.space.point(point)
    ndim = grid_at(job, where).ndim
    found = reference_equilibrium(job.model, where.parameters, job.equilibrium, ndim=ndim)
    if found is None:
        return Record(point, "pending", {"linear": "none"})
    return Record(point, "pending", {"linear": found.linear, "equilibrium": found.state})


@lru_cache(maxsize=16)
def open_store(path: str, epoch: str) -> Store:
    """The job comes from the store and is parsed once, so that tasks are only a few numbers."""
    store = Store(path)
    if store.manifest.epoch != epoch:
        raise InputError(
            f"A worker finds another sweep at {path} than the driver does. Put the output on a "
            "file system that driver and workers share, under the same path."
        )
    return store
