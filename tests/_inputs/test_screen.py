"""Each fault of a history draws one warning that names its asset, by every way in."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb


def clean(seed=0, days=500, volatilities=(0.003, 0.008, 0.012, 0.02), freq="B"):
    rng = np.random.default_rng(seed)
    moves = rng.standard_t(5, (days, len(volatilities))) * np.array(volatilities) * 0.77
    dates = pd.date_range("2020-01-06", periods=days, freq=freq)
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), dates).add_prefix("S")


PRICES = clean()

ON_PRICES = {
    "backtest": lambda prices: rb.backtest(prices, 300),
    "a mandate's backtest": lambda prices: rb.Mandate(prices=prices, window=300).backtest(),
    "a window": lambda prices: rb.Mandate(prices=prices, window=300).solve(),
    "shared dates": lambda prices: rb.Mandate(prices=prices).solve(),
    "a check": lambda prices: rb.Mandate(prices=prices, window=300).check(current={"S0": 1}),
}
ON_RETURNS = {
    "an estimator": lambda prices: rb.estimation.estimate(prices.pct_change()[1:]),
    "scenarios": lambda prices: rb.solve(rb.Scenarios(prices.pct_change()[1:])),
    "a mandate's returns": lambda prices: rb.Mandate(returns=prices.pct_change()).solve(),
}
WAYS = ON_PRICES | ON_RETURNS


def told(call, *arguments, **keywords):
    """The text of each cause of warning, of which there must be no second."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **keywords)
    found = {each.message.cause: str(each.message) for each in caught}
    assert len(found) == len(caught)
    return found


def split(prices, ratio, row=400):
    return prices.assign(S2=prices.S2 * np.where(np.arange(len(prices)) < row, 1, ratio))


FAULTS = {
    "a dead price": (PRICES.assign(S2=PRICES.S2[:460]).ffill(), "still"),
    "a long halt": (PRICES.assign(S2=PRICES.S2.drop(PRICES.index[300:420])).ffill(), "still"),
    "weekly prices filled": (PRICES.assign(S2=PRICES.S2[::5]).ffill(), "still"),
    **{f"a split of {k:.3g}": (split(PRICES, k), "jump") for k in (1 / 2, 1 / 3, 1 / 10, 8, 100)},
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_one_price_is_named(way, fault):
    prices, cause = FAULTS[fault]
    found = told(WAYS[way], prices)
    assert list(found) == [cause]
    assert "for S2 (" in found[cause]
    assert "S1" not in found[cause]


@pytest.mark.parametrize("way", ON_PRICES)
def test_prices_in_pence_that_turn_to_pounds_are_named(way):
    assert "S2 (times 0.0" in told(WAYS[way], split(PRICES, 0.01))["jump"]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("freq", ["B", "D", "W", "ME"])
def test_clean_prices_get_no_warning(way, freq):
    scale = {"W": 2.2, "ME": 4.6}.get(freq, 1)
    volatilities = scale * np.linspace(0.001, 0.02, 12)
    prices = clean(1, volatilities=volatilities, freq=freq).round(2 if scale == 1 else 6)
    assert not told(WAYS[way], prices)


def test_holidays_markets_that_never_close_and_a_crash_are_clean():
    prices = clean(days=700, freq="D")
    prices.loc[prices.index.day_of_week > 4, ["S0", "S1"]] = np.nan
    prices.loc["2020-10-01":"2020-10-08", "S1"] = np.nan
    prices.loc["2021-06-01":, "S3"] *= 0.5
    prices.loc["2021-06-02":, "S3"] *= 1.25
    assert not told(rb.backtest, prices)


@pytest.mark.parametrize("path", ["etf/prices.csv", "as-saved/wide_late_listings.csv"])
def test_real_prices_are_clean(data, path):
    mandate = rb.Mandate(prices=data / path)
    assert not told(mandate.backtest, rebalance="quarterly") | told(mandate.solve, window=252)


def test_a_fault_that_no_rebalance_uses_is_not_named():
    assert not told(rb.Mandate(prices=split(PRICES, 0.5, row=100), window=300).solve)
    members = {PRICES.index[0]: PRICES.iloc[0], PRICES.index[350]: PRICES.iloc[0].drop("S2")}
    dead = PRICES.assign(S2=PRICES.S2[:370]).ffill()
    assert not told(rb.backtest, dead, 100, attributes=pd.concat(members).rename("size"))


def test_closes_that_are_stamped_at_different_hours_get_a_cure_that_works():
    late = PRICES[["S3"]].shift(5, "h")
    joined = pd.concat([PRICES.drop(columns="S3"), late], axis=1, sort=True)
    cure = "prices.groupby(prices.index.normalize()).last()"
    assert cure in told(rb.backtest, joined)["unaligned"]
    assert not told(rb.backtest, joined.groupby(joined.index.normalize()).last())


@pytest.mark.parametrize("way", ["backtest", "a window"])
@pytest.mark.parametrize("step", [5, 21])
def test_a_fund_that_is_priced_less_often_than_the_rest_is_named(way, step):
    assert "prices of S2 have" in told(WAYS[way], PRICES.assign(S2=PRICES.S2[::step]))["unaligned"]


def test_an_asset_that_is_never_held_is_named():
    assert "holds S2," in told(rb.backtest, PRICES.assign(S2=PRICES.S2[-100:]))["never_held"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (np.r_[0:250:5, 250:500], "7 days apart at first, but 1"),
        (np.r_[0:200, 260:500], "leap from 2020-10-09 to 2021-01-04"),
    ],
)
def test_dates_whose_spacing_changes_are_named(rows, words):
    assert words in told(rb.backtest, PRICES.iloc[rows], 40)["spacing"]


def test_returns_that_end_long_before_the_date_are_named():
    mandate = rb.Mandate(prices=PRICES)
    assert not told(mandate.solve, as_of="2021-12-12")
    assert (
        "end at 2021-12-03, long before 2022-06-30"
        in told(mandate.solve, as_of="2022-06-30")["stale"]
    )
    assert "Set a window" in told(mandate.solve, prices=PRICES.assign(S2=PRICES.S2[:400]))["stale"]
    assert not told(mandate.solve, prices=clean(freq="ME", days=24), as_of="2022-02-20")


@pytest.mark.parametrize(
    "dates", [lambda d: d, lambda d: d.astype(str), lambda d: d.to_period("D")]
)
def test_dated_returns_are_put_in_order_before_they_are_weighted(dates):
    returns = PRICES.pct_change()[1:]
    expected = returns.ewm(halflife=63).cov().loc[returns.index[-1]]
    for order in (returns[::-1], returns.sample(frac=1, random_state=0)):
        order = order.set_axis(dates(order.index))
        assert_allclose(rb.estimation.ewma(order), expected)
