"""The one way through a solve: run an attempt, and let its outcome decide what happens next."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.types import FEASIBILITY, Formulation, SolvedFormulation
from riskbudget._diagnosis import explanations
from riskbudget._diagnosis.feasibility import check_limits
from riskbudget._inputs.statement import Statement
from riskbudget._problem.certificate import Certificate
from riskbudget._problem.problem import Problem
from riskbudget._results.assembly import build_result
from riskbudget._results.portfolio import Result
from riskbudget._solvers.attempt import Attempt, run
from riskbudget._solvers.failures import Diverged, Failure, NoLambda, Riskless, Stalled
from riskbudget._solvers.monitor import Monitor

#: The absolute answer nears that of least risk as λ falls below R(x). The paper's own tables go no
#: lower than 0.35 of it.
WEAK_LAMBDA = 0.25

# Under "auto", the search for λ may take this many times the work of the scale-free solve.
_SEARCH_MULTIPLE = 10.0

# It may always take this much work, which is a few seconds. A λ in a narrow dip can cost a hundred
# scale-free solves to find, and a small problem can afford them.
_LEAST_SEARCH = 2e10


class Settled(NamedTuple):
    """The attempt that gave a certificate, and what happened on the way to it.

    Attributes:
        problem: The problem, less any assets that its limits force to 0.
        no_lambda: How the absolute formulation failed, if it did.
    """

    problem: Problem
    attempt: Attempt
    certificate: Certificate
    no_lambda: NoLambda | None
    warnings: list[RiskBudgetWarning]


def decide(
    statement: Statement,
    problem: Problem,
    formulation: Formulation,
    first: Attempt,
    monitor: Monitor,
) -> tuple[Result, list[RiskBudgetWarning]]:
    """The certified result and its warnings, or the error that explains why there is none."""
    found = settle(statement, problem, formulation, first, monitor)
    if found.no_lambda is not None and formulation == "absolute":
        raise explanations.no_lambda(found.no_lambda)
    if found.no_lambda is not None:
        found.warnings.append(explanations.fell_back(found.no_lambda))
    return conclude(statement, found, formulation, monitor)


def settle(
    statement: Statement,
    problem: Problem,
    formulation: Formulation,
    first: Attempt,
    monitor: Monitor,
) -> Settled:
    """Make attempts until one is certified, or raise the error that explains why none is.

    Most calls make one attempt. The loop ends because each other turn makes the attempt scale-free,
    uses up a careful attempt, or leaves assets out.
    """
    attempt, no_lambda, warnings = first, None, list[RiskBudgetWarning]()
    is_invested = not first.frees_total(problem)
    while True:
        fallback = _Fallback(problem, attempt, monitor)
        bound = fallback.is_due if formulation == "auto" else None
        outcome = run(problem, attempt._replace(must_stop=bound), monitor)
        if isinstance(outcome, NoLambda) and not attempt.scale_free:
            # Even under "absolute": an answer shows that nothing else is wrong.
            attempt, no_lambda, outcome = fallback.attempt, outcome, fallback.outcome
        if isinstance(outcome, Certificate):
            break
        if not attempt.later or not _may_be_the_limits(problem, attempt, outcome):
            raise explanations.refusal(statement, problem, attempt, outcome, monitor)
        if attempt.careful:
            attempt = attempt.next_careful()
        elif (forced := check_limits(statement, problem, is_invested, monitor)).any():
            warnings.append(explanations.left_out(statement, forced))
            problem, attempt, no_lambda = problem.without(forced), first, None
        else:
            attempt = attempt.next_careful()

    # Scale-free has an answer only if R > 0 on every feasible portfolio.
    if _may_hide_a_loss(problem, attempt, outcome) and isinstance(fallback.outcome, Riskless):
        raise explanations.refusal(statement, problem, attempt, fallback.outcome, monitor)
    return Settled(problem, attempt, outcome, no_lambda, warnings)


def conclude(
    statement: Statement, found: Settled, formulation: Formulation, monitor: Monitor
) -> tuple[Result, list[RiskBudgetWarning]]:
    """The result, with all the warnings about it."""
    problem, attempt, outcome = found[:3]
    warnings = [*statement.warnings, *found.warnings]
    solved: SolvedFormulation = "scale_free" if attempt.scale_free else "absolute"
    solved = formulation if formulation == "levered" else solved
    result = build_result(statement, problem, outcome, solved, attempt.method, monitor.stats())
    warnings += budget_warnings(statement, problem, outcome, result, formulation, attempt.lam)
    for shape in problem.region.ellipsoids:
        warnings += shape.period_warnings(problem.risk, outcome.candidate.weights)
    return result, warnings


class _Fallback:
    """The scale-free form of an attempt that is about to start. It runs once, if it is needed."""

    def __init__(self, problem: Problem, attempt: Attempt, monitor: Monitor) -> None:
        self.attempt = attempt._replace(scale_free=True)
        self._problem, self._monitor = problem, monitor
        self._work_before, self._own_work = monitor.work, 0.0

    @cached_property
    def outcome(self) -> Certificate | Failure:
        before = self._monitor.work
        outcome = run(self._problem, self.attempt, self._monitor)
        self._own_work = self._monitor.work - before
        return outcome

    def is_due(self) -> bool:
        """Whether the search for λ has had its share of work. Only a long one needs the outcome."""
        searched = self._monitor.work - self._work_before - self._own_work
        # A riskless portfolio leaves nothing to fall back on, though there may be a λ.
        if searched <= _LEAST_SEARCH or isinstance(self.outcome, Riskless):
            return False
        return searched > _SEARCH_MULTIPLE * self._own_work


def budget_warnings(
    statement: Statement,
    problem: Problem,
    certificate: Certificate,
    result: Result,
    formulation: Formulation,
    given_lam: float | None = None,
) -> list[RiskBudgetWarning]:
    """Warn where the budgets have little say in an answer, or where it is far from a group's."""
    risk = certificate.assessment.risk
    is_chosen = given_lam is not None or formulation == "levered"
    if not is_chosen and certificate.candidate.lam < WEAK_LAMBDA * risk:
        is_told = formulation == "auto"
        return [explanations.weak_budgets(statement, problem, certificate)] if is_told else []
    if statement.budgeted is not None and risk > 0.0 and problem.region.barrier is None:
        return explanations.missed_budgets(statement.budgeted, result)
    return []


