import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb


def uncorrelated(*weights):
    """A Σ under which any subset of the assets shares in these proportions."""
    return np.diag(1 / np.array(weights) ** 2)


@pytest.mark.parametrize(
    ("free", "lower", "upper", "expected"),
    [
        pytest.param((5, 3, 2), 0, 1, (0.5, 0.3, 0.2), id="no breach"),
        pytest.param((6, 3, 1), 0, 0.4, (0.4, 0.4, 0.2), id="a second round"),
        pytest.param((7, 2, 1), (0, 0, 0.12), 0.4, (0.4, 0.4, 0.2), id="a floor goes slack"),
        pytest.param((5, 4, 1), (0, 0, 0.55), (0.45, 1, 1), (0.25, 0.2, 0.55), id="a cap does"),
        pytest.param((8, 1, 1), (0, 0.6, 0), (0.7, 1, 1), (3.2 / 9, 0.6, 0.4 / 9), id="no rest"),
        pytest.param((9, 1), (0, 0.2), (0.6, 1), (0.6, 0.4), id="nobody left"),
        pytest.param((5, 3, 2), (0.4, 0.6, 0), 1, (0.4, 0.6, 0), id="floors total 1"),
        pytest.param((5, 3, 2), 0, (0.2, 0.3, 0.5), (0.2, 0.3, 0.5), id="caps total 1"),
        pytest.param((5, 3, 2), 0, (0, 1, 1), (0, 0.6, 0.4), id="left out"),
    ],
)
def test_the_rest_is_shared_in_proportion(free, lower, upper, expected):
    portfolio = rb.naive(uncorrelated(*free), constraints=rb.Bounds(lower, upper))
    assert_allclose(portfolio.weights, expected, atol=1e-8)


@pytest.mark.parametrize("seed", range(30))
def test_free_assets_budget_among_themselves_and_no_fix_is_slack(seed):
    rng, n = np.random.default_rng(seed), 8
    loadings = rng.normal(0.3, 1, (n, 2))
    cov, budgets = loadings @ loadings.T + np.diag(rng.uniform(0.3, 2, n)), rng.uniform(0.5, 2, n)
    x = rb.naive(cov, budgets, constraints=rb.Bounds(0.09, 0.17)).weights
    assert x.sum() == pytest.approx(1, abs=1e-12)
    assert 0.09 <= x.min() <= x.max() <= 0.17
    free = (x > 0.09) & (x < 0.17)
    ratios = x[free] * (cov[np.ix_(free, free)] @ x[free]) / budgets[free]
    assert_allclose(ratios, ratios[0], rtol=1e-6)
    for i in np.flatnonzero(~free):
        group = [i, *np.flatnonzero(free)]
        freed = x[group].sum() * rb.solve(cov[np.ix_(group, group)], budgets[group]).weights
        assert freed.min() < 0.09 or freed.max() > 0.17


def test_assets_with_no_budget_hold_what_nobody_else_may():
    portfolio = rb.naive(uncorrelated(1, 3, 1), [1, 0, 0], constraints=rb.Bounds(upper=0.6))
    assert_allclose(portfolio.weights, [0.6, 0.3, 0.1])


def test_labels_rules_and_factor_models_are_taken():
    model = rb.FactorModel(
        pd.DataFrame({"f": 0.0}, index=list("abc")), [[1.0]], [1 / 36, 1 / 9, 1.0]
    )
    weights = rb.naive(model, constraints=["a <= 20%"]).weights
    assert weights.to_dict() == pytest.approx({"a": 0.2, "b": 0.6, "c": 0.2})


@pytest.mark.parametrize("limit", [rb.Linear([1, 1, 0], upper=0.5), rb.Turnover([1, 0, 0], 0.5)])
def test_limits_other_than_bounds_are_refused(limit):
    with pytest.raises(rb.InputError, match="bounds on single assets only"):
        rb.naive(np.eye(3), constraints=limit)


@pytest.mark.parametrize(
    "limits",
    [rb.Bounds(upper=0.3), rb.Bounds(0.4), [rb.Bounds([0.5, 0, 0]), rb.Bounds(upper=0.4)]],
)
def test_bounds_that_cannot_hold_are_explained(limits):
    with pytest.raises(rb.InfeasibleError):
        rb.naive(np.eye(3), constraints=limits)


def test_a_riskless_hedge_is_an_error_even_where_the_bounds_forbid_it():
    with pytest.raises(rb.NoSolutionError, match="bounds set aside") as caught:
        rb.naive([[1, -1], [-1, 1]], constraints=rb.Bounds(upper=[0.2, 1]))
    assert caught.value.cause == "riskless"


@pytest.mark.parametrize("portfolio", [rb.naive, rb.least_squares])
def test_a_cap_in_percent_gets_a_warning_as_by_solve(portfolio):
    with pytest.warns(rb.RiskBudgetWarning, match="for 60%, write 0.6"):
        portfolio(np.eye(3), constraints=rb.Bounds(upper=60))
