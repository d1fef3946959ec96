"""What follows each outcome of an attempt."""

import gc
import weakref

import numpy as np
import pytest

import riskbudget as rb
from riskbudget._api import decision
from riskbudget._solvers.failures import Stalled
from tests.support.cases import Case
from tests.support.judges import fault
from tests.support.markets import covariance, stocks

pytestmark = pytest.mark.filterwarnings("ignore::riskbudget.RiskBudgetWarning")

NO_LAMBDA = Case.of(covariance([0.25, 0.06], [-0.5]), lower=[0.5, 0])


@pytest.fixture
def trail(monkeypatch):
    """Each attempt with its outcome, and each check of the limits, in order."""
    seen, run, check = [], decision.run, decision.check_limits

    def watched_run(problem, attempt, monitor):
        outcome = run(problem, attempt, monitor)
        words = attempt.careful * ["careful"] + attempt.scale_free * ["scale-free"]
        seen.append(" ".join([*words, type(outcome).__name__]))
        return outcome

    monkeypatch.setattr(decision, "run", watched_run)
    monkeypatch.setattr(
        decision, "check_limits", lambda *given: seen.append("check") or check(*given)
    )
    return seen


def test_an_ordinary_mandate_takes_one_attempt(trail):
    Case.of(stocks(40), upper=0.03).solve()
    assert trail == ["Certificate"]


def test_a_missing_lambda_leads_straight_to_scale_free(trail):
    NO_LAMBDA.solve()
    assert trail == ["NoLambda", "scale-free Certificate"]


def test_bounds_that_cannot_total_one_go_to_the_diagnosis_at_once(trail):
    with pytest.raises(rb.InfeasibleError):
        Case.of(stocks(4), upper=0.2).solve(options=rb.Options(max_iterations=1))
    assert trail == ["Diverged", "check"]


def test_assets_with_no_room_are_left_out_and_the_first_attempt_is_made_again(trail):
    Case.of(stocks(4), rows=[1, 1, 1, 0], row_lower=1, formulation="scale_free").solve()
    assert trail[1:] == ["check", "scale-free Certificate"]


def test_limits_that_leave_very_little_room_get_a_careful_attempt(trail):
    case = Case.of(stocks(4), rows=[1, 1, 1, 0], row_lower=1 - 1e-7, formulation="scale_free")
    assert case.solve().weights[3] == pytest.approx(1e-7, abs=1e-9)
    assert trail == ["scale-free Diverged", "check", "careful scale-free Certificate"]


@pytest.mark.parametrize("method", ["auto", "admm_ccd"])
@pytest.mark.parametrize(
    "limit", [rb.Bounds(upper=0), rb.Linear([1, 1], upper=0)], ids=["box", "row"]
)
def test_limits_that_leave_nothing_to_hold_are_refused_at_a_given_lambda_too(limit, method):
    with pytest.raises(rb.InputError, match="leave out every asset"):
        rb.solve(np.eye(2), constraints=limit, lam=0.1, method=method)


def test_a_careful_attempt_is_the_last(monkeypatch):
    attempts = []
    monkeypatch.setattr(decision, "run", lambda _, each, __: attempts.append(each) or Stalled())
    with pytest.raises(rb.ConvergenceError, match="no more progress"):
        rb.solve(stocks(4))
    assert [attempt.careful for attempt in attempts] == [False, True]


@pytest.mark.parametrize("method", ["ccd", "admm_ccd"])
def test_the_chosen_method_alone_finds_that_there_is_no_lambda(method):
    result = NO_LAMBDA.solve(method=method)
    assert fault(NO_LAMBDA, result) is None
    # The default method would have taken Newton steps.
    assert (result.formulation, result.stats.newton_steps) == ("scale_free", 0)


def test_newton_on_close_hedges_counts_only_its_own_steps():
    rng = np.random.default_rng(0)
    loadings = rng.normal(size=(200, 40))
    case = Case.of(loadings @ loadings.T + np.diag(rng.uniform(0.002, 0.01, 200)))
    result = case.solve(method="newton")
    assert fault(case, result) is None
    assert result.stats.newton_steps == result.stats.iterations < 100


def test_a_failed_attempt_does_not_keep_the_covariance_alive():
    cov = NO_LAMBDA.cov.copy()
    watcher = weakref.ref(cov)
    gc.disable()
    try:
        NO_LAMBDA.solve(cov)
        del cov
        assert watcher() is None
    finally:
        gc.enable()
