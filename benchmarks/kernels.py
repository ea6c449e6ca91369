"""Fixed-step cell updates a second against Devito, py-pde, C and the processor's limits."""

import ctypes
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import ours
import rivals
from problems import GRAY_SCOTT, PREDATOR_COMPETITION, Problem

REPEATS = 12
# Multiplications in the generated Gray-Scott update, fused with an addition or not.
MULTIPLICATIONS = 8

_PEERS = {"Devito": rivals.devito, "C": rivals.hand_written_c, "py-pde": rivals.py_pde}
_TARGETS = {"Devito": 1.7, "C": 0.9, "py-pde": 8.0}


def compare(problem: Problem, *peers: str, repeats: int = REPEATS, rounds: int = 5) -> float:
    """Print the ratios, and return our updates a second. Everyone's best run counts."""
    points, results = [], {name: [] for name in peers}
    for turn in range(rounds):
        points.append(ours.run(problem.job(), repeats))
        for name in peers:
            if name != "py-pde" or turn == 0:  # it takes most of a minute to compile
                results[name].append(_PEERS[name](problem, repeats))
    point = max(points, key=ours.updates_a_second)
    speed = ours.updates_a_second(point)
    print(f"{problem.model}, {problem.cells}²: {speed / 1e6:,.0f} million updates a second")
    for name in peers:
        result = min(results[name], key=lambda result: result.seconds)
        difference = ours.require_agreement(name, ours.fields(point), result.fields, 1e-8)
        theirs = problem.updates / result.seconds
        notes = f"{theirs / 1e6:,.0f} million; same to {difference:.0e}"
        notes += f"; compiles {result.compiling:.0f} s" if result.compiling else ""
        ours.report(f"× {name} ({notes})", speed / theirs, least=_TARGETS[name])
    return speed


def single_precision(problem: Problem, double: float) -> None:
    single, again = ours.in_turn([problem.job(precision="float32"), problem.job()], REPEATS)
    ours.require_agreement("float32", ours.fields(single), ours.fields(again), 1e-2)
    double = max(double, ours.updates_a_second(again))
    ours.report("float32 × float64", ours.updates_a_second(single) / double, least=1.8)


def _quickest(call: Callable[[], object]) -> float:
    times = []
    for _ in range(10 * REPEATS):  # a limit that is timed in a busy spell would flatter us
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return min(times)


def limits(problem: Problem, speed: float) -> None:
    libraries, half = rivals.c_libraries("limits.c"), ctypes.c_double(0.5)
    count, size = 1_000_000_000, 2 * problem.cells**2
    arithmetic = min(_quickest(partial(c.multiply_add, count, half)) for c in libraries)
    copying = min(_quickest(partial(c.stream, size, problem.steps, half)) for c in libraries)
    for name, limit in {
        "the multiply-add units": count / arithmetic / MULTIPLICATIONS,
        "a plain copy of the fields": problem.updates / copying,
    }.items():
        print(f"  {speed / limit:.0%} of the speed of {name} ({limit / 1e6:,.0f} million)")


def main() -> None:
    for model in (GRAY_SCOTT, PREDATOR_COMPETITION):
        for problem in (model, replace(model, cells=256, steps=model.steps // 4)):
            speed = compare(problem, *_PEERS)
            single_precision(problem, speed)
            if problem is GRAY_SCOTT:
                limits(problem, speed)
    for model in (GRAY_SCOTT, PREDATOR_COMPETITION):
        compare(replace(model, cells=4096, steps=96), "Devito", repeats=2, rounds=2)


if __name__ == "__main__":
    main()
