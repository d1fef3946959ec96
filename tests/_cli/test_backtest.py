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


def exported(run, *arguments):
    return json.loads(run(*arguments, "--format", "json").stdout, parse_constant=pytest.fail)


@pytest.mark.parametrize("cap", ["1.9", "1.9x", "190%"])
def test_a_target_levers_each_rebalance_up_to_the_cap(run, prices, cap):
    flags = "--estimator", "sample", "--target-volatility", "10%", "--periods-per-year", 200
    result = exported(run, *BACKTEST, *flags, "--max-leverage", cap)
    weights = wide(pd.DataFrame(result["weights"]))
    leverage = [row["leverage"] for row in result["rebalances"]]
    assert leverage == pytest.approx(weights.sum(axis=1).tolist())
    assert min(leverage) < max(leverage) == 1.9
    for date, x in weights.iterrows():
        volatility = np.sqrt(200 * x @ prices[:date].pct_change()[-60:].cov() @ x)
        assert x.sum() == pytest.approx(min(1.9, x.sum() * 0.1 / volatility))


@pytest.mark.parametrize(
    ("setting", "rate"), [('"2%"', 0.02), ("-0.005", -0.005), ('"rates.csv"', 0.045)]
)
def test_borrowing_costs_the_cash_rate(run, prices, setting, rate):
    Path("fund").mkdir()
    Path("fund/rates.csv").write_text("date,SOFR\n2022-12-30,4\n2023-03-31,4.5\n2023-04-03,5\n")
    Path("fund/a.toml").write_text(f"cash_rate = {setting}\ntarget_volatility = 0.2")
    result = exported(run, *BACKTEST, "--mandate", "fund/a.toml")
    first = pd.Series({row["asset"]: row["weight"] for row in result["weights"][:5]})
    growth = first @ (prices.loc["2023-04-03"] / prices.loc["2023-03-31"])
    owed = (first.sum() - 1) * (1 + rate) ** (3 / 365)
    assert result["returns"][0]["return"] == pytest.approx(growth - owed - 1, abs=1e-12)


@pytest.mark.parametrize(
    ("setting", "flags", "dates"),
    [
        ('"weekly"', ["Semi-annual"], ["2023-06-30"]),
        ('"weekly"', ["daily", "semiannual"], ["2023-06-30"]),
        ('"weekly"', ["2023-07-03, 2023-05-07"], ["2023-05-05", "2023-07-03"]),
        ('"weekly"', ["2023-05-05", "2023-07-03"], ["2023-05-05", "2023-07-03"]),
        ('[2023-05-05, "2023-07-03"]', [], ["2023-05-05", "2023-07-03"]),
        ("2023-05-05", [], ["2023-05-05"]),
    ],
)
def test_a_schedule_is_a_period_or_dates(run, prices, setting, flags, dates):
    Path("fund.toml").write_text(f"rebalance = {setting}")
    flags = [word for value in flags for word in ("--rebalance", value)]
    assert list(run.table(*BACKTEST, "--mandate", "fund.toml", *flags).date.unique()) == dates


def test_the_summary_sets_the_portfolio_against_the_benchmark(run, prices):
    arguments = *BACKTEST, "--benchmark", "held.csv"
    text = run(*arguments).stdout
    assert all(words in text for words in ("benchmark", "Sharpe ratio", "realised tracking error"))
    # The benchmark has equal weights, and there are no costs.
    figures = pd.DataFrame(exported(run, *arguments)["performance"]).set_index("figure")
    assert figures.benchmark.tolist() == pytest.approx(figures.equal_weights.tolist(), abs=1e-12)
    assert figures.portfolio["predicted_tracking_error"] > 0.01


def test_tail_risk_is_budgeted_and_named(run, prices):
    arguments = *BACKTEST, "--risk", "cvar", "--confidence", "90%", "--rebalance", "semiannual"
    assert "90% CVaR" in run(*arguments).stdout
    summary = exported(run, *arguments)["summary"]
    assert (summary["measure"], summary["confidence"]) == ("cvar", 0.9)
    table, returns = run.table(*arguments), prices[:"2023-06-30"].pct_change()[-60:]
    assert set(table.measure) == {"cvar"}

    def objective(x):
        """Equal shares of CVaR minimise this, which no scaling changes."""
        return np.log(-np.sort(returns @ x)[:6].mean()) - np.log(x).mean()

    nearby = table.weight.to_numpy() * np.random.default_rng(0).uniform(0.99, 1.01, (200, 5))
    assert objective(table.weight.to_numpy()) <= min(map(objective, nearby))


