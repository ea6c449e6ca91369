"""Run jobs through the `rdsweep` command, and set figures beside their targets."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import tomli_w
import xarray as xr
from numpy.typing import NDArray

import rdsweep

Result = TypeVar("Result")


def run(job: dict[str, Any], repeats: int) -> xr.Dataset:
    """A one-point job on one core, with the shortest times of several runs."""
    with tempfile.TemporaryDirectory() as scratch:
        file, out = Path(scratch, "job.toml"), Path(scratch, "out.zarr")
        sweep = {"parameters": {**job["parameters"], "repeat": 0}}
        file.write_text(tomli_w.dumps({**job, **sweep, "sweep": {"repeat": list(range(repeats))}}))
        command = [sys.executable, "-m", "rdsweep", "run", file, "-o", out, "--workers", "1"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)
        ds = rdsweep.open(out)
        return ds.isel(repeat=0).assign(ds[["step_seconds", "cpu_seconds"]].min()).load()


def best_of(turns: Iterable[list[Result]], seconds: Callable[[Result], float]) -> list[Result]:
    """The quickest of each contender. Run in turns, all are hit alike by a machine's busy spell."""
    return [min(runs, key=seconds) for runs in zip(*turns, strict=True)]


def in_turn(jobs: list[dict[str, Any]], repeats: int, rounds: int = 2) -> list[xr.Dataset]:
    turns = [[run(job, repeats) for job in jobs] for _ in range(rounds)]
    return best_of(turns, lambda ds: float(ds["step_seconds"]))


def fields(point: xr.Dataset) -> NDArray[np.float64]:
    return np.array([point["u"], point["v"]], float)


def updates_a_second(point: xr.Dataset, seconds: str = "step_seconds") -> float:
    return float(point["u"].size * point["rhs_evaluations"] / point[seconds])


def require_agreement(
    name: str, found: NDArray[np.float64], expected: NDArray[np.float64], within: float
) -> float:
    """The largest difference over its species' range. A speed counts only if the answer does."""
    ranges = np.maximum(np.ptp(expected, axis=(1, 2)), 1e-3 * abs(expected).max())
    difference = float((abs(found - expected).max(axis=(1, 2)) / ranges).max())
    if not difference <= within:
        raise SystemExit(f"{name}: the fields differ by {difference:.2g}, more than {within:g}.")
    return difference


def report(what: str, ratio: float, *, least: float = 0.0, most: float = np.inf) -> None:
    target = f"at least {least:g}" if least else f"at most {most:g}"
    verdict = "met" if least <= ratio <= most else "MISSED"
    print(f"  {what:<58} {ratio:6.2f}   {target}: {verdict}", flush=True)
