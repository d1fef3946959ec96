import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support.scenarios import MEASURES, plain

SOLVE = ("solve", "--prices", "prices.csv")
CVAR = (*SOLVE, "--risk", "cvar")


@pytest.fixture
def returns(prices):
    return prices.pct_change().dropna()


def solved(run, *arguments):
    """The summary, and the weights."""
    result = json.loads(run(*arguments, "--format", "json").stdout)
    return result["summary"], pd.DataFrame(result["assets"]).set_index("asset").weight


def assert_equal_risk(weights, returns, measure, confidence=0.95):
    """Equal budgets minimise the risk over the geometric mean of the weights."""
    assert list(weights.index) == list(returns.columns)

    def ratio(x):
        return plain(measure, returns.to_numpy() @ x, confidence) / np.exp(np.log(x).mean())

    x = weights.to_numpy()
    nudges = np.exp(1e-3 * np.random.default_rng(0).normal(size=(30, len(x))))
    assert ratio(x) < min(map(ratio, x * nudges))


@pytest.mark.parametrize("measure", MEASURES)
def test_each_measure_is_budgeted_and_not_annualised(run, returns, measure):
    summary, weights = solved(run, *SOLVE, "--risk", measure)
    assert_equal_risk(weights, returns, measure)
    assert (summary["measure"], summary["method"]) == (measure, "bundle")
    assert summary["risk"] == pytest.approx(plain(measure, (returns @ weights).to_numpy()))


@pytest.mark.parametrize(
    ("typed", "measure"),
    [
        ("CVaR", "cvar"),
        ("expected shortfall", "cvar"),
        ("max-drawdown", "max_drawdown"),
        ("Maximum Drawdown", "max_drawdown"),
        ("semideviation", "semi_deviation"),
        ("Volatility", "volatility"),
    ],
)
def test_names_are_read_as_users_type_them(run, prices, typed, measure):
    assert solved(run, *SOLVE, "--risk", typed)[0]["measure"] == measure


@pytest.mark.parametrize("confidence", ["0.9", '"90%"'])
def test_a_mandate_has_both_keys_and_a_flag_overrides_them(run, returns, confidence):
    returns.to_csv("returns.csv")
    Path("a.toml").write_text(f'returns = "returns.csv"\nrisk = "CVaR"\nconfidence = {confidence}')
    summary, weights = solved(run, "solve", "--mandate", "a.toml", "--method", "bundle")
    assert summary["confidence"] == 0.9
    assert_equal_risk(weights, returns, "cvar", 0.9)
    assert run.table("solve", "--mandate", "a.toml", "--risk", "volatility").equals(
        run.table("solve", "--returns", "returns.csv")
    )


def test_gaps_and_windows_are_those_of_an_estimate(run, prices):
    prices.loc[:"2023-04-11", "CORP"] = np.nan
    prices.loc["2023-05-31", "TECH"] = np.nan
    prices.to_csv("prices.csv")
    assert_equal_risk(run.table(*CVAR).weight, prices.dropna().pct_change()[1:], "cvar")
    window = prices[:"2023-06-02"].drop(columns="CORP").ffill().pct_change()[-60:]
    dated = *CVAR, "--window", 60, "--as-of", "2023-06-02", "--benchmark", "held.csv"
    assert_equal_risk(run.table(*dated).weight, window, "cvar")


@pytest.mark.parametrize(
    ("target", "key", "value"),
    [([], "total_weight", 1), (["--target-volatility", "10%"], "volatility", 0.1)],
)
def test_volatility_and_tracking_error_stay_yearly(run, returns, target, key, value):
    summary, weights = solved(run, *CVAR, "--benchmark", "held.csv", *target)
    assert summary[key] == pytest.approx(value)
    assert summary["volatility"] == pytest.approx(252**0.5 * (returns @ weights).std())
    assert summary["tracking_error"] == pytest.approx(252**0.5 * (returns @ (weights - 0.2)).std())
    assert summary["risk"] == pytest.approx(plain("cvar", (returns @ weights).to_numpy()))


