import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import riskbudget as rb
from tests.support.cases import Case
from tests.support.markets import covariance, groups, stocks

NAMES = list("ABCDEF")
COV = stocks(6)
FRAME = pd.DataFrame(COV, NAMES, NAMES)
VECTORS = (
    "weights",
    "budgets",
    "marginal_risk",
    "risk_contributions",
    "relative_contributions",
    "lower_multipliers",
    "upper_multipliers",
)
CASE = Case.of(
    COV,
    np.arange(1, 7),
    lower=0.1,
    upper=0.22,
    rows=3 * groups(6, 2)[0],
    row_lower=1.6,
    returns=np.linspace(0, 0.04, 6),
    c=2,
)


def test_the_figures_follow_their_definitions():
    result = CASE.solve()
    x = result.weights
    volatility = np.sqrt(x @ COV @ x)
    marginal, risk = 2 * COV @ x / volatility - CASE.returns, 2 * volatility - CASE.returns @ x
    assert (result.volatility, result.risk) == pytest.approx((volatility, risk))
    assert_allclose(result.marginal_risk, marginal)
    assert_allclose(result.risk_contributions, x * marginal)
    assert_allclose(result.relative_contributions, x * marginal / risk)
    assert result.lagrangian == pytest.approx(risk - result.lam * CASE.budgets @ np.log(x) / 21)
    assert_array_equal(result.to_frame()["weight"], x)
    (limit,) = result.limits
    assert (limit.value, limit.lower, limit.upper) == pytest.approx((1.6, 1.6, np.inf))


@pytest.mark.parametrize("side", ["lower", "upper", "row_lower"])
def test_a_multiplier_is_the_fall_in_the_objective_as_its_limit_rises(side):
    result, step = CASE.solve(), 1e-5
    below, above = (
        replace(CASE, **{side: getattr(CASE, side) + change}).solve(lam=result.lam).lagrangian
        for change in (-step, step)
    )
    claimed = {
        "lower": -result.lower_multipliers.sum(),
        "upper": result.upper_multipliers.sum(),
        "row_lower": result.limits[0].multiplier,
    }
    assert claimed[side] != 0
    assert claimed[side] == pytest.approx((below - above) / (2 * step), rel=1e-3)


def test_scaling_reaches_a_volatility_and_keeps_the_shares_of_risk():
    result = CASE.solve()
    levered = result.scaled(volatility=0.5)
    assert np.sqrt(levered.weights @ COV @ levered.weights) == pytest.approx(0.5)
    assert_allclose(levered.relative_contributions, result.relative_contributions)
    assert result.weights.sum() == pytest.approx(1)


@pytest.mark.parametrize("name", VECTORS)
def test_a_result_cannot_be_changed(name):
    plain, labelled = CASE.solve(), CASE.solve(FRAME)
    for result in (plain, pickle.loads(pickle.dumps(plain))):
        with pytest.raises(ValueError, match="read-only"):
            getattr(result, name)[0] = 9
    with pytest.raises(FrozenInstanceError):
        setattr(plain, name, None)
    series = getattr(labelled, name)
    series.iloc[0] = 9
    assert list(series.index) == NAMES
    assert_allclose(getattr(labelled, name), getattr(plain, name), atol=1e-9)


def test_a_result_pickles_without_the_covariance_or_the_callers_functions():
    cov = pd.DataFrame(stocks(200))
    limits = [rb.ConvexSet(lambda v: v.clip(0, 0.01)), rb.Turnover(1 / 200, 1)]
    result = rb.solve(cov, constraints=limits, options=rb.Options(callback=lambda _: None))
    restored = pickle.loads(stored := pickle.dumps(result))
    assert len(stored) < cov.to_numpy().nbytes / 10
    assert restored.to_frame().equals(result.to_frame())
    assert (restored.limits, restored.stats) == (result.limits, result.stats)


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (rb.InputError, {"budgets": -1}),
        (rb.InfeasibleError, {"constraints": [rb.Bounds({"A": 0.5}), rb.Turnover(1 / 6, 0.1)]}),
        (rb.NoSolutionError, {"cov": covariance([0.1, 0.2], [-1])}),
        (rb.ConvergenceError, {"options": rb.Options(max_iterations=1)}),
    ],
)
def test_an_error_pickles_with_its_details(kind, arguments):
    with pytest.raises(kind) as caught:
        rb.solve(**{"cov": FRAME} | arguments)
    restored = pickle.loads(pickle.dumps(caught.value))
    assert (type(restored), str(restored)) == (kind, str(caught.value))
    assert vars(restored).keys() == vars(caught.value).keys()
    for name, value in vars(caught.value).items():
        assert_array_equal(getattr(restored, name), value)


@pytest.mark.parametrize("leverage", [6.1, 10.0, 11.9])
def test_the_leverage_of_a_bond_portfolio_draws_no_warning(leverage):
    assert rb.solve([[(0.1 / leverage) ** 2]]).scaled(0.1).weights == pytest.approx([leverage])


def test_a_daily_covariance_draws_a_warning_where_no_leverage_was_meant():
    with pytest.warns(rb.RiskBudgetWarning, match="takes 15.9 times"):
        rb.solve([[0.1**2 / 252]]).scaled(0.1)


@pytest.mark.parametrize(
    ("variance", "target", "leverage"),
    [(0.05**2 / 252, 0.1, "31.7"), (0.05**2, 10, "200"), (5.0**2, 0.1, "0.02")],
    ids=["a daily covariance", "a target in percent", "a covariance in percent"],
)
def test_a_leverage_that_shows_wrong_units_draws_a_warning(variance, target, leverage):
    with pytest.warns(rb.RiskBudgetWarning, match=f"takes {leverage} times") as caught:
        levered = rb.solve([[variance]]).scaled(target)
    assert levered.volatility == pytest.approx(target)
    assert (caught[0].message.cause, caught[0].filename) == ("units", __file__)
