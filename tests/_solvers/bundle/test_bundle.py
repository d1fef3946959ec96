import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from riskbudget._solvers import barrier_qp
from tests.support.cases import Case
from tests.support.judges import Conic, fault
from tests.support.markets import groups
from tests.support.scenarios import (
    MEASURES,
    STORED_SCENARIOS,
    ScenarioCase,
    plain,
    random_scenario_case,
    skewed_returns,
)
from tests.support.stress import RIGHT, outcome

RETURNS = skewed_returns(40, 6, seed=3)
BUDGETS = np.arange(1.0, 7.0)
EVEN = np.full(6, 1 / 6)
MANDATES = {
    "none": {},
    "absolute": {"upper": 0.25, "rows": groups(6, 2), "row_upper": [0.55, 0.7]},
    "scale-free": {
        "balls": [(EVEN, 0.25, 1), (EVEN, 0.11, 2)],
        "returns": np.linspace(-1e-3, 1e-3, 6),
        "c": 1.5,
        "formulation": "scale_free",
    },
}


def case_of(values, measure, budgets=1.0, confidence=0.9, **limits):
    scenarios = rb.Scenarios(values, measure, confidence=confidence)
    return ScenarioCase(
        **vars(Case.of(np.eye(values.shape[1]), budgets, **limits)), scenarios=scenarios
    )


@pytest.mark.parametrize("mandate", MANDATES)
@pytest.mark.parametrize("measure", MEASURES)
def test_weights_match_a_conic_solver(measure, mandate):
    case = case_of(RETURNS, measure, BUDGETS, **MANDATES[mandate])
    result = case.solve()
    assert fault(case, result) is None
    assert result.risk == pytest.approx(case.risk(result.weights), rel=2e-9)
    expected = Conic(case, trusting=True).at(result.lam, invested=mandate == "scale-free")
    assert result.weights == pytest.approx(expected, abs=3e-5)


@pytest.mark.parametrize("measure", MEASURES)
def test_with_no_limits_the_shares_of_risk_are_the_budgets(measure):
    budgets = np.random.default_rng(0).uniform(0.01, 1, 30)
    result = rb.solve(rb.Scenarios(skewed_returns(250, 30), measure), budgets)
    assert result.relative_contributions == pytest.approx(budgets / budgets.sum(), rel=1e-8)


def test_at_a_kink_the_subgradient_mixes_the_tied_scenarios():
    # The worst loss is max(0.04·x, 0.01·y), so the answer ties the two whatever the budgets are.
    returns = [[-0.04, 0.0], [0.0, -0.01], [0.03, 0.02]]
    result = rb.solve(rb.Scenarios(returns, "worst_loss"), [0.3, 0.7])
    assert result.weights == pytest.approx([0.2, 0.8])
    assert result.marginal_risk == pytest.approx([0.3 * 0.04, 0.7 * 0.01])


@pytest.mark.parametrize("seed", range(60))
def test_a_random_mandate_is_solved_or_refused_with_cause(seed):
    assert outcome(random_scenario_case(seed, most_assets=25, count=120)) in RIGHT


@pytest.mark.parametrize("name", sorted(path.stem for path in STORED_SCENARIOS.glob("*.npz")))
def test_a_mandate_that_once_went_wrong_is_solved_or_refused_with_cause(name):
    assert outcome(ScenarioCase.load(name)) in RIGHT


@pytest.mark.parametrize("measure", ["cvar", "ulcer"])
def test_a_short_position_is_a_long_one_in_the_opposite_returns(measure):
    signs, gains = np.array([1, -1, 1, 1, -1, 1]), np.linspace(0, 5e-4, 6)
    result = rb.solve(rb.Scenarios(RETURNS, measure), signs=signs, excess_returns=gains)
    mirror = rb.solve(rb.Scenarios(RETURNS * signs, measure), excess_returns=gains * signs)
    assert result.weights == pytest.approx(signs * mirror.weights)
    assert result.marginal_risk == pytest.approx(signs * mirror.marginal_risk)


def test_labels_rules_and_budgets_by_group_are_as_for_a_covariance():
    table = pd.DataFrame(RETURNS, columns=list("ABCDEF"))
    kinds = pd.Series(["Stocks"] * 4 + ["Bonds"] * 2, list("FEDCBA"), name="kind")
    result = rb.solve(
        rb.Scenarios(table), {"Stocks": 2, "Bonds": 2}, attributes=kinds, constraints="A >= 40%"
    )
    floors = rb.Bounds([0.4, 0, 0, 0, 0, 0])
    expected = rb.solve(rb.Scenarios(RETURNS), [2, 2, 1, 1, 1, 1], constraints=floors)
    assert result.weights.to_numpy() == pytest.approx(expected.weights)


def test_the_answer_does_not_depend_on_the_start_or_the_search():
    case = case_of(RETURNS, "cdar", **MANDATES["absolute"])
    cold = case.solve()
    for arguments in (
        {"start": cold},
        {"start": [1, 0, 0, 0, 0, 0]},
        {"options": rb.Options(search="accelerated")},
    ):
        assert case.solve(**arguments).weights == pytest.approx(cold.weights, abs=1e-7)


