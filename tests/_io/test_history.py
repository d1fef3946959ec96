import gzip
from functools import partial

import numpy as np
import pandas as pd
import pytest

from riskbudget import InputError
from riskbudget._io.hints import Hints
from riskbudget._io.history import read_prices, read_returns


def fields(p):
    table = {"Close": p + 5, "Adj Close": p, "Volume": p[::-1].set_axis(p.index)}
    return pd.concat(table, axis=1, names=["Price", "Ticker"])


def long(p):
    return fields(p).stack(future_stack=True).reset_index()


def with_line(p, position, line):
    lines = p.to_csv().splitlines()
    lines.insert(position, line)
    return "\n".join(lines)


def european(value):
    return f"{value:,.4f} €".translate(str.maketrans(",.", ".,"))


SAVED = {
    "gzip": lambda p: gzip.compress(p.to_csv().encode()),
    "zip": lambda p: partial(p.to_csv, compression={"method": "zip", "archive_name": "p.csv"}),
    "utf-16": lambda p: p.to_csv(sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda p: p.to_csv().encode("utf-16-le"),
    "cp1252": lambda p: p.to_csv(lineterminator="\r\n").encode("cp1252"),
    "separate accents": lambda p: p.to_csv().replace("é", "e\u0301"),
    "decimal comma": lambda p: p.to_csv(sep=";", decimal=",", date_format="%d.%m.%y"),
    "quoted decimal comma": lambda p: p.to_csv(decimal=","),
    "dollars": lambda p: p.map("${:,.4f}".format).to_csv(),
    "euros": lambda p: p.map(european).to_csv(sep=";"),
    "newest first": lambda p: p[::-1].to_csv(date_format="%m/%d/%Y"),
    "month names": lambda p: p.to_csv(date_format="%b %d, %Y"),
    "compact dates": lambda p: p.to_csv(date_format="%Y%m%d"),
    "serial dates": lambda p: p.set_axis((p.index - pd.Timestamp("1899-12-30")).days).to_csv(),
    "time zone": lambda p: p.tz_localize("Asia/Tokyo").to_csv(),
    "closing times": lambda p: p.to_csv(date_format="%m/%d/%Y 4:00 PM"),
    "titles": lambda p: f'# a, b\n"Prices, daily\nAs of,2024-05-01\n\n{p.to_csv()}\nSource: us',
    "totals": lambda p: p.to_csv() + "Average,1,2,3\n",
    "units row": lambda p: with_line(p, 1, ",USD,EUR,USD"),
    "header again": lambda p: p[:30].to_csv() + p[30:].to_csv(),
    "stacked": lambda p: f"{p.to_csv()}\nVolumes\n{(2 * p).to_csv()}",
    "row numbers": lambda p: p.reset_index().to_csv(),
    "dates last": lambda p: p.assign(Date=p.index).to_csv(index=False),
    "from R": lambda p: p.to_csv(index_label=False),
    "yfinance": lambda p: fields(p).to_csv(),
    "yfinance by ticker": lambda p: fields(p).swaplevel(axis=1).to_csv(),
    "yfinance xlsx": lambda p: partial(fields(p).to_excel, engine="openpyxl"),
    "yfinance parquet": lambda p: fields(p).to_parquet,
    "joined fields": lambda p: (
        fields(p).set_axis([f"{a}.{f}" for f, a in fields(p).columns], axis=1).to_csv()
    ),
    "long": lambda p: long(p).to_csv(),
    "long with a slip": lambda p: long(p).to_csv().replace("S&P", "s&p", 1),
    "long parquet": lambda p: long(p).to_parquet,
    "parquet": lambda p: p.to_parquet,
    "xlsx": lambda p: partial(p.to_excel, startrow=2, startcol=1, engine="openpyxl"),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_clean_prices(prices, save, form):
    history = read_prices(save(SAVED[form](prices)))
    assert list(history.values.columns) == list(prices.columns)
    assert list(history.values.index) == list(prices.index)
    np.testing.assert_allclose(history.values, prices, rtol=1e-13)
    assert (history.frequency, history.periods_per_year) == ("daily", 252)


REFUSED = {
    "line 4: '12o' for NA is not a number": lambda p: with_line(p, 3, "2023-05-05,12o,1,1"),
    "'inf' for NA": lambda p: with_line(p, 3, "2023-05-05,inf,1,1"),
    "decimal mark": lambda p: with_line(p, 3, '2023-05-05,"1,5",1,1'),
    "5 cells": lambda p: with_line(p, 3, "2023-05-05,1,1,234.5,1"),
    "3 cells": lambda p: with_line(p, 3, "2023-05-05,1,1"),
    "'2023-02-30' is not a date": lambda p: with_line(p, 3, "2023-02-30,1,1,1"),
    "'soon' is not a date": lambda p: with_line(p, 3, "soon,1,1,1"),
    "'2024-01-0x' is not a date": lambda p: with_line(p, 1, "2024-01-0x,1,2,3"),
    "'2024-13' is not a date": lambda p: p.to_csv() + "2024-13,1,2,3",
    "2024-01-02 is repeated": lambda p: with_line(p, 3, "2024-01-02,1,1,1"),
    "repeated for NA": lambda p: pd.concat([long(p), long(p)[:1]]).to_csv(),
    "repeated label: 'A'": lambda p: p.set_axis(list("ABA"), axis=1).to_csv(),
    "NA at 2023-05-05 is 0.*missing=0": lambda p: with_line(p, 3, "2023-05-05,0,1,1"),
    "look like returns": lambda p: p.pct_change().to_csv(),
    r"1 \+ returns": lambda p: (1 + p.pct_change()).to_csv(),
    "one of Open, High, Low": lambda p: p.set_axis(["Open", "High", "Low"], axis=1).to_csv(),
    "across the top": lambda p: p.T.to_csv(),
    "header row": lambda p: p.to_csv(header=False),
    "no rows of numbers": lambda p: p[:0].to_csv(),
    "is empty": lambda p: "\n",
    "damaged gzip": lambda p: gzip.compress(p.to_csv().encode())[:99],
    "mixes UTF-8": lambda p: p.to_csv().encode() + b"\xe9",
    'date_order="dmy" or date_order="mdy"': lambda p: p[:8].to_csv(date_format="%d/%m/%Y"),
    "decimal=": lambda p: p.round().map("{:,.0f}".format).to_csv(),
    "encoding=": lambda p: p.set_axis(["Газпром", "B", "C"], axis=1).to_csv().encode("cp1251"),
    "field= with one of Bid, Ask": lambda p: (
        long(p).iloc[:, :4].set_axis(["date", "ticker", "Bid", "Ask"], axis=1).to_csv()
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_faults_and_ambiguities_are_named(prices, save, message):
    with pytest.raises(InputError, match=message):
        read_prices(save(REFUSED[message](prices)))


def test_hints_settle_what_the_file_leaves_open(save):
    text = "Date;Газпром\n01/02/2024;1.234\n02/02/2024;987\n05/02/2024;0\n06/02/2024;1.001"
    hints = Hints(encoding="cp1251", decimal="comma", date_order="dmy", missing=("0",))
    values = read_prices(save(text.encode("cp1251")), hints).values
    assert values["Газпром"].tolist() == [1234, 987, 1001]
    assert values.index[0] == pd.Timestamp("2024-02-01")


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%Y%m", "%b-%y", "%Y-%m"])
def test_first_days_of_months_are_monthly(prices, save, form):
    prices.index = pd.date_range("2019-01-01", periods=60, freq="MS")
    history = read_prices(save(prices.to_csv(date_format=form)))
    assert list(history.values.index) == list(prices.index)
    assert history.periods_per_year == 12


@pytest.mark.parametrize(
    ("index", "periods"),
    [
        (pd.date_range("2024-01-01", periods=60), 365),
        (pd.date_range("2024-01-01", periods=60, freq="W"), 52),
        (pd.date_range("2024-01-01", periods=60, freq="h"), None),
        (pd.RangeIndex(60, name="week"), 52),
        (pd.RangeIndex(60), None),
        (None, None),
    ],
)
def test_periods_in_a_year_come_from_the_first_column(prices, save, index, periods):
    text = prices.to_csv(index=False) if index is None else prices.set_axis(index).to_csv()
    history = read_prices(save(text))
    np.testing.assert_allclose(history.values, prices)
    assert history.periods_per_year == periods
    assert read_prices(save(text), Hints(periods_per_year=50)).periods_per_year == 50


def test_gaps_are_kept(prices, save):
    prices.iloc[:40, 1] = prices.iloc[50, 0] = np.nan
    history = read_prices(save(prices.to_csv(na_rep="#N/A")))
    np.testing.assert_allclose(history.values, prices)
    assert "3 assets, 60 dates from 2024-01-02 to 2024-03-25, daily" in history.summary


@pytest.mark.parametrize("write", [str, lambda r: 100 * r, "{:.12%}".format])
def test_returns_come_as_fractions(prices, save, write):
    returns = prices.pct_change()[1:]
    history = read_returns(save(returns.map(write).to_csv()))
    np.testing.assert_allclose(history.values, returns, atol=1e-13)


def test_code_for_a_gap_is_used_only_where_declared(prices, save):
    returns = 100 * prices.pct_change()[1:]
    returns.iloc[0, 0] = -99.99
    declared = "Missing data are indicated by -99.99 or -999.\n\n" + returns.to_csv()
    assert read_returns(save(declared)).values.count().tolist() == [58, 59, 59]
    with pytest.raises(InputError, match=r"missing=-99\.99"):
        read_returns(save(returns.to_csv()))


def test_unclear_returns_are_refused(prices, save):
    with pytest.raises(InputError, match="look like prices"):
        read_returns(save(prices.to_csv()))
    path = save((11 * prices.pct_change()).to_csv())
    with pytest.raises(InputError, match="units="):
        read_returns(path)
    values = read_returns(path, Hints(units="percent")).values
    np.testing.assert_allclose(values, 0.11 * prices.pct_change()[1:])


def test_real_files_are_read_without_hints(data):
    french = read_returns(data / "as-saved/ken_french_raw.csv").values
    assert french.shape == (1167, 10)
    assert french.iloc[0, 0] == pytest.approx(0.0145)
    assert read_prices(data / "or-library/sp500-457.csv.gz").periods_per_year == 52
    assert read_prices(data / "us-3010/prices.csv.gz").values.shape == (1260, 3010)


@pytest.mark.parametrize(
    "header",
    ["close_adjusted", "Adjusted Close Price", "Close (adj.)", "adj_prc", "Total Return Index"],
)
@pytest.mark.parametrize("is_long", [True, False])
def test_adjusted_prices_are_preferred_in_any_spelling(prices, save, header, is_long):
    table = (long if is_long else fields)(prices).rename(columns={"Adj Close": header})
    path = save(table.to_csv(index=not is_long))
    np.testing.assert_allclose(read_prices(path).values[prices.columns], prices)
    raw = read_prices(path, Hints(field="close")).values
    np.testing.assert_allclose(raw[prices.columns], prices + 5)


@pytest.mark.parametrize("order", [1, -1])
def test_flattened_pairs_of_field_and_asset_are_not_taken_for_assets(prices, save, order):
    table = fields(prices)
    table.columns = [str(pair[::order]) for pair in table.columns]
    np.testing.assert_allclose(read_prices(save(table.to_csv())).values, prices)


@pytest.mark.parametrize("remark", ["-99.99 = no data", "Note: -99.99 means not available"])
def test_a_code_for_gaps_may_be_declared_in_other_words(prices, save, remark):
    prices.iloc[5, 1] = np.nan
    history = read_prices(save(prices.fillna(-99.99).to_csv() + f"\n{remark}\n"))
    np.testing.assert_allclose(history.values, prices)


def test_a_row_of_tickers_is_preferred_to_one_of_names(prices, save):
    text = "Ticker,A,B,C\nName,Alpha,Beta,Gamma\n" + prices.to_csv(header=False)
    assert list(read_prices(save(text)).values) == ["A", "B", "C"]
