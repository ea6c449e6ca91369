"""Whole sweeps through the `rdsweep` command: start-up, overhead, refinement and many points.

    python benchmarks/sweeps.py [--quick] [--full] [--workers N] [PART ...]

Minutes on two cores: start 0.5, overhead 3.5, diagram 3, py-pde 1 more, many 5.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import ours
import psutil
import rivals
import tomli_w
import xarray as xr
from problems import SCHNAKENBERG
from scipy.stats import binomtest

import rdsweep
from rdsweep.store.store import Store

RDSWEEP = (sys.executable, "-m", "rdsweep")
PARTS = ("start", "overhead", "diagram", "py-pde", "many")
WINDOW = {"b": (1.2, 3), "D": (10, 100)}
EULER_SAFETY = 0.98  # of the diffusion limit: the reactions take up the rest


@dataclass(frozen=True)
class Run:
    """`first_result` is when the dataset showed one; `cpu` counts driver and workers."""

    ds: xr.Dataset
    out: Path
    wall: float
    first_result: float
    cpu_history: list[tuple[float, float]]
    driver_bytes: int

    @property
    def cpu(self) -> float:
        return self.cpu_history[-1][1]


def sweep(job: dict[str, Any], out: Path, workers: int) -> Run:
    out.with_suffix(".toml").write_text(tomli_w.dumps(job))
    options = ["-o", out, "--workers", str(workers), "--no-plot", "--no-progress"]
    command = [*RDSWEEP, "run", out.with_suffix(".toml"), *options]
    began, first_result, history, peak = time.time(), None, [], 0
    seconds: dict[int, float] = {}
    driver = psutil.Popen(command, stdout=subprocess.PIPE, text=True)
    while driver.poll() is None:
        time.sleep(0.25 if first_result else 0.05)
        with suppress(psutil.Error):
            peak = max(peak, driver.memory_info().rss)
            for process in (driver, *driver.children(recursive=True)):
                seconds[process.pid] = sum(process.cpu_times()[:2])
        history.append((time.time(), sum(seconds.values())))
        if first_result is None and _shows_a_result(out):
            first_result = time.time() - began
    wall = time.time() - began
    if driver.returncode:
        raise SystemExit(f"rdsweep run failed:\n{driver.stdout.read()}")
    return Run(rdsweep.open(out), out, wall, first_result or wall, history, peak)


def _shows_a_result(out: Path) -> bool:
    return any(out.glob("pattern/c*")) and (Store(out).table("status") == "done").any()


def start(scratch: Path, options: argparse.Namespace) -> None:
    helping = partial(subprocess.run, [*RDSWEEP, "--help"], check=True, capture_output=True)
    print("Start-up")
    ours.report("seconds for --help", min(timeit.repeat(helping, number=1, repeat=10)), most=0.3)
    print("The built-in schnakenberg at 2 × 2 points, its kernel cached")
    job = {"model": "schnakenberg", "sweep": {"b": [1.2, 3], "D": [10, 70]}}
    runs = [sweep(job, scratch / f"start{n}.zarr", options.workers) for n in range(4)]
    first = statistics.median(run.first_result for run in runs[1:])
    ours.report("seconds until the dataset shows a result", first, most=5)


@dataclass(frozen=True)
class Stride:
    """Seconds for each point, between the first results and the last: start-up is left out."""

    wall: float
    cpu: float
    point: float
    stepper: float

    @classmethod
    def of(cls, run: Run, workers: int) -> "Stride":
        chunks = [run.out / "v" / f"c.{n}.0.0" for n in range(run.ds["status"].size)]
        ends = np.array([chunk.stat().st_mtime for chunk in chunks])
        order = np.argsort(ends)
        span, counted = ends[order[[workers - 1, -1]]], order[workers:]
        cpu = np.interp(span, *zip(*run.cpu_history, strict=True))
        costs = (run.ds[name].values[counted].mean() for name in ("cpu_seconds", "step_seconds"))
        return cls(np.ptp(span) / len(counted), np.ptp(cpu) / len(counted), *costs)


def overhead(scratch: Path, options: argparse.Namespace) -> None:
    def job(points: int, end: float) -> dict[str, Any]:
        axis = {"start": 1.9, "stop": 2.0, "num": points}
        tables = {"domain": {"cells": [128, 128]}, "time": {"end": end, "stop_early": False}}
        return {"model": "schnakenberg", "parameters": {"D": 100}, "sweep": {"b": axis}, **tables}

    end = 1000.0
    for attempt in range(3):
        trial = sweep(job(20, end), scratch / f"trial{attempt}.zarr", 1)
        end *= 0.5 / float(trial.ds["step_seconds"].median())
    points = 10 if options.quick else 100
    rounds = [
        [sweep(job(points, end), scratch / f"on{n}-{turn}.zarr", n) for n in (1, 2)]
        for turn in range(2)
    ]
    one, two = ours.best_of(rounds, lambda run: run.wall)
    xr.testing.assert_equal(one.ds["u"], two.ds["u"])
    alone, paired = Stride.of(one, 1), Stride.of(two, 2)
    # What the driver does on another core counts too, as if it held the worker up.
    waiting, background = max(alone.wall - alone.point, 0), max(alone.cpu - alone.point, 0)
    print(f"{points} points of Schnakenberg, 128², with their fields stored. For each point:")
    parts = {
        "the stepper": alone.stepper,
        "theory, start, watching and labelling": alone.point - alone.stepper,
        "the worker waiting for the disk or a task": waiting,
        "processor time of Dask, the driver and storage": background,
    }
    for name, seconds in parts.items():
        print(f"  {name:<58} {1000 * seconds:6.1f} ms")
    share = 1 - alone.stepper / sum(parts.values())
    ours.report("percent of the time outside the stepper", 100 * share, most=10)
    ours.report("two workers × one", alone.wall / paired.wall, least=1.8)
    print(f"  beside another, a stepper takes {paired.stepper / alone.stepper:.2f} times as long")
    print(f"  with start-up and shutdown: {one.wall:.1f} s on one, {two.wall:.1f} s on two")


def diagram(scratch: Path, options: argparse.Namespace) -> None:
    size, rng = 17 if options.quick else 65, np.random.default_rng(0)
    axes = {name: {"start": a, "stop": b, "num": size} for name, (a, b) in WINDOW.items()}
    job = {"model": "schnakenberg", "sweep": axes, "refine": {"enabled": True}}
    sweep({"model": "schnakenberg", "time": {"end": 1}}, scratch / "compile.zarr", 1)
    run = sweep(job, scratch / "refined.zarr", options.workers)
    table = run.ds[["status", "pattern"]].to_dataframe().reset_index()
    print(
        f"A {size} × {size} diagram of schnakenberg: {run.wall:.0f} s, {run.cpu:.0f} core-seconds"
    )
    inferred = table[table.status == "inferred"]
    ours.report("percent of the points simulated", 100 - 100 * len(inferred) / len(table), most=30)

    tried = (
        inferred
        if options.full
        else inferred.sample(min(len(inferred), 5 * size), random_state=rng)
    )
    rows = {"model": "schnakenberg", "points": {name: tried[name].tolist() for name in WINDOW}}
    truth = sweep(rows | {"output": {"fields": "none"}}, scratch / "truth.zarr", options.workers)
    wrong = int((truth.ds["pattern"].values != tried.pattern.values).sum())
    weight = 100 * len(inferred) / len(table)
    ours.report(
        "percent that agree with the full sweep", 100 - weight * wrong / len(tried), least=97
    )
    least = 100 - weight * binomtest(wrong, len(tried)).proportion_ci().high
    doubt = "" if options.full else f"; the agreement is above {least:.1f} with 97.5% confidence"
    print(f"  {wrong} of {len(tried)} inferred points differ when simulated{doubt}")

    _compare_with_euler(rdsweep.load_job(job), table, run.cpu, scratch, options)


def _compare_with_euler(
    job: rdsweep.Job, table: Any, seconds: float, scratch: Path, options: argparse.Namespace
) -> None:
    """Euler's steps are known for every point; a random sample gives the cost of a step."""
    (side, _), (cells, _) = job.domain.size, job.domain.cells
    table = table.assign(dt=EULER_SAFETY * (side / cells) ** 2 / (4 * table.D))
    sample, runs = table.sample(2 if options.quick else 8, random_state=1), []
    for row in sample.itertuples():
        euler = {"method": "euler", "dt": row.dt, "stop_early": False}
        point = {"model": "schnakenberg", "parameters": {"b": row.b, "D": row.D}, "time": euler}
        runs.append(sweep(point, scratch / f"euler{row.Index}.zarr", 1).ds)
    steps = float((job.time.end / table.dt).sum())
    cost = sum(min(ds["step_seconds"], ds["cpu_seconds"]) for ds in runs) / sum(
        ds["rhs_evaluations"] for ds in runs
    )
    same = sum(
        ds["pattern"].item() == label for ds, label in zip(runs, sample.pattern, strict=True)
    )
    print(f"  Euler, each point at its own stability limit: {steps * cost:,.0f} s in the stepper")
    print(f"  (estimated from {len(runs)} random points, of which {same} get our label)")
    ours.report("× our Euler on every point to the end", steps * float(cost) / seconds, least=25)
    if "py-pde" in options.parts:
        problem = replace(SCHNAKENBERG, cells=cells, steps=20_000)
        peer = rivals.py_pde(problem, 2)
        stepping, compiling = steps * peer.seconds / problem.steps, len(table) * peer.compiling
        print(f"  {stepping / seconds:,.0f} × a py-pde loop of the same Euler steps (estimated);")
        print(f"  {(stepping + compiling) / seconds:,.0f} × if it compiles for each point")


