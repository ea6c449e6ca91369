"""What ranks gain in time and memory, what their halos cost, and what that implies for 1,024.

python benchmarks/ranks.py [speed] [memory] [scaling]
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import ours
import psutil
import tomli_w

import rdsweep
from rdkernels.block import Block
from rdkernels.grid import Grid, same_everywhere
from rdkernels.solver import Solver
from rdsweep.execute.mpi.launcher import single_host_mpiexec

MODEL = "schnakenberg"
SPACING = 0.625
BLOCKS = (256, 1024, 2048)

# What the estimate assumes, since one machine cannot measure it.
MANY = 1024
LATENCY = 2e-6  # seconds for one message
BANDWIDTH = 0.2e9  # bytes a second for each rank: 64 of them share a link of 100 Gbit/s
REDUCTIONS_A_STEP = 4  # the error, the probes, the vote on a checkpoint, and the rarer ones


def job(side: int, end: float) -> dict[str, Any]:
    domain = {"size": [side * SPACING] * 2, "cells": [side] * 2, "boundary": "periodic"}
    return {"model": MODEL, "parameters": {"D": 100}, "domain": domain, "time": {"end": end}}


@dataclass(frozen=True)
class Run:
    out: Path
    seconds: float
    peak: int


def serial_and_split(table: dict[str, Any], scratch: str, rounds: int = 1) -> tuple[Run, Run]:
    """The quickest `rdsweep run` on one thread, and on two ranks of one thread each, in turn."""
    subprocess.run([*_on_ranks(1), "warm"], env=_ONE_HOST, check=True)
    (file := Path(scratch, "job.toml")).write_text(tomli_w.dumps(table))

    def run(ranks: int, name: str, *options: str) -> Run:
        out = Path(scratch, f"{name}{ranks}.zarr")
        options += ("--workers", "1", "--ranks", str(ranks), "--no-progress", "--no-plot")
        return Run(out, *measured("run", file, "-o", out, *options))

    for ranks in (1, 2):  # each compiles a kernel for its own length of row
        brief = ("--set", "time.end=1e-6", "--set", "output.fields=none")
        run(ranks, "brief", *brief)
    turns = [[run(ranks, f"whole{turn}-") for ranks in (1, 2)] for turn in range(rounds)]
    one, two = ours.best_of(turns, lambda run: run.seconds)
    expected, found = (rdsweep.open(each.out).isel(y=slice(None, None, 8)) for each in (one, two))
    ours.require_agreement("two ranks", ours.fields(found), ours.fields(expected), 1e-6)
    if found["pattern"] != expected["pattern"]:
        raise SystemExit("The labels differ.")
    return one, two


def measured(*words: object) -> tuple[float, int]:
    """The seconds of an `rdsweep` command, and the most memory that one of its processes held."""
    peak, began = 0, time.perf_counter()
    command = [sys.executable, "-m", "rdsweep", *map(str, words)]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error, OSError):
            peak = max(peak, *map(_high_water, [process, *process.children(recursive=True)]))
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"rdsweep {words[0]} failed.")
    return time.perf_counter() - began, peak


def _high_water(process: psutil.Process) -> int:
    if not psutil.LINUX:
        return int(process.memory_info().rss)
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return sum(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))


def speed() -> None:
    print("Two ranks against one, 2048², adaptive steps to t = 200:")
    with tempfile.TemporaryDirectory() as scratch:
        one, two = serial_and_split(job(2048, 200), scratch, rounds=2)
        stepping = [float(rdsweep.open(each.out)["step_seconds"]) for each in (one, two)]
    what = f"stepping ({stepping[0]:.1f} s, {stepping[1]:.1f} s)"
    ours.report(what, stepping[0] / stepping[1], least=1.7)
    what = f"the whole command, start-up included ({one.seconds:.1f} s, {two.seconds:.1f} s)"
    ours.report(what, one.seconds / two.seconds, least=1.7)


def memory() -> None:
    print("Peak memory of the largest process, 8192², with labels and store:")
    with tempfile.TemporaryDirectory() as scratch:
        one, two = serial_and_split(job(8192, 0.002), scratch)
        _, drawing = measured("plot", two.out, "-o", Path(scratch, "picture.png"))
    what = f"two ranks over one ({two.peak / 1e9:.2f} GB, {one.peak / 1e9:.2f} GB)"
    ours.report(what, two.peak / one.peak, most=0.6)
    print(f"  `rdsweep plot` of its two fields, 0.54 GB each, takes {drawing / 1e9:.2f} GB")


def scaling() -> None:
    output = subprocess.run(
        [*_on_ranks(2), "costs"], env=_ONE_HOST, check=True, capture_output=True
    )
    reduction, costs = json.loads(output.stdout)
    print(f"Measured on two ranks, in µs a stage (a reduction takes {1e6 * reduction:.1f}),")
    print(f"and the stepper's ESTIMATED speed-up on {MANY:,} ranks:")
    print("   block   compute      halo      grid   network  reductions   speed-up")
    for side, (compute, halo, stages) in zip(BLOCKS, costs, strict=True):
        network = LATENCY + 4 * side * 2 * 8 / BANDWIDTH  # four edges, two species, float64
        hops = math.log2(MANY) * (reduction + 2 * LATENCY)  # up a tree, and down again
        reductions = REDUCTIONS_A_STEP * hops / stages
        gain = MANY * compute / (compute + max(halo, 0) + network + reductions)
        print(
            f"{side:>7}² {1e6 * compute:9.1f} {1e6 * halo:9.1f} {side * math.isqrt(MANY):>8}²"
            f" {1e6 * network:9.1f} {1e6 * reductions:11.1f} {gain:10.0f}"
        )


def measure_costs() -> None:
    """On two ranks. Side by side in a periodic box, each trades all four of its edges."""
    from mpi4py import MPI

    from rdkernels.mpi import RankBlock

    comm, loaded = MPI.COMM_WORLD, rdsweep.load_job(job(64, 1))
    walls = same_everywhere("periodic", species=2, ndim=2)
    parameters = [loaded.space.point(0).parameters[name] for name in loaded.model.parameters]

    def stage_seconds(block: Block) -> tuple[float, float]:
        """The best of a few tries of the slower rank, and the stages in a step."""
        x, y = (2 * np.pi * place / (SPACING * 16) for place in block.coordinates())
        start = np.array([2.0, 0.5])[:, None, None] * (1 + 0.1 * np.cos(x) * np.cos(y))
        solver = Solver(loaded.model.system, block.grid, walls, parameters, start, block=block)
        solver.advance(1.0)
        best, steps = math.inf, max(2, 2**22 // math.prod(block.shape))
        for _ in range(5):
            comm.Barrier()
            seconds, stages = solver.step_seconds, solver.rhs_evaluations
            solver.advance(1e9, max_steps=steps)
            seconds, stages = solver.step_seconds - seconds, solver.rhs_evaluations - stages
            best = min(best, comm.allreduce(seconds / stages, MPI.MAX))
        return best, solver.rhs_evaluations / solver.steps

    def grid(*cells: int) -> Grid:
        return Grid(tuple(SPACING * count for count in cells), cells)

    costs = []
    for side in BLOCKS:
        alone, stages = stage_seconds(Block(grid(side, side)))  # both at once, sharing the memory
        split, _ = stage_seconds(block := RankBlock(grid(2 * side, side), comm))
        costs.append((alone, split - alone, stages))
    reduction = _seconds_a_call(lambda: block.sum(np.zeros(8)))
    if comm.rank == 0:
        print(json.dumps([reduction, costs]))


def _seconds_a_call(call: Callable[[], object], repeats: int = 1000) -> float:
    began = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - began) / repeats


def _compile_halos() -> None:
    import rdkernels.halo  # noqa: F401


def _on_ranks(count: int) -> list[str]:
    return [single_host_mpiexec(), "-n", str(count), sys.executable, __file__]


_ONE_HOST = {"UCX_TLS": "self,sm", "OPENBLAS_NUM_THREADS": "1", **os.environ}
PARTS = {"speed": speed, "memory": memory, "scaling": scaling}
ON_RANKS = {"costs": measure_costs, "warm": _compile_halos}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        if name not in PARTS | ON_RANKS:
            raise SystemExit(f"There is no part {name}: choose from {', '.join(PARTS)}.")
        (PARTS | ON_RANKS)[name]()
