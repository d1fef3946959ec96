"""Caps on a risk other than the one that is budgeted."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.cases import Case
from tests.support.judges import Conic
from tests.support.markets import stocks
from tests.support.scenarios import MEASURES, plain, risk_of, skewed_returns

NAMES = list("ABCDEFGH")
RETURNS = pd.DataFrame(skewed_returns(120, 8), pd.bdate_range("2023", periods=120), NAMES)
COV, EVEN = RETURNS.cov(), np.full(8, 1 / 8)
SCALE_FREE = {"formulation": "scale_free"}


def least(risk, benchmark):
    """The least risk of a fully invested portfolio, by a conic solver that bisects the cap."""
    low, high = 0.0, risk_of(risk, EVEN - benchmark)
    for _ in range(16):
        cap = rb.RiskLimit(risk, middle := (low + high) / 2, benchmark=benchmark)
        conic = Conic(Case.of(COV, upper=0.2, caps=(cap,)), trusting=True)
        low, high = (middle, high) if conic.minimiser(0, True) is None else (low, middle)
    return high


@pytest.mark.parametrize("measure", [each for each in MEASURES if each != "gini"])
def test_a_cap_on_each_measure_matches_a_conic_solver(measure):
    risk = rb.Scenarios(RETURNS.to_numpy(), measure, confidence=0.9)
    cap = rb.RiskLimit(risk, 0.97 * risk_of(risk, rb.solve(COV).weights), benchmark=np.zeros(8))
    case = Case.of(COV, caps=(cap,), **SCALE_FREE)
    result = case.solve()
    assert result.limits[0].value == pytest.approx(cap.limit, rel=1e-8)
    assert risk_of(risk, result.weights) == pytest.approx(cap.limit, rel=1e-8)
    assert_allclose(result.weights, Conic(case, trusting=True).at(result.lam, True), atol=1e-4)


@pytest.mark.parametrize("n", [8, 150])
def test_a_cap_on_the_same_covariance_is_a_limit_on_tracking_error(n):
    cov, index = stocks(n), np.random.default_rng(0).dirichlet(np.ones(n))
    expected = rb.solve(cov, constraints=rb.TrackingError(index, 0.01), **SCALE_FREE)
    result = rb.solve(cov, constraints=rb.RiskLimit(cov, 0.01, benchmark=index), **SCALE_FREE)
    assert_allclose(result.weights, expected.weights, rtol=1e-6)
    assert result.limits[0].multiplier == pytest.approx(expected.limits[0].multiplier, rel=1e-6)
    assert result.tracking_error == pytest.approx(0.01)


def test_its_risk_is_matched_by_label_and_may_cover_more():
    def solved(returns):
        cap = rb.RiskLimit(rb.Scenarios(returns), 0.0125)
        return rb.solve(COV, constraints=cap, signs={"B": -1}, **SCALE_FREE)

    assert_allclose(solved(RETURNS.iloc[:, ::-1].assign(Z=np.nan)).weights, solved(RETURNS).weights)
    with pytest.raises(rb.InputError, match=r"95% CVaR <= 1\.25%.*does not cover H"):
        solved(RETURNS.drop(columns="H"))


@pytest.mark.parametrize("benchmark", [np.zeros(8), np.eye(8)[0] / 2 + EVEN / 2])
@pytest.mark.parametrize("risk", [rb.Scenarios(RETURNS.to_numpy()), stocks(8)])
def test_one_that_is_too_tight_gives_the_least_that_the_other_limits_allow(risk, benchmark):
    limits = [rb.Bounds(upper=0.2), rb.RiskLimit(risk, 1e-4, benchmark=benchmark, name="cap")]
    with pytest.raises(rb.InfeasibleError, match='raise "cap" to') as caught:
        rb.solve(COV, constraints=limits)
    assert caught.value.least_tracking_error == pytest.approx(least(risk, benchmark), rel=5e-4)


@pytest.mark.parametrize("measure", ["cvar", "ulcer", "max_drawdown"])
def test_the_least_of_a_measure_is_held_up_by_a_limit_on_tracking_error(measure):
    returns = RETURNS.to_numpy()[:, :2] * [3, 1]
    cov, risk, index = np.cov(returns.T), rb.Scenarios(returns, measure), np.array([0.9, 0.1])
    move = np.array([-0.1, 0.1])
    near = rb.TrackingError(index, np.sqrt(move @ cov @ move), name="near")
    with pytest.raises(rb.InfeasibleError) as caught:
        rb.solve(cov, constraints=[near, rb.RiskLimit(risk, 1e-4, name="cap")])
    assert caught.value.conflict == ("cap", "near")
    assert caught.value.least_tracking_error == pytest.approx(risk_of(risk, index + move), rel=1e-3)


def test_a_limit_on_tracking_error_is_named_though_a_cap_is_too_tight_as_well():
    limits = [rb.Bounds(upper=0.2), rb.TrackingError(np.eye(8)[0], 1e-4, name="near")]
    with pytest.raises(rb.InfeasibleError, match=r'(?s)raise "near".*Other limits conflict too'):
        rb.solve(COV, constraints=[*limits, rb.RiskLimit(rb.Scenarios(RETURNS), 1e-4)])


@pytest.mark.parametrize("is_second", [False, True])
def test_the_least_risk_keeps_the_sign_of_a_budgeted_factor(is_second):
    model, index = rb.FactorModel([[1.0], [-1.0]], [[0.01]], 0.02), [0.2, 0.8]
    near = rb.TrackingError(index, 0.01)
    near = rb.RiskLimit(model, 0.01, benchmark=index) if is_second else near
    with pytest.raises(rb.InfeasibleError, match="the factors' budgets") as caught:
        rb.solve(model, constraints=near, factor_budgets=[1.0])
    # The nearest portfolio with no negative exposure holds half of each.
    assert caught.value.least_tracking_error == pytest.approx(0.3 * np.sqrt(0.08), rel=1e-3)


def test_a_convex_set_goes_with_scenarios():
    risk = rb.Scenarios(RETURNS)
    result = rb.solve(risk, constraints=rb.ConvexSet(lambda x: np.minimum(x, 0.14)), **SCALE_FREE)
    expected = rb.solve(risk, constraints=rb.Bounds(upper=0.14), **SCALE_FREE)
    assert_allclose(result.weights, expected.weights, atol=1e-6)


def test_a_rule_is_measured_on_each_dates_window_at_the_mandates_confidence():
    fund = rb.Mandate(returns=RETURNS, window=60, confidence=0.9, **SCALE_FREE)
    free = fund.solve().weights
    cap = 0.97 * plain("cvar", RETURNS.tail(60).to_numpy() @ free, 0.9)
    fund = fund.replace(rules=[f"CVaR <= {cap}"])
    weights = fund.backtest(rebalance=[RETURNS.index[-1]]).weights.iloc[0]
    assert plain("cvar", RETURNS.tail(60).to_numpy() @ weights, 0.9) == pytest.approx(cap)
    assert_allclose(fund.solve().weights, weights, atol=1e-7)
    assert [limit.breach for limit in fund.check(current=free).breaches] == [
        pytest.approx(cap / 0.97 - cap)
    ]
    assert not fund.orders(attributes={"price": np.full(8, 10.0)}, nav=5000).breaches


def test_tracking_error_is_yearly_while_a_measure_is_budgeted():
    rules = ["tracking error <= 1%"]
    result = rb.Mandate(returns=RETURNS, risk="cvar", benchmark=EVEN, rules=rules).solve(
        **SCALE_FREE
    )
    assert (RETURNS @ (result.weights - EVEN)).std() * 252**0.5 == pytest.approx(0.01)
    assert result.limits[0].value == pytest.approx(0.01)


def test_a_rule_on_a_measure_needs_returns():
    with pytest.raises(rb.InputError, match="a covariance has none"):
        rb.solve(COV, constraints="max drawdown <= 5%")
