"""A yearly limit on risk beside a covariance for a shorter period."""

import numpy as np
import pytest

import riskbudget as rb
from tests.support.prices import random_prices

LIMITS = ["tracking error <= 3%", "tracking error <= 8%", "volatility <= 10%"]
UNIVERSES = {
    "funds": [0.16, 0.14, 0.05, 0.02],
    "stocks": np.linspace(0.18, 0.6, 40),
    "bonds": [0.015, 0.04, 0.06],
}


def solve(volatilities, limit, periods):
    count = len(volatilities)
    cov = (0.3 + 0.7 * np.eye(count)) * np.outer(volatilities, volatilities) / periods
    return rb.solve(cov, constraints=limit, benchmark=np.ones(count), formulation="scale_free")


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("volatilities", UNIVERSES.values(), ids=UNIVERSES)
def test_a_yearly_limit_beside_a_daily_covariance_draws_a_warning(volatilities, limit):
    with pytest.warns(rb.RiskBudgetWarning, match=f"{limit}' looks yearly") as caught:
        solve(volatilities, limit, 252)
    assert [each.message.cause for each in caught] == ["units"]


@pytest.mark.parametrize("limit", [*LIMITS[:2], "tracking error <= 50%", "volatility <= 90%"])
@pytest.mark.parametrize("volatilities", UNIVERSES.values(), ids=UNIVERSES)
def test_a_loose_limit_on_a_yearly_covariance_draws_none(volatilities, limit):
    solve(volatilities, limit, 1)


@pytest.mark.parametrize("limit", ["tracking error <= 0.2%", "volatility <= 2%"])
@pytest.mark.parametrize("volatilities", UNIVERSES.values(), ids=UNIVERSES)
def test_a_daily_limit_on_a_daily_covariance_draws_none(volatilities, limit):
    solve(volatilities, limit, 252)


def test_a_limit_that_a_backtest_restates_draws_none():
    rb.backtest(random_prices(), 60, constraints="volatility <= 60%")


def test_a_limit_that_other_limits_bring_into_play_draws_none():
    limits = [rb.Bounds(lower=[0.7, 0]), rb.TrackingError([0.2, 0.8], 0.015)]
    rb.solve(np.diag([0.024, 0.006]) ** 2, constraints=limits, formulation="scale_free")
