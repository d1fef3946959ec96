from pathlib import Path

import numpy as np
import pandas as pd
import pytest

MODEL = ["--exposures", "x.txt", "--factor-cov", "f.txt", "--specific-risk", "s.txt"]
NAMES = ["GOV", "CORP", "TECH", "BANK", "NA"]
INDEX = np.array([0, 0.1, 0.5, 0.3, 0.1])


@pytest.fixture
def cov(prices):
    """The matrix of the model that is in the working folder, where cov.csv also has it."""
    exposures = np.array([[0.2, 0], [0.4, 0.5], [1.3, -1], [1.1, 1], [1, 0]])
    square, risk = np.array([[225, -6], [-6, 16]]), np.array([4, 6, 30, 22, 25])
    pd.DataFrame(exposures, NAMES, ["Market", "Value"]).to_csv("x.txt", sep="|")
    Path("f.txt").write_text("Market|Market|225\nMarket|Value|-6\nValue|Value|16\n")
    pd.Series(risk, NAMES, name="SpecRisk%").to_csv("s.txt", sep="|")
    pd.DataFrame({"cap": 70 * INDEX, "size": [1, 2, 3, 2, 2]}, NAMES).to_csv("caps.csv")
    pd.Series(INDEX, NAMES, name="weight").to_csv("index.csv")
    matrix = (exposures @ square @ exposures.T + np.diag(risk**2)) / 1e4
    pd.DataFrame(matrix, NAMES, NAMES).to_csv("cov.csv")
    return matrix


def test_the_files_give_equal_risk_under_their_matrix(run, cov):
    table = run.table("solve", *MODEL)
    weights = table.weight.to_numpy()
    np.testing.assert_allclose(weights * (cov @ weights), weights @ cov @ weights / 5, rtol=1e-7)
    assert (
        f"Volatility {np.sqrt(weights @ cov @ weights):.2%} a year" in run("solve", *MODEL).stdout
    )


@pytest.mark.parametrize(
    ("flags", "periods"),
    [
        ([*MODEL, "--benchmark", "index.csv"], 1),
        ([*MODEL, "--benchmark", "cap", "--attributes", "caps.csv", "--periods-per-year", 4], 4),
        (["--cov", "cov.csv", "--benchmark", "index.csv", "--periods-per-year", 12], 12),
    ],
)
def test_tracking_error_is_limited_for_a_year(run, cov, flags, periods):
    active = run.table("solve", *flags, "--rule", "tracking error <= 5%").weight.to_numpy() - INDEX
    assert np.sqrt(periods * active @ cov @ active) == pytest.approx(0.05)


def test_a_limit_on_risk_for_an_unknown_period_is_pointed_out(run, cov, prices):
    limit = ["--benchmark", "index.csv", "--rule", "tracking error <= 5%"]
    assert "holds in the covariance's own period" in run("solve", "--cov", "cov.csv", *limit).stderr
    prices.to_csv("undated.csv", index=False)
    assert "--periods-per-year" in run.refusal("solve", "--prices", "undated.csv", *limit)
    assert "--benchmark" in run.refusal("solve", *MODEL, *limit[2:])


@pytest.mark.parametrize(
    "limit",
    [
        ["--benchmark", "index.csv", "--rule", "tracking error <= 20%"],
        ["--rule", "volatility <= 30%"],
        ["--target-volatility", "10%"],
    ],
)
def test_a_yearly_figure_is_refused_for_a_model_that_says_it_is_monthly(run, cov, limit):
    Path("f.txt").write_text("# Monthly covariance\n" + Path("f.txt").read_text())
    refusal = run.refusal("solve", *MODEL, *limit).splitlines()[-1]
    assert "yearly, but f.txt says that it is monthly. Give --periods-per-year 12, or 1" in refusal
    assert "a year" in run("solve", *MODEL, *limit, "--periods-per-year", 12).stdout


def test_a_rule_may_name_a_factor_and_budgets_a_column(run, cov):
    weights = run.table("solve", *MODEL, "--rule", "Value >= 0.3").weight
    assert weights @ [0, 0.5, -1, 1, 0] == pytest.approx(0.3)
    table = run.table("solve", *MODEL, "--attributes", "caps.csv", "--budgets", "size")
    np.testing.assert_allclose(table.relative_contribution, [0.1, 0.2, 0.3, 0.2, 0.2], rtol=1e-7)


def test_a_column_that_covers_more_than_the_universe_is_another_index(run, cov):
    Path("caps.csv").write_text(Path("caps.csv").read_text() + "OIL,30,1\n")
    done = run("solve", *MODEL, "--attributes", "caps.csv", "--benchmark", "cap")
    assert "30% of the benchmark 'cap' cannot be held, or has no known risk: OIL" in done.stderr


def test_flags_replace_one_file_of_a_mandates_model_or_all_of_it(run, cov):
    Path("fund").mkdir()
    Path("fund/a.toml").write_text(
        'exposures = "../x.txt"\nfactor_cov = "../f.txt"\nspecific_risk = "gone.txt"'
    )
    solve = ["solve", "--mandate", "fund/a.toml"]
    assert run.table(*solve, *MODEL[4:]).equals(run.table("solve", *MODEL))
    assert "x.txt" not in run(*solve, "--cov", "cov.csv").stderr


def test_a_model_that_is_incomplete_or_out_of_place_is_refused(run, cov):
    assert "Give --factor-cov and --specific-risk too" in run.refusal("solve", *MODEL[:2])
    assert "cannot go together" in run.refusal("solve", *MODEL, "--cov", "cov.csv")
    assert "--exposures is for solve" in run.refusal("backtest", *MODEL)
    assert "--exposures is for solve" in run.refusal("bench", *MODEL)
    assert "x.txt" in run.refusal("solve", *MODEL, "--output", "x.txt")
