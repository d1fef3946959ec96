import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SOLVE = ("solve", "--prices", "prices.csv", "--estimator", "sample")
MANDATE = """
attributes = "sectors.csv"
rules = ["GOV + CORP <= 55%", "each class <= 70%"]
max_weight = "50%"
formulation = "scale_free"
window = 40
budgets = {Bonds = 1, Equity = 2}
"""


def assert_equal_risk(weights, returns):
    assert list(weights.index) == list(returns.columns)
    contributions = weights * (returns.cov() @ weights)
    assert np.ptp(contributions) < 1e-7 * contributions.sum()


@pytest.fixture
def ragged(prices):
    """CORP lists in April, BANK ends in July, and TECH has holidays, one at a month's end."""
    prices.loc[:"2023-04-11", "CORP"] = np.nan
    prices.loc["2023-07-11":, "BANK"] = np.nan
    prices.loc[["2023-02-15", "2023-05-31"], "TECH"] = np.nan
    prices.to_csv("prices.csv")
    return prices


@pytest.mark.parametrize("dated", [True, False])
def test_a_window_is_the_last_returns(run, prices, dated):
    prices.to_csv("prices.csv", index=dated)
    assert_equal_risk(run.table(*SOLVE, "--window", 60).weight, prices.pct_change()[-60:])
    assert "Shorten the window" in run.refusal(*SOLVE, "--window", 200)


@pytest.mark.parametrize("source", ["prices", "returns"])
def test_one_mandate_trades_what_it_backtests(run, ragged, source):
    ragged.pct_change(fill_method=None).to_csv("returns.csv")
    Path("fund.toml").write_text(f'{source} = "{source}.csv"{MANDATE}')
    history = run.table("backtest", "--mandate", "fund.toml").groupby("date").weight
    assert set(history.size()) == {4, 5}
    for date, expected in history:
        weights = run.table("solve", "--mandate", "fund.toml", "--as-of", date).weight
        assert weights.to_dict() == pytest.approx(expected.to_dict(), abs=1e-7)


def test_a_window_fills_holidays_and_says_what_it_used(run, ragged):
    arguments = *SOLVE, "--window", 40, "--as-of", "2023-06-04"  # A Sunday.
    returns = ragged[:"2023-06-02"].drop(columns="CORP").ffill().pct_change()[-40:]
    assert_equal_risk(run.table(*arguments).weight, returns)
    done = run(*arguments, "--format", "json", "--attributes", "sectors.csv", "--group-by", "class")
    assert "Using 40 returns of 4 assets, from 2023-04-10 to 2023-06-02." in done.stderr
    assert "a full window or a recent price: CORP." in done.stderr
    summary = json.loads(done.stdout)["summary"]
    assert (summary["window"], summary["as_of"]) == (40, "2023-06-02")


def test_an_asset_that_has_ended_is_sold(run, ragged):
    table = run.table(*SOLVE, "--window", 40, "--current", "held.csv", "--max-turnover", "50%")
    assert table.trade["BANK"] == -0.2
    assert table.trade.abs().sum() == pytest.approx(0.5)


@pytest.mark.parametrize("as_of", ["2023-03-31", '"2023-03-31"', "2023-03-31T16:00:00"])
def test_a_date_with_no_window_takes_the_shared_dates_up_to_it(run, ragged, as_of):
    Path("fund.toml").write_text(f"as_of = {as_of}")
    returns = ragged[:"2023-03-31"].drop(columns="CORP").dropna().pct_change()
    assert_equal_risk(run.table(*SOLVE, "--mandate", "fund.toml").weight, returns)


def test_a_day_includes_its_intraday_prices(run, prices):
    prices.index = pd.date_range("2023-01-02", periods=200, freq="h", name="date")
    prices.to_csv("prices.csv")
    weights = run.table(*SOLVE, "--as-of", "2023-01-03").weight
    assert_equal_risk(weights, prices[:48].pct_change())


def test_a_date_that_cannot_be_used_is_refused(run, prices):
    assert "a date such as 2024-01-31" in run.refusal(*SOLVE, "--as-of", "01/02/2023")
    assert "starts at 2023-01-02" in run.refusal(*SOLVE, "--as-of", "2022-12-31")
    prices.to_csv("prices.csv", index=False)
    assert "has no dates" in run.refusal(*SOLVE, "--as-of", "2023-06-01")


def test_settings_that_do_not_apply_are_explained(run, prices):
    assert "Ignored --window" in run("solve", "--window", 60).stderr
    backtest = "backtest", "--prices", "prices.csv", "--window", 60
    assert "Ignored --as-of" in run(*backtest, "--as-of", "2023-06-01").stderr
    Path("fund.toml").write_text('rebalance = "weekly"')
    assert "Set --window" in run(*SOLVE, "--mandate", "fund.toml").stderr


def test_compounded_returns_in_a_file_get_a_warning(run, prices):
    ((1 + prices.pct_change().dropna()) ** 252 - 1).to_csv("returns.csv")
    done = run("solve", "--returns", "returns.csv", "--units", "fraction")
    assert "looks annualised" in done.stderr
