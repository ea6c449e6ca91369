"""The features of frames that were computed or recorded elsewhere."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rdkernels.block import Block
from rdkernels.grid import Grid, Side
from rdsweep.classify.history import CHECK_RATIO, WINDOW_START, History, probe_cells, sum_of_squares
from rdsweep.classify.measure import Box, Features, time_features, with_shape
from rdsweep.classify.motion import cycle_count
from rdsweep.classify.tiles import Array

MOST_SURVEYS = 32
ENOUGH_CYCLES = 3


def observed_features(
    frames: NDArray[Any], times: Array, spacing: tuple[float, ...], periodic: bool | None
) -> Features:
    """`frames` is (time, x) or (time, y, x), and `spacing` in that order of axes.

    Time counts from the first frame. With `periodic` None, each axis is judged by its edges.
    """
    last = np.asarray(frames[-1], dtype=np.float64)
    size = tuple(n * dx for n, dx in zip(last.shape, spacing, strict=True))
    block = Block(Grid(size[::-1], last.shape[::-1]))
    wraps = [_wraps(last, axis) if periodic is None else periodic for axis in range(last.ndim)]
    sides: list[Side] = ["periodic" if each else "zero-flux" for each in wraps[::-1]]
    times = times - times[0]
    history = History(species=0)
    for index in _surveyed(times):
        frame = np.asarray(frames[index], dtype=np.float64)
        departure = frame - frame.mean()
        change = departure - (history.departures or [departure])[-1]
        spreads = [math.sqrt(sum_of_squares(each) / frame.size) for each in (departure, change)]
        survey = np.array([[frame.mean(), frame.min(), frame.max(), *spreads]])
        history.add_survey(float(times[index]), survey, departure)
    probes = frames[(slice(None), *np.transpose(probe_cells(last.shape)))].astype(np.float64)
    history.add_probes(times, probes)
    # A short film of an oscillation needs all its frames to show that it repeats.
    recent = cycle_count(probes[times >= WINDOW_START * times[-1]])
    window_start = 0.0 if recent < ENOUGH_CYCLES and cycle_count(probes) > 1.5 else WINDOW_START
    precision = frames.dtype if frames.dtype.kind == "f" else np.float64
    noise = min(max(1e-9, 100 * float(np.finfo(precision).eps)), 1e-2) * float(history.sizes()[0])
    features = time_features(history, noise, window_start)
    box = Box(block, tuple((side, side) for side in sides))
    return with_shape(features, history, box, _UnknownEquations(last - frames[-2:][0]))


@dataclass(frozen=True)
class _UnknownEquations:
    last_change: Array

    def rate(self) -> Array:
        return self.last_change

    def nonlinearity(self) -> float:
        return math.nan


def _surveyed(times: Array) -> list[int]:
    """The first frame, and those nearest to the times at which a run of this length is surveyed."""
    wanted = times[-1] * CHECK_RATIO ** -np.arange(MOST_SURVEYS)
    nearest = np.abs(times[:, None] - wanted).argmin(axis=0)
    return sorted({0, *nearest.tolist()})


def _wraps(values: Array, axis: int) -> bool:
    """Whether the field goes on across this axis's edges as smoothly as it does anywhere."""
    lines = np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)
    steps = np.abs(np.diff(lines, axis=0)).mean(axis=1)
    return bool(np.abs(lines[0] - lines[-1]).mean() <= 1.5 * steps.max())
