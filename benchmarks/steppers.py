"""What the adaptive stepper costs and saves, and that a dying population is no slower."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import ours
from problems import GRAY_SCOTT, PREDATOR_COMPETITION, SCHNAKENBERG, Problem

import rdsweep

REPEATS = 4
PAIRS = 12


def _adaptive(problem: Problem, end: float) -> dict[str, Any]:
    return problem.job() | {"time": {"end": end, "stop_early": False}}


def stage_cost() -> None:
    print("An adaptive stage over an Euler step, 128², with start, watching and labelling:")
    stripes = {"model": "gray-scott", "parameters": {}, "time": {"stop_early": False}}
    for name, problem, job in (
        ("schnakenberg", SCHNAKENBERG, _adaptive(SCHNAKENBERG, 600)),
        ("predator-competition", PREDATOR_COMPETITION, _adaptive(PREDATOR_COMPETITION, 6000)),
        ("gray-scott, stripes", GRAY_SCOTT, stripes),
        ("gray-scott, dying out", GRAY_SCOTT, _adaptive(GRAY_SCOTT, 15_000)),
    ):
        fixed, point = ours.in_turn([replace(problem, steps=10_000).job(), job], 2 * REPEATS, 3)
        euler = ours.updates_a_second(fixed)
        alone, seconds = euler / ours.updates_a_second(point), float(point["cpu_seconds"])
        what = f"{name} ({seconds:.2f} s; stepper alone: {alone:.2f})"
        ours.report(what, euler / ours.updates_a_second(point, "cpu_seconds"), most=1.8)


def time_to_a_pattern() -> None:
    print("Schnakenberg, D = 100, side 80, 128², from 1% noise to t = 300:")
    noise = {"initial": {}}
    euler = ours.run(SCHNAKENBERG.job() | noise, 2)
    adaptive = ours.run(_adaptive(SCHNAKENBERG, 300) | noise, REPEATS)
    difference = ours.require_agreement("auto", ours.fields(adaptive), ours.fields(euler), 0.01)
    what = f"× Euler at its limit (fields within {difference:.2%})"
    ours.report(what, float(euler["cpu_seconds"] / adaptive["cpu_seconds"]), least=8)


def extinction() -> None:
    print("A step of a run that dies out over one of a live run:")
    starving = {"r": (2.06, 1.0), "d": (0.187, 1.0), "m": (2.67, 6.0)}
    for problem, live_and_dying in (
        (replace(GRAY_SCOTT, dt=1.0, steps=20_000), {"k": (0.05, 0.1)}),
        (replace(PREDATOR_COMPETITION, dt=0.015625, steps=80_000), starving),
    ):
        # In one sweep, so that the two alternate within a second and share the machine's moods.
        rows = {name: list(values) * PAIRS for name, values in live_and_dying.items()}
        with tempfile.TemporaryDirectory() as scratch:
            out, quiet = Path(scratch, "out.zarr"), {"plot": False, "progress": False}
            ds = rdsweep.run(problem.job() | {"points": rows}, out, workers=1, **quiet).load()
        alive, dead = ds.isel(point=slice(0, None, 2)), ds.isel(point=slice(1, None, 2))
        if not abs(dead["v"]).max() < 1e-290 < 1e-3 < alive["v"].max():
            raise SystemExit(f"{problem.model} did not live in one run and die out in the other.")
        ratio = float(dead["step_seconds"].min() / alive["step_seconds"].min())
        ours.report(f"{problem.model} (timing noise allowed: 5%)", ratio, most=1.05)


def main() -> None:
    stage_cost()
    time_to_a_pattern()
    extinction()


if __name__ == "__main__":
    main()