def test_ruin_is_an_error_and_writes_nothing(run, prices):
    prices.loc["2023-05-10"] *= 0.5
    prices.to_csv("prices.csv")
    flags = "--target-volatility", "30%", "--on-error", "hold", "--output", "run.csv"
    refusal = run.refusal(*BACKTEST, *flags, exit_code=3)
    assert "loses all its value by 2023-05-10" in refusal
    assert "Lower --target-volatility, or cap the leverage with --max-leverage" in refusal
    assert not Path("run.csv").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--max-leverage 2", "--max-leverage caps the leverage of --target-volatility"),
        ("--max-leverage 200", "Write 200% or 2"),
        ("--max-leverage 0", "--max-leverage must be above 0"),
        ("--cash-rate 2", "Write 2% or 0.02"),
        ("--cash-rate 2,5%", "decimal point"),
        ("--cash-rate=-100%", "--cash-rate must be a finite"),
        ("--cash-rate gone.csv", "Cannot read gone.csv"),
        ("--cash-rate late.csv", "--cash-rate has no rate by the first rebalance, 2023-03-31"),
        ("--cash-rate late.csv --output late.csv", "input"),
        ("--cost-bps 10000", "--cost-bps must be"),
        ("--rebalance montly", "Did you mean 'monthly'"),
        ("--rebalance 01/02/2023", "dates such as 2024-01-31"),
        ("--rebalance annual,2023-05-05", "one period or a list of dates"),
    ],
)
def test_a_wrong_setting_is_refused_in_flags(run, prices, flags, message):
    Path("late.csv").write_text("date,rate\n2023-06-01,5%\n2023-07-01,5%")
    assert message in run.refusal(*BACKTEST, *flags.split())


def test_a_target_above_100_percent_is_heeded_as_solve_heeds_it(run, prices):
    flags = "--target-volatility", "120%", "--max-leverage", 4
    weights = run.table(*BACKTEST, *flags).groupby("date").weight
    assert weights.sum().tolist() == pytest.approx(len(weights) * [4])


def test_a_target_on_intraday_prices_asks_for_its_flag(run, prices):
    prices.set_axis(pd.date_range("2023-01-02", periods=200, freq="h")).to_csv("prices.csv")
    arguments = *BACKTEST, "--rebalance", "daily", "--target-volatility", "10%"
    assert "Give --periods-per-year" in run.refusal(*arguments)
    run(*arguments, "--periods-per-year", 8760)


def test_solve_has_the_same_cap_and_limits_hold_before_levering(run, prices):
    solve = "solve", "--prices", "prices.csv", "--max-weight", "30%", "--max-leverage", 1.5
    assert "caps the leverage of --target-volatility" in run.refusal(*solve)
    weights = run.table(*solve, "--target-volatility", "30%").weight
    assert (weights.sum(), weights.max()) == pytest.approx((1.5, 0.45))
    assert "--max-leverage 1.5 holds" in run(*solve, "--target-volatility", "30%").stderr


def test_real_funds_run_from_one_mandate_by_both_commands(run, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = pd.read_csv(path := data.absolute() / "etf" / "prices.csv", index_col=0)
    kinds = pd.Series(4 * ["Equity"] + 6 * ["Bonds"] + 2 * ["Real"], prices.columns, name="class")
    kinds.to_csv("classes.csv")
    Path("parity.toml").write_text(f"""
        prices = '{path}'
        attributes = "classes.csv"
        window = 252
        estimator = "sample"
        target_volatility = "10%"
        cash_rate = "1%"
        budgets = {{Equity = "40%", Bonds = "40%", Real = "20%"}}
    """)
    history = wide(run.table("backtest", "--mandate", "parity.toml"))[prices.columns]
    for date in history.index[::40]:
        x = run.table("solve", "--mandate", "parity.toml", "--as-of", date).weight
        assert x.tolist() == pytest.approx(history.loc[date].tolist(), abs=1e-6)
        variances = x * (252 * prices[:date].pct_change()[-252:].cov() @ x)
        expected = {"Equity": 0.004, "Bonds": 0.004, "Real": 0.002}
        assert variances.groupby(kinds).sum().to_dict() == pytest.approx(expected)
