"""One run of a system on a grid: the only class that code outside this package steps with."""

import math
import time as clock
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rdkernels import records
from rdkernels.adaptive import MOST_STAGES, advance_adaptive, replay
from rdkernels.block import Block
from rdkernels.fixed import STEPS_PER_ENTRY, advance_fixed
from rdkernels.grid import Boundaries, Grid
from rdkernels.logbook import FIRST_PROBE, TIME, Table
from rdkernels.records import BUFFER_ROLES, CHECK, COPY, MEAN, NEW_SUM, OLD_SQUARES, RUN
from rdkernels.stepping import Diverged, Stepping
from rdkernels.system import System
from rdkernels.threads import Strips, useful_threads
from rdkernels.workspace import Delegation, Workspace

_ORDER = {"euler": 1, "heun": 2}
_KINDS = {
    "euler": (records.EULER, records.SCAN),
    "heun": (records.EULER, records.COMBINE, records.SCAN),
    "auto": (records.START, records.COMBINE, records.RADIUS),
}
# Compiled code returns after about this much work, so that Python can see a signal.
_CELL_STEPS_PER_CALL = 2**24
_LONGEST_LOG = 2048


@dataclass(frozen=True)
class Trace:
    """The probed cells, (time, species, probe), after each adaptive step or 16 fixed ones."""

    times: NDArray[np.float64]
    values: NDArray[np.float64]


