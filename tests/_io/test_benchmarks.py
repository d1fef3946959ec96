import pandas as pd
import pytest

from riskbudget import InputError
from riskbudget._io.benchmarks import read_benchmark_file
from riskbudget._io.hints import Hints

DATES = pd.to_datetime(["2023-03-31", "2023-06-30"]).rename("date")
WIDE = pd.DataFrame({"A": [0.5, 0.25], "B": [0.5, None], "NA": [None, 0.75]}, DATES)
LONG = WIDE.rename_axis(columns="ticker").stack().dropna().rename("weight")
FLAT = LONG.reset_index()


def read(path, **hints):
    return read_benchmark_file(path, Hints(**hints), ["A", "B", "NA"]).value


@pytest.mark.parametrize(
    "content",
    [
        WIDE.to_csv(),
        WIDE.rename_axis(None).to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
        "Index weights\n\n" + WIDE.assign(Total=1).to_csv(date_format="%Y%m%d"),
        WIDE.rename(columns=str.lower).to_csv(date_format="%Y-%m"),
        WIDE.assign(note="checked").to_csv() + "Total,0.75,0.5,0.75,\n",
        WIDE.to_excel,
        WIDE.to_parquet,
        LONG.to_csv(),
        LONG.to_excel,
        FLAT.to_parquet,
        FLAT.iloc[::-1, ::-1].assign(price=7.5, sector="Oil").to_csv(index=False),
        FLAT.rename(columns={"date": "review", "weight": "share"}).to_csv(index=False),
        LONG.to_csv() + "2023-06-30,Total,1\n2023-06-30,Cash,0.001\n",
    ],
    ids=lambda content: repr(content)[:30] if isinstance(content, str) else "binary",
)
def test_weights_by_date_are_read_long_or_wide(save, content):
    assert read(save(content)).to_dict() == LONG.to_dict()


@pytest.mark.parametrize(
    "text",
    [
        (WIDE * 80).to_csv(),
        (WIDE / 50).to_csv(),
        (LONG * 80).rename("close").to_csv(),
        (LONG * 80).rename("value").to_csv(),
        WIDE["A"].rename("Index").to_csv(),
    ],
)
def test_a_history_of_prices_or_returns_is_refused_as_that(save, text):
    with pytest.raises(InputError, match="history"):
        read(save(text))


def test_market_values_by_date_show_by_their_size_or_a_hint(save):
    assert read(save((WIDE * 8e9).to_csv())).tolist() == (LONG * 8e9).tolist()
    assert read(save((WIDE * 80).to_csv()), units="amount").tolist() == (LONG * 80).tolist()


def test_where_no_asset_has_two_rows_the_totals_tell_whether_dates_are_snapshots(save):
    text = "date,ticker,weight\n2023-03-31,A,{}\n2023-06-30,B,{}\n2023-06-30,NA,{}"
    assert read(save(text.format(1, 0.4, 0.6))).index.nlevels == 2
    assert read(save(text.format(0.5, 0.2, 0.3))).to_dict() == {"A": 0.5, "B": 0.2, "NA": 0.3}


def test_a_funds_list_is_a_benchmark_without_its_cash(save):
    text = "Date,Ticker,Weight\n2023-06-30,A,60\n2023-06-30,B,39\n2023-06-30,USD,1\nTotal,,100\n"
    assert read(save(text)).to_dict() == {"A": 60, "B": 39}