def test_limits_hold(run, prices):
    limits = "--attributes", "sectors.csv", "--rule", "Equity >= 55%", "--current", "held.csv"
    table = run.table(*CVAR, *limits, "--max-turnover", "12%")
    assert table.weight[["TECH", "BANK", "NA"]].sum() == pytest.approx(0.55)
    assert table.trade.abs().sum() == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("frequency", "measure", "words", "period"),
    [
        ("B", "cvar", "95% CVaR {:.2%} a day", "day"),
        ("W", "worst_loss", "worst loss {:.2%} a week", "week"),
        ("h", "cvar", "95% CVaR {:.2%} a period", "period"),
        ("MS", "max_drawdown", "maximum drawdown {:.2%} over 199 months", "window"),
    ],
)
def test_the_report_says_what_the_risk_is_for(run, prices, frequency, measure, words, period):
    prices.set_axis(pd.date_range("2001-01-01", periods=200, freq=frequency)).to_csv("prices.csv")
    summary, _ = solved(run, *SOLVE, "--risk", measure)
    assert summary["risk_period"] == period
    assert words.format(summary["risk"]) in run(*SOLVE, "--risk", measure).stdout


def test_volatility_is_named_too_and_its_csv_gains_no_column(run, prices):
    summary, _ = solved(run, *SOLVE)
    named = [summary[key] for key in ("measure", "confidence", "risk", "risk_period")]
    assert named == ["volatility", None, pytest.approx(summary["volatility"]), "year"]
    assert run.table(*SOLVE).columns[-1] == "upper_multiplier"


@pytest.mark.parametrize("table", ["assets", "groups", "limits"])
def test_each_csv_table_names_the_measure(run, prices, table):
    flags = *CVAR, "--attributes", "sectors.csv", "--group-by", "class", "--rule", "GOV <= 30%"
    rows = pd.read_csv(io.StringIO(run(*flags, "--format", "csv", "--table", table).stdout))
    last = rows.iloc[-1][["measure", "confidence", "risk", "risk_period"]]
    assert list(last) == ["cvar", 0.95, pytest.approx(solved(run, *flags)[0]["risk"]), "day"]


@pytest.mark.parametrize("measure", ["cvar", "ulcer"])
@pytest.mark.parametrize("name", ["out.csv", "out.json", "out.xlsx"])
def test_a_result_reads_back_as_holdings(run, prices, name, measure):
    if name.endswith("xlsx"):
        pytest.importorskip("openpyxl")
    run(*SOLVE, "--risk", measure, "--output", name)
    assert_allclose(run.table(*SOLVE, "--risk", measure, "--current", name).trade, 0, atol=1e-9)
    if name.endswith("xlsx"):
        assert pd.read_excel(name, "Summary", index_col=0).value["measure"] == measure


def test_the_plot_has_the_reports_figures(run, prices):
    pytest.importorskip("matplotlib")
    figures = run(*CVAR, "--plot", "a.svg").stdout.splitlines()[1]
    assert "a day" in figures
    assert figures in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--risk cvar --estimator pca", "Ignored --estimator: --risk cvar"),
        ("--risk gini --confidence 99%", "Ignored --confidence: Gini mean difference has no tail"),
        ("--confidence 99%", "Ignored --confidence: volatility has no tail"),
        ("--risk cvar --confidence 0.25", "For the worst 25%, give --confidence 75%"),
    ],
)
def test_an_idle_or_unlikely_flag_is_pointed_out(run, prices, flags, said):
    assert said in run(*SOLVE, *flags.split()).stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "history of returns. Give --prices or --returns"),
        ("--cov cov.csv", "--cov has none"),
        ("--example equities", "--example has none"),
        ("--exposures x --factor-cov f --specific-risk s", "--exposures has none"),
    ],
)
def test_a_source_with_no_history_is_refused(run, flags, cause):
    assert cause in run.refusal("solve", "--risk", "cvar", *flags.split())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--risk cvr", "Did you mean 'cvar'?"),
        ("--risk VaR", "Value at risk is not convex"),
        ("--risk cvar --confidence 95", "Write 95% or 0.95"),
        ("--risk cvar --confidence 100%", "--confidence must be above 0 and below 100%"),
        ("--risk cvar --confidence 99.9%", "Use 1,000 or more, or a lower --confidence."),
        ("--risk cvar --method ccd", "--method ccd budgets only volatility"),
        ("--method bundle", "--method bundle is for a --risk such as cvar"),
    ],
)
def test_a_refusal_is_in_flags(run, prices, flags, cause):
    assert cause in run.refusal(*SOLVE, *flags.split())


def test_with_no_dates_only_a_yearly_figure_asks_for_the_period(run, prices):
    prices.to_csv("prices.csv", index=False)
    assert "Give --periods-per-year" in run.refusal(*CVAR, "--target-volatility", "10%")
    assert "is yearly" in run.refusal(*CVAR, "--rule", "volatility <= 5%")