def test_with_no_limits_the_weights_are_proportional_to_a_given_lambda():
    result = rb.solve(rb.Scenarios(RETURNS))
    scaled = rb.solve(rb.Scenarios(RETURNS), lam=50 * result.lam)
    assert scaled.weights == pytest.approx(50 * result.weights)


def test_hundreds_of_cuts_or_rows_take_the_same_steps_in_python(monkeypatch):
    returns, issuers = skewed_returns(200, 300), np.eye(150).repeat(2, axis=1)
    case = case_of(returns, "cvar", rows=issuers, row_upper=0.008, formulation="scale_free")
    expected = case.solve()
    assert fault(case, expected) is None
    monkeypatch.setattr(barrier_qp, "_BLAS_FROM", 3)
    assert case.solve().weights == pytest.approx(expected.weights, abs=1e-8)
    few_rows = case_of(RETURNS, "cdar", **MANDATES["scale-free"])
    assert fault(few_rows, few_rows.solve()) is None


def test_a_large_mandate_takes_few_products():
    case = case_of(skewed_returns(500, 1000), "cvar", upper=0.002, confidence=0.95)
    assert case.solve().stats.products <= 25


@pytest.mark.parametrize("formulation", ["auto", "absolute", "scale_free"])
@pytest.mark.parametrize("measure", MEASURES)
def test_a_portfolio_with_no_loss_is_named(measure, formulation):
    table = pd.DataFrame(RETURNS, columns=list("ABCDEF")).assign(Hedge=1e-4 - 2 * RETURNS[:, 0])
    with pytest.raises(rb.NoSolutionError, match=r"has no loss by .* It holds A") as caught:
        rb.solve(rb.Scenarios(table, measure), constraints="B <= 10%", formulation=formulation)
    witness = caught.value.weights
    assert caught.value.cause == "riskless"
    assert witness.sum() == pytest.approx(1)
    assert witness["B"] <= 0.1 + 1e-9
    assert plain(measure, (table @ witness).to_numpy()) <= 1e-7


def test_capped_cash_leaves_a_risk_to_budget():
    case = case_of(np.c_[RETURNS, np.zeros(40)], "cvar", upper=0.3)
    result = case.solve()
    assert fault(case, result) is None
    assert result.weights[-1] == pytest.approx(0.3)


@pytest.mark.parametrize("rate", [0.0, 1e-4])
@pytest.mark.parametrize("measure", MEASURES)
def test_cash_with_no_cap_beside_floors_leaves_no_lambda(measure, rate):
    case = case_of(np.c_[RETURNS, np.full(40, rate)], measure, lower=0.1)
    with pytest.warns(rb.RiskBudgetWarning, match="No λ"):
        assert fault(case, case.solve()) is None


def test_excess_returns_may_outweigh_the_measure_or_be_all_of_the_risk():
    with pytest.raises(rb.NoSolutionError, match="c = 1 is not above the ratio") as caught:
        rb.solve(rb.Scenarios(RETURNS), excess_returns=0.03)
    assert plain("cvar", RETURNS @ caught.value.weights) <= 0.03 + 1e-8
    # CVaR falls by any sure gain, so taking that back as a cost changes nothing.
    result = rb.solve(rb.Scenarios(RETURNS + 0.1), excess_returns=-0.1)
    assert result.weights == pytest.approx(rb.solve(rb.Scenarios(RETURNS)).weights)


def test_conflicting_limits_are_explained():
    with pytest.raises(rb.InfeasibleError) as caught:
        rb.solve(rb.Scenarios(RETURNS), constraints=[rb.Bounds(0.15), rb.Turnover(np.eye(6)[0], 1)])
    assert caught.value.least_turnover == pytest.approx(1.5)


def test_a_slope_that_understates_the_risk_is_not_certified():
    with pytest.raises(rb.ConvergenceError) as caught:
        rb.solve(rb.Scenarios(RETURNS, "ulcer"), options=rb.Options(max_iterations=4))
    assert caught.value.residual > 1e-4


def hedged_returns(count, n):
    return skewed_returns(count, n) * np.where(np.arange(n) % 5, 1, -1)


@pytest.mark.parametrize("cap", [np.inf, 0.012])
@pytest.mark.parametrize("measure", ["semi_deviation", "evar"])
def test_a_smooth_measure_meets_the_budgets_by_its_own_gradient(measure, cap):
    returns, step = hedged_returns(600, 120), 1e-6
    result = rb.solve(
        rb.Scenarios(returns, measure, confidence=0.8),
        constraints=rb.Bounds(upper=cap),
        formulation="scale_free",
    )
    x, gains = result.weights, returns @ result.weights
    differences = [
        plain(measure, gains + step * own, 0.8) - plain(measure, gains - step * own, 0.8)
        for own in returns.T
    ]
    # The multiplier of the total is the same for every asset below its cap.
    excess = (np.array(differences) / (2 * step) - result.lam / (len(x) * x))[x < cap - 1e-9]
    assert np.ptp(excess) < 1e-6 * result.lam


@pytest.mark.parametrize("measure", ["semi_deviation", "evar", "edar", "ulcer", "average_drawdown"])
def test_curvature_keeps_a_hedged_solve_short(measure):
    scenarios = rb.Scenarios(hedged_returns(600, 120), measure, confidence=0.8)
    assert rb.solve(scenarios).stats.iterations < 200
