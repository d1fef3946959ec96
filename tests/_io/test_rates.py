import pandas as pd
import pytest
from click.testing import CliRunner

from riskbudget import InputError, RiskBudgetWarning
from riskbudget._cli import main
from riskbudget._io.hints import Hints
from riskbudget._io.rates import read_rates

RATES = pd.Series([0.0025, 0.045], pd.to_datetime(["2022-01-31", "2023-01-31"]), name="rate")


def rows(header, first, second):
    return f"{header}\n2022-01-31,{first}\n2023-01-31,{second}\n"


@pytest.mark.parametrize(
    ("content", "hints"),
    [
        (rows("date,rate", 0.0025, 0.045), {"field": "Close", "column": "budget"}),
        (rows("date,rate", "0.25%", "4.5%"), {}),
        (rows("observation_date,DTB3", 0.25, 4.5) + "2023-02-01,.\n", {}),
        (rows("date,Rate (bps)", 25, 450), {}),
        (rows("date,SOFR", 25, 450), {"units": "bps"}),
        (rows("date,Open,High,Low,Close", "1,1,0,0.25", "4,5,4,4.5"), {}),
        (rows("date,SOFR,SONIA", "1,0.25", "2,4.5"), {"column": "sonia"}),
        (rows("date,currency,volume,rate", "USD,900,0.25", "USD,800,4.5"), {}),
        ("Zins;Datum\n4,5;31.01.2023\n0,25;31.01.2022", {}),
        (RATES.to_excel, {}),
        (RATES.to_frame().to_parquet, {}),
    ],
)
def test_rates_are_read_as_people_save_them(save, content, hints):
    loaded = read_rates(save(content), Hints(**hints))
    assert loaded.value.to_dict() == pytest.approx(RATES.to_dict())
    assert "between 0.25% and 4.50% a year" in loaded.summary


def test_a_header_settles_the_units_of_rates_near_zero(save):
    rates = read_rates(save(rows("date,Rate (%)", -0.05, 0.08))).value
    assert rates.tolist() == pytest.approx([-0.0005, 0.0008])


def test_the_commands_units_of_returns_are_not_those_of_rates(save, prices, tmp_path):
    prices.to_csv(tmp_path / "prices.csv")
    rates = save(rows("observation_date,DTB3", 0.25, 4.5))
    flags = ["--prices", tmp_path / "prices.csv", "--cash-rate", rates, "--units", "fraction"]
    done = CliRunner().invoke(main, ["backtest", "--window", "20", *map(str, flags)])
    assert "between 0.25% and 4.50% a year" in done.stderr
    assert "in percent, judging by their size (--cash-rate-units)" in done.stderr


def test_one_rate_is_enough(save):
    assert read_rates(save("date,rate\n2020-01-01,2%")).value.tolist() == [0.02]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("date,rate", 0.05, 0.25), "units="),
        (rows("date,BIL", 91.4, 91.6), "units="),
        (rows("date,SOFR,SONIA", "1,2", "3,4"), "column= one of SOFR, SONIA"),
        (rows("date,rate", "1%", 2), "line 3.*no percent sign"),
        ("a,b\n0.01,0.02\n0.02,0.03", "no dates"),
    ],
)
def test_rates_that_could_be_misread_are_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_rates(save(text))


@pytest.mark.parametrize("freq", ["B", "MS"])
def test_rates_near_zero_in_percent_are_not_taken_for_fractions_in_silence(save, freq):
    quotes = [0.09, 0.08, 0.08, 0.07, 0.06, 0.07, 0.10, 0.09, 0.08, 0.09, 0.08, 0.08]
    path = save(pd.Series(quotes, pd.date_range("2021-01-01", periods=12, freq=freq)).to_csv())
    with pytest.warns(RiskBudgetWarning, match='units="percent"'):
        read_rates(path)
    assert read_rates(path, Hints(units="percent")).value.max() == pytest.approx(0.001)
