from functools import partial

import numpy as np
import pandas as pd
import pytest

from riskbudget import InputError, RiskBudgetWarning
from riskbudget._io import grid
from riskbudget._io.hints import Hints
from riskbudget._io.history import read_prices, read_returns


@pytest.fixture
def gappy(prices):
    """Each asset has its own holidays, and the first has the shortest history."""
    prices.iloc[:25, 0] = prices.iloc[3, 1] = prices.iloc[[7, 58], 2] = np.nan
    return prices


def assert_same(history, expected):
    assert list(history.values.columns) == list(expected.columns)
    assert list(history.values.index) == list(expected.index)
    np.testing.assert_allclose(history.values, expected, rtol=1e-13)


def pairs(p, spacer=False, volume=False):
    blocks = [p[name].dropna().reset_index() for name in p]
    blocks = [block.assign(volume=1000 + block.index) if volume else block for block in blocks]
    return pd.concat([block.assign(**{"": None}) if spacer else block for block in blocks], axis=1)


def below(header, table):
    return header + "\n" + table.to_csv(index=False, header=False)


def serial(p):
    return p.set_axis((p.index - pd.Timestamp("1899-12-30")).days)


OWN_DATES = {
    "plain": lambda p: pairs(p).to_csv(index=False),
    "numbered rows": lambda p: pairs(p).to_csv(),
    "newest first": lambda p: pairs(p[::-1]).to_csv(index=False, date_format="%d/%m/%Y"),
    "spacers": lambda p: pairs(p, spacer=True).to_csv(index=False),
    "padded": lambda p: pairs(p).to_csv(index=False, na_rep="#N/A N/A"),
    "serial": lambda p: pairs(serial(p)).to_csv(index=False),
    "compact": lambda p: pairs(p).to_csv(index=False, date_format="%Y%m%d"),
    "renamed by pandas": lambda p: below("Date,NA,Date.1,Société,Date.2,S&P 500", pairs(p)),
    "names above dates": lambda p: below("NA,,Société,,S&P 500,", pairs(p)),
    "names above serial dates": lambda p: below("NA,,Société,,S&P 500,", pairs(serial(p))),
    "fields": lambda p: below(
        "NA,,,Société,,,S&P 500,,\n" + "Date,PX_LAST,," * 2 + "Date,PX_LAST,", pairs(p, spacer=True)
    ),
    "two fields": lambda p: below(
        "NA,,,Société,,,S&P 500,,\n" + ",".join(3 * ["Date,PX_LAST,PX_VOLUME"]),
        pairs(p, volume=True),
    ),
    "details": lambda p: below(
        "Security,NA,Security,Société,Security,S&P 500\n"
        "Start Date,2024-02-06,Start Date,2024-01-02,Start Date,2024-01-01\n"
        "Period,D,Period,D,Period,D\nCurrency,USD,Currency,EUR,Currency,CAD\n\n"
        "Date,PX_LAST,Date,PX_LAST,Date,PX_LAST",
        pairs(p),
    ),
    "xlsx": lambda p: partial(pairs(p, spacer=True).to_excel, index=False, engine="openpyxl"),
    "parquet": lambda p: (
        pairs(p).set_axis(["a", "NA", "b", "Société", "c", "S&P 500"], axis=1).to_parquet
    ),
}


@pytest.mark.parametrize("form", OWN_DATES)
def test_each_asset_keeps_its_own_dates(gappy, save, form):
    assert_same(read_prices(save(OWN_DATES[form](gappy))), gappy)


def test_unclear_columns_of_dates_are_refused(gappy, save):
    table = pairs(gappy)
    with pytest.raises(InputError, match="on the left of its values"):
        read_prices(save(table.iloc[:, [1, 0, 3, 2, 5, 4]].to_csv(index=False)))
    table.iloc[9, 2] = pd.NaT
    with pytest.raises(InputError, match="line 11: '' is not a date"):
        read_prices(save(table.to_csv(index=False)))
    table.iloc[9, 2] = table.iloc[8, 2]
    with pytest.raises(InputError, match=r"line 11: .* is repeated for Société"):
        read_prices(save(table.to_csv(index=False)))


