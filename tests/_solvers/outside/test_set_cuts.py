"""A set given by its projection, against the same set given as a distance."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget import prox
from riskbudget._problem.limits.custom_set import CustomSet
from riskbudget._solvers.outside.set_cuts import SetCuts
from tests.support.cases import Case, random_case
from tests.support.judges import breach
from tests.support.markets import stocks

pytestmark = pytest.mark.filterwarnings("ignore::riskbudget.RiskBudgetWarning")

PROJECTIONS = {1: prox.project_l1_ball, 2: prox.project_l2_ball, math.inf: prox.project_linf_ball}


def projection(center, radius, p):
    return lambda v: PROJECTIONS[p](v, center=center, radius=radius)


def by_projections(case, **arguments):
    sets = [rb.ConvexSet(projection(*ball)) for ball in case.balls]
    return rb.solve(
        case.cov,
        case.budgets,
        constraints=replace(case, balls=[]).constraints() + sets,
        excess_returns=case.returns,
        c=case.c,
        formulation=case.formulation,
        **arguments,
    )


@pytest.mark.parametrize("norms", [(2,), (1,), (math.inf,), (2, 2)], ids=str)
@pytest.mark.parametrize("seed", range(12))
def test_uneven_budgets_and_volatilities_are_solved_by_default(seed, norms):
    case = random_case(seed, most_assets=20, norms=norms)
    result, expected = by_projections(case), case.solve()
    assert breach(case, result.weights) <= 1e-8
    assert result.formulation == expected.formulation
    assert_allclose(result.weights, expected.weights, atol=1e-6)


def test_a_ball_takes_few_cuts_on_many_assets():
    budgets = np.logspace(0, -6, 500)
    case = Case.of(stocks(500), budgets, balls=[(np.zeros(500), 0.07, 2)], formulation="scale_free")
    result = by_projections(case, method="subspace")
    assert_allclose(result.weights, case.solve().weights, rtol=1e-6)
    assert result.stats.iterations < 60


@pytest.mark.parametrize(("p", "curvature"), [(2, 2 / 0.3), (1, 0), (math.inf, 0)])
def test_the_curvature_is_the_multiplier_over_the_radius_of_a_ball(p, curvature):
    cuts = SetCuts(CustomSet("ball", projection(np.zeros(3), 0.3, p)), 3)
    cuts.cut_off(np.array([0.5, 0.4, 0.28]), np.empty(0), 1.0)
    cuts.cut_off(cuts.contact, np.array([2.0]), 1.0)
    assert cuts.curvature == pytest.approx(curvature, rel=1e-3)


def test_no_cut_excludes_a_point_of_the_set():
    rng, project = np.random.default_rng(0), projection(np.full(5, 0.2), 0.1, 1)
    cuts = SetCuts(CustomSet("ball", project), 5)
    for _ in range(6):
        cuts.cut_off(rng.dirichlet(np.ones(5)), rng.random(len(cuts)), 1.0)
    rows = cuts.rows()
    assert len(cuts) > 1
    for point in rng.normal(size=(50, 5)):
        assert (rows.levels(project(point)) <= rows.upper + 1e-12).all()


@pytest.mark.parametrize("project", [np.zeros_like, lambda x: np.minimum(x, 0.0)])
def test_a_set_with_room_for_no_weight_is_refused(project):
    with pytest.raises(rb.InputError, match="leave out every asset"):
        rb.solve(np.eye(3), constraints=rb.ConvexSet(project), lam=0.1)
