"""Whether the workers of a cluster are fit to work on a store."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import rdsweep
from rdsweep.errors import InputError, RdsweepError
from rdsweep.execute.events import TROUBLE_KEY

if TYPE_CHECKING:
    from distributed import Client


def require_counts(**counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and count < 1:
            raise InputError(f"{name} is {count}, but at least 1 is needed.")


def require_fit(version: str, store: str) -> None:
    """On a worker: raise unless it runs this version of rdsweep and can write to the store."""
    if rdsweep.__version__ != version:
        raise InputError(
            f"A worker runs rdsweep {rdsweep.__version__}, but the driver runs {version}. "
            "Install the same version for both, and restart the workers."
        )
    if not os.access(Path(store, "zarr.json"), os.R_OK) or not os.access(store, os.W_OK):
        raise InputError(
            f"A worker cannot write to {store}. Put the output on a file system that driver "
            "and workers share, under the same path."
        )


class WorkerCheck:
    """Checks each worker once: those present at the first `poll`, and those that join later."""

    def __init__(self, client: Client, store: str | os.PathLike[str]) -> None:
        self._client = client
        self._store = os.path.realpath(store)
        self._checked: set[str] = set()

    def poll(self) -> int:
        """Count the workers' threads. Raise if one is unfit, or if there are none to be had."""
        threads: dict[str, int] = self._client.nthreads()
        workers = set(threads)
        if not workers and (trouble := self._client.get_metadata(TROUBLE_KEY, default=None)):
            raise RdsweepError(trouble)
        if new := workers - self._checked:
            self._check(sorted(new))
        self._checked = workers
        return sum(threads.values())

    def _check(self, workers: list[str]) -> None:
        answers = self._client.run(
            require_fit, rdsweep.__version__, self._store, workers=workers, on_error="return"
        )
        for worker, answer in answers.items():
            if isinstance(answer, InputError):
                raise InputError(f"{answer} (The worker is {worker}.)")
            if isinstance(answer, ImportError | AttributeError):
                raise InputError(
                    f"The worker {worker} cannot load rdsweep {rdsweep.__version__} ({answer}). "
                    "Install that version where the workers run, and restart them."
                )
            # Any other error comes from a worker that has just died, which the driver handles.