def _may_be_the_limits(problem: Problem, attempt: Attempt, failure: Failure) -> bool:
    """Whether limits that conflict, or that force assets to 0, could have caused the failure."""
    if isinstance(failure, Riskless):
        x = failure.weights
        return attempt.lam is None and problem.region.breach(x, problem.risk) > FEASIBILITY
    return isinstance(failure, Stalled | Diverged)


def _may_hide_a_loss(problem: Problem, attempt: Attempt, certificate: Certificate) -> bool:
    """Whether some portfolio may have R ≤ 0, though the absolute answer x has R(x) > 0.

    It may where c is below the best Sharpe ratio, or a tail has no loss. Two bounds rule that out
    for most problems: R(y) ≥ R(x) − λ + λ·sum(y)·min(b_i/x_i) with no costs, and R(y) ≥ ∇R(x)'y.
    """
    can_gain = problem.has_returns or not problem.risk.is_quadratic
    if not can_gain or attempt.scale_free or attempt.frees_total(problem):
        return False
    x, lam = certificate.candidate.weights, certificate.candidate.lam
    allowed = problem.region.upper > 0.0
    least = (problem.budgets / np.where(x > 0.0, x, 1.0))[allowed].min()
    region = problem.region
    is_plain = not (region.costs or region.barrier)
    if is_plain and certificate.assessment.risk > lam * (1.0 - region.total * least):
        return False
    return bool(certificate.marginal_risk(problem)[allowed].min() <= 0.0)
