import numpy as np
import pytest
from support.systems import noisy_start

from rdkernels.block import Block
from rdkernels.extent import extent
from rdkernels.grid import Grid


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_extent_is_numpys(precision, sign):
    grid = Grid((15.0, 10.0), (30, 21))
    start = (sign * noisy_start(grid)).astype(precision)
    fields = start.astype(float).reshape(2, -1)
    expected = [fields.mean(axis=1), fields.min(axis=1), fields.max(axis=1)]
    np.testing.assert_allclose(extent(start, Block(grid)), expected, rtol=1e-14)
