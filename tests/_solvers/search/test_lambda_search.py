"""Which λ is the answer where there are many, two, or none."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.cases import Case
from tests.support.judges import Conic, fault
from tests.support.markets import contributions, covariance, groups, stocks

CORNER = np.array([0.1, 0.15, 0.2, 0.25, 0.3])

# Holding the floor of the first asset calls for so much of the second that they pass 100%.
FLOOR_BESIDE_A_HEDGE = Case.of(covariance([0.25, 0.06], [-0.5]), lower=[0.5, 0])


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
@pytest.mark.parametrize(("side", "end"), [("lower", np.min), ("upper", np.max)])
def test_bounds_that_total_one_take_the_nearest_end_of_their_range(side, end, method):
    # An asset leaves its bound where λ·b passes its risk contribution, and R(x) is their mean.
    case = Case.of(stocks(5), **{side: CORNER})
    result = case.solve(formulation="absolute", method=method)
    assert_allclose(result.weights, CORNER, atol=1e-9)
    assert result.lam == pytest.approx(5 * end(contributions(case.cov, CORNER)), rel=1e-6)


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_the_only_feasible_portfolio_is_the_scale_free_one(side):
    result = Case.of(stocks(5), **{side: CORNER}).solve(formulation="scale_free")
    assert_allclose(result.weights, CORNER, atol=1e-9)
    assert result.lam == pytest.approx(np.sqrt(CORNER @ stocks(5) @ CORNER))


@pytest.mark.parametrize("method", ["auto", "admm_ccd"])
def test_sector_neutral_limits_take_lambda_equal_to_the_risk(method):
    shares = [0.5, 0.3, 0.2]
    case = Case.of(stocks(10), rows=groups(10, 3), row_lower=shares, row_upper=shares)
    result = case.solve(formulation="absolute", method=method)
    assert fault(case, result) is None
    assert result.lam == pytest.approx(result.risk, rel=1e-7)
    assert_allclose(result.weights, case.solve(formulation="scale_free").weights, rtol=1e-6)


@pytest.mark.parametrize("method", ["auto", "admm_ccd"])
@pytest.mark.parametrize(("side", "towards_risk"), [("row_upper", 0.99), ("row_lower", 1.01)])
def test_sector_limits_that_total_one_take_the_end_of_their_range(side, towards_risk, method):
    case = Case.of(stocks(10), rows=groups(10, 3), **{side: [0.6, 0.25, 0.15]})
    result, conic = case.solve(formulation="absolute", method=method), Conic(case)
    assert fault(case, result) is None
    assert (result.risk < result.lam) == (towards_risk < 1)
    assert abs(conic.at(result.lam * towards_risk).sum() - 1) > 1e-4
    assert abs(conic.at(result.lam / towards_risk).sum() - 1) < 1e-6


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
@pytest.mark.parametrize("floor", [0.45, 0.6, 0.7, 0.74])
def test_a_total_that_dips_below_one_has_a_lambda(floor, method):
    # As λ rises, a little of the volatile third asset replaces much of the second as the hedge.
    cov = covariance([0.2, 0.05, 0.4], [-0.4, -0.3, 0.9])
    case = Case.of(cov, [0.01, 0.001, 1], lower=[floor, 0, 0])
    conic = Conic(case)
    totals = [conic.at(lam).sum() for lam in np.logspace(-4, 0, 17)]
    assert min(totals) < 1 < min(totals[0], totals[-1])

    result = case.solve(formulation="absolute", method=method)
    assert result.formulation == "absolute"
    assert fault(case, result) is None


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
def test_with_no_lambda_absolute_gives_the_totals_seen_and_the_way_out(method):
    # At λ = 0 the hedge is 0.5 · 0.5 · 0.25 / 0.06, so the total never falls below 1.54.
    with pytest.raises(rb.NoSolutionError, match=r"between 1\.5[4-9].*scale_free") as caught:
        FLOOR_BESIDE_A_HEDGE.solve(formulation="absolute", method=method)
    assert caught.value.cause == "no_lambda"


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
def test_with_no_lambda_auto_warns_once_and_solves_scale_free(method):
    with pytest.warns(rb.RiskBudgetWarning, match="scale_free") as caught:
        result = FLOOR_BESIDE_A_HEDGE.solve(method=method)
    assert len(caught) == 1
    assert result.formulation == "scale_free"
    assert fault(FLOOR_BESIDE_A_HEDGE, result) is None


def test_a_turnover_limit_spent_on_buying_a_hedge_has_no_lambda():
    cov = covariance([0.2, 0.2, 0.5], [0.5, -0.7, -0.6])
    case = Case.of(cov, balls=[(np.array([0.49, 0.49, 0.02]), 0.03, 1)])
    with pytest.warns(rb.RiskBudgetWarning, match="scale_free"):
        result = case.solve()
    assert fault(case, result) is None
    assert not Conic(case).has_lambda(result.lam)


def test_only_the_absolute_formulation_depends_on_the_wording():
    first, second = groups(6, 2)

    def gap(formulation):
        floor, cap = (
            rb.solve(stocks(6), constraints=limit, formulation=formulation).weights
            for limit in (rb.Linear(first, lower=0.75), rb.Linear(second, upper=0.25))
        )
        return np.abs(floor - cap).max()

    assert gap("scale_free") < 1e-8
    assert gap("absolute") > 1e-4


def test_absolute_keeps_the_budget_ratios_of_assets_that_no_limit_touches():
    budgets = np.arange(1.0, 7)
    x = rb.solve(stocks(6), budgets, constraints=rb.Linear([1, 1, 0, 0, 0, 0], 0.4)).weights
    per_budget = (contributions(stocks(6), x) / budgets)[2:]
    assert x[:2].sum() == pytest.approx(0.4)
    assert_allclose(per_budget, per_budget[0], rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "method"),
    [("plateau-through-the-risk", "auto"), ("plateau-passed-in-one-step", "admm_newton")],
)
def test_a_range_of_lambda_that_includes_the_risk_gives_the_risk(name, method):
    result = Case.load(name).solve(formulation="absolute", method=method)
    assert result.lam == pytest.approx(result.risk, rel=1e-7)


def test_a_total_that_only_peeks_above_one_has_a_lambda():
    case = Case.load("total-that-peeks-above-one")
    assert Conic(case).at(0.159).sum() > 1 > Conic(case).at(0.279).sum()
    assert fault(case, case.solve(formulation="absolute")) is None


@pytest.mark.parametrize(
    "name",
    ["dip-two-percent-wide", "dip-between-equal-totals", "narrow-crossing-between-level-totals"],
)
def test_a_narrow_crossing_is_found(name):
    case = Case.load(name)
    assert fault(case, case.solve(formulation="absolute")) is None


def test_shares_that_total_just_under_one_are_refused_after_a_short_survey():
    shares = {"row_lower": 0.3333, "row_upper": 0.3333}
    with pytest.raises(rb.InfeasibleError):
        Case.of(stocks(9), rows=groups(9, 3), **shares).solve(
            options=rb.Options(max_iterations=500)
        )


@pytest.mark.parametrize("method", ["auto", "ccd", "newton"])
@pytest.mark.parametrize("lam", [1e-12, 1e12])
def test_a_lambda_far_from_the_risk_scales_the_free_portfolio(lam, method):
    invested = rb.solve(stocks(6))
    assert_allclose(
        rb.solve(stocks(6), lam=lam, method=method).weights, lam / invested.risk * invested.weights
    )
