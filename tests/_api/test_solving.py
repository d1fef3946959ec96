"""`solve` at its edges, on malformed input, and as a guest in the caller's process."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import riskbudget as rb
from tests.support.cases import Case
from tests.support.judges import Conic, fault
from tests.support.markets import GENERAL_METHODS, contributions, covariance, groups, stocks
from tests.support.processes import run_python

NAMES = ["gold", "oil", "corn", "tin", "zinc"]
COV = stocks(5)
FRAME = pd.DataFrame(COV, NAMES, NAMES)
METHODS = (*GENERAL_METHODS, "ccd", "newton")


@pytest.mark.parametrize("method", METHODS)
def test_one_asset_takes_the_whole_portfolio(method):
    result = rb.solve([[0.09]], method=method)
    assert_allclose(result.weights, [1])
    assert result.volatility == pytest.approx(0.3)


@pytest.mark.parametrize("method", METHODS)
def test_equally_correlated_assets_are_held_by_inverse_volatility(method):
    volatilities = np.array([0.05, 0.1, 0.2, 0.5])
    result = rb.solve(covariance(volatilities, 0.4), method=method)
    assert_allclose(result.weights, np.array([20, 10, 5, 2]) / 37, rtol=1e-7)


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd", "newton"])
def test_the_tiniest_budget_is_met_as_exactly_as_the_largest(method):
    budgets, volatilities = np.logspace(0, -10, 6), np.geomspace(0.5, 0.005, 6)
    expected = np.sqrt(budgets) / volatilities
    result = rb.solve(np.diag(volatilities**2), budgets, method=method)
    assert_allclose(result.weights, expected / expected.sum(), rtol=1e-7)


def test_the_formulations_agree_where_no_limit_binds():
    for formulation in ("absolute", "scale_free"):
        result = rb.solve(COV, constraints=rb.Bounds(0.01, 0.9), formulation=formulation)
        assert result.formulation == formulation
        assert_allclose(contributions(COV, result.weights), result.volatility / 5, rtol=1e-7)
        assert result.lam == pytest.approx(result.volatility, rel=1e-7)


@pytest.mark.parametrize("tol", [1e-3, 1e-12])
def test_the_budgets_are_met_to_the_tolerance_asked(tol):
    result = rb.solve(stocks(40), tol=tol)
    miss = np.abs(40 * contributions(stocks(40), result.weights) / result.lam - 1).max()
    assert miss <= tol
    assert result.residual == pytest.approx(miss, abs=1e-14)


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
class TestZeroBudget:
    def test_an_asset_that_adds_risk_is_not_held(self, method):
        x = rb.solve(COV, [1, 0, 1, 1, 1], method=method).weights
        assert x[1] == 0
        assert_allclose(np.delete(contributions(COV, x), 1), np.sqrt(x @ COV @ x) / 4, rtol=1e-7)

    def test_a_hedge_is_held_for_as_long_as_it_lowers_risk(self, method):
        # The least-variance hedge is −ρ·σ₁/σ₂ = 1.5 for each unit.
        x = rb.solve(covariance([0.3, 0.1], [-0.5]), [1, 0], method=method).weights
        assert_allclose(x, [0.4, 0.6], rtol=1e-6)

    def test_a_floor_forces_the_asset_in(self, method):
        case = Case.of(COV, [1, 0, 1, 1, 1], lower=[0, 0.1, 0, 0, 0])
        result = case.solve(method=method)
        assert result.weights[1] == pytest.approx(0.1)
        assert fault(case, result) is None


@pytest.mark.parametrize("method", [*GENERAL_METHODS, "ccd"])
def test_a_cap_of_zero_leaves_the_asset_out_and_rescales_the_budgets(method):
    result = rb.solve(
        FRAME, [1, 2, 9, 3, 4], constraints=rb.Bounds(upper={"corn": 0}), method=method
    )
    assert result.weights["corn"] == 0
    assert_allclose(result.budgets, [0.1, 0.2, 0, 0.3, 0.4])
    assert_allclose(result.relative_contributions, [0.1, 0.2, 0, 0.3, 0.4], rtol=1e-7)


@pytest.mark.parametrize("formulation", ["auto", "scale_free"])
@pytest.mark.parametrize("method", ["auto", "admm_ccd"])
def test_assets_that_a_row_forces_to_zero_are_left_out(method, formulation):
    nothing = rb.Linear({"oil": 1, "tin": 2}, upper=0)
    result = rb.solve(FRAME, constraints=nothing, method=method, formulation=formulation)
    assert_array_equal(result.weights[["oil", "tin"]], 0)
    assert_allclose(result.relative_contributions, [1 / 3, 0, 1 / 3, 0, 1 / 3], rtol=1e-7)


@pytest.mark.parametrize(
    "limit",
    [rb.Bounds([0.3, 0.3, 0.2, 0.2, 0]), rb.Linear([1, 1, 1, 1, 0], lower=1)],
    ids=["floors", "row"],
)
def test_an_asset_that_the_others_crowd_out_is_left_out_with_a_warning(limit):
    with pytest.warns(rb.RiskBudgetWarning) as caught:
        result = rb.solve(FRAME, constraints=limit)
    assert "no room for zinc" in str(caught[0].message)
    assert result.weights["zinc"] == 0
    assert result.weights.sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("method", ["auto", "admm_ccd", "admm_qp"])
@pytest.mark.parametrize("formulation", ["absolute", "scale_free"])
def test_signs_solve_the_mirrored_problem_with_limits_on_signed_weights(method, formulation):
    signs, returns = np.array([1, -1, 1, 1, -1.0]), np.array([0.02, 0.01, 0.03, 0, -0.02])
    held = np.array([0.2, -0.25, 0.15, 0.2, -0.2])
    limits = [
        rb.Bounds(-0.26, 0.22),
        rb.Linear(np.ones(5), 0.08, 0.09, name="net"),
        rb.Turnover(held, 0.12),
    ]
    settings = {"excess_returns": returns, "c": 2, "formulation": formulation, "method": method}
    result = rb.solve(COV, signs=signs, constraints=limits, **settings)
    mirrored = Case.of(
        COV * np.outer(signs, signs),
        upper=np.where(signs > 0, 0.22, 0.26),
        rows=signs,
        row_lower=0.08,
        row_upper=0.09,
        balls=[(signs * held, 0.12, 1)],
        returns=signs * returns,
        c=2,
    )
    expected = Conic(mirrored).at(result.lam, invested=formulation == "scale_free")
    assert_allclose(result.weights, signs * expected, atol=3e-5)
    assert np.abs(result.weights).sum() == pytest.approx(1, abs=1e-9)
    assert result.limits[0].value == pytest.approx(result.weights.sum())


@pytest.mark.parametrize("method", METHODS)
def test_a_short_position_carries_its_budget(method):
    x = rb.solve(FRAME, [1, 2, 3, 2, 2], signs={"oil": -1}, method=method).weights.to_numpy()
    assert_array_equal(np.sign(x), [1, -1, 1, 1, 1])
    assert_allclose(contributions(COV, x) / np.sqrt(x @ COV @ x), [0.1, 0.2, 0.3, 0.2, 0.2], 1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_twins_make_a_singular_covariance_that_is_solved_as_it_is(method):
    cov = COV[np.ix_(*2 * [[0, 1, 2, 1, 3]])]
    result = rb.solve(cov, [1, 1, 1, 3, 1], method=method)
    assert result.weights[3] == pytest.approx(3 * result.weights[1], rel=1e-6)
    assert fault(Case.of(cov, [1, 1, 1, 3, 1]), result) is None


@pytest.mark.parametrize("formulation", ["absolute", "scale_free"])
def test_more_assets_than_dates_are_solved_while_no_portfolio_is_riskless(formulation):
    rng = np.random.default_rng(2)
    cov = np.cov(rng.normal(size=(150, 60)) + 1.5 * rng.normal(size=60))
    case = Case.of(cov, upper=1.2 / 150, rows=groups(150, 4)[0], row_lower=0.27)
    assert fault(case, case.solve(formulation=formulation)) is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"budgets": [1, 1, -1, 1, 1]}, "budgets must not be negative, but corn"),
        ({"budgets": [1, 1, np.nan, 1, 1]}, "budgets is nan for corn"),
        ({"budgets": [1, 1]}, "budgets must have one value for each of the 5"),
        ({"budgets": np.zeros(5)}, "budgets are all 0"),
        ({"budgets": "equal"}, "budgets names the column 'equal'"),
        ({"budgets": [1, 0, 0, 0, 0], "constraints": rb.Bounds(0, {"gold": 0})}, "every asset"),
        ({"excess_returns": {"gold": 0.1}}, "excess_returns has no value for oil"),
        ({"excess_returns": [0, np.inf, 0, 0, 0]}, "excess_returns is inf for oil"),
        ({"signs": [1, 1, 1, 0, 1]}, "signs must be 1 or -1, but is 0 for tin"),
        ({"signs": {"zink": -1}}, "'zink'.*Did you mean 'zinc'"),
        ({"start": [1, 1, 1]}, "start must have one value"),
        ({"c": 0}, "c must be above 0"),
        ({"tol": 0}, "tol must be above 0"),
        ({"tol": 1}, "tol .* below 1"),
        ({"lam": -1}, "lam must be above 0"),
        ({"lam": 1, "formulation": "scale_free"}, "lam leaves the total free"),
        ({"formulation": "scale-free"}, "Did you mean 'scale_free'"),
        ({"method": "admm"}, "method must be one of"),
        ({"options": {"time_limit": 1}}, "options must be an rb.Options"),
    ],
)
def test_a_malformed_argument_is_named_with_its_asset(arguments, message):
    with pytest.raises(rb.InputError, match=message):
        rb.solve(FRAME, **arguments)


@pytest.mark.parametrize("method", GENERAL_METHODS)
def test_no_argument_is_changed_or_locked(method):
    arguments = {
        "cov": COV + 1e-12 * np.tri(5),
        "budgets": np.arange(1.0, 6),
        "constraints": [
            rb.Bounds(np.full(5, -0.5), np.full(5, 0.5)),
            rb.Linear(3 * groups(5, 2), np.full(2, -3.0), np.full(2, 3.0)),
            rb.Linear(sparse.csr_matrix(([2.0, 0, 1], [3, 0, 3], [0, 3]), (1, 5)), upper=2),
            rb.Turnover(np.array([0.2, -0.2, 0.2, 0.2, 0.2]), 0.2),
        ],
        "excess_returns": np.full(5, 0.001),
        "signs": np.array([1, -1, 1, 1, 1.0]),
        "start": np.array([3, -3, 3, 3, 0.0]),
    }
    before = pickle.dumps(arguments)
    rb.solve(**arguments, method=method, formulation="scale_free")
    assert pickle.dumps(arguments) == before
    assert all(value.flags.writeable for value in arguments.values() if hasattr(value, "flags"))


def test_the_errors_share_one_base():
    errors = rb.InputError, rb.InfeasibleError, rb.NoSolutionError, rb.ConvergenceError
    assert {error.__mro__[1] for error in errors} == {rb.RiskBudgetError}
    assert [issubclass(error, ValueError) for error in errors] == [True, False, False, False]


def test_importing_and_solving_arrays_loads_no_heavy_library():
    code = """
import sys
import riskbudget as rb

limits = [rb.Bounds(0.1, 0.55), rb.Linear([1, -1], upper=0.5), rb.Turnover([0.5, 0.5], 0.3)]
rb.solve([[0.04, 0.01], [0.01, 0.09]], constraints=limits).weights
print(sorted({"pandas", "rich", "click", "matplotlib", "scipy.optimize"} & set(sys.modules)))
"""
    assert run_python(code) == "[]"
