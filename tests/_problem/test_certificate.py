from typing import NamedTuple

import numpy as np
import pytest

import riskbudget as rb
from riskbudget._api.reading import read_problem
from riskbudget._problem.certificate import Candidate, certify
from riskbudget._solvers import attempt
from riskbudget._solvers.search.path import Point
from tests.support.markets import contributions, stocks

TOL = 1e-8
COV = stocks(6)
PAIR = np.array([1.0, 1, 0, 0, 0, 0])
EVEN = np.full(6, 1 / 6)
NONE = np.empty(0)


class Claim(NamedTuple):
    """A candidate for any problem: `curved` has the multipliers of its curved limits, in order."""

    weights: np.ndarray
    lam: float
    rows: np.ndarray
    curved: np.ndarray

    def on(self, problem):
        return Candidate(*self[:3], dict(zip(problem.region.curved, self.curved, strict=True)))


def holds(claim, constraints=(), *, scale_free=False, free_total=False):
    _, problem = read_problem(COV, constraints=constraints)
    problem = problem.fully_invested() if scale_free else problem
    return certify(problem, claim.on(problem), free_total=free_total).holds(TOL)


def solved(constraints=(), rows=0):
    """The answer as a claim. The first `rows` limits are rows, and the others balls."""
    result = rb.solve(COV, constraints=constraints, tol=1e-11)
    multipliers = np.array([limit.multiplier for limit in result.limits])
    return Claim(np.array(result.weights), result.lam, multipliers[:rows], multipliers[rows:])


@pytest.mark.parametrize("shift", [1e-7, 1e-3, np.nan])
@pytest.mark.parametrize(
    ("constraints", "rows"),
    [((), 0), (rb.Linear(PAIR, 0.5), 1), (rb.Turnover(EVEN, 0.1), 0), (rb.Distance(EVEN, 0.05), 0)],
    ids=["free", "row", "turnover", "distance"],
)
def test_perturbed_weights_and_lambda_are_rejected(constraints, rows, shift):
    right = solved(constraints, rows)
    assert holds(right, constraints)
    moved = right.weights + shift * np.array([0, 0, 1, -1, 0, 0])
    assert not holds(right._replace(weights=moved), constraints)
    assert not holds(right._replace(lam=right.lam * (1 + shift)), constraints)


def test_the_residual_is_the_worst_relative_miss_of_a_budget():
    certificate = certify(read_problem(COV)[1], Candidate(EVEN, 0.2, NONE, {}))
    expected = np.abs(contributions(COV, EVEN) / (0.2 / 6) - 1).max()
    assert certificate.assessment.residual == pytest.approx(expected)


def test_a_stationary_portfolio_that_is_not_fully_invested_is_rejected():
    right = solved()
    levered = right._replace(weights=right.weights * (1 + 1e-8), lam=right.lam * (1 + 1e-8))
    assert holds(levered, free_total=True)
    assert not holds(levered)


def test_a_stationary_portfolio_that_breaches_a_limit_is_rejected():
    free = solved()
    x = free.weights
    assert not holds(free, rb.Bounds(upper=x.max() - 1e-8))
    assert not holds(free._replace(rows=np.zeros(1)), rb.Linear(PAIR, PAIR @ x + 1e-8))
    too_tight = rb.Turnover(EVEN, np.abs(x - EVEN).sum() - 1e-8)
    assert not holds(free._replace(curved=np.zeros(1)), too_tight)


def test_a_multiplier_counts_only_on_the_side_of_a_row_that_is_reached():
    floored = solved(rb.Linear(PAIR, lower=0.5), rows=1)
    assert floored.rows[0] < 0
    assert not holds(floored._replace(rows=-floored.rows), rb.Linear(PAIR, lower=0.5))
    # Feasible and stationary under each of these too, but only by a multiplier that is not allowed.
    assert not holds(floored, rb.Linear(PAIR, upper=0.5))
    assert not holds(floored, rb.Linear(PAIR, lower=0.4))


def test_a_floor_cannot_stand_in_for_a_cap():
    floor = np.array([0.4, 0, 0, 0, 0, 0])
    floored = solved(rb.Bounds(floor))
    assert holds(floored, rb.Bounds(floor))
    assert not holds(floored, rb.Bounds(upper=np.where(floor, floor, 1)))


def test_a_ball_cannot_push_outwards_or_pull_while_slack():
    near = solved(rb.Distance(EVEN, 0.05))
    assert near.curved[0] > 0
    # The ball that touches it from the other side has the opposite normal.
    opposite = rb.Distance(2 * near.weights - EVEN, 0.05)
    assert not holds(near._replace(curved=-near.curved), opposite)
    assert not holds(near._replace(curved=2 * near.curved), rb.Distance(EVEN, 0.1))


def test_a_limit_on_tracking_error_must_hold_and_cannot_pull_while_slack():
    limit = 0.5 * rb.solve(COV, benchmark=EVEN).tracking_error
    near = solved(rb.TrackingError(EVEN, limit))
    assert holds(near, rb.TrackingError(EVEN, limit))
    # The multiplier over the limit is as before, so each of these is still stationary.
    for scale in (1 - 1e-6, 2):
        claim = near._replace(curved=scale * near.curved)
        assert not holds(claim, rb.TrackingError(EVEN, scale * limit))


def test_only_a_true_normal_of_a_convex_set_counts():
    floored = solved(rb.Linear(PAIR, lower=0.5), rows=1)
    candidate = floored._replace(rows=NONE, curved=(floored.rows[0] * PAIR,))

    def half_space(clip):
        return rb.ConvexSet(lambda v: v + PAIR * clip(0.5 - PAIR @ v, 0) / 2)

    assert holds(candidate, half_space(max))
    assert not holds(candidate, half_space(min))


def test_an_absolute_answer_is_not_a_scale_free_one():
    floored = solved(rb.Linear(PAIR, lower=0.5), rows=1)
    with_total = floored._replace(rows=np.append(floored.rows, 0.0))
    assert not holds(with_total, rb.Linear(PAIR, lower=0.5), scale_free=True)


def test_solve_returns_nothing_that_a_method_got_wrong(monkeypatch):
    wrong = Candidate(EVEN, solved().lam, NONE, {})
    monkeypatch.setattr(attempt, "_at_root", lambda *_: Point(wrong.lam, wrong, 0, 1, 0))
    with pytest.raises(rb.ConvergenceError):
        rb.solve(COV, method="subspace")
