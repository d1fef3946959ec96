import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import riskbudget as rb
from tests.support.prices import days, ragged_prices, random_prices

LIMITED = {"window": 40, "max_turnover": 0.05, "cost_bps": 10, "formulation": "scale_free"}


@pytest.mark.parametrize("cut", ["2021-05-31", "2021-07-14", "2021-08-13", "2021-09-30"])
@pytest.mark.parametrize("future", ["changed", "removed", "ended", "resumed"])
@pytest.mark.filterwarnings("ignore:No rebalance holds")
def test_later_prices_change_nothing_earlier(cut, future):
    prices = ragged_prices()
    other, later = prices.copy(), prices.index > cut
    if future == "changed":
        other[later] *= np.random.default_rng(1).uniform(0.8, 1.2, other[later].shape)
    elif future == "removed":
        other = other[~later]
    elif future == "ended":
        other.loc[later, "C"] = np.nan
    else:
        other.loc[later, "D"] = random_prices()["D"]
    one, two = (rb.backtest(each, **LIMITED) for each in (prices, other))
    assert_frame_equal(one.weights[:cut], two.weights[:cut], check_exact=True, check_freq=False)
    assert_series_equal(one.returns[:cut], two.returns[:cut], atol=1e-15, check_freq=False)


def test_an_asset_joins_on_the_day_its_window_is_full():
    prices = random_prices(dates=30)
    prices.iloc[:7, 1] = np.nan
    held = rb.backtest(prices, 10, "daily").weights["B"] > 0
    assert held.tolist() == (held.index >= prices.index[17]).tolist()


def test_holidays_keep_an_asset_and_an_ending_sells_it():
    weights = rb.backtest(ragged_prices(), 40).weights
    assert (weights["C"] > 0).all()
    assert (weights["D"][:"2021-07-30"] > 0).all()
    assert (weights["D"]["2021-08-31":] == 0).all()
    np.testing.assert_allclose(weights.sum(axis=1), 1.0)


def test_a_suspended_asset_is_out_from_its_eleventh_day_until_it_trades():
    prices = random_prices(dates=90)
    prices.loc["2021-03-02":"2021-03-16", "A"] = np.nan
    weights = rb.backtest(prices, 30, "daily").weights["A"]
    assert days(weights.index[weights == 0]) == ["2021-03-12", "2021-03-15", "2021-03-16"]


def test_a_window_that_is_mostly_a_gap_is_not_full():
    prices = random_prices()
    prices.loc["2021-02-01":"2021-06-25", "A"] = np.nan
    weights = rb.backtest(prices, 40).weights["A"]
    assert weights["2021-06-30"] == 0 < weights["2021-07-30"]


def test_a_weekday_market_mixes_with_one_that_never_closes():
    prices = random_prices(freq="D")
    prices.loc[prices.index.day_of_week > 4, ["A", "B"]] = np.nan
    assert (rb.backtest(prices, 40, "weekly").weights > 0).all(axis=None)


@pytest.mark.parametrize(
    "form",
    [
        lambda prices: prices[::-1],
        lambda prices: prices.astype("Float64"),
        lambda prices: prices.tz_localize("Asia/Tokyo"),
        lambda prices: prices.to_period("D"),
        lambda prices: prices.asfreq("D"),
        lambda prices: prices.set_axis(prices.index.date),
        lambda prices: prices.set_axis(days(prices.index)),
        lambda prices: prices.set_axis([4, 2, 0, 1, 3], axis=1),
    ],
)
def test_other_forms_of_the_same_prices_agree_and_are_left_unchanged(form):
    expected, prices = rb.backtest(ragged_prices(), 40), form(ragged_prices())
    result = rb.backtest(prices, 40)
    np.testing.assert_allclose(result.weights, expected.weights)
    assert days(result.weights.index) == days(expected.weights.index)
    assert_frame_equal(prices, form(ragged_prices()))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda prices: prices.to_numpy(), "must be a DataFrame"),
        (lambda prices: prices.reset_index(drop=True), "must have a date"),
        (lambda prices: prices.iloc[:0], "empty"),
        (lambda prices: prices.iloc[:40], "needs 41 dates"),
        (lambda prices: prices.iloc[2:50], "No asset has a full window"),
        (lambda prices: pd.concat([prices, prices[-1:]]), "more than one row for 2021-12-30"),
        (lambda prices: prices.rename(columns={"A": "B"}), "repeated label"),
        (lambda prices: prices.assign(B="x"), "Column 'B'"),
        (lambda prices: prices.assign(B=0.0), "price of B at 2021-01-01 is 0"),
        (lambda prices: prices.pct_change(), "not returns"),
    ],
)
def test_bad_prices_are_explained(spoil, message):
    with pytest.raises(rb.InputError, match=message):
        rb.backtest(spoil(random_prices()), 40)


