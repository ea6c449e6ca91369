"""A worker process: one Dask worker with one thread, forked by the foreman."""

from __future__ import annotations

import asyncio
import logging
import os
import signal
import threading
import time
from contextlib import suppress
from typing import Any

import dask.config
from distributed import Worker
from distributed.core import Status

from rdsweep.execute.events import retiring
from rdsweep.execute.pool import CORES, DASK_SETTINGS, RETIRE, Crew
from rdsweep.execute.security import Contact

CONNECT_SECONDS = 120
HANDOVER_SECONDS = 10
HEARTBEAT_SECONDS = 2


class SweepWorker(Worker):
    def start_http_server(self, *arguments: Any, **options: Any) -> None:
        """Open no second port: it would be the only one without TLS."""

    async def heartbeat(self) -> None:
        """A small cluster's scheduler asks for two a second, which takes 1% of a core."""
        await super().heartbeat()
        beat = self.periodic_callbacks["heartbeat"]
        beat.callback_time = max(beat.callback_time, 1000 * HEARTBEAT_SECONDS)

    async def retire(self) -> None:
        """Let the running task checkpoint, then leave in a way that is blamed on no task."""
        self.status = Status.closing_gracefully
        retiring.set()
        while self.state.executing:
            await asyncio.sleep(0.05)
        deadline = time.monotonic() + HANDOVER_SECONDS
        while self.data and time.monotonic() < deadline:  # until the driver has the results
            await asyncio.sleep(0.05)
        with suppress(OSError):
            await self.scheduler.unregister(
                address=self.address, expected=True, stimulus_id=f"retire-{self.name}"
            )


async def work(crew: Crew, name: str) -> None:
    leave = asyncio.Event()
    for number in RETIRE:
        asyncio.get_running_loop().add_signal_handler(number, leave.set)
    contact = Contact.from_json(crew.contact)
    worker = await SweepWorker(
        contact.address,
        security=contact.security(),
        name=name,
        host=crew.host,
        nthreads=1,
        resources={CORES: crew.ranks},
        memory_limit=0,  # results are tiny, so there is nothing to spill; pausing would only stall
        local_directory=crew.scratch,
        death_timeout=CONNECT_SECONDS,
    )
    endings = [asyncio.create_task(leave.wait()), asyncio.create_task(worker.finished())]
    await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
    if worker.status == Status.running:
        await worker.retire()
    os._exit(0)  # a thread may be deep in a kernel, and nothing is left to save


def follow(lifeline: int) -> None:
    """When the foreman dies, end this process and all that it has started."""
    os.read(lifeline, 1)
    os.killpg(0, signal.SIGKILL)


def main(crew: Crew, name: str, lifeline: int) -> None:
    threading.Thread(target=follow, args=(lifeline,), daemon=True).start()
    logging.getLogger("distributed").setLevel(crew.log_level)
    dask.config.set(DASK_SETTINGS)
    asyncio.run(work(crew, name))
