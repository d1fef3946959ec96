import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._results.report import Periods, as_text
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
    text = as_text(table_9, periods=Periods("a year"), current={"US Equities": 0.6, "Gone": 0.4})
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


def test_a_few_assets_at_a_bound_are_named_and_many_are_counted():
    cov = np.diag(np.r_[0.01, 0.01, np.ones(10), np.full(9, 100.0)])
    assert "2 assets at an upper bound: asset 0, asset 1." in repr(
        rb.solve(cov, constraints=rb.Bounds(upper=0.1), formulation="absolute")
    )
    lines = repr(
        rb.solve(cov, constraints=rb.Bounds(0.02, 0.1), formulation="absolute")
    ).splitlines()
    assert lines[-3:-1] == [
        "9 assets at a lower bound.",
        "2 assets at an upper bound: asset 0, asset 1.",
    ]


def test_a_benchmark_adds_active_weights_by_asset_and_by_group():
    held = rb.decompose(0.01 * np.eye(3), [0.5, 0.3, 0.2], benchmark=[0.2, 0.3, 0.5])
    text = as_text(held, by=["x", "y", "y"])
    # 10% of volatility on bets of 30% and −30%.
    assert "Tracking error 4.24%, active share 30.00%" in text
    assert line_of(text, "asset 0").endswith("20.00% +30.00%")
    assert line_of(text, "y").endswith("80.00% -30.00%")
    assert "active share 30.00%" in held._repr_html_()


def test_of_many_assets_the_largest_underweight_shows_though_it_is_not_held():
    held = rb.decompose(np.eye(51), [0.02] * 50 + [0.0], benchmark=[0.01] * 50 + [0.5])
    assert line_of(repr(held), "asset 50") == "asset 50 0.00% 50.00% -50.00%"


def test_factors_are_reported_only_if_they_have_names():
    loadings = pd.DataFrame({"S&P": [1.5, 0.5]})
    model = rb.FactorModel(loadings, [[0.03]], [0.02, 0.02])
    held = rb.decompose(model, [0.5, 0.5], benchmark=[0.75, 0.25])
    assert line_of(repr(held), "S&P") == "S&P 1.000 -0.250 75.00%"
    assert line_of(repr(held), "specific") == "specific 25.00%"
    assert "S&amp;P" in held._repr_html_()
    assert line_of(repr(rb.decompose(model, [0.5, 0.5])), "S&P") == "S&P 1.000 75.00%"
    unnamed = rb.FactorModel(loadings.to_numpy(), [[0.03]], [0.02, 0.02])
    assert "specific" not in repr(rb.solve(unnamed))


def test_of_many_factors_the_riskiest_and_the_largest_bet_are_kept():
    names = [f"F{k:02}" for k in range(40)]
    model = rb.FactorModel(pd.DataFrame(np.eye(40), columns=names), np.eye(40), np.zeros(40))
    weights = np.arange(40) / 780
    text = repr(rb.decompose(model, weights, benchmark=weights + np.eye(40)[0]))
    assert line_of(text, "F00") == "F00 0.0000 -0.5000 0.00%"
    assert line_of(text, "F39").startswith("F39 0.0500")
    assert line_of(text, "17 others") == f"17 others {sum(k * k for k in range(18)) / 20540:.2%}"
