import numpy as np
import pytest
from numpy.testing import assert_array_equal

from riskbudget._base.reductions import every, greatest, least, some


@pytest.mark.parametrize("values", [[2.0], [3, -1, 2.5], [1, np.nan, -np.inf], [np.inf, 0.0]])
def test_the_extremes_are_numpys(values):
    values = np.array(values)
    assert_array_equal([least(values), greatest(values)], [values.min(), values.max()])


@pytest.mark.parametrize("mask", [[], [0], [1], [1, 0, 1], [1, 1], [0, 0, 1]])
def test_some_and_every_are_numpys(mask):
    mask = np.array(mask, bool)
    assert (some(mask), every(mask)) == (mask.any(), mask.all())
