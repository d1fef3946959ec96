import numpy as np
import pandas as pd
import pytest

from riskbudget import InputError, RiskBudgetWarning
from riskbudget._io.history import read_prices, read_returns

#: Each writes dates as some program does.
NUMBERS = {
    "serial": lambda days: (days - pd.Timestamp("1899-12-30")).days,
    "serial and time": lambda days: (days - pd.Timestamp("1899-12-30")).days + 2 / 3,
    "seconds that vary": lambda days: days.as_unit("s").asi8 + days.day.to_numpy() * 60,
    "seconds": lambda days: days.as_unit("s").asi8,
    "seconds and a fraction": lambda days: days.as_unit("s").asi8 + 57_599.999,
    "milliseconds": lambda days: days.as_unit("ms").asi8,
    "microseconds": lambda days: days.as_unit("us").asi8,
    "nanoseconds": lambda days: days.as_unit("ns").asi8,
    "nanoseconds as floats": lambda days: days.as_unit("ns").asi8.astype(float),
    "digits": lambda days: days.strftime("%Y%m%d").astype(int),
    "digits to the minute": lambda days: days.strftime("%Y%m%d1600").astype(int),
    "digits to the second": lambda days: days.strftime("%Y%m%d160000").astype(int),
}


def assert_same(history, prices):
    assert list(history.values.columns) == list(prices.columns)
    assert list(history.values.index) == list(prices.index)
    np.testing.assert_allclose(history.values, prices)


@pytest.mark.parametrize("form", NUMBERS)
@pytest.mark.parametrize(("header", "place"), [("Date", 0), ("", 0), ("t", 0), ("close_time", 3)])
def test_dates_written_as_numbers_are_the_dates(save, prices, form, header, place):
    table = prices.copy()
    table.insert(place, header, NUMBERS[form](prices.index))
    assert_same(read_prices(save(table.to_csv(index=False))), prices)


@pytest.mark.parametrize("form", NUMBERS)
def test_a_long_table_may_be_dated_by_numbers(save, prices, form):
    table = prices.set_axis(pd.Index(NUMBERS[form](prices.index), name="t"))
    table = table.melt(var_name="ticker", value_name="close", ignore_index=False).reset_index()
    text = table[["ticker", "t", "close"]].to_csv(index=False, sep=";", decimal=",")
    assert_same(read_prices(save(text)), prices)


AGAIN = NUMBERS | {
    "Year": lambda days: days.year,
    "Monat": lambda days: days.month,
    "dow": lambda days: days.day_of_week + 1,
    "wk": lambda days: days.isocalendar().week.to_numpy(int),
    "obs": lambda days: np.arange(1, len(days) + 1),
    "days in R": lambda days: (days - pd.Timestamp("1970-01-01")).days,
    "Julian": lambda days: days.to_julian_date(),
    "yyyymm": lambda days: days.strftime("%Y%m").astype(int),
    "fraction of a year": lambda days: days.year + days.day_of_year / 366,
}


@pytest.mark.parametrize("form", AGAIN)
@pytest.mark.parametrize("place", [0, 3])
def test_a_column_that_tells_the_dates_again_is_named_as_left_out(save, prices, form, place):
    table = prices.copy()
    table.insert(place, form, AGAIN[form](prices.index))
    assert_same(history := read_prices(save(table.to_csv())), prices)
    assert repr(form) in " ".join(history.remarks)


@pytest.mark.parametrize(
    ("header", "first", "step"),
    [("Date", 0.5, 0.1), ("Date", 2_460_000.5, 1), ("Index", 2020, 1 / 12), ("AsOfDate", 0.5, 0.1)],
)
def test_dates_in_a_form_that_is_not_known_are_refused(save, prices, header, first, step):
    dates = first + step * np.arange(60)
    with pytest.raises(InputError, match=r"Write (dates|them) as 2024-01-31"):
        read_prices(save(prices.set_axis(pd.Index(dates, name=header)).to_csv()))


@pytest.mark.parametrize(
    "column",
    [
        {"Cash": (45_000 * 1.0002 ** np.arange(60)).round(2)},
        {"KOFR": 50_000 + 5 * np.arange(60)},
        {"Target Date 2040": 30 + np.sin(np.arange(60) / 9)},
        {"DAY": 60 + np.sin(np.arange(60)).round(2)},
        {"YEAR": (50 * 1.0002 ** np.arange(60)).round(2)},
        {"WEEK": [np.nan] * 58 + [100.02, 100.03]},
        {"US High Yield": 5.5 + np.sin(np.arange(60) / 9) / 10},
        {"Dividend Yield": 1500 + np.sin(np.arange(60) / 9)},
        {"SPDR Gold Shares": 180 + np.sin(np.arange(60) / 9)},
        {"Gilts 7-10yr": 4.5 + np.sin(np.arange(60) / 9) / 10},
    ],
)
def test_an_asset_that_only_resembles_another_column_is_read_in_silence(save, prices, column):
    table = prices.assign(**column)
    assert_same(read_prices(save(table.to_csv())), table)


@pytest.mark.parametrize(
    ("name", "level"),
    [
        *(("NA Dividend Yield", 2), ("NA_yield", 0.02), ("YLD_YTM_MID", 4), ("DGS10", 4)),
        *(("US 10Y", 4), ("FedFundsRate", 5), ("NA P/E", 30), ("Total volume", 1e7)),
    ],
)
def test_another_measure_beside_prices_is_not_silently_an_asset(save, prices, name, level):
    table = prices.assign(**{name: level * (prices.NA.iloc[0] / prices.NA) ** 2})
    with pytest.warns(RiskBudgetWarning, match=name) as caught:
        read_prices(save(table.to_csv()))
    assert caught[0].message.cause == "not_prices"


def test_a_count_that_may_be_a_price_is_queried(save, prices):
    with pytest.warns(RiskBudgetWarning, match="'n'"):
        read_prices(save(prices.assign(n=np.arange(501, 561)).to_csv()))


def test_a_level_beside_returns_is_not_silently_an_asset(save, prices):
    returns = prices.pct_change().dropna().assign(RF=0.0002)
    read_returns(save(returns.to_csv()))
    with pytest.warns(RiskBudgetWarning, match="'VIX'"):
        read_returns(save(returns.assign(VIX=prices.NA / 2).to_csv()))


@pytest.mark.parametrize("write", ["to_csv", "to_parquet", "to_excel"])
def test_a_filtered_frame_keeps_row_numbers_that_are_no_asset(save, prices, write):
    table = prices.reset_index().drop(index=[0, 7, 50])
    assert_same(read_prices(save(getattr(table, write))), table.set_index("Date"))


def test_a_long_table_names_the_columns_that_it_does_not_use(save, prices):
    table = prices.melt(var_name="ticker", value_name="close", ignore_index=False)
    history = read_prices(save(table.assign(volume=5, currency="USD").to_csv()))
    assert "'volume', 'currency'" in " ".join(history.remarks)
