import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

BACKTEST = ("backtest", "--prices", "prices.csv", "--window", "60")


def wide(table):
    return table.reset_index().pivot(index="date", columns="asset", values="weight")


def test_each_rebalance_has_equal_risk_on_its_own_window(run, prices):
    weights = wide(run.table(*BACKTEST, "--estimator", "sample", "--rebalance", "quarterly"))
    assert list(weights.index) == ["2023-03-31", "2023-06-30", "2023-09-29"]
    for date, x in weights.iterrows():
        contributions = x * (prices[:date].pct_change()[-60:].cov() @ x)
        assert (contributions / contributions.sum()).to_numpy() == pytest.approx(0.2)


def test_json_has_returns_net_of_costs(run, prices):
    text = run(*BACKTEST, "--cost-bps", "10", "--format", "json").stdout
    result = json.loads(text, parse_constant=pytest.fail)
    first = pd.Series({row["asset"]: row["weight"] for row in result["weights"][:5]})
    growth = first @ (prices.loc["2023-04-03"] / prices.loc["2023-03-31"])
    assert result["returns"][0] == {
        "date": "2023-04-03",
        "return": pytest.approx(0.999 * growth - 1),
    }
    assert result["rebalances"][0]["turnover"] == pytest.approx(1)
    assert result["rebalances"][0]["flag"] is None


def test_a_late_listing_joins_later_and_costs_the_others_no_dates(run, prices):
    prices.assign(NA=prices.NA[80:]).to_csv("prices.csv")
    weights = wide(run.table(*BACKTEST))
    assert weights.index[0] == "2023-03-31"
    assert weights.NA.first_valid_index() == "2023-07-31"


def test_returns_give_the_backtest_of_their_prices(run, prices):
    prices.pct_change().dropna().to_csv("returns.csv")
    from_returns = wide(run.table("backtest", "--returns", "returns.csv", "--window", "60"))
    assert np.allclose(from_returns, wide(run.table(*BACKTEST)))


def test_it_takes_the_mandate_of_solve_and_leaves_its_output_alone(run, prices):
    Path("mandate.toml").write_text("""
        prices = "prices.csv"
        attributes = "sectors.csv"
        current = "held.csv"
        rules = ["Equity >= 45%"]
        max_turnover = "2%"
        output = "portfolio.csv"
        window = 60
    """)
    done = run("backtest", "--mandate", "mandate.toml", "--output", "run.xlsx", "--plot", "run.png")
    assert "Ignored --current" in done.stderr
    assert "equal weights" in done.stdout
    assert not Path("portfolio.csv").exists()
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    sheets = pd.read_excel("run.xlsx", sheet_name=None, keep_default_na=False)
    assert wide(sheets["Weights"])[["TECH", "BANK", "NA"]].sum(axis=1).min() >= 0.45 - 1e-9
    later = sheets["Rebalances"][1:]
    assert later.turnover[later.flag == ""].max() == pytest.approx(0.02)


def test_a_failure_names_its_date_unless_the_portfolio_is_held(run, prices):
    prices.assign(NA=prices.NA[:150]).to_csv("prices.csv")
    arguments = *BACKTEST, "--max-weight", "22%"
    assert "2023-08-31" in run.refusal(*arguments, exit_code=3)
    assert "held at 2 dates" in run(*arguments, "--on-error", "hold").stdout


def test_dated_errors_and_warnings_speak_of_flags(run, prices):
    arguments = *BACKTEST, "--rule", "GOV + 2 * TECH >= 120%"
    assert "solved with --formulation scale_free" in run(*arguments).stderr
    refusal = run.refusal(*BACKTEST, "--rule", "Equity >= 30%")
    assert "At the rebalance of 2023-03-31" in refusal
    assert "give --attributes" in refusal


def test_it_needs_a_dated_history(run, prices):
    assert "Give --prices or --returns" in run.refusal("backtest")
    assert "Shorten the window" in run.refusal("backtest", "--prices", "prices.csv")
    prices.to_csv("prices.csv", index=False)
    assert "has no dates" in run.refusal(*BACKTEST)


@pytest.mark.parametrize(
    ("path", "count"), [("etf/prices.csv", 12), ("us-3010/prices.csv.gz", 3010)]
)
def test_real_prices_run(run, data, path, count):
    weights = wide(run.table("backtest", "--prices", data / path, "--rebalance", "quarterly"))
    assert weights.shape[1] == count
    assert weights.sum(axis=1).to_numpy() == pytest.approx(1)


def test_the_flags_of_solve_are_explained_but_not_offered(run, prices):
    done = run("backtest", "--prices", "prices.csv", "--window", 60, "--current", "held.csv")
    assert "Ignored --current" in done.stderr
    assert "needs a history" in run.refusal("backtest", "--cov", "cov.csv")
    assert "--current" not in run("backtest", "--help").stdout