def test_other_dates_in_a_row_are_not_those_of_its_prices(prices, save):
    later = prices.index + pd.Timedelta(days=2)
    table = prices.assign(Updated=later)
    table.insert(0, "Settled", later)
    assert_same(read_prices(save(table.to_csv())), prices)
    for body in (prices.reset_index(), stacked(prices)):
        body.insert(0, "Settled", body.iloc[:, 0] + pd.Timedelta(days=2))
        assert_same(read_prices(save(body.to_csv(index=False))), prices)


@pytest.mark.parametrize(
    ("price", "other"),
    [
        ("{}_Price", "{}_Volume"),
        ("{}", "{} volume"),
        ("Price_{}", "Volume_{}"),
        ("{} (Close)", "{} (Open)"),
        ("{} - PX_LAST", "{} - PX_VOLUME"),
        ("{}_Adj_Close", "{}_Close"),
        ("{}_Price", "{}_Shares"),
        ("{}.price", "{}.return"),
        ("{}_Last", "{}_Vol"),
        ("{}", "{}_Vol"),
        ("{}Price", "{}Volume"),
        ("{}_NAV", "{}_AUM"),
        ("{}_PX", "{}_Shares"),
    ],
)
def test_fields_beside_prices_are_not_assets(prices, save, price, other):
    table = prices.rename(columns=price.format).join((prices + 7).rename(columns=other.format))
    assert_same(history := read_prices(save(table.to_csv())), prices)
    assert repr(other.format("NA")) in history.remarks[0]
    assert_same(read_prices(save(table.iloc[:, [0, 3]].to_csv())), prices[["NA"]])


@pytest.mark.parametrize("header", ["Bid,Ask", "SPY_Bid,SPY_Ask"])
def test_quotes_are_not_two_assets(prices, save, header):
    with pytest.raises(InputError, match="field= with one of Bid"):
        read_prices(save(below(f"Date,{header}", prices.iloc[:, :2].reset_index())))


def test_volumes_under_any_name_are_noticed_but_wild_prices_are_not(save):
    shocks = np.random.default_rng(0).normal(0, 0.3, (250, 41))
    table = pd.DataFrame(np.exp(shocks.cumsum(axis=0)), pd.bdate_range("2024-01-02", periods=250))
    table = table.add_prefix("Coin ").assign(Traded=1e6 * np.exp(shocks[:, 0]))
    with pytest.warns(RiskBudgetWarning, match="the values of Traded leap"):
        read_prices(save(table.to_csv()))


@pytest.mark.parametrize(
    "names",
    [
        ["Small Value", "Small High", "Small Low"],
        ["LOW", "OPEN", "NAV"],
        ["Gold Price", "Gold Miners", "ID"],
        ["Value", "Size", "Turnover"],
        ["A_Price", "B_Price", "C_Price"],
        ["MSCI World", "MSCI World Value", "MSCI World Dividends"],
        ["Vanguard Value", "Vanguard Total Return", "Gold"],
        ["SPX", "SPX Total Return", "GLD"],
        ["SPX Price", "SPX Total Return", "GLD"],
        ["US", "US Value", "EU", "EU Value"],
        ["US Value", "US Dividends", "EU Value", "EU Dividends"],
        ["US", "US Low Vol", "Low Vol", "Low Price"],
        ["Value", "Dividends", "Total Return"],
        ["Value", "Total Return"],
    ],
)
def test_assets_whose_names_sound_like_fields_stay_assets(prices, save, names):
    prices = prices.assign(more=prices["NA"] + 7).iloc[:, : len(names)].set_axis(names, axis=1)
    assert_same(read_prices(save(prices.to_csv())), prices)
    returns = prices.pct_change()[1:].round(6)
    assert_same(read_returns(save(returns.to_csv())), returns)


def test_one_assets_fields_do_not_make_fields_of_other_names(prices, save):
    prices.columns = ["SPY", "US", "US Value"]
    assert_same(read_prices(save(prices.assign(SPY_Volume=range(100, 160)).to_csv())), prices)


