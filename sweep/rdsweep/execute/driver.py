"""Keeping the workers of a Dask cluster busy with a store's missing points."""

import queue
import time
from collections.abc import Callable
from contextlib import suppress

from distributed import Client, Future, KilledWorker
from distributed.comm.core import CommClosedError

from rdsweep.errors import RdsweepError
from rdsweep.execute.batch import CHECKPOINT_SECONDS, Batch, run_batch
from rdsweep.execute.checks import WorkerCheck
from rdsweep.execute.events import SweepFeed, dashboard_of
from rdsweep.execute.mpi.cores import cores_for, require_cores
from rdsweep.execute.progress import Progress, progress_of
from rdsweep.execute.shift import Shift, begin_shift
from rdsweep.store.files import unique_name
from rdsweep.store.journal import Record
from rdsweep.store.writer import Writer

TASKS_A_WORKER = 2
"""One that runs and one that waits, so that no worker idles for a round trip."""
TICK_SECONDS = 1.0
"""How often the driver looks at its workers and reports."""
POLL_SECONDS = 0.25
STOP_SECONDS = 60.0
"""How long a stopping driver waits for running points to save themselves."""


def drive(
    store: Writer,
    client: Client,
    *,
    should_stop: Callable[[], bool] = lambda: False,
    on_progress: Callable[[Progress], None] | None = None,
    threads: int = 1,
    ranks: int = 1,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
) -> Progress:
    """Run what the store, or its share, lacks. Workers may come and go.

    Once `should_stop`, running points save themselves and this returns with work remaining.
    However it ends, all that was finished is kept.
    """
    on_progress = on_progress or (lambda progress: None)
    try:
        with (
            begin_shift(
                store, threads=threads, ranks=ranks, checkpoint_seconds=checkpoint_seconds
            ) as shift,
            SweepFeed(client, store.job, store.path) as feed,
        ):
            _Driver(shift, client, feed, on_progress).run(should_stop)
    except RdsweepError:
        raise
    except Exception as error:
        if isinstance(error, CommClosedError) or client.status != "running":
            raise _scheduler_lost(error) from None
        raise
    on_progress(progress := progress_of(store))
    return progress


class _Driver:
    def __init__(
        self, shift: Shift, client: Client, feed: SweepFeed, on_progress: Callable[[Progress], None]
    ) -> None:
        self._shift, self._client, self._feed, self._on_progress = shift, client, feed, on_progress
        self._check = WorkerCheck(client, shift.store.path)
        self._flying: dict[Future[None], Batch] = {}
        self._landed: queue.SimpleQueue[Future[None]] = queue.SimpleQueue()
        self._workers = 0
        self._next_tick = 0.0
        self._dashboard = dashboard_of(client)
        for result in shift.agenda.results.settled():
            feed.add(*result)

    def run(self, should_stop: Callable[[], bool]) -> None:
        shift = self._shift
        while not (should_stop() or shift.cancelled()):
            self._tick()
            self._submit()
            if self._flying:
                self._collect()
                continue
            self._announce(shift.agenda.conclude())
            if not len(shift.agenda.backlog):
                return
        shift.cancel()
        deadline = time.monotonic() + STOP_SECONDS
        while self._flying and self._workers and time.monotonic() < deadline:
            self._tick()
            self._collect()

    def _submit(self) -> None:
        workers = max(1, self._workers)
        while len(self._flying) < TASKS_A_WORKER * workers:
            if (batch := self._shift.next_batch(workers)) is None:
                return
            verb = "predict" if batch.theory_only else "simulate"
            key = f"{verb}-{self._shift.store.job.name}-{batch.points[0]}-{unique_name()}"
            cores = cores_for(batch.ranks)
            future = self._client.submit(run_batch, batch, key=key, retries=0, resources=cores)
            self._flying[future] = batch
            future.add_done_callback(self._landed.put)

    def _collect(self) -> None:
        """Review the batches that have ended, waiting a moment for one."""
        with suppress(queue.Empty):
            self._review(self._landed.get(timeout=POLL_SECONDS))
            while True:
                self._review(self._landed.get_nowait())

    def _review(self, future: "Future[None]") -> None:
        batch = self._flying.pop(future)
        if future.cancelled():
            raise _scheduler_lost("it cancelled the tasks")
        # Who is to blame for a dead worker is in the journal; Dask blames all that it had queued.
        error = future.exception() if future.status == "error" else None
        if error is not None and not isinstance(error, KilledWorker):
            raise error
        future.release()
        self._announce(self._shift.review(batch))

    def _announce(self, records: list[Record]) -> None:
        for record in records:
            if record.status != "pending":
                self._feed.add(record.point, record.status, record.values.get("pattern", ""))

    def _tick(self) -> None:
        if (began := time.monotonic()) < self._next_tick:
            return
        self._workers = self._check.poll()
        require_cores(self._client, self._shift.orders.ranks)
        self._feed.flush()
        self._on_progress(self._shift.report(self._workers, self._dashboard))
        pause = TICK_SECONDS if self._workers else POLL_SECONDS
        self._next_tick = began + max(pause, 10 * (time.monotonic() - began))


def _scheduler_lost(cause: object) -> RdsweepError:
    return RdsweepError(
        f"The Dask scheduler was lost ({cause}). Finished points are kept: run the same command "
        "again to go on."
    )
