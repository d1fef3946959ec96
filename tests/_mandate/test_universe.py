"""Dated attributes, in both commands."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

#: NA joins in June, on a Saturday. BANK leaves in August, when CORP changes class.
MEMBERS = """ticker,date,class,cap
GOV,14/04/2023,Bonds,40
CORP,14/04/2023,Bonds,20
TECH,14/04/2023,Equity,25
BANK,14/04/2023,Equity,15
GOV,17/06/2023,Bonds,30
CORP,17/06/2023,Bonds,20
TECH,17/06/2023,Equity,30
BANK,17/06/2023,Equity,10
NA,17/06/2023,Equity,10
GOV,31/08/2023,Bonds,30
CORP,31/08/2023,Credit,10
TECH,31/08/2023,Equity,45
NA,31/08/2023,Equity,15
"""
FUND = """
prices = "prices.csv"
attributes = "members.csv"
formulation = "scale_free"
window = 40
"""
SOLVE = ("solve", "--prices", "prices.csv", "--attributes", "members.csv", "--estimator", "sample")


@pytest.fixture(autouse=True)
def members(prices):
    Path("members.csv").write_text(MEMBERS)


def shares_of_risk(weights, cov):
    return (weights * (cov @ weights) / (weights @ cov @ weights)).tolist()


def test_a_backtest_holds_the_members_and_follows_their_sizes(run):
    Path("fund.toml").write_text(FUND)
    backtest = "backtest", "--mandate", "fund.toml", "--budgets", "cap"
    assert "Skipped 2 rebalance dates before the first snapshot" in run(*backtest).stderr
    shares = run.table(*backtest).groupby("date").relative_contribution
    for date, expected in [
        ("2023-05-31", {"GOV": 0.4, "CORP": 0.2, "TECH": 0.25, "BANK": 0.15}),
        ("2023-08-31", {"GOV": 0.3, "CORP": 0.1, "TECH": 0.45, "NA": 0.15}),
    ]:
        assert shares.get_group(date).to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    "mandate",
    [
        'budgets = "cap"\nrules = ["each asset <= 1.5 * cap", "Credit <= 12%"]',
        'benchmark = "cap"\nrules = ["tracking error <= 2%"]\ngroup_by = "class"',
        'benchmark = "held.csv"\nrules = ["each asset within 15% of benchmark"]',
        'risk = "cvar"\nconfidence = "80%"\ntarget_volatility = "8%"\nmax_weight = "45%"',
        'max_turnover = "5%"\nbudgets = {Bonds = 2, Credit = 1, Equity = 2}',
        'max_turnover = "25%"\ntarget_volatility = "12%"\nmax_leverage = 2\nmin_weight = "10%"',
    ],
)
def test_solve_gives_the_backtests_weights_from_the_same_holdings(run, prices, mandate):
    Path("fund.toml").write_text(FUND + mandate)
    history = run.table("backtest", "--mandate", "fund.toml").groupby("date").weight
    assert len(history) == 6
    before, flags = None, ["--max-turnover", "100%", "--current", "held.csv"]
    for date, expected in history:
        if before is not None:
            then, weights = before
            growth = (prices.loc[date] / prices.loc[then])[weights.index]
            (weights * growth / (1 + weights @ (growth - 1))).rename("weight").to_csv("now.csv")
            flags = ["--current", "now.csv"]
        solved = run.table("solve", "--mandate", "fund.toml", "--as-of", date, *flags).weight
        assert solved[solved != 0].to_dict() == pytest.approx(expected.to_dict(), abs=1e-6)
        before = date, expected


def test_the_sale_of_a_former_member_counts_and_may_raise_the_turnover(run):
    solve = *SOLVE, "--current", "held.csv", "--max-turnover"
    table = run.table(*solve, "50%")
    assert (table.trade["BANK"], table.trade.abs().sum()) == pytest.approx((-0.2, 0.5))
    done = run(*solve, "50%", "--format", "json")
    assert "raised" not in done.stderr
    [limit] = json.loads(done.stdout)["limits"]
    assert (limit["value"], limit["upper"]) == pytest.approx((0.5, 0.5))
    assert "Turnover is raised to 40.0001%" in run(*solve, "10%").stderr


def test_limits_that_conflict_are_not_blamed_on_turnover(run):
    flags = "--current", "held.csv", "--max-turnover", "10%", "--max-weight", "22%"
    assert "turnover" not in run.refusal(*SOLVE, *flags, exit_code=3)


def test_the_snapshot_is_that_of_the_last_price(run):
    done = run(*SOLVE, "--as-of", "2023-06-18")
    assert "snapshot of 2023-04-14, the latest by 2023-06-16: 4 members" in done.stderr
    assert "NA" in run.table(*SOLVE, "--as-of", "2023-06-19").index
    Path("members.csv").write_text(MEMBERS + "GOV,31/12/2023,Bonds,1\nNA,31/12/2023,Equity,1")
    assert list(run.table(*SOLVE).index) == ["GOV", "CORP", "TECH", "NA"]
    assert "--attributes has no snapshot by 2023-03-31" in run.refusal(
        *SOLVE, "--as-of", "2023-04-01"
    )


def test_a_former_member_costs_the_others_no_dates(run, prices):
    prices.assign(BANK=prices.BANK[:100]).to_csv("prices.csv")
    cov = prices.drop(columns="BANK").pct_change().cov()
    assert shares_of_risk(run.table(*SOLVE).weight, cov) == pytest.approx(4 * [0.25])


@pytest.mark.parametrize(
    ("flags", "absent", "words"),
    [
        ([], "BANK", "snapshot of 2023-08-31, the latest (--as-of)"),
        (["--as-of", "2023-06-16"], "NA", "snapshot of 2023-04-14, the latest by 2023-06-16"),
    ],
)
def test_a_covariance_is_cut_to_a_snapshot(run, prices, flags, absent, words):
    (cov := prices.pct_change().cov()).to_csv("cov.csv")
    solve = "solve", "--cov", "cov.csv", "--attributes", "members.csv", *flags
    cut = cov.drop(index=absent, columns=absent)
    assert shares_of_risk(run.table(*solve).weight, cut) == pytest.approx(4 * [0.25])
    assert words in (notes := run(*solve).stderr)
    assert "Ignored" not in notes


def test_rules_name_the_factors_of_a_model_that_is_cut(run, prices):
    value = pd.Series([0, 0.5, -1, 1, 0], prices.columns, name="Value")
    value.to_frame().assign(Market=1.0).to_csv("x.csv")
    Path("f.csv").write_text(",Market,Value\nMarket,0.02,0\nValue,0,0.002\n")
    pd.Series("20%", prices.columns, name="specific vol").to_csv("s.csv")
    model = "--exposures", "x.csv", "--factor-cov", "f.csv", "--specific-risk", "s.csv"
    table = run.table("solve", *model, "--attributes", "members.csv", "--rule", "Value >= 0.05")
    assert table.weight @ value.drop("BANK") == pytest.approx(0.05)


def test_groups_and_the_benchmark_are_those_of_the_snapshot(run):
    flags = "--as-of", "2023-07-31", "--group-by", "class", "--benchmark", "cap"
    groups = json.loads(run(*SOLVE, *flags, "--format", "json").stdout)["groups"]
    sizes = {row["group"]: row["benchmark_weight"] for row in groups}
    assert sizes == pytest.approx({"Bonds": 0.5, "Equity": 0.5})


@pytest.mark.parametrize("command", ["solve", "backtest"])
@pytest.mark.parametrize("dated", [True, False])
def test_a_benchmark_that_is_cut_gets_one_warning(run, prices, command, dated):
    prices.assign(NA=np.where(prices.index < "2023-09-15", np.nan, prices.NA)).to_csv("prices.csv")
    caps = pd.Series(10, [*prices, "OIL"], name="cap").rename_axis("ticker")
    snapshots = pd.concat({"2023-01-02": caps, "2023-06-01": caps}, names=["date"])
    (snapshots if dated else caps).to_csv("members.csv")
    notes = run(command, *SOLVE[1:], "--window", 40, "--benchmark", "cap").stderr
    [warning] = [line for line in notes.splitlines() if "of the benchmark" in line]
    assert "33.3" in warning
    assert notes.count("looks ahead") == (command == "backtest" and not dated)


def test_names_that_no_snapshot_has_are_pointed_out(run):
    Path("members.csv").write_text(MEMBERS.replace("TECH", "TECK"))
    assert "never held: TECH. Is it misspelt as 'TECK'?" in run(*SOLVE).stderr
    assert "has no data in prices.csv" in run.refusal(*SOLVE, "--rule", "TECK <= 5%")


@pytest.mark.parametrize("command", ["solve", "backtest"])
@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (5 * ["2023-01-02"] + 2 * ["2023-06-01"], "2023-06-01 keeps 2 of the 5 members"),
        ([f"2023-0{month}-02" for month in range(1, 8)], "2023-02-02 keeps 0 of the 1 members"),
    ],
    ids=["a log of changes", "each asset's own reports"],
)
def test_dates_that_list_a_part_of_the_members_get_one_warning(run, prices, command, dates, words):
    pd.DataFrame({"date": dates, "ticker": [*prices, "GOV", "CORP"]}).to_csv(
        "members.csv", index=False
    )
    assert run(command, *SOLVE[1:], "--window", 40).stderr.count(words) == 1


def test_with_no_window_both_commands_take_the_last_252_returns(run, prices):
    returns = np.random.default_rng(1).normal(0, 0.01, (400, 5))
    dates = pd.bdate_range(end="2023-10-06", periods=400, name="date")
    longer = pd.DataFrame((1 + returns).cumprod(axis=0), dates, prices.columns)
    longer.to_csv("prices.csv")
    cov = longer.drop(columns="BANK").pct_change()[:"2023-08-31"].tail(252).cov()
    solved = run.table(*SOLVE, "--as-of", "2023-08-31")
    for table in (solved, run.table("backtest", *SOLVE[1:]).query("date == '2023-08-31'")):
        assert shares_of_risk(table.weight, cov) == pytest.approx(4 * [0.25])


def test_a_past_date_says_where_it_is_not_what_a_backtest_would_know(run, prices):
    pd.Series(10, prices.columns, name="cap").to_csv("members.csv", index_label="ticker")
    notes = run(*SOLVE, "--as-of", "2023-08-31", "--rule", "each asset <= 3 * cap").stderr
    assert notes.count("looks ahead") == notes.count("Set --window") == 1


def test_at_a_past_date_an_asset_that_has_ended_is_sold_whatever_the_limit(run, prices):
    prices.assign(BANK=prices.BANK[:"2023-07-31"]).to_csv("prices.csv")
    solve = *SOLVE[:3], "--window", 40, "--current", "held.csv", "--max-turnover", "10%"
    # Its 20% is sold, and spent on the others.
    trades = run.table(*solve, "--as-of", "2023-08-31").trade
    assert trades.abs().sum() == pytest.approx(0.4, abs=1e-5)
    assert "turnover" in run.refusal(*solve, exit_code=3)