@pytest.mark.filterwarnings("ignore:The dates are")
@pytest.mark.parametrize("settings", [{"target_volatility": 0.1}, {"rules": "volatility <= 5%"}])
def test_a_year_is_judged_from_the_dates_known_by_then(settings):
    rng = np.random.default_rng(0)
    dates = pd.date_range("2018-01-05", periods=110, freq="W-FRI")
    dates = dates.append(pd.bdate_range("2020-02-10", periods=300))
    moves = rng.normal(0, [0.004, 0.03], (len(dates), 2))
    moves[110:] /= 5**0.5
    prices = pd.DataFrame(np.cumprod(1 + moves, axis=0), dates, ["A", "B"])
    mandate = rb.Mandate(prices=prices, window=60, estimator="sample", formulation="scale_free")
    whole = mandate.backtest(**settings).weights
    early = mandate.backtest(prices=prices[:110], **settings).weights
    pd.testing.assert_frame_equal(whole[: len(early)], early, check_freq=False)
    for date, periods in ((early.index[-1], 52), (whole.index[-1], 252)):
        weights = mandate.solve(as_of=date, **settings).weights
        np.testing.assert_allclose(weights, whole.loc[date], atol=1e-7)
        if "target_volatility" in settings:
            returns = prices[:date].pct_change()[-60:] @ weights
            assert returns.std() * periods**0.5 == pytest.approx(0.1)


@pytest.mark.parametrize("after", [np.nan, 0.0])
def test_a_total_loss_is_a_bankruptcy(after):
    returns = random_prices().pct_change()[1:]
    returns.loc["2021-06-15", "E"], returns.loc["2021-06-16":, "E"] = -1.0, after
    mandate = rb.Mandate(returns=returns, window=40, rebalance="daily")
    result = mandate.backtest()
    held = result.weights.loc["2021-06-14"]
    assert result.returns["2021-06-15"] == pytest.approx(held @ returns.loc["2021-06-15"])
    assert held.E > 0.05
    assert not result.weights.E["2021-06-15":].any()
    for window in (40, None):
        assert list(mandate.solve(window=window).weights.index) == list("ABCD")


def test_returns_after_a_bankruptcy_are_left_out_with_a_warning():
    returns = random_prices().pct_change()[1:]
    returns.loc["2021-06-15", "E"] = -1.0
    with pytest.warns(rb.RiskBudgetWarning, match="later returns of E are left out"):
        assert "E" not in rb.Mandate(returns=returns, window=40).solve().weights


@pytest.mark.parametrize("kind", ["timestamp[us]", "date32", "timestamp[ns, tz=Europe/Paris]"])
def test_dates_from_arrow_are_dates(kind):
    pytest.importorskip("pyarrow")
    prices = random_prices()
    dates = prices.index.tz_localize("Europe/Paris") if "tz" in kind else prices.index
    arrow = prices.set_axis(dates.astype(f"{kind}[pyarrow]")).astype("double[pyarrow]")
    np.testing.assert_allclose(rb.backtest(arrow, 40).weights, rb.backtest(prices, 40).weights)
    found, expected = (rb.Mandate(prices=each).solve() for each in (arrow, prices))
    assert found.volatility == pytest.approx(expected.volatility)
