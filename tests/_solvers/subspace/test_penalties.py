"""Limits on tracking error and volatility, against closed forms and a conic solver."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.cases import Case, random_case
from tests.support.judges import Conic, fault
from tests.support.markets import dense, factor_model, groups, stocks
from tests.support.stress import RIGHT, backtest_outcome, model_outcome, outcome

N = 60
MODEL = factor_model(N)
INDEX = np.random.default_rng(0).dirichlet(np.full(N, 0.7))
NEAR = Case.of(dense(MODEL), trackings=[(INDEX, 0.01)], formulation="scale_free")


def test_two_assets_stop_where_the_limit_says():
    # The active weights are (a, −a), whose variance is a²·(0.04 + 0.01).
    limit = rb.TrackingError([0.6, 0.4], 0.02)
    result = rb.solve(np.diag([0.04, 0.01]), constraints=limit, formulation="scale_free")
    assert result.weights[0] == pytest.approx(0.6 - 0.02 / math.sqrt(0.05), abs=1e-9)
    (reported,) = result.limits
    assert (reported.name, reported.binding) == ("tracking error <= 2%", True)
    assert (reported.value, reported.upper) == pytest.approx((0.02, 0.02))


@pytest.mark.parametrize("trackings", [1, 2])
@pytest.mark.parametrize("seed", range(12))
def test_the_weights_are_a_conic_solvers(seed, trackings):
    norms = (1, 2)[: seed % 3]
    case = random_case(seed, gentle=True, most_assets=40, norms=norms, trackings=trackings)
    case = replace(case, formulation="scale_free")
    result = case.solve()
    assert fault(case, result) is None
    assert_allclose(result.weights, Conic(case).at(result.lam, invested=True), atol=2e-5)


@pytest.mark.parametrize("seed", range(60))
def test_a_random_mandate_is_solved(seed):
    assert outcome(random_case(seed, most_assets=30, trackings=1 + (seed % 3 == 0))) in RIGHT


@pytest.mark.parametrize("formulation", ["absolute", "scale_free"])
@pytest.mark.parametrize("cov", [None, MODEL], ids=["matrix", "factors"])
def test_it_binds_beside_a_cap_on_volatility_and_other_limits(cov, formulation):
    rows = groups(N, 4)
    case = Case.of(NEAR.cov, upper=0.12, rows=rows, row_upper=0.33, formulation=formulation)
    near = replace(case, trackings=[(INDEX, 0.025)])
    both = replace(case, trackings=[*near.trackings, (0 * INDEX, 0.995 * near.solve().volatility)])
    for each in (near, both) if formulation == "scale_free" else (near,):
        result = each.solve(cov)
        assert fault(each, result) is None
        assert all(limit.binding for limit in result.limits[4:])


def test_the_multiplier_is_the_fall_in_the_objective():
    def objective(limit):
        return replace(NEAR, trackings=[(INDEX, limit)], formulation="auto").solve(lam=0.1)

    slope = (objective(0.01 - 1e-6).lagrangian - objective(0.01 + 1e-6).lagrangian) / 2e-6
    assert objective(0.01).limits[0].multiplier == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("scale", [1e-6, 100.0])
def test_the_units_of_the_covariance_do_not_matter(scale):
    scaled = replace(NEAR, cov=scale**2 * NEAR.cov, trackings=[(INDEX, scale * 0.01)])
    assert_allclose(scaled.solve().weights, NEAR.solve().weights, rtol=1e-7)


@pytest.mark.parametrize("limit", [0.5, math.inf])
def test_a_slack_limit_changes_nothing(limit):
    result = rb.solve(NEAR.cov, constraints=rb.TrackingError(INDEX, limit))
    assert_allclose(result.weights, rb.solve(NEAR.cov).weights, rtol=1e-7)
    assert result.limits[0].value == pytest.approx(NEAR.volatility(result.weights - INDEX))
    assert not result.limits[0].binding


def test_a_benchmark_may_hold_names_that_are_excluded():
    case = replace(NEAR, upper=np.where(np.arange(N) < 5, 0.0, 1.0), trackings=[(INDEX, 0.03)])
    result = case.solve()
    assert fault(case, result) is None
    assert result.limits[0].binding


def test_short_positions_are_set_against_the_signed_benchmark():
    signs = np.where(np.arange(N) % 6, 1.0, -1.0)
    limit = rb.TrackingError(signs * INDEX, 0.01)
    result = rb.solve(NEAR.cov, constraints=limit, signs=signs, formulation="scale_free")
    turned = replace(NEAR, cov=NEAR.cov * np.outer(signs, signs))
    assert_allclose(result.weights, signs * turned.solve().weights, rtol=1e-7)


def test_a_convex_set_gives_what_the_same_distance_does():
    even = np.full(N, 1 / N)
    radius = 0.97 * np.linalg.norm(NEAR.solve().weights - even)
    ball = rb.ConvexSet(lambda v: even + rb.prox.project_l2_ball(v - even, radius=radius))
    result = rb.solve(NEAR.cov, constraints=[ball, *NEAR.constraints()], formulation="scale_free")
    assert_allclose(
        result.weights, replace(NEAR, balls=[(even, radius, 2)]).solve().weights, atol=1e-7
    )


@pytest.mark.parametrize("search", ["bisection", "accelerated"])
def test_the_papers_searches_agree(search):
    result = NEAR.solve(options=rb.Options(search=search))
    assert_allclose(result.weights, NEAR.solve().weights, rtol=1e-6)


def test_a_hedge_with_no_risk_is_no_obstacle_where_the_limit_rules_it_out():
    case = Case.of([[0.04, -0.02], [-0.02, 0.01]], trackings=[(np.array([0.9, 0.1]), 0.05)])
    case = replace(case, formulation="scale_free")
    assert fault(case, case.solve()) is None


@pytest.mark.parametrize("method", ["ccd", "admm_ccd", "admm_newton", "admm_qp", "newton"])
def test_another_method_says_that_it_cannot(method):
    with pytest.raises(rb.InputError, match=r'no limit on tracking error.*"auto" or "subspace"'):
        NEAR.solve(method=method)


@pytest.mark.parametrize("function", [rb.naive, rb.least_squares])
def test_the_comparisons_refuse_it_too(function):
    with pytest.raises(rb.InputError, match="use solve"):
        function(NEAR.cov, constraints=rb.TrackingError(INDEX, 0.01))


NAMED = pd.DataFrame(stocks(3), list("ABC"), list("ABC"))


def test_a_benchmark_is_matched_by_label_or_taken_from_a_column():
    arguments = {"attributes": {"size": [3, 0, 1]}, "formulation": "scale_free"}
    by_label, by_column = (
        rb.solve(NAMED, constraints=rb.TrackingError(benchmark, 0.02), **arguments)
        for benchmark in ({"C": 0.25, "A": 0.75}, "size")
    )
    active = by_label.weights - [0.75, 0, 0.25]
    assert math.sqrt(active @ NAMED @ active) == pytest.approx(0.02)
    assert_allclose(by_column.weights, by_label.weights)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"constraints": rb.TrackingError({"A": 0.5, "Z": 0.5}, 0.02)}, "'Z', which is not an"),
        ({"constraints": rb.TrackingError([0.5, 0.5, np.nan], 0.02)}, "nan for C"),
        ({"constraints": rb.TrackingError([1, 0, 0], 0)}, "must be above 0"),
        ({"constraints": rb.TrackingError("size", 0.02)}, "give attributes"),
        ({"benchmark": {"Z": 1}}, "'Z', which is not an asset"),
        ({"benchmark": [1, -1, 0]}, "total more than 0"),
        ({"benchmark": "kind", "attributes": {"kind": list("xyz")}}, "holds text"),
        ({"benchmark": "size", "attributes": {"size": [1, -1, 2]}}, "negative for B"),
    ],
)
def test_a_bad_benchmark_is_refused(arguments, cause):
    with pytest.raises(rb.InputError, match=cause):
        rb.solve(NAMED, **arguments)


def test_a_limit_in_percent_gets_a_warning_unless_the_covariance_is_too():
    with pytest.warns(rb.RiskBudgetWarning, match="for 3%, write 0.03"):
        rb.solve(NEAR.cov, constraints=rb.TrackingError(INDEX, 3))
    assert replace(NEAR, cov=1e4 * NEAR.cov, trackings=[(INDEX, 1)]).solve().limits[0].binding


def test_levering_leaves_the_limit_as_it_held():
    result = NEAR.solve()
    assert result.scaled(0.1).limits == result.limits


@pytest.mark.parametrize("seed", range(40))
def test_a_random_mandate_on_a_small_factor_model_is_solved(seed):
    assert model_outcome(seed) in RIGHT


@pytest.mark.parametrize("seed", range(4))
def test_a_random_backtest_keeps_its_limits(seed):
    assert backtest_outcome(seed) in RIGHT


def test_a_higher_lambda_cannot_buy_a_breach_that_totals_one(data):
    # Within the limit the total stays below 0.985, and just outside it the total reaches 1.
    prices = pd.read_csv(data / "etf/prices.csv", index_col=0)[["GLD", "TIP", "TLT", "IWM"]]
    returns = prices.pct_change().loc["2017-03-02":"2018-03-01"].to_numpy()
    model = rb.estimation.estimate(returns, periods_per_year=252, factored=True)
    case = Case.of(
        rb.estimation.estimate(returns, periods_per_year=252),
        rows=[0, 1, 0, 1],
        row_lower=0.5105,
        row_upper=0.5105,
        balls=[(np.array([0.0, 0.0879, 0.2526, 0.4281]), 0.2773, 1)],
        trackings=[(np.array([0.1572, 0.1902, 0.1745, 0.4781]), 0.014)],
    )
    assert outcome(case, cov=model, options=rb.Options(max_iterations=300)) == RIGHT[1]
