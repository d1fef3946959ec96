"""The levered formulation, and a target under the others."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.cases import Case, levered, random_case, with_costs
from tests.support.judges import Conic, fault
from tests.support.markets import stocks
from tests.support.scenarios import random_scenario_case
from tests.support.stress import RIGHT, drawn, outcome

NAMES = ["Stocks", "Bonds"]
COV = pd.DataFrame(np.diag([0.04, 0.0025]), NAMES, NAMES)
MEASURES = ("cvar", "semi_deviation", "cdar", "mean_absolute_deviation")
LEVERED = {"formulation": "levered", "target_volatility": 0.1}


@pytest.mark.parametrize("method", ["auto", "subspace", "ccd", "admm_ccd"])
def test_a_cap_holds_on_capital_and_the_other_asset_makes_up_the_target(method):
    result = rb.solve(COV, constraints="Bonds <= 120%", method=method, **LEVERED)
    assert_allclose(result.weights, [math.sqrt(0.1**2 - 0.06**2) / 0.2, 1.2], rtol=1e-7)
    assert (result.formulation, result.limits[0].upper) == ("levered", 1.2)


def test_with_no_limits_every_formulation_gives_the_same_weights():
    for formulation in ("levered", "auto", "scale_free"):
        result = rb.solve(COV, formulation=formulation, target_volatility=0.1)
        assert_allclose(result.weights, 0.1 / math.sqrt(2) / np.array([0.2, 0.05]))


@pytest.mark.parametrize("draw", [random_case, random_scenario_case])
@pytest.mark.parametrize("seed", range(12))
def test_weights_match_a_conic_solver(seed, draw):
    sizes = (
        {"count": 60, "measure": MEASURES[seed % 4]}
        if draw is random_scenario_case
        else {"trackings": seed % 2}
    )
    case = draw(seed, gentle=True, least_assets=4, most_assets=12, **sizes)
    case = with_costs(case, seed) if seed % 3 == 0 else case
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rb.RiskBudgetWarning)
        # Some λ gives this volatility, so floors cannot force more.
        lam, case = 2 * case.solve().risk, replace(case.at_total(0.5), formulation="auto")
        target = case.solve(lam=lam).volatility, math.inf
        case = replace(case, formulation="levered", target=target)
        result = case.solve()
    assert fault(case, result) is None
    assert_allclose(result.weights, Conic(case, trusting=True).at(result.lam), atol=2e-4)


@pytest.mark.parametrize("seed", range(0, 160, 4))
def test_a_random_levered_mandate_is_solved_or_refused_with_cause(seed):
    assert outcome(drawn(seed, most=40)) in RIGHT


@pytest.mark.parametrize("seed", range(6))
def test_at_its_greatest_leverage_it_is_auto_under_limits_of_that_total(seed):
    case = levered(Case.of(stocks(30, seed), upper=0.05, rows=np.arange(30) < 8, row_lower=0.3), 0)
    most = case.upper[0] / 0.05
    result = replace(case, target=(10.0, most)).solve(start=np.ones(30))
    assert_allclose(result.weights / most, case.at_total(most).solve(formulation="auto").weights)


def test_with_no_lambda_at_the_cap_it_is_scale_free_there():
    hedged, floor = [[0.04, -0.004], [-0.004, 0.0025]], rb.Bounds(lower=[1.2, 0])
    with pytest.warns(rb.RiskBudgetWarning, match="no λ gives the total of max_leverage"):
        result = rb.solve(
            hedged, constraints=floor, formulation="levered", target_volatility=0.3, max_leverage=2
        )
    assert_allclose(result.weights, [1.2, 0.8])


def test_limits_that_hold_the_volatility_down_are_named():
    with pytest.warns(rb.RiskBudgetWarning, match="held down by Stocks <= 10%, Bonds <= 50%"):
        result = rb.solve(COV, constraints=["Stocks <= 10%", "Bonds <= 50%"], **LEVERED)
    assert_allclose(result.weights, [0.1, 0.5])
    assert result.lam == pytest.approx(100 * result.risk)


def test_a_floor_above_the_target_gives_the_least_volatility():
    with pytest.raises(rb.InfeasibleError, match=r"raise the target to 12(\.01)?%") as caught:
        rb.solve(COV, constraints="Stocks >= 60%", **LEVERED)
    assert caught.value.least_tracking_error == pytest.approx(0.12, rel=1e-4)
    assert "Stocks >= 60%" in caught.value.conflict


def test_floors_above_the_greatest_leverage_conflict_at_that_leverage():
    with pytest.raises(rb.InfeasibleError, match=r"At a leverage of 1\.5"):
        rb.solve(COV, constraints="Bonds >= 160%", max_leverage=1.5, **LEVERED)


def test_another_formulation_shows_each_limit_as_stated_beside_what_is_held():
    limits = ["Bonds <= 70%", rb.Bounds(upper=[0.4, 1.0])]
    with pytest.warns(rb.RiskBudgetWarning, match='breaks Bonds <= 70%.*formulation="levered"'):
        result = rb.solve(COV, constraints=limits, target_volatility=0.1)
    multiple = 0.1 / math.hypot(0.3 * 0.2, 0.7 * 0.05)
    rule, *bounds = result.limits
    assert (rule.upper, rule.unlevered, rule.value) == pytest.approx((0.7, 0.7, 0.7 * multiple))
    assert [limit.name for limit in bounds] == ["bounds [Stocks]", "bounds [Bonds]"]
    assert "max 70.00%           70.00%  100.77%" in repr(result)


def test_a_stack_levers_each_matrix():
    covs, cap = np.array([stocks(8, seed) for seed in range(4)]), rb.Bounds(upper=0.2)
    weights = rb.solve_stack(covs, constraints=cap, **LEVERED).weights
    assert_allclose(np.einsum("ti,tij,tj->t", weights, covs, weights), 0.01)
    assert weights.max() <= 0.2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"formulation": "levered"}, "sets the total weight by target_volatility"),
        ({"max_leverage": 2}, "caps the leverage of target_volatility"),
        ({"lam": 0.1, **LEVERED}, "both set the total weight"),
    ],
)
def test_a_target_that_is_missing_or_doubled_is_refused(arguments, words):
    with pytest.raises(rb.InputError, match=words):
        rb.solve(COV, **arguments)
