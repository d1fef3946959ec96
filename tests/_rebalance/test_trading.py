"""A policy's costs, bands and levered limits, today and through history."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb

NAMES = list("ABCD")
MOVES = np.random.default_rng(0).normal(2e-4, [0.015, 0.01, 0.006, 0.002], (300, 4))
PRICES = pd.DataFrame(
    100 * np.cumprod(1 + MOVES, axis=0), pd.bdate_range("2021-01-01", periods=300), NAMES
)
FUND = rb.Mandate(prices=PRICES, window=60, formulation="scale_free")
LEVERED = FUND.replace(formulation="levered", target_volatility=0.1, rules=["D <= 50%"])


def drifted(result, date):
    """The weights just before the rebalance at a date, where cash earns nothing."""
    last = result.weights.loc[:date].index[-2]
    values = result.weights.loc[last] * PRICES.loc[date] / PRICES.loc[last]
    return values / (values.sum() + 1 - result.weights.loc[last].sum())


def test_a_levered_backtest_keeps_its_limits_and_its_turnover_in_capital():
    result = LEVERED.backtest(max_turnover=0.15)
    assert result.weights.D.max() == pytest.approx(0.5)
    assert result.turnover.iloc[1:].max() == pytest.approx(0.15)
    assert result.summary().portfolio.predicted_volatility == pytest.approx(0.1)


@pytest.mark.filterwarnings("ignore:.*multiplies every weight")
@pytest.mark.parametrize("fund", [FUND, FUND.replace(target_volatility=0.1), LEVERED])
def test_solve_with_costs_is_the_backtests_rebalance(fund):
    fund = fund.replace(cost_bps={"A": 30, "B": 5, "C": 10, "D": 2}, cost_aversion=200)
    history = fund.backtest()
    date = history.weights.index[4]
    result = fund.solve(as_of=date, current=drifted(history, date))
    assert_allclose(result.weights, history.weights.loc[date], atol=1e-8)
    assert result.trading_cost == pytest.approx(result.trades.abs() @ [30, 5, 10, 2] / 1e4)


def test_each_asset_pays_its_own_cost():
    points = pd.Series([30.0, 5, 10, 2], NAMES, name="spread")
    free, paid = FUND.backtest(), FUND.backtest(attributes=points, cost_bps="spread")
    cost = free.weights.iloc[0] @ points / 1e4
    assert 1 + paid.returns.iloc[0] == pytest.approx((1 - cost) * (1 + free.returns.iloc[0]))


def test_a_band_skips_small_trades_and_keeps_the_drifted_weights():
    result = FUND.backtest(rebalance="daily", min_turnover=0.08)
    is_skipped = result.formulation == "skipped"
    assert (result.turnover[is_skipped] == 0).all()
    assert f"Skipped {is_skipped.sum():,} dates with too little to trade." in str(result)
    assert "skipped" not in str(result)
    assert result.turnover[~is_skipped].min() >= 0.08
    date = is_skipped.index[is_skipped][-1]
    assert_allclose(result.weights.loc[date], drifted(result, date))
    found = FUND.check(as_of=date, current=result.weights.loc[date])
    assert_allclose(result.risk_shares.loc[date], found.portfolio.relative_contributions)


def test_a_broken_limit_trades_within_the_band():
    result = FUND.backtest(rebalance="daily", min_turnover=0.5, max_weight=0.4)
    assert result.weights.max().max() <= 0.4 + 1e-6
    assert 0 < result.turnover[result.turnover > 0].min() < 0.5


def test_only_a_loan_pays_the_spread():
    for target, rate in ((0.2, 0.03), (0.01, 0.02)):
        fund = FUND.replace(target_volatility=target)
        spread = fund.backtest(cash_rate=0.02, borrow_spread="1%")
        assert_allclose(spread.returns, fund.backtest(cash_rate=rate).returns, atol=1e-12)


def test_a_levered_check_measures_capital():
    held = {"A": 0.3, "B": 0.4, "C": 0.7, "D": 0.6}
    assert [round(limit.breach, 9) for limit in LEVERED.check(current=held).breaches] == [0.1]
    assert not LEVERED.check(current=held, formulation="auto").breaches


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"cost_aversion": 100}, "weighs the costs of cost_bps"),
        ({"min_turnover": 0.2, "max_turnover": 0.1}, "min_turnover is above max_turnover"),
        ({"borrow_spread": -0.01}, "borrow_spread must be finite and at least 0"),
        ({"costs": rb.Costs(0.25, 10)}, "Pass cost_bps and cost_aversion"),
    ],
)
def test_settings_that_cannot_work_are_refused(arguments, words):
    with pytest.raises(rb.InputError, match=words):
        rb.backtest(PRICES, 60, **arguments)
