import numpy as np
import pytest
from support.systems import noisy_start

from rdkernels.block import Block
from rdkernels.grid import Grid
from rdkernels.moments import departures, extent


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
    means = fields.mean(axis=(1, 2), dtype=float)
    expected = fields - means[:, None, None]
    earlier = expected[species, ::-1].copy()

    departure, spreads, change = departures(fields, Block(grid), means, species, earlier)
    np.testing.assert_array_equal(departure, expected[species])
    np.testing.assert_allclose(spreads, np.sqrt((expected**2).mean(axis=(1, 2))), rtol=1e-13)
    np.testing.assert_allclose(change, np.sqrt(((departure - earlier) ** 2).mean()), rtol=1e-13)
    assert departures(fields, Block(grid), means, species, None)[2] == 0
