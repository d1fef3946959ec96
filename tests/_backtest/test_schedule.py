import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from tests.support.prices import days, random_prices, snapshots


@pytest.mark.parametrize(
    ("rebalance", "last", "expected"),
    [
        ("daily", "2021-01-19", ["2021-01-15", "2021-01-18", "2021-01-19"]),
        ("weekly", "2021-02-03", ["2021-01-15", "2021-01-22", "2021-01-29"]),
        ("monthly", "2021-03-30", ["2021-01-29", "2021-02-26"]),
        ("monthly", "2021-02-26", ["2021-01-29", "2021-02-26"]),
        ("quarterly", "2021-10-15", ["2021-03-31", "2021-06-30", "2021-09-30"]),
        ("semiannual", "2022-12-29", ["2021-06-30", "2021-12-31", "2022-06-30"]),
        ("annual", "2022-12-30", ["2021-12-31", "2022-12-30"]),
    ],
)
def test_rebalances_at_the_last_date_of_each_finished_period(rebalance, last, expected):
    prices = random_prices(dates=530)[:last]
    result = rb.backtest(prices, 10, rebalance)
    assert days(result.weights.index) == days(result.turnover.index) == expected
    assert result.returns.index.equals(prices.index[prices.index > expected[0]])


def test_a_friday_does_not_end_the_month_of_a_market_that_never_closes():
    result = rb.backtest(random_prices(freq="D")[:"2021-02-26"], 10)
    assert days(result.weights.index) == ["2021-01-31"]


@pytest.mark.parametrize(
    ("last", "expected"), [("2022-08", "2022-06-30"), ("2022-09", "2022-09-30")]
)
def test_monthly_prices_know_when_a_quarter_is_finished(last, expected):
    result = rb.backtest(random_prices(dates=30, freq="ME")[:last], 12, "quarterly")
    assert days(result.weights.index)[-1] == expected


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize(
    "form",
    [list, pd.to_datetime, iter, lambda dates: np.array(dates, "M8[D]"), pd.Series],
)
def test_a_listed_date_takes_the_last_close_by_then(form, zone):
    prices = random_prices()[:"2021-10-29"].tz_localize(zone)
    dates = ["2021-10-31", "2021-03-10", "2021-07-31", "2021-07-30"]
    result = rb.backtest(prices, 40, form(dates))
    assert days(result.weights.index) == ["2021-03-10", "2021-07-30", "2021-10-29"]


def test_a_listed_day_stands_for_its_close_and_a_time_for_itself():
    dates = ["2021-01-05", "2021-01-07 10:30"]
    traded = rb.backtest(random_prices(freq="h"), 40, dates).weights.index
    assert traded.astype(str).tolist() == ["2021-01-05 23:00:00", "2021-01-07 10:00:00"]


def test_listed_dates_that_cannot_be_used_are_skipped_with_a_note():
    dates = ["2020-12-31", "2021-01-29", "2021-06-15", "2021-12-31"]
    with pytest.warns(rb.RiskBudgetWarning) as caught:
        result = rb.backtest(random_prices(), 40, dates)
    assert days(result.weights.index) == ["2021-06-15"]
    assert [str(each.message) for each in caught] == [
        "Skipped 2 rebalance dates outside the history of prices: 2020-12-31, 2021-12-31.",
        "Skipped 1 rebalance date before any asset has a full window: 2021-01-29.",
    ]


def test_dates_before_the_first_snapshot_are_skipped_with_a_note():
    later = snapshots()[4:]
    with pytest.warns(rb.RiskBudgetWarning, match="3 rebalance dates before the first") as caught:
        result = rb.backtest(random_prices(), 40, attributes=later)
    assert (caught[0].message.cause, caught[0].filename) == ("skipped", __file__)
    assert days(result.weights.index)[0] == "2021-05-31"
    with pytest.raises(rb.InputError, match="2021-05-31, after the last rebalance date"):
        rb.backtest(random_prices()[:"2021-05-20"], 40, attributes=later)


@pytest.mark.parametrize(
    ("rebalance", "message"),
    [
        ([], "lists no dates"),
        (["01/06/2021"], "'01/06/2021' among its dates"),
        ([21], "21 among its dates"),
        ("2021-06-30", "may also be a list of dates"),
        (["2021-01-15"], "No asset has a full window"),
    ],
)
def test_a_bad_schedule_is_explained(rebalance, message):
    with pytest.raises(rb.InputError, match=message):
        rb.backtest(random_prices(), 40, rebalance)
