"""Comparisons with the benchmark, whose weights are 50%, 20%, 20% and 10%."""

import numpy as np
import pandas as pd
import pytest
from numpy import inf
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.prices import random_prices

FACTS = pd.DataFrame(
    {
        "kind": ["Equity", "Equity", "Bonds", "Gold"],
        "size": [500, 200, 200, 100],
        "weight": [0.4, 0.3, 0.2, 0.1],
        "carbon": [90, 40, 5, 300],
        "duration": [0, 0, 8, 0],
        "spread": [0, 0, 3, 0],
        "illiquid": [0, 1, 0, 0],
        "margin": [0.15, 0.2, 0.05, 0.1],
        "cap": [5e11, 2e11, 1e11, 1e11],
    },
    list("ABCD"),
)
LOADINGS = pd.DataFrame({"Market": [1.0, 1.2, 0.1, 0.0], "Value": [-1, 0.5, 0, 0]}, FACTS.index)
MODEL = rb.FactorModel(LOADINGS, np.diag([0.02, 0.001]), np.array([0.01, 0.01, 0.002, 0.02]))


def solve(rule, **changes):
    given = {"attributes": FACTS, "benchmark": "size", "formulation": "scale_free"}
    return rb.solve(MODEL, constraints=rule, **given | changes)


@pytest.mark.parametrize(
    ("rule", "lower", "upper"),
    [
        ("Bonds <= 1.2 * benchmark", -inf, 0.24),
        ("Bonds <= Benchmark * 120%", -inf, 0.24),
        ("1.2 * benchmark >= Bonds", -inf, 0.24),
        ("benchmark - 5% <= Equity", 0.65, inf),
        ("Bonds <= benchmark + 2%", -inf, 0.22),
        ("Bonds - benchmark <= 2%", -inf, 0.22),
        ("-1% <= Bonds - benchmark <= 2%", 0.19, 0.22),
        ("0.5 * benchmark <= Bonds + Gold <= benchmark + 50bp", 0.15, 0.305),
        ("5% <= Bonds <= 2 * benchmark", 0.05, 0.4),
        ("Equity - Bonds >= benchmark", 0.5, inf),
        ("benchmark == B", 0.2, 0.2),
        ("carbon <= 0.5 * benchmark", -inf, 42),
        ("duration <= benchmark + 0.5", -inf, 2.1),
        ("Market >= 0.9 * benchmark", 0.684, inf),
        ("Value <= benchmark + 0.1", -inf, -0.3),
    ],
)
def test_the_benchmark_is_its_own_figure_for_what_the_rule_limits(rule, lower, upper):
    (limit,) = solve(rule).limits
    assert_allclose((limit.lower, limit.upper), (lower, upper))
    assert lower - 1e-8 <= limit.value <= upper + 1e-8


def test_a_column_called_benchmark_is_one():
    facts = FACTS.rename(columns={"size": "Benchmark"})
    result = solve("Bonds <= 1.2 * benchmark", attributes=facts, benchmark=None)
    assert result.weights["C"] == pytest.approx(0.24)
    given = {"attributes": facts, "formulation": "scale_free"}
    with pytest.warns(rb.RiskBudgetWarning, match="'Benchmark' has no dates"):
        rb.backtest(random_prices(4), 40, constraints="Bonds <= 1.2 * benchmark", **given)


def test_the_benchmark_is_that_of_the_assets_present():
    prices = random_prices(4)
    prices.loc[:"2021-06", "D"] = np.nan
    given = {"attributes": FACTS, "benchmark": FACTS["size"], "formulation": "scale_free"}
    with pytest.warns(rb.RiskBudgetWarning, match="cannot be held"):
        weights = rb.backtest(prices, 40, constraints="Bonds == 1.2 * benchmark", **given).weights
    assert_allclose(weights.C.iloc[[0, -1]], [1.2 * 2 / 9, 0.24])


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("benchmark <= 5%", "Compare one thing"),
        ("Bonds <= Gold + benchmark", "Compare one thing"),
        ("2 * Bonds <= benchmark", "Put the multiple on the benchmark"),
        ("Bonds <= benchmark + 2", "Write 2% or 0.02"),
        ("benchmark within 2% of Bonds", "stands after 'of'"),
    ],
)
def test_a_comparison_with_no_one_meaning_is_refused(rule, message):
    with pytest.raises(rb.InputError, match=message):
        solve(rule)


@pytest.mark.parametrize(
    ("rule", "benchmark"),
    [
        ("Bonds <= 1.2 * size", None),
        ("1.2 * size >= Bonds", None),
        ("Bonds - size <= 2%", None),
        ("Bonds <= weight + 2%", None),
        ("carbon <= 0.5 * size", "size"),
        ("carbon <= 0.5 * cap", None),
        ("Market <= 1.1 * cap", None),
    ],
)
def test_a_comparison_with_a_column_of_sizes_draws_a_warning(rule, benchmark):
    with pytest.warns(rb.RiskBudgetWarning, match="give benchmark=.*write 'benchmark'") as caught:
        solve(rule, benchmark=benchmark)
    assert [each.message.cause for each in caught] == ["names"]


def test_the_conflict_that_such_a_column_makes_is_explained():
    with pytest.raises(rb.InfeasibleError, match="not as a benchmark"):
        solve("Bonds >= 0.8 * size")


@pytest.mark.parametrize(
    "rule",
    [
        "Bonds >= 2 * illiquid",
        "Bonds >= margin",
        "spread <= 0.5 * duration",
        "duration + spread <= 4",
        "size >= 250",
        "Bonds <= 1.2 * column:size",
        "Bonds within 5% of size",
        "Market within 10% of benchmark",
    ],
)
def test_other_rules_on_columns_draw_none(rule):
    assert solve(rule).residual <= 1e-8


def test_a_percentage_beside_a_figure_that_is_no_fraction_draws_a_warning():
    with pytest.warns(rb.RiskBudgetWarning, match=r"figure of 84\. .*'0\.7 \* benchmark'"):
        solve("carbon <= benchmark - 30%")
