import io
import json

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
