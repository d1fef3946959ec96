import numpy as np
import pandas as pd
import pytest

from riskbudget import InputError, RiskBudgetWarning
from riskbudget._io import tables
from riskbudget._io.attributes import read_attributes
from riskbudget._io.hints import Hints

ASSETS = ["A", "B", "NA"]
TABLE = pd.DataFrame(
    {
        "date": pd.to_datetime(3 * ["2023-03-31"] + 2 * ["2023-06-30"]),
        "ticker": ["A", "B", "NA", "A", "NA"],
        "sector": ["Oil", "Tech", "Tech", "Tech", "Tech"],
        "cap": [1.5, 2, 3, 4, 5],
    }
)
INDEXED = TABLE.set_index(["date", "ticker"])


def read(path, price_dates=None, **hints):
    return read_attributes(path, Hints(**hints), ASSETS, price_dates)


def dates_of(loaded):
    return [str(date).removesuffix(" 00:00:00") for date in loaded.value.index.unique(0)]


def twice(header, first, second):
    rows = [f"{date},{asset},x" for date in (first, second) for asset in ASSETS]
    return "\n".join([f"{header},ticker,class", *rows])


@pytest.mark.parametrize(
    "content",
    [
        TABLE.to_csv(),
        TABLE.iloc[::-1, [1, 2, 3, 0]].to_csv(index=False, sep=";", decimal=","),
        *(
            TABLE.rename(columns={"date": header}).to_csv(index=False, date_format=form)
            for header, form in [
                ("Date", "%d/%m/%Y"),
                ("As of", "%m/%d/%y"),
                ("rebal_dt", "%Y%m%d"),
                ("Stichtag", "%d.%m.%Y"),
                ("effective", "%b %d, %Y"),
                ("month", "%Y-%m"),
                ("date", "%Y%m"),
                ("timestamp", "%Y-%m-%dT16:00:00-05:00"),
            ]
        ),
        TABLE.assign(date=3 * [45016] + 2 * [45107]).to_csv(index=False),
        TABLE.assign(date=3 * ["2023Q1"] + 2 * ["2023Q2"]).to_csv(index=False),
        INDEXED.rename_axis([None, None]).to_csv(),
        "Index members\n\n" + TABLE[:3].to_csv(index=False) + TABLE[3:].to_csv(index=False),
        INDEXED.to_csv() + "2023-06-30,NA,Tech,5\n2023-06-30,Total,,9\n",
        INDEXED.to_csv().replace("30,A", "30,a"),
        INDEXED.to_excel,  # It merges the cells of each date.
        INDEXED.to_parquet,
        lambda file: TABLE.assign(date=TABLE.date.dt.date).to_parquet(file),
    ],
    ids=lambda content: repr(content)[:30] if isinstance(content, str) else "binary",
)
def test_snapshots_are_read_as_people_save_them(save, content):
    loaded = read(save(content))
    assert loaded.value.to_dict() == INDEXED.to_dict()
    assert "of 3 assets, 2 snapshots from 2023-03-31 to 2023-06-30" in loaded.summary


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("maturity_date", ["2030-01-15", "2031-01-15", "2030-01-15"]),
        ("as_of", 3 * ["2023-03-31"]),
        ("date", 3 * ["2023-03-31"]),
        ("date", ["2001-05-02", "1999-01-04", "2010-07-01"]),
    ],
)
def test_with_one_row_an_asset_a_date_is_a_fact(save, header, cells):
    table = pd.DataFrame({header: cells, "ticker": ASSETS})
    loaded = read(save(table.to_csv(index=False) + "2020-01-02,Cash\n2020-01-03,Cash"))
    assert loaded.value[header][ASSETS].tolist() == cells
    assert ("holds at all dates" in "".join(loaded.remarks)) == (header != "maturity_date")


@pytest.mark.parametrize(
    "text",
    [
        twice("maturity_date", "2030-01-15", "2035-01-15"),
        twice("as_of", "2023-03-31", "2023-03-31"),
        twice("shares", "45016", "45107"),
    ],
)
def test_other_dates_do_not_excuse_a_repeated_asset(save, text):
    with pytest.raises(InputError, match="repeated label: 'A'"):
        read(save(text))


