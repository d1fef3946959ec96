import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from tests.support.prices import random_prices

PRICES = random_prices(dates=330)
RATES = pd.Series([0.05, 0.01], pd.to_datetime(["2021-02-26", "2021-05-15"]))


def returns(rate, leverage=2.0):
    return rb.backtest(
        PRICES, 40, target_volatility=0.9, max_leverage=leverage, cash_rate=rate
    ).returns


def test_cash_earns_its_rate_in_a_year():
    earned = returns(0.05, leverage=1e-12)["2021-03-02":"2022-03-01"]
    assert (1 + earned).prod() == pytest.approx(1.05)


@pytest.mark.parametrize(
    "form",
    [
        RATES[::-1],
        RATES.reindex(pd.date_range("2021", "2022")),
        RATES.tz_localize("UTC"),
        RATES.to_frame(),
        pd.concat([RATES, RATES]),
        {"2021-01-01": 0.05, "2021-05-17": 0.01},
    ],
)
def test_other_forms_of_the_same_rates_agree(form):
    np.testing.assert_array_equal(returns(form), returns(RATES))


@pytest.mark.parametrize("frequency", ["B", "MS"])
@pytest.mark.parametrize(("resumed", "until"), [("2021-12-01", "2021-11-30"), ("2023", "2022-04")])
def test_quotes_that_stop_for_long_get_a_warning(frequency, resumed, until):
    dates = pd.date_range("2021-01-01", "2022-12-01", freq=frequency)
    quotes = pd.Series(0.03, dates[(dates <= "2021-06-01") | (dates >= resumed)])
    with pytest.warns(rb.RiskBudgetWarning, match=f"from 2021-06-01 to {until}") as caught:
        kept = returns(quotes)
    assert [warning.message.cause for warning in caught] == ["stale"]
    np.testing.assert_array_equal(kept, returns(0.03))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2021-01-01", "2022-02-01", freq="MS"),
        pd.to_datetime(["2021-01-01", "2021-03-01", "2021-05-01"]),
        pd.to_datetime(["2021-01-01", "2021-01-01"]),
    ],
    ids=["published late", "changes", "one date"],
)
def test_rates_that_may_be_complete_get_no_warning(dates):
    np.testing.assert_array_equal(returns(pd.Series(0.03, dates)), returns(0.03))


def test_a_rate_in_percent_gets_a_warning():
    with pytest.warns(rb.RiskBudgetWarning, match="for 5%, write 0.05"):
        returns(100 * RATES, leverage=1.0)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (RATES[1:], "no rate by the first rebalance, 2021-02-26"),
        (pd.concat([RATES, RATES[1:] + 0.01]), "two rates for 2021-05-15"),
        (RATES.reset_index(drop=True), "0 among its dates"),
        ([0.01, 0.02], "Series of them by date"),
        (-1, "above -1"),
        (np.inf, "finite"),
        (np.nan, "one number"),
        ("2%", "real numbers"),
    ],
)
def test_a_bad_rate_is_explained(rate, message):
    with pytest.raises(rb.InputError, match=message):
        returns(rate)
