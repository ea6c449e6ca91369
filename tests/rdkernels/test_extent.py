import numpy as np
import pytest
from support.systems import SCHNAKENBERG, TURING, ZERO_FLUX, noisy_start

from rdkernels.grid import Grid
from rdkernels.solver import Solver
from rdkernels.stepping import Stepping


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_extent_is_numpys_and_leaves_out_the_padding(precision, sign):
    grid, stepping = Grid((15.0, 10.0), (30, 21)), Stepping(precision=precision)
    solver = Solver(SCHNAKENBERG, grid, ZERO_FLUX, TURING, sign * noisy_start(grid), stepping)
    fields = solver.fields.astype(float).reshape(2, -1)
    expected = [fields.mean(axis=1), fields.min(axis=1), fields.max(axis=1)]
    np.testing.assert_allclose(solver.extent(), expected, rtol=1e-14)