class Solver:
    """`start` is (species, *block.shape); `probes` are cells of the whole grid, as (y, x)."""

    def __init__(
        self,
        system: System,
        grid: Grid,
        boundaries: Boundaries,
        parameters: Sequence[float],
        start: ArrayLike,
        stepping: Stepping | None = None,
        block: Block | None = None,
        time: float = 0.0,
        threads: int = 1,
        probes: Sequence[tuple[int, ...]] = (),
    ) -> None:
        self.stepping = stepping = stepping or Stepping()
        self.block = block = block or Block(grid)
        self.step_seconds = 0.0
        self._definition = (system, grid, boundaries, parameters)
        self._threads = threads
        self._adaptive = stepping.method == "auto"
        self._workspace = workspace = Workspace(
            system,
            block,
            boundaries,
            parameters,
            stepping.precision,
            kinds=(COPY, CHECK, *_KINDS[stepping.method]),
            buffers=4 if self._adaptive else 2,
            longest_chain=MOST_STAGES + 1,
        )
        self._delegation = _share_out(workspace, threads)
        self._run: Any = np.zeros(1, RUN)[0]
        for role, address in zip(self._roles(), workspace.buffers, strict=True):
            self._run[role] = address
        self._run["single"] = stepping.precision == "float32"
        self._run["time"] = self._run["start_time"] = time
        self._run["tolerance"] = stepping.tolerance
        self._run["h"] = 0.0 if self._adaptive else stepping.dt
        self._run["radius_interval"] = 1

        self._probes = offsets = workspace.layout.offsets(probes)
        entries = _CELL_STEPS_PER_CALL * block.ranks // grid.cell_count
        self._log = np.empty((np.clip(entries, 1, _LONGEST_LOG), FIRST_PROBE + len(offsets)))
        self.set_fields(start)
        self._start_size = float(self._run["largest"])

    @property
    def time(self) -> float:
        return float(self._run["time"])

    @property
    def steps(self) -> int:
        return int(self._run["steps"])

    @property
    def rhs_evaluations(self) -> int:
        return int(self._run["evaluations"])

    @property
    def shape(self) -> tuple[int, ...]:
        return (self._workspace.layout.species, *self.block.shape)

    @property
    def fields(self) -> NDArray[Any]:
        """A copy, (species, *block.shape)."""
        return self._read("state")

    def rates(self) -> NDArray[Any]:
        """d(fields)/dt, as a copy."""
        if self._adaptive:
            return self._read("slope")
        self._evaluate("spare")
        return self._read("spare")

    def set_fields(self, fields: ArrayLike) -> None:
        self._load(fields)
        if not self._adaptive:
            return
        history, count = self._workspace.history, self.block.grid.cell_count
        self._evaluate("slope")
        history[MEAN] += self._workspace.totals[:, NEW_SUM] / count
        history[records.TREND] = history[MEAN]
        history[records.FLOOR] = 1e-2 * self.stepping.tolerance * self._magnitudes()
        self._run["largest"] = max(self._run["largest"], self._magnitudes().max())
        self._run["radius_due"] = 0

    def error_floor(self) -> NDArray[np.float64]:
        """By species: a spatial ripple this small is the stepper's noise, not a pattern."""
        epsilon = float(np.finfo(self.stepping.precision).eps)
        level = max(1e-9, 1e3 * epsilon, 3 * float(self._run["roundoff"]))
        return level * self._magnitudes()

    def advance(
        self,
        until: float,
        max_steps: int | None = None,
        twin: "Solver | None" = None,
        *,
        exact: bool = False,
    ) -> Trace:
        """Step to `until`, or for `max_steps` steps. `twin` takes the very same steps.

        Fixed steps end on the first one at or past `until`, unless `exact` shortens the last.
        """
        steps = math.inf if max_steps is None else max_steps
        if self._adaptive:
            logs = self._advance_adaptive(until, steps, twin)
        else:
            logs = self._advance_fixed(until, steps, exact)
            if twin is not None:
                twin._advance_fixed(until, steps, exact)
        log = np.concatenate([self._log[:0], *logs])
        values = self.block.sum(log[:, FIRST_PROBE:])
        species = self._workspace.layout.species
        return Trace(log[:, TIME], values.reshape(len(log), species, len(self._probes) // species))

    def twin(self) -> "Solver":
        """An independent copy."""
        numbers, arrays = self.state()
        copy = Solver(
            *self._definition, arrays["fields"], self.stepping, self.block, threads=self._threads
        )
        copy.restore(numbers, arrays)
        return copy

    def state(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """What `restore` needs to go on bit for bit, on any number of ranks: JSON, and arrays."""
        numbers = {n: self._run[n].item() for n in RUN.names or () if n not in BUFFER_ROLES}
        numbers |= {"history": self._workspace.history.tolist(), "seconds": self.step_seconds}
        return numbers, {"fields": self.fields}

    def restore(self, numbers: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
        for name in set(RUN.names or ()) - set(BUFFER_ROLES):
            self._run[name] = numbers[name]
        self._workspace.history[:] = numbers["history"]
        self.step_seconds = numbers["seconds"]
        self._load(arrays["fields"])
        if self._adaptive:
            self._evaluate("slope")

    def _roles(self) -> tuple[str, ...]:
        return BUFFER_ROLES if self._adaptive else ("state", "spare")

    def _read(self, role: str) -> NDArray[Any]:
        return self._workspace.buffers[self._run[role]].read()

    def _load(self, fields: ArrayLike) -> None:
        state, spare = self._run["state"], self._run["spare"]
        self._workspace.buffers[spare].write(fields)
        # Copying through the kernel fills the ghost cells.
        self._workspace.run(kind=COPY, source=spare, target=state)

    def _evaluate(self, role: str) -> None:
        state, target = self._run["state"], self._run[role]
        self._workspace.run(
            kind=CHECK, time=self.time, source=state, target=target, older=state, slope=state
        )

    def _magnitudes(self) -> NDArray[np.float64]:
        """By species: the size of its mean, plus its root-mean-square departure from that."""
        self._evaluate("spare")
        variance = self._workspace.totals[:, OLD_SQUARES] / self.block.grid.cell_count
        return np.asarray(abs(self._workspace.history[MEAN]) + np.sqrt(variance))

    def _advance_adaptive(self, until: float, steps: float, twin: "Solver | None") -> list[Table]:
        logs = []
        if self._run["h"] == 0 and until > self.time:
            self._run["h"] = 1e-6 * (until - self.time)
        while self.time < until and steps > 0:
            room = int(min(steps, len(self._log)))
            log = self._call(advance_adaptive, room, self._workspace.history, until)
            if twin is not None:
                other = twin._workspace
                if not replay(other.problem, other.stages, twin._run, log):
                    other.reraise()
            logs.append(log)
            steps -= len(log)
        return logs

    def _advance_fixed(self, until: float, steps: float, exact: bool) -> list[Table]:
        dt, order, logs = float(self._run["h"]), _ORDER[self.stepping.method], []
        wanted = (until - self._run["start_time"]) / dt
        slack = 1e-9 + 1e-14 * abs(wanted)
        whole = math.floor(wanted + slack) if exact else math.ceil(wanted - slack)
        last = int(min(whole, self.steps + steps))
        shortened = exact and wanted - whole > slack and whole < self.steps + steps
        room = max(1, len(self._log) // STEPS_PER_ENTRY * 4)
        while self.steps < last:
            logs.append(self._call(advance_fixed, room, dt, order, last - self.steps))
        if shortened and self.time < until:
            logs.append(self._call(advance_fixed, 1, until - self.time, order, 1))
            self._run["start_time"] = until - self.steps * dt
        if logs and self.steps >= wanted - slack and (exact or self.steps <= wanted + slack):
            self._run["time"] = logs[-1][-1, TIME] = until
        return logs

    def _call(self, stepper: Any, room: int, *arguments: Any) -> Table:
        workspace, started = self._workspace, clock.perf_counter()
        reason, entries = stepper(
            workspace.problem,
            workspace.stages,
            self._run,
            self._log[:room],
            self._probes,
            *arguments,
        )
        self.step_seconds += clock.perf_counter() - started
        if reason == records.ABORTED:
            workspace.reraise()
        if reason in (records.NOT_FINITE, records.STALLED):
            raise Diverged(self.time, self._cause(reason))
        return self._log[:entries].copy()

    def _cause(self, reason: int) -> str:
        if not self._adaptive:
            return (
                'the fields are no longer finite; if the model is bounded, lower dt or use "auto"'
            )
        largest = float(self.block.max(abs(self.fields).max()))
        if largest > 1e6 * max(self._start_size, 1.0):
            return f"the fields blew up, to {largest:.3g}"
        if reason == records.NOT_FINITE:
            return "the rates are not finite (a division by zero, or a root or log of a negative?)"
        return "no step is small enough; the rates may be singular or jump (try a fixed dt)"


def _share_out(workspace: Workspace, threads: int) -> Delegation | None:
    block = workspace.layout.block
    if block.ranks > 1:
        from rdkernels.halo import HaloExchange  # loads MPI

        return Delegation(workspace, HaloExchange(workspace, block))  # type: ignore[arg-type]
    threads = useful_threads(workspace, threads)
    return Delegation(workspace, Strips(workspace, threads)) if threads > 1 else None
