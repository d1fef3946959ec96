"""The copy of a large Σ in float32, and the solves that use it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._problem import rough
from riskbudget._problem.rough import RoughCopy
from tests.support.cases import Case
from tests.support.judges import fault
from tests.support.markets import stocks

N = 1500


def hedged(specific, factors=150):
    rng = np.random.default_rng(0)
    loadings = rng.normal(size=(N, factors)) / np.sqrt(np.arange(1, factors + 1))
    return loadings @ loadings.T + specific * np.diag(rng.uniform(1, 3, N))


@pytest.fixture
def rough_products(monkeypatch):
    seen, times = [], RoughCopy.times
    monkeypatch.setattr(RoughCopy, "times", lambda copy, x: seen.append(x) or times(copy, x))
    return seen


@pytest.mark.parametrize("unit", [1e-140, 1.0, 1e140])
@pytest.mark.parametrize("cuts", [[0, 1], [0, 8], [0, 8, 21], [0, 16, 24, 43]], ids=str)
def test_a_product_has_six_digits_in_any_units(cuts, unit):
    rng, n = np.random.default_rng(0), cuts[-1]
    scales, signs = unit * 10 ** rng.uniform(-5, 5, n), rng.choice([-1.0, 1.0], n)
    cov, x = stocks(n) * np.outer(scales, scales), rng.normal(size=n) * unit / scales
    volatilities = np.sqrt(cov.diagonal())
    product = RoughCopy(cov, signs * volatilities, cuts).times(x)
    error = (product - signs * (cov @ (signs * x))) / volatilities
    assert np.abs(error).max() < 1e-6 * (volatilities @ np.abs(x))


def test_a_long_solve_takes_mostly_rough_products_and_hardly_more(rough_products, monkeypatch):
    case = Case.of(hedged(1.0))
    result = case.solve()
    assert fault(case, result) is None
    assert len(rough_products) > result.stats.products / 2

    rough_products.clear()
    monkeypatch.setattr(rough, "always_fits", lambda _: False)
    monkeypatch.setattr(rough, "available_bytes", lambda: case.cov.nbytes / 4)
    with_no_room = case.solve()
    assert not rough_products
    assert result.stats.products <= with_no_room.stats.products + 6
    assert_allclose(result.weights, with_no_room.weights, rtol=1e-7)


def test_a_short_solve_makes_no_copy(rough_products):
    rb.solve(stocks(N))
    assert not rough_products


def test_hedges_too_close_for_float32_get_true_products(rough_products):
    case = Case.of(hedged(1e-5, factors=20))
    assert fault(case, case.solve()) is None
    assert len(rough_products) < 15
