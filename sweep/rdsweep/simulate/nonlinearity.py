"""How much the nonlinear terms matter to a field: a measure of amplitude that needs no zero."""

import math

import numpy as np

from rdkernels.solver import Solver
from rdsweep.classify.history import DEVIATION, MEAN, sum_of_squares
from rdsweep.classify.tiles import Array


def nonlinear_rate(solver: Solver, survey: Array) -> float:
    """The largest |R(m + d) - 2 R(m + d/2) + R(m)| / |d| of any species.

    R is the right-hand side, m the spatial mean and d the departure from it, as in `survey`.
    Linear terms cancel. The solver is left exactly as it was.
    """
    numbers, saved = solver.state()
    means = survey[:, MEAN].reshape(-1, *[1] * solver.block.grid.ndim)
    halfway = solver.fields
    halfway += means
    halfway /= 2
    difference = solver.rates()
    difference /= 2
    with np.errstate(all="ignore"):  # the rates may be undefined at the mean
        solver.set_fields(halfway)
        del halfway
        difference -= solver.rates()
        difference *= 2
        solver.set_fields(means)
        difference += solver.rates()
        solver.restore(numbers, saved)
        squares = solver.block.sum([sum_of_squares(values) for values in difference])
        rates = np.sqrt(squares / solver.block.grid.cell_count) / survey[:, DEVIATION]
    varied = rates[survey[:, DEVIATION] > 1e-12 * np.abs(survey[:, MEAN])]
    return float(varied.max()) if len(varied) else math.nan