def many(scratch: Path, options: argparse.Namespace) -> None:
    def tiny(points: int) -> Run:
        axes = {"B": {"start": 2, "stop": 6, "num": points // 500}, "seed": list(range(500))}
        job = {"model": "brusselator", "sweep": axes, "output": {"fields": "none"}}
        job |= {"domain": {"size": [10], "cells": [16]}, "time": {"end": 1e-3, "dt": 1e-3}}
        run = sweep(job, scratch / f"many{points}.zarr", options.workers)
        if not (run.ds["status"] == "done").all():
            raise SystemExit(f"Not all of the {points:,} points are done.")
        print(f"{points:,} tiny points: {run.wall:.0f} s, {run.cpu:.0f} core-seconds", flush=True)
        return run

    few, most = (tiny(points // (10 if options.quick else 1)) for points in (10_000, 100_000))
    ratio = (most.wall - most.first_result) / (few.wall - few.first_result) / 10
    ours.report("time for each point, many × few, without start-up", ratio, most=1.1)
    ours.report("the driver's peak memory, GB", most.driver_bytes / 1e9, most=1)
    ours.report("files and directories", sum(1 for _ in most.out.rglob("*")), most=1999)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument(
        "--quick", action="store_true", help="smaller sweeps, too small for the targets"
    )
    parser.add_argument(
        "--full", action="store_true", help="check every inferred point, not a sample"
    )
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args(arguments)
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}: choose from {', '.join(PARTS)}")
    options.parts = set(options.parts or PARTS)
    if "py-pde" in options.parts:
        options.parts.add("diagram")
    for part in (start, overhead, diagram, many):
        if part.__name__ in options.parts:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch), options)


if __name__ == "__main__":
    main()