def test_the_snapshots_date_is_told_from_the_others(save):
    listed = TABLE.ticker.map({"A": "2001-01-02", "B": "2001-01-02", "NA": "2005-01-03"})
    table = TABLE.rename(columns={"date": "review"}).assign(listed=listed, date="2024-01-01")
    loaded = read(save(table.to_csv(index=False)))
    assert dates_of(loaded) == ["2023-03-31", "2023-06-30"]
    assert "dated by column 'review'" in loaded.summary
    with pytest.raises(InputError, match="dates in 'review', 'sent'"):
        read(save(table.assign(sent=table.review).to_csv(index=False)))


def test_dates_and_names_alone_give_the_members(save):
    loaded = read(save(TABLE[["date", "ticker"]].to_csv(index=False)))
    assert list(loaded.value.index) == list(INDEXED.index)


def test_periods_and_times_are_dated_as_the_prices_are(save):
    years = save(twice("year", 2022, 2023))
    assert dates_of(read(years)) == ["2022-12-31", "2023-12-31"]
    months = pd.date_range("2022-01-01", periods=30, freq="MS")
    assert dates_of(read(years, months)) == ["2022-12-01", "2023-12-01"]
    times = ["2023-01-02 16:00:00", "2023-01-03 16:00:00"]
    hours = pd.date_range("2023-01-02", periods=99, freq="h")
    assert dates_of(read(save(twice("time", *times)), hours)) == times


def test_an_ambiguous_order_needs_its_hint(save):
    path = save(twice("date", "01/02/2023", "01/03/2023"))
    with pytest.raises(InputError, match='date_order="dmy"'):
        read(path)
    assert dates_of(read(path, date_order="dmy")) == ["2023-02-01", "2023-03-01"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INDEXED.to_csv() + "2023-06-30,A,Oil,4", "line 7: A has another row for 2023-06-30"),
        (INDEXED.to_csv() + ",B,Oil,4", "line 7: B has no date"),
        (INDEXED.to_csv() + "soon,B,Oil,4", "line 7: 'soon' is not a date"),
        (INDEXED.to_csv() + "2023-06-31,B,Oil,4", "line 7: '2023-06-31' is not a date"),
        (INDEXED.cap.unstack().to_csv(), "a column for each asset. Give a row for each"),
        (twice("period", 1, 2), "numbered from 1 to 2"),
    ],
)
def test_a_row_that_cannot_be_placed_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read(save(text))


def test_what_takes_assets_out_of_a_snapshot_is_pointed_out(save):
    assert "no member: B (2023-06-30)" in read(save(INDEXED.to_csv() + "2023-06-30,B,,")).remarks[0]


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_a_long_table_reads_as_a_short_one_does(save, monkeypatch, style):
    rng, names = np.random.default_rng(0), [*ASSETS, *map(str, range(5, 2000, 20))]
    index = pd.MultiIndex.from_product([pd.bdate_range("2023-01-02", periods=30), names])
    table = pd.DataFrame({"cap": rng.integers(1, 999, len(index)) / 4, "land": "NA"}, index)
    table = table.assign(
        code="11", late=table.cap.astype(object), count=(4 * table.cap).astype(int)
    )
    table.iloc[-1] = [np.nan, "US", "01", "n.m.", 7]
    path = save(table.rename_axis(["date", "ticker"]).to_csv(**style))
    with pytest.warns(RiskBudgetWarning, match="'late' is read as text"):
        expected = read(path)
    monkeypatch.setattr(tables, "_LONG", 1000)
    monkeypatch.setattr(tables, "_CELLS_AT_ONCE", 5000)
    with pytest.warns(RiskBudgetWarning, match="'late' is read as text"):
        found = read(path)
    pd.testing.assert_frame_equal(found.value, expected.value)
    assert found.value.code.iloc[-1] == "01"
