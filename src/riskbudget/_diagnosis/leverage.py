"""Why a levered portfolio is not at its target volatility."""

from __future__ import annotations

from riskbudget._base.errors import InfeasibleError, Message, RiskBudgetWarning, argument
from riskbudget._base.text import listing
from riskbudget._diagnosis.conflicts import infeasible
from riskbudget._diagnosis.programs import Space
from riskbudget._diagnosis.tracking import holders
from riskbudget._inputs.statement import Statement
from riskbudget._inputs.target import Target
from riskbudget._problem.certificate import Certificate
from riskbudget._problem.limits.inequality import figure
from riskbudget._problem.problem import Problem
from riskbudget._solvers.monitor import Monitor


def above_target(
    statement: Statement, problem: Problem, least: Certificate, target: Target, monitor: Monitor
) -> InfeasibleError:
    """The error for limits that force more than the target, even at the least λ."""
    volatility = target.unit * problem.risk.volatility(least.candidate.weights)
    name = f"a target volatility of {_stated(target)}"
    is_least = problem.risk.is_quadratic and not problem.has_returns
    reason = "the least volatility" if is_least else "the volatility of the least risk"
    level = figure(volatility, True, 1, digits=4)
    mend = f"raise the target to {level}, {reason} that the other limits allow"
    names = [name, *holders(statement, problem, least)]
    error = infeasible(Space(problem.count, None, monitor), names, [mend])
    error.least_tracking_error = volatility
    return error


def held_down(
    statement: Statement, problem: Problem, certificate: Certificate, target: Target
) -> RiskBudgetWarning:
    """The warning for limits that allow less than the target, even at the greatest λ."""
    volatility = target.unit * problem.risk.volatility(certificate.candidate.weights)
    names = listing(holders(statement, problem, certificate)) or "the costs"
    return RiskBudgetWarning(
        f"The volatility is {volatility:.2%}, below its target of {_stated(target)}. It is held"
        f" down by {names}.",
        cause="below_target",
    )


def scale_free_at_cap(target: Target) -> RiskBudgetWarning:
    message = Message(
        "Under these limits no λ gives the total of ",
        argument("max_leverage", target.max_leverage),
        ", so the portfolio is the scale-free one of that total.",
    )
    return RiskBudgetWarning(message, cause="levered")


def above_target_at_cap(target: Target, volatility: float) -> RiskBudgetWarning:
    message = Message(
        f"The volatility is {target.unit * volatility:.2%}, above its target of {_stated(target)},"
        " because ",
        argument("max_leverage", target.max_leverage),
        " leaves too little for the assets that hedge the others. Raise it, or lower the floors.",
    )
    return RiskBudgetWarning(message, cause="above_target")


def _stated(target: Target) -> str:
    return f"{100 * target.unit * target.volatility:.6g}%"
