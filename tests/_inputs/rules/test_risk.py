import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb

NAMES = ["Stocks", "Credit", "Bonds"]
VOLATILITIES = np.array([0.2, 0.1, 0.05])
COV = pd.DataFrame((0.2 + 0.8 * np.eye(3)) * np.outer(VOLATILITIES, VOLATILITIES), NAMES, NAMES)
INDEX = np.array([0.6, 0.2, 0.2])


def weights(rule, cov=COV, **arguments):
    return rb.solve(cov, constraints=rule, formulation="scale_free", **arguments).weights.to_numpy()


def risk(x):
    return np.sqrt(x @ COV.to_numpy() @ x)


@pytest.mark.parametrize(
    "rule",
    [
        "tracking error <= 3%",
        "Tracking  Error < 0.03",
        "300 bps >= TRACKING_ERROR",
        "tracking-error ≤ 2% + 100bp",
        "portfolio:tracking error <= 3%",
    ],
)
def test_every_spelling_caps_tracking_error(rule):
    assert risk(weights(rule, benchmark=INDEX) - INDEX) == pytest.approx(0.03)


@pytest.mark.parametrize("rule", ["volatility <= 5.2%", ".052 >= Portfolio volatility"])
def test_a_cap_on_volatility_pays_no_heed_to_the_benchmark(rule):
    assert risk(weights(rule, benchmark=INDEX)) == pytest.approx(0.052)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("tracking error <= 3%", "needs a benchmark"),
        ("tracking error >= 3%", "can only be capped"),
        ("volatility == 10%", "can only be capped"),
        ("5% <= volatility <= 10%", "can only be capped"),
        ("volatility + Stocks <= 10%", "stands alone"),
        ("2 * volatility <= 10%", "stands alone"),
        ("tracking error <= volatility", "stands alone"),
        ("volatility within 1% of 10%", "stands alone"),
        ("tracking error <= 3", "Write 3% or 0.03"),
        ("tracking error <= 1", "Write 1% or 0.01"),
        ("volatility <= -1%", "must be above 0"),
    ],
)
def test_a_rule_that_is_no_cap_on_risk_is_refused(rule, message):
    with pytest.raises(rb.InputError, match=re.escape(message)):
        weights(rule)


def test_a_column_of_that_name_keeps_its_meaning_and_the_limit_stays_within_reach():
    table = {"Volatility": VOLATILITIES}
    with pytest.warns(rb.RiskBudgetWarning, match="write portfolio:volatility") as caught:
        assert weights("volatility <= 7%", attributes=table) @ VOLATILITIES == pytest.approx(0.07)
    assert caught[0].message.cause == "names"
    for rule in ("column:volatility <= 7%", "1% <= volatility <= 7%"):
        assert weights(rule, attributes=table) @ VOLATILITIES == pytest.approx(0.07)
    assert risk(weights("portfolio:volatility <= 5.2%", attributes=table)) == pytest.approx(0.052)


def test_an_asset_of_that_name_keeps_its_meaning():
    names = {"Bonds": "Volatility"}
    with pytest.warns(rb.RiskBudgetWarning, match="write asset:Volatility"):
        x = weights("volatility <= 10%", COV.rename(index=names, columns=names))
    assert x[2] == pytest.approx(0.1)


def test_a_rule_may_name_the_benchmark_of_the_call():
    x = weights("each asset within 1% of Benchmark", benchmark=100 * INDEX)
    assert_allclose(x[[0, 2]], [0.59, 0.21])
    assert weights("Bonds within 5% of benchmark", benchmark=INDEX)[2] == pytest.approx(0.25)
    assert weights("Bonds <= benchmark + 5%", benchmark=INDEX)[2] == pytest.approx(0.25)
    with pytest.raises(rb.InputError, match="give benchmark="):
        weights("Bonds within 5% of benchmark")


def test_a_conflict_tells_of_the_other_reading_too():
    with pytest.raises(rb.InfeasibleError, match="write portfolio:volatility"):
        weights("volatility <= 0.1%", attributes={"Volatility": VOLATILITIES})
