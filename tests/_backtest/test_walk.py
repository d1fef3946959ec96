"""Dated attributes, through a whole backtest."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import riskbudget as rb
from tests.support.accounts import replay, window
from tests.support.prices import ragged_prices, random_prices, snapshot_by, snapshots

PRICES, TABLE = random_prices(), snapshots()
PLAIN = {"window": 40, "estimator": "sample", "formulation": "scale_free"}


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"budgets": "size"},
        {"constraints": ["each asset <= 1.5 * size", "each sector within 5% of size"]},
        {"constraints": "tracking error <= 2%", "benchmark": "size"},
        {"constraints": rb.TrackingError("size", 0.02)},
    ],
)
def test_each_date_is_a_solve_on_its_latest_snapshot(arguments):
    result = rb.backtest(PRICES, attributes=TABLE, **arguments, **PLAIN)
    for date, weights in result.weights.iterrows():
        facts = snapshot_by(TABLE, date)
        cov = 252 * window(PRICES, date)[facts.index].cov()
        expected = rb.solve(cov, attributes=facts, formulation="scale_free", **arguments).weights
        np.testing.assert_allclose(weights, expected.reindex(weights.index).fillna(0), atol=1e-6)
    assert result.weights.loc["2021-07-30", "E"] == 0 < result.weights.loc["2021-08-31", "E"]


def test_a_member_that_leaves_is_sold_at_a_cost_and_within_the_least_turnover():
    result = rb.backtest(PRICES, attributes=TABLE, cost_bps=50, max_turnover=0.05, **PLAIN)
    returns, turnover = replay(PRICES, result.weights, 0.005)
    np.testing.assert_allclose(result.returns, returns, atol=1e-14)
    np.testing.assert_allclose(result.turnover, turnover, atol=1e-14)
    grown = result.weights.loc["2021-04-30"] * PRICES.loc["2021-05-31"] / PRICES.loc["2021-04-30"]
    assert result.turnover["2021-05-31"] == pytest.approx(2 * grown["E"] / grown.sum(), abs=2e-6)
    assert "2021-05-31" in result.flags.index


def test_a_group_may_be_empty_at_some_dates():
    budgets = {"Bonds": 0.2, "Stocks": 0.6, "Gold": 0.2}
    with pytest.warns(rb.RiskBudgetWarning, match="At 7 of 10 dates.*Nothing of Gold can be held"):
        shares = rb.backtest(PRICES, attributes=TABLE, budgets=budgets, **PLAIN).risk_shares
    np.testing.assert_allclose(shares.loc["2021-04-30"], [0.125, 0.125, 0.375, 0, 0.375], atol=1e-7)
    np.testing.assert_allclose(shares.loc["2021-05-31"], [0.1, 0.1, 0.2, 0.6, 0], atol=1e-7)
    gold = rb.backtest(PRICES, attributes=TABLE, constraints="Gold <= 2%", **PLAIN).weights["C"]
    assert gold["2021-05-31"] == pytest.approx(0.02)
    assert gold["2021-04-30"] > 0.1
    with pytest.raises(rb.InfeasibleError, match="2021-02-26"):
        rb.backtest(PRICES, attributes=TABLE, constraints="Gold >= 2%", **PLAIN)
    with pytest.raises(rb.InputError, match="Did you mean 'Gold'"):
        rb.backtest(PRICES, attributes=TABLE, constraints="Gould <= 2%", **PLAIN)


@pytest.mark.filterwarnings("ignore:No rebalance holds")
def test_a_member_waits_for_its_prices_and_needs_no_size_until_then():
    table = TABLE.copy()
    table.loc[("2021-01-15", "B"), "size"] = np.nan
    prices = ragged_prices()[:"2021-04-30"]
    result = rb.backtest(prices, attributes=table, budgets="size", benchmark="size", **PLAIN)
    np.testing.assert_allclose(result.risk_shares, 3 * [np.array([4, 0, 3, 0, 2]) / 9], atol=1e-7)
    with pytest.raises(rb.InputError, match=r"2021-02-26.*'size' is blank or infinite for B"):
        rb.backtest(PRICES, attributes=table, budgets="size", **PLAIN)


def test_assets_that_are_spelt_in_two_ways_get_a_warning():
    with pytest.warns(rb.RiskBudgetWarning, match=r"has B, and the universe lacks B\.N"):
        result = rb.backtest(PRICES, attributes=TABLE.rename(index={"B": "B.N"}), **PLAIN)
    assert not result.weights["B"].any()


@pytest.mark.parametrize("cut", ["2021-04-30", "2021-07-30"])
@pytest.mark.parametrize("risk", [{"constraints": "tracking error <= 3%"}, {"risk": "cvar"}])
@pytest.mark.parametrize("future", ["snapshots", "no snapshots", "prices", "rates"])
def test_nothing_later_changes_an_earlier_weight_or_return(cut, risk, future):
    def run(prices=PRICES, table=TABLE, shift=0.0):
        rates = pd.Series(np.linspace(0.01, 0.05, len(PRICES)), PRICES.index)
        rates[cut:] += shift  # The rate of a day is first earned on the next.
        limits = {"max_turnover": 0.2, "target_volatility": 0.2, "formulation": "scale_free"}
        mandate = {"attributes": table, "budgets": "size", "benchmark": "size", **limits, **risk}
        return rb.backtest(prices, 40, cost_bps=10, cash_rate=rates, **mandate)

    is_later = TABLE.index.get_level_values("date") > cut
    if future == "snapshots":
        later = TABLE[is_later][:0:-1].assign(sector="New", size=lambda table: table["size"] ** 2)
        other = run(table=pd.concat([later, TABLE[~is_later]]))
    elif future == "no snapshots":
        other = run(table=TABLE[~is_later])
    elif future == "prices":
        other = run(prices=PRICES.where(PRICES.index.to_series() <= cut, 0.9 * PRICES, axis=0))
    else:
        other = run(shift=0.1)
    result = run()
    assert_frame_equal(result.weights[:cut], other.weights[:cut], check_exact=True)
    assert_series_equal(result.returns[:cut], other.returns[:cut], check_exact=True)
    assert not np.allclose(result.returns, other.returns)


def test_one_date_can_be_solved_apart_from_the_backtest():
    prices = ragged_prices()
    mandate = rb.Mandate(prices=prices, attributes=TABLE, rules="Gold <= 10%", **PLAIN)
    weights = mandate.solve(as_of="2021-06-30").weights
    expected = rb.backtest(
        prices, attributes=TABLE, constraints="Gold <= 10%", **PLAIN
    ).weights.loc["2021-06-30"]
    assert weights.to_dict() == pytest.approx(expected[expected > 0].to_dict())
