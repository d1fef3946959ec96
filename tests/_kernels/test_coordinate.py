import numpy as np
import pytest
from numpy.testing import assert_allclose

from riskbudget._kernels.coordinate import Coordinates, blocked_sweep, dense_sweep
from riskbudget._problem.thin import read_only
from tests.support.markets import stocks


@pytest.mark.parametrize("n", [1, 7, 8, 9, 21])
@pytest.mark.parametrize("sweep", [dense_sweep, blocked_sweep], ids=["dense", "blocked"])
def test_a_sweep_is_the_papers_update_of_each_weight_in_turn(sweep, n):
    cov, signs, x = stocks(n), np.resize([1.0, 1.0, -1.0], n), np.full(n, 1 / n)
    signed, expected, barrier = cov * np.outer(signs, signs), x.copy(), np.full(n, 0.1 / n)
    for i in range(n):
        others = signed[i] @ expected - cov[i, i] * expected[i]
        volatility = np.sqrt(expected @ signed @ expected)
        expected[i] = min(np.roots([cov[i, i], others, -barrier[i] * volatility]).max(), 1.2 / n)

    terms = Coordinates(np.zeros(n), np.zeros(n), barrier, np.zeros(n), np.full(n, 1.2 / n))
    product, variance = cov @ (signs * x), x @ signed @ x
    sweep(read_only(np.tril(cov)), signs, terms, 1.0, variance, x, product, np.full(n, np.nan))
    assert_allclose(x, expected)
    assert_allclose(product, cov @ (signs * x), atol=1e-15)