@pytest.mark.parametrize(
    "header",
    [
        ["Open", "Close", "Volume"],
        ["Close", "Adj Close", "SMA20"],
        ["1. open", "4. close", "5. volume"],
        ["High", "Price", "Vol."],
        ["Eröffnung", "Schluss", "Volumen"],
        ["Open", "Settle", "Volume"],
    ],
)
def test_a_file_of_one_assets_fields_gives_it_its_name(prices, tmp_path, header):
    prices.set_axis(header, axis=1).to_csv(tmp_path / "BRK.B.csv.gz")
    expected = prices.iloc[:, [1]].set_axis(["BRK.B"], axis=1)
    assert_same(read_prices(tmp_path / "BRK.B.csv.gz"), expected)


def stacked(p, names=("date", "ticker"), field="close"):
    return p.stack(future_stack=True).rename_axis(list(names)).rename(field).reset_index()


def test_raw_prices_do_not_stand_in_for_spoilt_adjusted_ones(prices, save):
    with pytest.raises(InputError, match="'#REF!' for adjusted is not a number"):
        read_prices(save(stacked(prices).assign(adjusted="#REF!").to_csv()))


@pytest.mark.parametrize("header", ["permno", "secid", "company_key"])
@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
def test_a_long_table_may_number_its_assets(prices, save, header, write):
    prices.columns = [10001, 10002, 93436]
    table = stacked(prices, ("date", header))
    history = read_prices(save(partial(getattr(table, write), index=False)))
    assert_same(history, prices.set_axis(["10001", "10002", "93436"], axis=1))


def test_a_long_table_keeps_its_names_as_written(prices, save):
    prices.columns = ["0700", "0005", "1.50"]
    assert_same(read_prices(save(stacked(prices).to_csv())), prices)


def test_volume_is_no_price_but_may_be_a_factor(prices, save):
    table = prices.assign(Volume=range(1000, 1060))
    assert_same(read_prices(save(table.to_csv())), prices)
    returns = prices.pct_change()[1:].round(6).set_axis(["Value", "Size", "Volume"], axis=1)
    assert_same(read_returns(save(returns.to_csv())), returns)


@pytest.mark.parametrize("is_long", [True, False])
def test_letters_stand_for_gaps_only_where_declared(prices, save, is_long):
    returns = prices.pct_change()[1:].round(6).set_axis(["A", "B", "C"], axis=1)
    written = returns.astype(object)
    written.iloc[0, 0], written.iloc[4, 2], written.iloc[9, 1] = "C", "B", -66.0
    returns.iloc[0, 0] = returns.iloc[4, 2] = returns.iloc[9, 1] = np.nan
    path = save((stacked(written, field="RET") if is_long else written).to_csv())
    assert_same(read_returns(path, Hints(missing=("B", "C", "-66"))), returns)
    with pytest.raises(InputError, match=r"line 2: 'C' for .* pass missing=.C."):
        read_returns(path)


@pytest.mark.parametrize("is_long", [True, False])
def test_a_file_reads_the_same_in_many_parts(gappy, save, monkeypatch, is_long):
    monkeypatch.setattr(grid, "_PART_BYTES", 300)
    lines = (stacked(gappy).set_index("date") if is_long else gappy).to_csv().splitlines()
    lines[40:40] = [lines[0], "# A remark", ""]
    assert_same(read_prices(save("\n".join([*lines, 'Source,"us']))), gappy)
    lines[55] += "x"
    with pytest.raises(InputError, match=r"line 56: .* is not a number"):
        read_prices(save("\n".join(lines)))


def test_parquet_keeps_every_bit_and_any_type(prices, save):
    prices = (prices / 7).mask(prices == prices.iloc[3, 1])
    table = stacked(prices).astype({"ticker": "category", "close": "Float64"})
    table["date"] = table["date"].dt.date
    history = read_prices(save(table.set_index(["ticker", "date"]).to_parquet))
    assert_same(history, prices)
    np.testing.assert_array_equal(history.values, prices)


@pytest.mark.parametrize("unit", ["lines", "columns", "values", "dates or names"])
def test_each_size_limit_is_named(prices, save, monkeypatch, unit):
    monkeypatch.setitem(grid.LIMITS, unit, 3)
    with pytest.raises(InputError, match=f"more than 3 {unit}"):
        read_prices(save(prices.to_csv()))
