"""One driver's turn at a store, whatever runs its batches: Dask workers or MPI ranks."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import rdsweep
from rdsweep.errors import RdsweepError
from rdsweep.execute.agenda import Agenda, Assignment
from rdsweep.execute.backlog import BATCH_SECONDS
from rdsweep.execute.batch import CHECKPOINT_SECONDS, Batch, Orders
from rdsweep.execute.progress import Pace, Progress, progress_of
from rdsweep.store.files import explaining_disk_errors, unique_name
from rdsweep.store.journal import Record
from rdsweep.store.writer import Writer

FIRST_MERGE_SHARE, LAST_MERGE_SHARE = 0.02, 0.005
"""How much of a core goes into showing results in the dataset: it falls as the sweep gets older."""
LEAST_MERGE_PAUSE = 1.0


class Shift:
    """Hands out batches and takes in their results."""

    def __init__(self, store: Writer, orders: Orders, merger: "_Merger") -> None:
        self.store, self.orders = store, orders
        self.agenda = Agenda(store)
        self._merger = merger
        self._pace = Pace()
        self._out: dict[Batch, Assignment] = {}

    def cancelled(self) -> bool:
        """Removing the permit stops a sweep from any host."""
        return not self.orders.permit.exists()

    def cancel(self) -> None:
        self.orders.permit.unlink(missing_ok=True)

    def next_batch(self, workers: int) -> Batch | None:
        self.agenda.plan(urgent=not self._out)
        if (assignment := self.agenda.next(workers)) is None:
            return None
        seconds = max(BATCH_SECONDS, 2 * assignment.seconds)  # BATCH_SECONDS if that is NaN
        journal, points = self.store.new_journal_name(), tuple(assignment.points)
        batch = Batch(self.orders, journal, points, seconds, assignment.theory_only)
        self._out[batch] = assignment
        return batch

    def review(self, batch: Batch) -> list[Record]:
        """Call when a batch has ended, in whatever way."""
        records = self.agenda.review(self._out.pop(batch), self.store.journal(batch.journal))
        if records:
            self._merger.wake()
            if not batch.theory_only:
                self._pace.note(len(records), sum(r.values.get("cpu_seconds", 0) for r in records))
        return records

    def report(self, workers: int, dashboard: dict[str, Any] | None = None) -> Progress:
        """Say how the sweep stands, also to `status`."""
        self._merger.raise_any_error()
        if not workers:
            self._pace.restart()
        running = sum(a.seconds for a in self._out.values() if not math.isnan(a.seconds))
        work = self.agenda.backlog.seconds() + running
        work_seconds = None if math.isnan(work) else work
        live: dict[str, Any] = {
            "rate": self._pace.rate(),
            "seconds_left": self._pace.wait_for(work_seconds),
            "workers": workers,
        }
        self.store.lock.details = live | {"dashboard": dashboard}
        progress = progress_of(self.store, self.agenda.results)
        return replace(progress, work_seconds=work_seconds, **live)


@contextmanager
def begin_shift(
    store: Writer,
    *,
    threads: int = 1,
    ranks: int = 1,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
) -> Iterator[Shift]:
    """However it ends, the workers are told to stop and all that they finished is kept."""
    permit = store.scratch / f"permit-{unique_name()}"
    version, epoch = rdsweep.__version__, store.manifest.epoch
    orders = Orders(version, str(store.path), epoch, permit, threads, checkpoint_seconds, ranks)
    with explaining_disk_errors(store.path):
        try:
            permit.touch()
            with _Merger(store) as merger:
                yield Shift(store, orders, merger)
        except BaseException:
            with suppress(OSError, RdsweepError):  # the journals remain for the next driver
                permit.unlink(missing_ok=True)
                store.salvage()
            raise
        permit.unlink(missing_ok=True)
        store.salvage()


class _Merger:
    """Merges in a thread, so that workers are fed meanwhile, and for a small share of the time."""

    def __init__(self, store: Writer) -> None:
        self._store = store
        self._news, self._ended = threading.Event(), threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="rdsweep-merge", daemon=True)
        self.wake: Callable[[], None] = self._news.set

    def __enter__(self) -> "_Merger":
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._ended.set()
        self.wake()
        self._thread.join()

    def raise_any_error(self) -> None:
        if self._error is not None:
            raise self._error

    def _run(self) -> None:
        shares = self._store.share[1] if self._store.share else 1
        born = time.monotonic()
        while self._news.wait() and not self._ended.is_set():
            self._news.clear()
            began, processor = time.monotonic(), time.thread_time()
            try:
                self._store.merge(wait=False)
            except Exception as error:
                self._error = error
                return
            waited, worked = time.monotonic() - began, time.thread_time() - processor
            pause = min(
                max((began - born) / 2, worked / FIRST_MERGE_SHARE), worked / LAST_MERGE_SHARE
            )
            if self._ended.wait(max(LEAST_MERGE_PAUSE, pause, waited * shares)):
                return
