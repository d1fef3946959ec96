import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb

NAMES = ["A", "B", "C"]
COV = pd.DataFrame(np.diag([0.04, 0.01, 0.0025]), NAMES, NAMES)
FACTS = pd.DataFrame({"kind": ["Equity", "Bonds", "Bonds"], "duration": [0, 8, 2]}, NAMES)
FUND = rb.Mandate(cov=COV, attributes=FACTS, periods_per_year=1, formulation="scale_free")
HELD = {"A": 0.2, "B": 0.5, "C": 0.3}


def breaches(mandate, current=HELD, **settings):
    return {each.name: each.breach for each in mandate.check(current=current, **settings).breaches}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"rules": "Equity >= 25%"}, {"Equity >= 25%": 0.05}),
        ({"rules": "duration <= 4"}, {"duration <= 4": 0.6}),
        ({"rules": "each kind <= 70%"}, {"each kind <= 70% [Bonds]": 0.1}),
        ({"rules": "each asset >= 22%"}, {"each asset >= 22% [A]": 0.02}),
        ({"max_weight": "45%"}, {"bounds [B]": 0.05}),
        ({"rules": "volatility <= 6%"}, {"volatility <= 6%": 0.004325**0.5 - 0.06}),
        (
            {"rules": "tracking error <= 1%", "benchmark": {"A": 0.3, "B": 0.4, "C": 0.3}},
            {"tracking error <= 1%": 0.0005**0.5 - 0.01},
        ),
        ({"rules": rb.Distance([0.3, 0.3, 0.4], 0.1, p=1)}, {"L1 distance <= 0.1": 0.3}),
        ({"rules": rb.ConvexSet(lambda x: x.clip(0, 0.42), name="caps")}, {"caps": 0.08}),
        ({"signs": {"C": -1}}, {"short only [C]": 0.3}),
    ],
)
@pytest.mark.filterwarnings("ignore::riskbudget.RiskBudgetWarning")
def test_each_kind_of_limit_gives_its_breach_and_a_solve_has_none(settings, expected):
    mandate = FUND.replace(**settings)
    assert breaches(mandate) == pytest.approx(expected)
    assert not breaches(mandate, mandate.solve())


def test_a_short_and_a_stranger_are_breaches():
    found = breaches(FUND, {"A": -0.1, "B": 0.5, "C": 0.55, "GONE": 0.05, "SOLD": 0})
    assert found == pytest.approx({"long only [A]": 0.1, "outside the universe [GONE]": 0.05})


def test_under_a_target_limits_hold_before_levering_and_the_leverage_has_its_cap():
    levered = FUND.replace(target_volatility="10%", max_leverage=1.8, max_weight="45%")
    twice = {name: 2 * weight for name, weight in HELD.items()}
    assert breaches(levered, twice) == pytest.approx({"bounds [B]": 0.05, "leverage <= 1.8": 0.2})
    found = levered.check(current=twice)
    assert found.portfolio.volatility == pytest.approx(2 * 0.004325**0.5)
    assert "divided by their gross exposure, 2." in str(found)


def test_shares_of_risk_stand_beside_the_budgets_and_are_no_breach():
    found = FUND.check(current=HELD, budgets={"Equity": 0.6, "Bonds": 0.4})
    assert not found.breaches
    groups = found.portfolio.by_group("kind")
    assert_allclose(groups.budget, [0.6, 0.4])
    assert_allclose(groups.relative_contribution, np.array([0.0016, 0.002725]) / 0.004325)


def test_short_holdings_keep_their_signs():
    held = FUND.check(current=HELD | {"C": -0.3}, signs={"C": -1}).portfolio
    assert_allclose(held.weights, [0.2, 0.5, -0.3])
    assert_allclose(held.marginal_risk, COV @ held.weights / held.volatility)


def test_weights_saved_with_six_decimals_still_meet_their_limits():
    mandate = FUND.replace(rules=["Bonds == 66.66666%"])
    assert not breaches(mandate, mandate.solve().weights.round(6))


def test_beside_a_measure_the_volatility_is_yearly(prices):
    held = rb.Mandate(prices=prices, risk="worst_loss").check(current="held.csv").portfolio
    returns = prices.pct_change().mean(axis=1)
    assert (held.risk, held.volatility) == pytest.approx((-returns.min(), 252**0.5 * returns.std()))


def test_the_command_names_each_breach_and_exits_with_5(run, prices):
    Path("fund.toml").write_text('prices = "prices.csv"\ncurrent = "held.csv"\noutput = "new.csv"')
    check = "check", "--mandate", "fund.toml", "--rule"
    assert "Limits breached: 0 of 1" in run(*check, "GOV <= 20%").stdout
    lines = run(*check, "GOV >= 22.5%", "--output", "a.json", exit_code=5).stdout.splitlines()
    assert lines[1].split()[3:] == ["20.00%", "min", "22.50%", "2.50%"]
    assert json.loads(Path("a.json").read_text())["summary"]["breach_count"] == 1
    table = pd.read_csv(
        io.StringIO(run(*check, "GOV >= 22.5%", "--format=csv", exit_code=5).stdout)
    )
    assert table.breach.tolist() == pytest.approx([0.025])
    assert not Path("new.csv").exists()


def test_a_check_needs_holdings(run, prices):
    assert "Give them with --current" in run.refusal("check", "--prices", "prices.csv")
