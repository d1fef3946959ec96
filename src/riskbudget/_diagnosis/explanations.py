"""Each way in which an attempt can end, as an error or a warning in the user's own names."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget._base.errors import (
    ConvergenceError,
    InputError,
    Message,
    NoSolutionError,
    RiskBudgetError,
    RiskBudgetWarning,
    Term,
    argument,
    subject,
)
from riskbudget._base.text import counted, listing
from riskbudget._base.types import Floats, Mask
from riskbudget._diagnosis.riskless import without_risk
from riskbudget._inputs.attributes import Groups
from riskbudget._inputs.statement import Statement
from riskbudget._problem.certificate import Certificate
from riskbudget._problem.problem import Problem
from riskbudget._results.portfolio import Result
from riskbudget._solvers.attempt import Attempt, run
from riskbudget._solvers.failures import Failure, Indefinite, NoLambda, Riskless, Stalled
from riskbudget._solvers.methods import choose_methods
from riskbudget._solvers.monitor import Interruption, Monitor

_SCALE_FREE = argument("formulation", "scale_free")
_ABSOLUTE = argument("formulation", "absolute")

# Any limit that binds moves the shares of risk, and a floor on equities may leave bonds next to
# none. So a share is far off only once it misses by this many budgets, kept within that range.
_FAR_BUDGETS, _FAR_RANGE = 3.0, (0.15, 0.45)

# A group whose share is below this is a hedge, which no budget asks for.
_HEDGE = -0.1


def refusal(
    statement: Statement, problem: Problem, attempt: Attempt, failure: Failure, monitor: Monitor
) -> RiskBudgetError:
    """The error for a failure that no other attempt can mend."""
    is_default = attempt.method in choose_methods(problem, "auto")[1]
    if isinstance(failure, Stalled) and attempt.method not in ("subspace", "bundle"):
        # The paper's methods crawl towards a riskless portfolio, which the default finds at once.
        probe = Attempt("subspace", (), attempt.tol, not attempt.frees_total(problem), attempt.lam)
        if isinstance(cause := run(problem, probe, monitor.silent()), Riskless | Indefinite):
            failure = cause
    if isinstance(failure, Indefinite):
        return indefinite(failure.direction, failure.variance, statement.assets.name)
    if isinstance(failure, Riskless):
        return without_risk(statement, problem, failure.weights, monitor.silent())
    advice: str | Term = Term("stall_advice", "Shrink the covariance or raise tol")
    if attempt.method == "bundle":
        advice = Term("bundle_stall_advice", "Use more scenarios or raise tol")
    elif not is_default:
        advice = Message("Use ", argument("method", "auto"))
    return _unfinished(statement, monitor, f"{attempt.method} made no more progress", advice)


def interrupted(statement: Statement, stop: Interruption, monitor: Monitor) -> ConvergenceError:
    unit = " s" if stop.option == "time_limit" else ""
    cause = Message("it reached ", argument(stop.option, stop.value), unit)
    return _unfinished(statement, monitor, cause, "Raise that limit")


def indefinite(
    direction: Floats, variance: float, name: Callable[[int], str], matrix: str = "cov"
) -> InputError:
    """The error for a direction, in units of volatility, along which the variance is negative."""
    leaders = np.argsort(-np.abs(direction))[:5]
    names = ", ".join(name(int(i)) for i in leaders if direction[i])
    fault = (
        f" is not positive semi-definite: a portfolio led by {names} has a negative variance"
        f" ({variance:.2g} in units of correlation). Estimate every entry from the same dates, "
    )
    advice = Term("shrink_matrix", "or shrink the matrix")
    return InputError(Message(subject(matrix), fault, advice, "."))


def no_lambda(failure: NoLambda) -> NoSolutionError:
    advice = Message(" Use ", _SCALE_FREE, ", which solves this problem.")
    return NoSolutionError(Message(_totals_seen(failure), advice))


def fell_back(failure: NoLambda) -> RiskBudgetWarning:
    message = Message(_totals_seen(failure), " Solved with ", _SCALE_FREE, " instead.")
    if failure.is_cut_short:
        message = Message(message, " Use ", _ABSOLUTE, " to search in full.")
    return RiskBudgetWarning(message, cause="no_lambda")


def left_out(statement: Statement, forced: Mask) -> RiskBudgetWarning:
    rest = "the other budgets are rescaled"
    if statement.budgeted is not None:
        rest = "its budget goes to the rest of its group, or else to the other groups"
    return RiskBudgetWarning(
        f"The limits leave no room for {statement.assets.names(np.flatnonzero(forced))}. What they"
        f" force to 0 is left out, and {rest}.",
        cause="left_out",
    )


def weak_budgets(
    statement: Statement, problem: Problem, certificate: Certificate
) -> RiskBudgetWarning:
    """The warning for an absolute answer whose λ is far below its risk."""
    candidate, risk = certificate.candidate, certificate.assessment.risk
    shares = candidate.weights * certificate.marginal_risk(problem) / risk
    worst = int(np.abs(shares - problem.budgets).argmax())
    example = (
        f", and {statement.assets.name(worst)} carries {shares[worst]:.1%} of the risk for a budget"
        f" of {problem.budgets[worst]:.1%}"
    )
    fault = (
        f"The budgets have little say in this portfolio: λ is only {candidate.lam / risk:.2g} times"
        f" the risk{'' if problem.region.barrier else example}. Use "
    )
    advice = Message(
        _SCALE_FREE, ", which keeps λ equal to the risk, or ", _ABSOLUTE, " to accept it."
    )
    return RiskBudgetWarning(Message(fault, advice), cause="weak_budgets")


def missed_budgets(groups: Groups, result: Result) -> list[RiskBudgetWarning]:
    """Warn of the groups whose shares of risk bear no likeness to their budgets, worst first."""
    risks = np.bincount(groups.codes, result._weights * result._marginal_risk)
    shares, budgets = risks / risks.sum(), np.bincount(groups.codes, result._budgets)
    misses = np.abs(shares - budgets)
    is_far = (misses > np.clip(_FAR_BUDGETS * budgets, *_FAR_RANGE)) | (shares < _HEDGE)
    if not (far := np.flatnonzero(is_far & (budgets > 0.0))).size:
        return []
    figures = (
        f"{groups.names[k]} carries {shares[k]:.1%} of the risk for a budget of {budgets[k]:.1%}"
        for k in far[np.argsort(-misses[far])]
    )
    binding = listing((limit.name for limit in result.limits if limit.binding), most=3)
    message = (
        f"The limits keep the risk far from its budgets: {listing(figures, most=3)}. Loosen"
        f" {binding or 'the bounds'}, or change the budgets."
    )
    return [RiskBudgetWarning(message, cause="missed_budget")]


def _totals_seen(failure: NoLambda) -> str:
    totals = failure.totals
    if failure.is_cut_short:
        cut = "The search for λ was cut short, as it took far more work than a solve"
        if not totals:
            return f"{cut}."
        nearest = min(totals, key=lambda total: abs(total - 1.0))
        return f"{cut}. The total of the weights came no nearer to 1 than {nearest:.6g}."
    seen = "the objective has no minimum under them alone"
    if totals:
        seen = f"the weights total between {min(totals):.6g} and {max(totals):.6g}, never 1"
        if min(totals) < 1.0 < max(totals):
            seen = "the total passes 1 only where λ is lost in the rounding of the risk"
    return f"No λ gives a fully invested portfolio under these limits: {seen}."


def _unfinished(
    statement: Statement, monitor: Monitor, cause: str, advice: str | Term
) -> ConvergenceError:
    iterations = counted(monitor.iterations, "iteration")
    progress = f"The residual was {monitor.residual:.1e} after {iterations}"
    opening = "The solver stopped with no certified portfolio: "
    message = Message(opening, cause, f". {progress}. ", advice, ".")
    return ConvergenceError(message, statement.labelled(monitor.weights), monitor.residual)
