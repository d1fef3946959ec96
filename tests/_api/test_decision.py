"""What follows each outcome of an attempt."""

import gc
import weakref

import numpy as np
import pytest

import riskbudget as rb
from riskbudget._api import decision
from riskbudget._solvers.failures import Riskless, Stalled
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
    Case.of(stocks(150), upper=0.008).solve()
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
        rb.solve(stocks(4), method="subspace")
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


# The floor holds the stocks, so the absolute λ must fall until the bonds nearly stop hedging them.
FLOORED = Case.of(covariance([0.2, 0.05, 0.06], [-0.3, -0.2, 0.6]), lower=[0.42, 0, 0])


def test_the_default_warns_where_lambda_is_far_below_the_risk():
    with pytest.warns(rb.RiskBudgetWarning, match="scale_free") as caught:
        result = FLOORED.solve()
    (warning,) = caught
    share = result.relative_contributions[0]
    assert warning.message.cause == "weak_budgets"
    assert f"asset 0 carries {share:.1%} of the risk for a budget of 33.3%" in str(warning.message)
    assert result.lam < result.risk / 4
    assert np.array_equal(result.weights, FLOORED.solve(formulation="absolute").weights)


@pytest.mark.filterwarnings("error::riskbudget.RiskBudgetWarning")
@pytest.mark.parametrize(
    "choice", [{"formulation": "absolute"}, {"formulation": "scale_free"}, {"lam": 1e-3}], ids=str
)
def test_a_chosen_formulation_or_lambda_gets_no_such_warning(choice):
    assert FLOORED.solve(**choice).residual <= 1e-8


@pytest.mark.parametrize(
    ("n", "methods"),
    [(4, ["subspace", "subspace", "admm_newton"]), (301, ["admm_ccd", "subspace", "admm_ccd"])],
)
def test_under_a_convex_set_the_default_tries_both_cuts_and_admm(n, methods, monkeypatch):
    tried = []
    monkeypatch.setattr(decision, "run", lambda _, each, __: tried.append(each.method) or Stalled())
    with pytest.raises(rb.ConvergenceError):
        rb.solve(stocks(n), constraints=rb.ConvexSet(lambda v: v.clip(0, 0.9)))
    assert tried == methods


@pytest.mark.parametrize("extreme", [{"lam": 1e200}, {"lam": 1e-200}, {"excess_returns": -1e200}])
def test_a_figure_too_extreme_to_compute_with_is_named(extreme):
    with pytest.raises(rb.InputError, match=f"{next(iter(extreme))} .* too extreme"):
        rb.solve(stocks(4), **extreme)


@pytest.fixture
def no_floor(monkeypatch):
    """Bounds the search on a small problem as it would be on a large one."""
    monkeypatch.setattr(decision, "_LEAST_SEARCH", 0.0)


@pytest.mark.usefixtures("no_floor")
def test_the_default_cuts_a_long_search_short_and_says_so(trail):
    case = Case.load("turnover-with-returns-and-uneven-budgets")
    with pytest.warns(rb.RiskBudgetWarning, match='cut short.*"absolute" to search in full'):
        result = case.solve(formulation="auto")
    # The scale-free solve that set the bound is the answer, and is not made again.
    assert trail == ["scale-free Certificate", "NoLambda"]
    alone = case.solve(formulation="scale_free")
    assert np.allclose(result.weights, alone.weights, rtol=1e-8, atol=0)


@pytest.mark.usefixtures("no_floor")
def test_the_bounded_search_takes_about_ten_scale_free_solves(monkeypatch):
    work, run = {}, decision.run

    def counted(problem, attempt, monitor):
        before, outcome = monitor.work, run(problem, attempt, monitor)
        work[attempt.scale_free] = monitor.work - before
        return outcome

    monkeypatch.setattr(decision, "run", counted)
    Case.load("turnover-with-returns-and-uneven-budgets").solve(formulation="auto")
    # The scale-free solve itself is one more, and the kernel's last call may pass the bound.
    assert 11 < work[False] / work[True] < 12


@pytest.mark.usefixtures("no_floor")
def test_absolute_finds_a_lambda_that_the_bounded_search_misses():
    case = Case.load("narrow-crossing-between-level-totals")
    assert case.solve(formulation="auto").formulation == "scale_free"
    assert fault(case, case.solve(formulation="absolute")) is None


@pytest.mark.parametrize("name", ["narrow-crossing-between-level-totals", "dip-two-percent-wide"])
def test_a_small_problem_is_searched_in_full(name, trail):
    assert Case.load(name).solve(formulation="auto").formulation == "absolute"
    assert trail == ["Certificate"]


def test_a_search_with_nothing_to_fall_back_on_is_not_cut_short(no_floor, monkeypatch):
    run = decision.run

    def riskless_if_scale_free(problem, attempt, monitor):
        return Riskless(problem.start) if attempt.scale_free else run(problem, attempt, monitor)

    monkeypatch.setattr(decision, "run", riskless_if_scale_free)
    case = Case.load("narrow-crossing-between-level-totals")
    assert case.solve(formulation="auto").formulation == "absolute"
