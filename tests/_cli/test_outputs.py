import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

HISTORY = ("solve", "--prices", "prices.csv", "--attributes", "sectors.csv")


def printed(run, *arguments):
    return pd.read_csv(io.StringIO(run(*arguments, "--format", "csv").stdout), index_col=0)


@pytest.mark.usefixtures("prices")
def test_a_benchmark_adds_to_each_table_and_the_result_still_reads_back(run):
    arguments = (*HISTORY, "--benchmark", "held.csv", "--group-by", "class")
    result = json.loads(run(*arguments, "--output", "out.csv", "--format", "json").stdout)
    assets, groups = pd.DataFrame(result["assets"]), pd.DataFrame(result["groups"])
    assert_allclose(assets["active_weight"], assets["weight"] - 0.2)
    assert_allclose(groups["active_weight"], groups["weight"] - [0.4, 0.6])
    assert result["summary"]["active_share"] == pytest.approx(assets.active_weight.abs().sum() / 2)
    summary = printed(run, *arguments, "--table", "summary")["value"]
    assert float(summary["tracking_error"]) == pytest.approx(result["summary"]["tracking_error"])
    assert_allclose(run.table(*HISTORY, "--current", "out.csv")["trade"], 0.0, atol=1e-9)


@pytest.mark.usefixtures("prices")
def test_printing_another_table_leaves_the_portfolio_in_the_output_file(run):
    arguments = (*HISTORY, "--group-by", "class", "--table", "groups", "--output", "out.csv")
    assert list(printed(run, *arguments).index) == ["Bonds", "Equity"]
    assert pd.read_csv("out.csv").columns[0] == "asset"
    run(*arguments)
    assert pd.read_csv("out.csv").columns[0] == "group"


@pytest.mark.usefixtures("prices")
def test_a_table_that_there_will_not_be_names_what_it_needs(run):
    assert "--group-by" in run.refusal(*HISTORY, "--format", "csv", "--table", "groups")
    assert "--exposures" in run.refusal(*HISTORY, "--format", "csv", "--table", "factors")
    assert "Ignored --table" in run(*HISTORY, "--table", "limits").stderr


@pytest.fixture
def model(tmp_path, monkeypatch):
    """Two like stocks, so that 3% of the variance is the market's, and 1% specific."""
    monkeypatch.chdir(tmp_path)
    Path("exposures.csv").write_text("asset,Market,Value\nA,1,1\nB,1,-1\n")
    Path("factors.csv").write_text(",Market,Value\nMarket,0.03,0\nValue,0,0.01\n")
    Path("specific.csv").write_text("asset,specific_variance\nA,0.02\nB,0.02\n")
    Path("index.csv").write_text("asset,weight\nA,0.75\nB,0.25\n")
    files = "--exposures exposures.csv --factor-cov factors.csv --specific-risk specific.csv"
    return ("solve", *files.split(), "--benchmark", "index.csv")


def assert_factors(table):
    assert list(table.index) == ["Market", "Value", "specific"]
    assert_allclose(table["active_exposure"], [0.0, -0.5, float("nan")], atol=1e-8)
    assert_allclose(table["relative_contribution"], [0.75, 0.0, 0.25], atol=1e-8)


def test_factors_are_in_text_csv_and_json(run, model):
    assert "Value 0.000 -0.500 0.00%" in " ".join(run(*model).stdout.split())
    assert_factors(printed(run, *model, "--table", "factors"))
    assert "--table factors" in run(*model, "--format", "csv").stderr
    rows = json.loads(run(*model, "--format", "json").stdout)["factors"]
    assert rows[-1]["exposure"] is None
    assert_factors(pd.DataFrame(rows).set_index("factor"))


def test_factors_have_a_sheet_and_the_workbook_still_reads_back(run, model):
    pytest.importorskip("openpyxl")
    run(*model, "--output", "out.xlsx")
    assert_factors(pd.read_excel("out.xlsx", "Factors", index_col=0))
    assert_allclose(run.table(*model, "--current", "out.xlsx")["current"], 0.5)


def test_levering_says_that_the_benchmark_stays_as_it_is(run, model):
    done = run(*model, "--max-weight", "90%", "--target-volatility", "40%")
    # Active weights of 25% and 75%: 0.03 + 0.01 / 4 + 0.02 * 0.625 = 0.045 of variance.
    assert "Tracking error 21.21%" in done.stdout
    assert "benchmark is not levered" in done.stderr


@pytest.mark.parametrize("flags", [["--format", "json"], [], ["--output", "out.xlsx"]])
def test_output_that_is_cut_short_is_an_error(prices, flags):
    resource = pytest.importorskip("resource")
    command = [sys.executable, "-m", "riskbudget", "solve", "--prices", "prices.csv", *flags]
    with open("printed", "w") as printed:
        done = subprocess.run(
            command,
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
        )
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("InputError: Cannot")
    assert "Traceback" not in done.stderr
    assert not os.path.exists("out.xlsx")
