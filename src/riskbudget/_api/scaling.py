"""Levers a fully invested portfolio after it is solved, which its limits may not survive."""

from __future__ import annotations

from dataclasses import replace

from riskbudget._base.errors import Message, RiskBudgetWarning
from riskbudget._base.reductions import norm
from riskbudget._base.text import listing
from riskbudget._inputs.statement import Statement
from riskbudget._inputs.target import LEVERED, TARGET
from riskbudget._problem.limits.costs import TradingCosts
from riskbudget._problem.limits.shape import Shape
from riskbudget._problem.problem import Problem
from riskbudget._results.assembly import with_cost
from riskbudget._results.limits import limits_of
from riskbudget._results.portfolio import Result
from riskbudget._results.records import Limit, breaches_among


def before_levering(shape: Shape) -> Shape:
    """Costs are weighed from holdings with a gross exposure of 1, as the answer's is."""
    if not isinstance(shape, TradingCosts):
        return shape
    return replace(shape, center=shape.center / (norm(shape.center, 1) or 1.0))


def as_held(invested: Result, multiple: float, statement: Statement, problem: Problem) -> Result:
    """The levered result, with each limit as it was stated beside what is really held.

    Each bound that levering breaks joins the limits.
    """
    result, stated = invested._levered(multiple), iter(invested.limits)
    x, listed, bounds = statement.signs * result._weights, [], list[Limit]()
    for shape in statement.shapes:
        held = limits_of(shape, x, problem.risk, statement.assets)
        if not shape.is_listed:
            bounds += (replace(b, unlevered=b.value / multiple) for b in breaches_among(held))
            continue
        for new, old in zip(held, stated, strict=False):
            listed.append(replace(old, value=new.value, unlevered=old.value))
    paid = with_cost(result, statement.shapes, x).trading_cost
    return replace(result, limits=(*listed, *bounds), trading_cost=paid)


def levering_warning(multiple: float, invested: Result, levered: Result) -> RiskBudgetWarning:
    """The warning that limits hold only before levering, and which of them that breaks."""
    before, broken = invested.tracking_error, breaches_among(levered.limits)
    message = Message(
        TARGET,
        f" multiplies every weight by {multiple:.4g}. The limits hold for the fully invested"
        " portfolio, before that.",
        f" Its tracking error is {before:.2%}, and the benchmark is not levered." if before else "",
        f" What is held breaks {listing((each.name for each in broken), 3)}." if broken else "",
        " For limits on what is held, use ",
        LEVERED,
        ".",
    )
    return RiskBudgetWarning(message, cause="levered")
