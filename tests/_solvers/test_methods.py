"""Each method against a conic solver, and against the optimality conditions."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.cases import Case, random_case
from tests.support.judges import Conic, fault
from tests.support.markets import GENERAL_METHODS, factor_model, groups, stocks

METHODS = (*GENERAL_METHODS, "ccd", "newton")
FORMULATIONS = ("absolute", "scale_free")

# What an interior-point solver reaches on exponential cones.
CONIC_ACCURACY = 3e-5

pytestmark = pytest.mark.filterwarnings("ignore:No λ gives", "ignore:The budgets have little say")


@cache
def problem_for(method, seed):
    """A random problem that the method takes. Odd seeds have expected returns."""
    case = random_case(seed, gentle=True, most_assets=25, only_bounds=method == "ccd")
    if method == "newton":
        case = Case.of(case.cov, case.budgets)
    w = np.random.default_rng(seed).normal(0.5, 1, len(case.cov))
    returns = seed % 2 * case.cov @ w / math.sqrt(w @ case.cov @ w)
    return replace(case, returns=returns, c=1.0 + seed % 2)


def assert_conic_agrees(case, result):
    expected = Conic(case).at(result.lam, invested=result.formulation == "scale_free")
    assert_allclose(result.weights, expected, atol=CONIC_ACCURACY)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("formulation", ["auto", "scale_free"])
@pytest.mark.parametrize("method", METHODS)
def test_a_method_finds_what_a_conic_solver_finds(method, formulation, seed):
    case = replace(problem_for(method, seed), formulation=formulation)
    result = case.solve(method=method)
    assert result.method == method
    assert fault(case, result) is None
    assert_conic_agrees(case, result)
    if result.formulation == "scale_free" and formulation == "auto":
        assert not Conic(case).has_lambda(result.lam)


@pytest.mark.parametrize(("seed", "lam"), [(10, 0.02), (11, 0.1), (12, 0.4), (13, 0.4)])
@pytest.mark.parametrize("method", METHODS)
def test_a_given_lambda_leaves_the_total_free(method, seed, lam):
    case = problem_for(method, seed)
    result = case.solve(method=method, lam=lam, formulation="absolute")
    assert result.lam == lam
    assert_allclose(result.weights, Conic(case).at(lam), atol=CONIC_ACCURACY, rtol=1e-4)


@pytest.mark.parametrize(
    "variant",
    [
        {"search": "bisection", "phi": 1.0, "adaptive_phi": False},
        {"search": "accelerated", "phi": 1.0, "adaptive_phi": False},
        {"search": "accelerated", "phi": 1.0},
        {"search": "accelerated", "phi": 1.0, "phi_balance": 10, "phi_factor": 1.5},
        {"adaptive_phi": False},
    ],
    ids=lambda variant: "-".join(map(str, variant.values())),
)
@pytest.mark.parametrize("method", METHODS)
def test_the_papers_variants_reach_the_same_portfolio(method, variant):
    limits = {} if method == "newton" else {"upper": 0.25}
    if method in GENERAL_METHODS:
        limits |= {"rows": groups(5, 2)[1], "row_lower": 0.45}
    case = Case.of(stocks(5), **limits)
    result = case.solve(method=method, options=rb.Options(**variant))
    assert fault(case, result) is None
    assert_allclose(result.weights, case.solve().weights, atol=1e-7)


@pytest.mark.parametrize("method", ["admm_ccd", "admm_qp"])
def test_equalities_that_leave_almost_one_point_are_solved(method):
    case = Case.load("equalities-that-leave-almost-one-point")
    assert fault(case, case.solve(method=method, options=rb.Options(max_iterations=2000))) is None


@pytest.mark.parametrize("method", ["ccd", "admm_ccd"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_loose_tolerance_does_not_loosen_the_total(method, formulation):
    result = Case.of(stocks(20), upper=0.06).solve(method=method, formulation=formulation, tol=1e-2)
    assert result.weights.sum() == pytest.approx(1, abs=1e-9)


def test_admm_asks_its_projections_for_no_more_than_a_plateau_needs():
    case = Case.load("plateau-that-projections-cannot-resolve")
    assert fault(case, case.solve(method="admm_ccd")) is None


def test_each_acceleration_saves_sweeps():
    case = Case.of(stocks(20), upper=0.06)
    plain, accelerated, secant = (
        case.solve(method="ccd", options=rb.Options(search=search)).stats.sweeps
        for search in ("bisection", "accelerated", "secant")
    )
    assert plain > accelerated > secant


@pytest.mark.parametrize("norms", [(1,), (2,), (math.inf,), (1, 1, 1), (1, 2, math.inf)], ids=str)
@pytest.mark.parametrize("formulation", ["auto", "scale_free"])
@pytest.mark.parametrize("method", ["auto", "admm_ccd"])
def test_distances_and_several_turnover_limits_match_a_conic_solver(method, formulation, norms):
    rng = np.random.default_rng(len(norms))
    centers = rng.dirichlet(np.full(9, 400), len(norms))
    radius = {1: 0.15, 2: 0.055, math.inf: 0.03}
    balls = [(center, radius[p], p) for center, p in zip(centers, norms, strict=True)]
    case = Case.of(stocks(9), balls=balls, formulation=formulation)
    result = case.solve(method=method)
    assert any(limit.binding for limit in result.limits)
    assert_conic_agrees(case, result)
    if math.inf not in norms:
        assert fault(case, result) is None


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("method", ["auto", "admm_ccd", "admm_newton", "admm_bfgs"])
def test_a_set_given_by_its_projection_matches_a_conic_solver(method, formulation):
    center, radius = np.full(7, 1 / 7), 0.06

    def project(v):
        return center + (v - center) * radius / max(np.linalg.norm(v - center), radius)

    limits = [rb.ConvexSet(project, name="near even"), rb.Bounds(upper=0.17)]
    result = rb.solve(stocks(7), constraints=limits, method=method, formulation=formulation)
    assert [(limit.name, limit.binding) for limit in result.limits] == [("near even", True)]
    assert result.formulation == formulation
    assert_conic_agrees(Case.of(stocks(7), upper=0.17, balls=[(center, radius, 2)]), result)


@pytest.mark.parametrize(
    ("method", "arguments", "obstacle"),
    [
        ("newton", {"constraints": rb.Bounds(upper=0.3)}, "no constraints"),
        ("newton", {"budgets": [1, 1, 1, 0]}, "every budget above 0"),
        ("ccd", {"constraints": rb.Linear([1, 1, 0, 0], upper=0.4)}, "bounds only"),
        ("admm_qp", {"constraints": rb.ConvexSet(lambda v: v.clip(0, 0.3))}, "ConvexSet"),
        ("admm_newton", {"cov": factor_model(4)}, "FactorModel"),
    ],
)
def test_a_method_that_cannot_take_a_problem_names_one_that_can(method, arguments, obstacle):
    arguments = {"cov": stocks(4)} | arguments
    with pytest.raises(rb.InputError, match=f'{obstacle}.*"admm_ccd"'):
        rb.solve(method=method, **arguments)
    assert rb.solve(method="admm_ccd", **arguments).residual <= 1e-8
