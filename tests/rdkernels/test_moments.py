import numpy as np
import pytest
from support.systems import noisy_start

from rdkernels.block import Block
from rdkernels.grid import Grid
from rdkernels.moments import extent, survey


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_extent_is_numpys(precision, sign):
    grid = Grid((15.0, 10.0), (30, 21))
    start = (sign * noisy_start(grid)).astype(precision)
    fields = start.astype(float).reshape(2, -1)
    expected = [fields.mean(axis=1), fields.min(axis=1), fields.max(axis=1)]
    np.testing.assert_allclose(extent(start, Block(grid)), expected, rtol=1e-14)


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("species", [0, 1])
def test_departures_are_numpys_even_for_a_faint_ripple(precision, species):
    grid = Grid((15.0, 10.0), (30, 21))
    fields = (1 + 1e5 * np.finfo(precision).eps * noisy_start(grid)).astype(precision)
    block = Block(grid)
    expected = fields - extent(fields, block)[0, :, None, None]
    earlier = expected[species, ::-1].copy()

    table, departure = survey(fields, block, species, earlier)
    np.testing.assert_array_equal(departure, expected[species])
    change = np.sqrt(((departure - earlier) ** 2).mean()) * (np.arange(2) == species)
    spreads = [np.sqrt((expected**2).mean(axis=(1, 2))), change]
    np.testing.assert_allclose(table, [*extent(fields, block), *spreads], rtol=1e-13)
    assert not survey(fields, block, species, None)[0][-1].any()
