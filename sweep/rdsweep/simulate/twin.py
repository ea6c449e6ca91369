"""A slightly perturbed copy of a run, whose separation from it gives the Lyapunov exponent."""

import math
from dataclasses import dataclass

import numpy as np

from rdkernels.solver import Solver
from rdsweep.classify.history import sum_of_squares
from rdsweep.classify.tiles import Array

SEPARATION = {"float64": 1e-7, "float32": 3e-4}
"""Well above round-off, and well within the linear regime, relative to each species' size."""


@dataclass
class Twin:
    """`sizes` are the units in which the species' differences are added up."""

    solver: Solver
    sizes: Array

    @classmethod
    def beside(cls, original: Solver, sizes: Array) -> "Twin":
        twin = cls(original.twin(), np.where(sizes > 0, sizes, 1.0))
        fields = original.fields
        cells = original.block.cell_numbers().astype(np.float64)
        for index, values in enumerate(fields):
            # A chirp excites every mode. As a factor, it keeps a vanishing density positive.
            values *= 1 + SEPARATION[fields.dtype.name] * np.cos((cells + index) ** 2)
        twin.solver.set_fields(fields)
        return twin

    def renormalise(self, original: Solver) -> float:
        """Pull back to the set separation; return the logarithm of the factor that it had grown."""
        difference, fields = self.solver.fields, original.fields
        difference -= fields
        squares = sum(
            sum_of_squares(values / size)
            for values, size in zip(difference, self.sizes, strict=True)
        )
        distance = math.sqrt(float(original.block.sum(squares)) / original.block.grid.cell_count)
        if distance == 0:
            return 0.0
        factor = distance / SEPARATION[difference.dtype.name]
        difference /= factor
        difference += fields
        self.solver.set_fields(difference)
        return math.log(factor)
