"""Newton's method on the dual, against a conic solver and closed forms."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._api.reading import read_problem
from riskbudget._solvers.barrier_qp import BarrierQP, blank_columns
from riskbudget._solvers.failures import Stalled
from riskbudget._solvers.monitor import Monitor
from tests.support.cases import random_case
from tests.support.judges import Conic
from tests.support.markets import groups


def stated(constraints, budgets, factors, diagonal, center, gradient):
    _, problem = read_problem(np.eye(len(center)), budgets, constraints=constraints)
    monitor, columns = Monitor(problem, rb.Options(), 0.0), blank_columns(problem, len(factors))
    columns[len(problem.region.balls) :] = factors
    qp = BarrierQP(problem, monitor, columns)
    qp.recenter(columns, len(factors), diagonal, center, gradient, 1.0)
    return qp, monitor


def projection(constraints, point):
    n = len(point)
    return stated(constraints, None, np.empty((0, n)), 1.0, np.array(point), np.zeros(n))


@pytest.mark.parametrize("kappa", [0.0, 0.05])
@pytest.mark.parametrize("norms", [(), (1,), (2,), (1, 1, 2)], ids=str)
@pytest.mark.parametrize("seed", range(5))
def test_the_minimiser_is_a_conic_solvers(seed, norms, kappa):
    case, rng = (
        random_case(seed, gentle=True, most_assets=20, norms=norms),
        np.random.default_rng(0),
    )
    n, conic = len(case.cov), Conic(case)
    factors, diagonal = rng.normal(size=(3, n)), rng.uniform(0.5, 2, n)
    center, gradient = rng.dirichlet(np.ones(n)), rng.normal(0, 0.3, n)
    qp, _ = stated(case.constraints(), case.budgets, factors, diagonal, center, gradient)
    qp.solve(kappa, 1e-13, 1e-13)

    move = conic.x - center
    objective = gradient @ move + (cp.sum_squares(factors @ move) + diagonal @ move**2) / 2
    if kappa:
        objective -= kappa * case.budgets / case.budgets.sum() @ cp.log(conic.x)
    assert_allclose(qp.x, conic.minimiser(objective), atol=2e-5)
    assert_allclose(qp.exposures, factors @ (qp.x - center), atol=1e-12)


@pytest.mark.parametrize("factors", [0, 3, 33])
@pytest.mark.parametrize("dense", [0, 5])
def test_the_gram_matrix_is_that_of_rows_and_factors_also_once_it_is_extended(factors, dense):
    rng, n = np.random.default_rng(0), 40
    # Each row's largest coefficient is 1, so none is rescaled.
    rows = np.vstack([groups(n, 6), np.sign(rng.normal(size=(dense, n)))])
    columns, diagonal = rng.normal(size=(factors + 2, n)), rng.uniform(0.5, 2, n)
    center, levels = np.full(n, 0.5), rows.sum(axis=1) / 2 + 0.01
    qp, _ = stated(rb.Linear(rows, levels, levels), None, columns, diagonal, center, np.zeros(n))
    for count in (factors, factors + 2):
        gradient = np.full(n, 1e-3 * count)
        qp.recenter(qp._dual.columns, count, diagonal, center, gradient, 1.0, is_near=True)
        qp.solve(0.0, 1e-3, 1e-3)
        both = np.vstack([rows, columns[:count]])
        gram = qp._dual.gram[: len(both), : len(both)]
        assert_allclose(np.tril(gram), np.tril(both / diagonal @ both.T), atol=1e-12)


def test_a_projection_on_a_plane_has_its_closed_form():
    qp, monitor = projection(rb.Linear(np.ones(3), 1, 1), [0.5, 0.4, 0.4])
    qp.solve(0.0, 1e-13, 1e-13)
    assert_allclose(qp.x, [0.4, 0.3, 0.3])
    assert qp.candidate(1.0, 1.0).rows == pytest.approx([0.1])
    assert monitor.newton_steps <= 8


def test_a_warm_solve_takes_no_step():
    qp, monitor = projection(rb.Linear([1, 1, 0], upper=0.5), [0.5, 0.4, 0.1])
    qp.solve(0.01, 1e-13, 1e-13)
    cold = monitor.newton_steps
    qp.solve(0.01, 1e-13, 1e-13)
    assert monitor.newton_steps == cold > 0


def test_a_minimiser_that_is_proportional_to_the_root_of_kappa_is_guessed_exactly():
    rng, n = np.random.default_rng(0), 30
    factors, diagonal, center = rng.normal(size=(4, n)), rng.uniform(0.5, 2, n), np.full(n, 1 / n)
    gradient = factors @ center @ factors + diagonal * center
    qp, monitor = stated(None, None, factors, diagonal, center, gradient)
    qp.solve(0.01, 1e-13, 1e-13)
    first, cold = qp.x.copy(), monitor.newton_steps
    qp.start_from_multiple(3.0)
    qp.solve(0.09, 1e-11, 1e-11)
    assert monitor.newton_steps == cold > 0
    assert_allclose(qp.x, 3 * first, rtol=1e-10)


def test_a_multiplier_that_is_no_longer_needed_returns_to_zero():
    qp, _ = projection(rb.Linear([1, 1], upper=1), [0.8, 0.6])
    qp.solve(0.0, 1e-13, 1e-13)
    qp.add_to_gradient(np.full(2, 0.5))
    qp.solve(0.0, 1e-13, 1e-13)
    assert_allclose(qp.x, [0.3, 0.1])
    assert qp.candidate(1.0, 1.0).rows == [0]


def test_redundant_rows_share_one_multiplier():
    qp, _ = projection(rb.Linear(np.ones((3, 2)), upper=1), [0.8, 0.6])
    qp.solve(0.0, 1e-13, 1e-13)
    assert_allclose(qp.x, [0.6, 0.4])
    assert qp.candidate(1.0, 1.0).rows.sum() == pytest.approx(0.2)


def test_a_row_with_no_free_asset_is_moved_until_one_is_free():
    qp, _ = projection([rb.Bounds(upper=0.4), rb.Linear([1, 1], upper=0.7)], [90.0, 50.0])
    qp.solve(0.0, 1e-13, 1e-13)
    assert_allclose(qp.x, [0.4, 0.3])


def test_limits_that_conflict_by_rounding_are_met_as_nearly_as_they_can_be():
    qp, _ = projection(rb.Linear(np.ones((2, 2)), [1, 1 + 1e-9], [1, 1 + 1e-9]), [0.8, 0.6])
    qp.solve(0.0, 1e-14, 1e-14)
    assert qp.x.sum() == pytest.approx(1 + 5e-10, abs=1e-12)


def test_limits_that_conflict_stall():
    qp, _ = projection([rb.Bounds(upper=0.4), rb.Linear([1, 1], lower=0.9)], [0.5, 0.5])
    with pytest.raises(Stalled):
        qp.solve(0.0, 1e-13, 1e-13)
