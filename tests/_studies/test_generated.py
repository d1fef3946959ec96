import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import riskbudget as rb
from riskbudget._studies.generated import (
    generated_returns,
    generated_universe,
    mandates,
    universe_of,
)


def test_the_dense_and_factor_forms_are_one_universe():
    dense, factors = generated_universe(40, 3), generated_universe(40, 3, dense=False)
    model = factors.cov
    cov = model.loadings @ model.factor_cov @ model.loadings.T + np.diag(model.specific_variance)
    assert_allclose(dense.cov, cov, atol=1e-14)
    assert_array_equal(dense.cov, dense.cov.T)
    assert dense.attributes().equals(factors.attributes())
    assert not np.allclose(dense.cov, generated_universe(40, 4).cov)


def test_generated_returns_have_a_day_of_the_covariance_and_fat_tails():
    returns = generated_returns(generated_universe(4, dense=False).cov, 200_000)
    assert_allclose(252 * np.cov(returns.T), generated_universe(4).cov, rtol=0.05)
    # A normal variable is this far out 6 times in 100,000.
    assert np.mean(np.abs(returns) > 4 * returns.std(axis=0)) > 1e-3


def test_a_dense_universe_takes_little_more_memory_than_its_matrix():
    tracemalloc.start()
    try:
        cov = generated_universe(1000).cov
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1.2 * cov.nbytes


@pytest.mark.parametrize(("hedged", "hedges"), [(False, 0), (True, 3)])
def test_hedges_move_against_the_rest(hedged, hedges):
    cov = generated_universe(200, hedged=hedged).cov
    correlation_with_market = cov.sum(axis=1) / np.sqrt(cov.diagonal() * cov.sum())
    assert np.sum(correlation_with_market < -0.8) == hedges


def meets(x, limit):
    if isinstance(limit, rb.Turnover):
        return np.abs(x - limit.current).sum() <= limit.limit
    value = limit.A @ x if isinstance(limit, rb.Linear) else x
    return np.all(value <= limit.upper) and (limit.lower is None or np.all(value >= limit.lower))


@pytest.mark.parametrize("n", [20, 57, 400])
@pytest.mark.parametrize("made_up", [False, True])
def test_every_mandate_is_feasible(n, made_up):
    universe = universe_of(np.diag(np.arange(1.0, n + 1))) if made_up else generated_universe(n)
    portfolios = (np.full(n, 1 / n), universe.benchmark, universe.current)
    for name, arguments in mandates(universe).items():
        limits = arguments["constraints"]
        assert any(all(meets(x, limit) for limit in limits) for x in portfolios), name
