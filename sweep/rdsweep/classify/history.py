"""What is remembered of a run: a survey of the whole field now and then, and a few cells always."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rdsweep.classify.tiles import Array

CHECK_RATIO: float = 2 ** (1 / 5)
"""Surveys fall at powers of this number, so a run of any length needs only a few dozen."""

WINDOW_START = CHECK_RATIO**-4
"""Motion is judged from this share of the time elapsed until now: the last 43% of a run."""

PROBES = 48
MAX_PROBE_SAMPLES = 8192

MEAN, LOW, HIGH, DEVIATION, CHANGE = range(5)
"""A survey's columns. CHANGE is the rms change of the departure from the mean since the last."""


@lru_cache(maxsize=8)
def probe_cells(shape: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    """Cells spread evenly over the grid, on no lattice that a pattern could share."""
    plastic = 1.324717957244746
    strides = [(math.sqrt(5) - 1) / 2] if len(shape) == 1 else [plastic**-1, plastic**-2]
    cells = (
        tuple(
            int((0.37 + index * stride) % 1 * n) for stride, n in zip(strides, shape, strict=True)
        )
        for index in range(PROBES)
    )
    return tuple(dict.fromkeys(cells))


@dataclass
class History:
    """Surveys cover every species; all else follows the classified one, number `species`."""

    species: int
    times: list[float] = field(default_factory=list)
    surveys: list[Array] = field(default_factory=list)
    """Each shaped (species, column)."""
    departures: list[Array] = field(default_factory=list)
    """This block of the field less its mean, at the last two surveys."""
    probe_times: list[Array] = field(default_factory=list)
    probe_values: list[Array] = field(default_factory=list)
    separation: list[tuple[float, float]] = field(default_factory=list)
    """Times, and the logarithm of the factor by which a small perturbation had grown by then."""

    @property
    def now(self) -> float:
        return self.times[-1]

    def column(self, which: int) -> Array:
        """One column of every survey, for the classified species."""
        return np.array([survey[self.species, which] for survey in self.surveys])

    def add_survey(self, time: float, survey: Array, departure: Array) -> None:
        self.departures = [*self.departures[-1:], departure]
        self.times.append(time)
        self.surveys.append(survey)

    def add_probes(self, times: Array, values: NDArray[Any]) -> None:
        """Remember `values`, (times, probes)."""
        if not len(times):
            return
        self.probe_times.append(np.array(times, dtype=np.float64))
        self.probe_values.append(np.array(values, dtype=np.float64))
        if sum(map(len, self.probe_times)) > 2 * MAX_PROBE_SAMPLES:
            self.probes(np.concatenate(self.probe_times)[-MAX_PROBE_SAMPLES])

    def probes(self, start: float) -> tuple[Array, Array]:
        """The samples since just before `start`. Earlier ones are forgotten."""
        if not self.probe_times:
            return np.empty(0), np.empty((0, 0))
        times, values = np.concatenate(self.probe_times), np.concatenate(self.probe_values)
        first = max(int(np.searchsorted(times, start, "right")) - 1, 0)
        self.probe_times, self.probe_values = [times[first:]], [values[first:]]
        return times[first:], values[first:]

    def sizes(self) -> Array:
        """Each species' largest magnitude, once the start itself has been forgotten."""
        first = min(int(np.searchsorted(self.times, self.now / 64)), len(self.times) - 1)
        return magnitudes(self.surveys[first:])

    def to_arrays(self) -> dict[str, Array]:
        """All but the `departures`, which are as large as the field."""
        probe_times, probe_values = self.probes(0.0)
        return {
            "times": np.array(self.times),
            "surveys": np.array(self.surveys),
            "probe_times": probe_times,
            "probe_values": probe_values,
            "separation": np.reshape(self.separation, (-1, 2)),
        }

    @classmethod
    def from_arrays(
        cls, species: int, arrays: Mapping[str, Array], departures: list[Array]
    ) -> "History":
        history = cls(species, arrays["times"].tolist(), list(arrays["surveys"]), departures)
        history.add_probes(arrays["probe_times"], arrays["probe_values"])
        history.separation = [(time, growth) for time, growth in arrays["separation"].tolist()]
        return history


def magnitudes(surveys: list[Array]) -> Array:
    """Each species' largest magnitude in these surveys."""
    return np.asarray(np.abs(np.array(surveys)[:, :, LOW : HIGH + 1]).max(axis=(0, 2)))


def sum_of_squares(values: Array) -> float:
    flat = values.ravel()
    return float(np.einsum("i,i", flat, flat))
