"""The levered formulation, in which the target volatility sets λ and limits speak of capital."""

from __future__ import annotations

from dataclasses import replace

from riskbudget._api.decision import conclude, settle
from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.types import FEASIBILITY
from riskbudget._diagnosis import leverage
from riskbudget._inputs.statement import Statement
from riskbudget._inputs.target import Target
from riskbudget._problem.problem import Problem
from riskbudget._results.portfolio import Result
from riskbudget._solvers.attempt import Attempt
from riskbudget._solvers.monitor import Monitor


def decide_levered(
    statement: Statement, problem: Problem, target: Target, first: Attempt, monitor: Monitor
) -> tuple[Result, list[RiskBudgetWarning]]:
    """Solve at the target. If that takes too much leverage, do what "auto" does at the cap."""
    found = settle(statement, replace(problem, target=target.volatility), "levered", first, monitor)
    x, problem, own = found.certificate.candidate.weights, found.problem, list[RiskBudgetWarning]()
    miss, allowed = problem.risk.volatility(x) / target.volatility - 1.0, 2.0 * first.tol
    if miss > allowed:
        raise leverage.above_target(statement, problem, found.certificate, target, monitor)
    if x.sum() > target.max_leverage + FEASIBILITY:
        own += found.warnings
        found = settle(statement, problem.at_total(target.max_leverage, x), "auto", first, monitor)
        volatility = problem.risk.volatility(found.certificate.candidate.weights)
        if found.no_lambda is not None:
            own.append(leverage.scale_free_at_cap(target))
        if volatility > (1.0 + allowed) * target.volatility:
            own.append(leverage.above_target_at_cap(target, volatility))
    elif miss < -allowed:
        own.append(leverage.held_down(statement, problem, found.certificate, target))
    result, warnings = conclude(statement, found, "levered", monitor)
    return result, warnings + own
