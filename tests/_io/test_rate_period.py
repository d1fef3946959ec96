import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import riskbudget as rb
from riskbudget._cli import main

MONTHS = pd.date_range("2023-01-31", periods=18, freq="ME", name="date")
DAYS = pd.bdate_range("2023-01-02", periods=300, name="date")
WEEKS = pd.date_range("2023-01-06", periods=60, freq="W-FRI", name="date")


def rates(dates, header, rate, spread=None):
    """A rate that varies a little, beside a market's returns if their `spread` is given."""
    table = pd.DataFrame({header: rate * (1 - np.arange(len(dates)) // 9 % 2 / 21)}, dates)
    if spread:
        table.insert(0, "Mkt-RF", np.random.default_rng(0).normal(0, spread, len(dates)))
    return table.round(8).to_csv()


@pytest.mark.parametrize(
    ("text", "hints", "yearly"),
    [
        (rates(MONTHS, "RF", 0.43, 4), {}, 1.0043**12 - 1),
        (rates(MONTHS, "Rfree", 0.0043, 0.04), {"column": "rfree"}, 1.0043**12 - 1),
        (rates(WEEKS, "RF", 0.1, 2), {}, 1.001**52 - 1),
        (rates(DAYS, "RF", 0.021, 1), {"column": "RF"}, 1.00021**252 - 1),
        (rates(DAYS, "rf", 0.00021, 0.01), {}, 1.00021**252 - 1),
        (rates(DAYS, "RF", 0.021), {"period": "day"}, 1.00021**252 - 1),
        (rates(MONTHS, "bill", 0.43), {"period": "month"}, 1.0043**12 - 1),
        (rates(MONTHS, "Bill (% per month)", 0.43), {}, 1.0043**12 - 1),
        (rates(MONTHS, "RF", 5.3, 4), {}, 0.053),
        (rates(MONTHS, "RF", 0.053, 0.04), {}, 0.053),
        (rates(MONTHS, "RF", 0.053, 4), {}, 0.053),
        (rates(DAYS, "rf", 0.0531), {}, 0.0531),
        (rates(MONTHS, "TONA", 0.001), {"period": "year"}, 0.001),
        (rates(MONTHS, "TONA (% p.a.)", 0.1), {}, 0.001),
        (rates(MONTHS - pd.DateOffset(years=10), "FEDFUNDS", 0.001), {}, 0.001),
    ],
    ids=range(15),
)
def test_a_rate_is_made_yearly_from_its_own_period(save, text, hints, yearly):
    assert rb.io.read_rates(save(text), **hints).max() == pytest.approx(yearly)


@pytest.mark.parametrize(
    ("text", "period"),
    [
        (rates(MONTHS, "rate", 0.0043), "month"),
        (rates(MONTHS, "Bill (%)", 0.43), "month"),
        (rates(MONTHS - pd.DateOffset(years=6), "RF", 0.002), "month"),
        (rates(MONTHS - pd.DateOffset(years=6), "cash", 0.002, 0.04), "month"),
        (rates(DAYS, "cash", 0.0002), "day"),
        (rates(DAYS, "RF", 0.021), "day"),
    ],
    ids=range(6),
)
def test_a_rate_that_fits_a_shorter_period_is_queried(save, text, period):
    with pytest.warns(rb.RiskBudgetWarning, match=f'period="{period}"'):
        rb.io.read_rates(save(text))


def test_a_markets_returns_are_queried_as_cash_rates(save):
    with pytest.warns(rb.RiskBudgetWarning, match="swings about 0"):
        rb.io.read_rates(save(rates(MONTHS, "RF", 0.43, 4)), column="Mkt-RF")


def test_the_command_has_a_flag_for_the_period(save, prices, tmp_path):
    prices.to_csv(tmp_path / "prices.csv")
    flags = ["--prices", tmp_path / "prices.csv", "--cash-rate", save(rates(MONTHS, "rate", 0.004))]
    words = ["backtest", "--window", "20", "--periods-per-year", "252", *map(str, flags)]
    assert "--cash-rate-period month" in CliRunner().invoke(main, words).stderr
    done = CliRunner().invoke(main, [*words, "--cash-rate-period", "month"])
    assert "and 4.91% a year" in done.stderr
