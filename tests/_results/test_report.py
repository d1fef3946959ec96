import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._results.report import as_text
from riskbudget._studies.examples import EXAMPLES
from riskbudget._studies.generated import generated_universe


@pytest.fixture(scope="module")
def table_9():
    example = EXAMPLES["multi-asset"]()
    return rb.solve(example.cov, constraints=example.rules[:1], attributes=example.attributes)


def line_of(text, start):
    return next(" ".join(line.split()) for line in text.splitlines() if line.startswith(start))


def test_a_small_result_shows_the_papers_figures(table_9):
    text = repr(table_9)
    assert "Volatility 5.20%" in text
    assert line_of(text, "US Equities") == "US Equities 7.06% 15.91% 12.50%"
    assert line_of(text, "Equity >=") == "Equity >= 30% 30.00% min"
    assert "residual" in text


def test_holdings_add_trades_and_those_that_left_count_as_sold(table_9):
    text = as_text(table_9, volatility_note="a year", current={"US Equities": 0.6, "Gone": 0.4})
    assert line_of(text, "US Equities").endswith("60.00% -52.94%")
    # 40% + (60% − 7.06%) of sales, and 100% − 7.06% of purchases.
    assert "Volatility 5.20% a year, turnover 185.8" in text


def test_a_large_result_fits_a_screen():
    universe = generated_universe(3000, dense=False)
    rules = ["each country within 0.2% of market_cap", "each asset <= 0.07%"]
    result = rb.solve(universe.labelled_cov(), constraints=rules, attributes=universe.attributes())
    lines = repr(result).splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 80
    assert f"{np.sum(result.weights > 0.0007 - 1e-12):,} assets at an upper bound." in lines
    assert any(line.startswith("2,990 others") for line in lines)


def test_html_escapes_names():
    names = ["<b>A</b>", "S&P"]
    page = rb.solve(pd.DataFrame(np.eye(2), names, names))._repr_html_()
    assert "&lt;b&gt;A&lt;/b&gt;" in page
    assert "S&amp;P" in page
    assert "<b>" not in page


def test_arrays_rules_and_reports_need_no_pandas():
    script = """
import sys, numpy as np, riskbudget as rb
groups = {"g": ["a", "b"]}
result = rb.solve(np.eye(2), {"a": 1, "b": 1}, constraints=["a <= 60%"], attributes=groups)
print(result, {"pandas", "rich", "matplotlib"} & set(sys.modules))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert line_of(run.stdout, "asset 1") == "asset 1 50.00% 50.00% 50.00%"
    assert run.stdout.endswith("set()\n")


def test_figures_by_group_total_the_papers(table_9):
    table = table_9.by_group("Asset_Class")
    assert list(table.index) == ["Bonds", "Equity"]
    assert_allclose(table["weight"], [0.7, 0.3], atol=1e-8)
    assert_allclose(table["relative_contribution"], [4 * 0.0864, 0.6545], atol=3e-4)
    assert_allclose(table["budget"], 0.5)
    assert table["risk_contribution"].sum() == pytest.approx(0.052, abs=1e-4)


def test_groups_default_to_the_only_text_column_and_keep_the_ungrouped():
    result = rb.solve(np.eye(4), attributes={"size": [1, 2, 3, 4], "g": ["a", None, "a", "b"]})
    expected = {"a": 0.5, "(none)": 0.25, "b": 0.25}
    assert result.by_group()["weight"].to_dict() == pytest.approx(expected)
    assert result.by_group([1, 1, 1, 2])["weight"].tolist() == pytest.approx([0.75, 0.25])


def test_unclear_groups_are_an_error(table_9):
    with pytest.raises(rb.InputError, match="asset_class, region"):
        table_9.by_group()
    with pytest.raises(rb.InputError, match="no attributes"):
        rb.solve(np.eye(2)).by_group("sector")


@pytest.mark.parametrize(
    ("rule", "shown"),
    [
        ("duration <= 0.5", "0.5 max"),
        ("beta <= 0.55", "0.55 max"),
        ("size >= 20000", "20,000 min"),
        ("b - 0.5 * a <= 0", "0 max"),
        ("a >= 70%", "70.00% min"),
        ("flag <= 0.3", "0.3 max"),
        ("flag <= 30%", "30.00% max"),
        ("0.5*a + b <= 60%", "60.00% max"),
        ("size >= 50% * 40000", "20,000 min"),
        ("a - b >= 10%", "10.00% min"),
    ],
)
def test_only_a_limit_on_weights_is_in_percent(rule, shown):
    attributes = {"g": ["a", "b"], "duration": [0, 5], "beta": [0.5, 1], "size": [1e3, 3e4]}
    attributes["flag"] = [0, 1]
    result = rb.solve(np.eye(2), attributes=attributes, constraints=rule, formulation="scale_free")
    assert line_of(repr(result), rule) == f"{rule} {shown}"
    assert f">{shown.split()[0]}<" in result._repr_html_()


def test_a_weight_above_one_is_still_in_percent(table_9):
    levered = table_9.scaled(4 * table_9.volatility)
    assert line_of(repr(levered), "Equity >=").endswith("120.00% min")


@pytest.mark.parametrize(("value", "on_weights"), [(0.3, True), (4.5, False)])
def test_a_stored_limit_that_does_not_say_is_judged_by_its_size(value, on_weights):
    stored = rb.Limit("a limit", value, 0.0, value, 1.0)
    del vars(stored)["on_weights"]
    assert pickle.loads(pickle.dumps(stored)).on_weights is on_weights
