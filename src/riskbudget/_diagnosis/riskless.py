"""Explains a feasible portfolio that has no risk to budget: a perfect hedge, or c too small."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget._base.errors import Message, NoSolutionError, Term
from riskbudget._base.text import listing
from riskbudget._base.types import Floats
from riskbudget._inputs.statement import Statement
from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import Failure, Riskless
from riskbudget._solvers.judge import RISKLESS, Judge
from riskbudget._solvers.methods import path_of
from riskbudget._solvers.monitor import Interruption, Monitor

# R(x) ≤ 0 is put down to π'x if that is at least this share of c·σ(x), and otherwise to hedging.
_EXPLAINED = 0.99

# Holdings below this share of the largest are not named.
_NAMED = 1e-3

# The search for the best Sharpe ratio: its most rounds, and the gain at which it stops.
_MOST_ROUNDS, _LEAST_GAIN = 40, 1e-6


def without_risk(
    statement: Statement, problem: Problem, witness: Floats, monitor: Monitor
) -> NoSolutionError:
    """The error for a feasible portfolio with R(x) ≤ 0."""
    x, is_best = witness / witness.sum(), False
    if not problem.risk.is_quadratic:
        return _without_loss(statement, problem, x)
    if problem.has_returns and not (problem.target or _is_hedged(problem, x)):
        x, is_best = _best_sharpe(problem, x, monitor)
    held = _holdings(statement, x)
    if _is_hedged(problem, x):
        return NoSolutionError(
            Message(
                f"A {_kind(statement)} within the limits has no risk, so there is none to budget."
                f" It holds {held}. That is usual with fewer dates than assets: shrink the"
                " covariance (",
                Term("ledoit_wolf", "riskbudget.estimation.ledoit_wolf"),
                "), use more dates, or drop a perfect hedge.",
            ),
            "riskless",
            statement.labelled(x),
        )
    ratio = "the best Sharpe ratio" if is_best else "the Sharpe ratio of one portfolio"
    return NoSolutionError(
        f"c = {problem.c:.6g} is not above {ratio} within the limits,"
        f" {_sharpe(problem, x):.4g}, so the risk c·σ − π'x can be 0 or less. That portfolio holds"
        f" {held}. Raise c, or check that excess_returns and cov are for the same period.",
        "sharpe",
        statement.labelled(x),
    )


def _without_loss(statement: Statement, problem: Problem, x: Floats) -> NoSolutionError:
    """The error for a measure other than volatility."""
    risk, held = problem.risk, _holdings(statement, x)
    title, gain = risk.title, 0.0 if risk.tilt is None else float(risk.tilt @ x)
    if (measured := risk.tangent(x).risk + gain) > 2.0 * RISKLESS * float(risk.volatilities @ x):
        side, size = ("not", "0 or less") if gain >= measured else ("barely", "next to 0")
        message = (
            f"c = {problem.c:.6g} is {side} above the ratio of excess return to {title} of one"
            f" portfolio within the limits, {problem.c * gain / measured:.4g}, so its risk is"
            f" {size}. It holds {held}. Raise c, or check that excess_returns and the scenarios"
            " are for the same period."
        )
        return NoSolutionError(message, "sharpe", statement.labelled(x))
    message = (
        f"A {_kind(statement)} within the limits has no loss by {title}, so there is no risk to"
        f" budget. It holds {held}. Leave out or cap cash and perfect hedges, or use more"
        " scenarios."
    )
    return NoSolutionError(message, "riskless", statement.labelled(x))


def _kind(statement: Statement) -> str:
    return "long-only portfolio" if statement.signs.min() > 0 else "portfolio"


def _holdings(statement: Statement, x: Floats) -> str:
    order = np.argsort(-x, kind="stable")
    largest = order[x[order] > _NAMED * x.max()].tolist()
    return listing(f"{statement.assets.name(i)} ({x[i]:.1%})" for i in largest)


def _is_hedged(problem: Problem, x: Floats) -> bool:
    """Whether R(x) has vanished for want of volatility, rather than through π'x."""
    volatility = problem.risk.volatility(x)
    if volatility <= 2.0 * RISKLESS * float(problem.covariance.volatilities @ x):
        return True
    return float(problem.returns @ x) < _EXPLAINED * problem.c * volatility


def _sharpe(problem: Problem, x: Floats) -> float:
    return float(problem.returns @ x) / problem.risk.volatility(x)


def _best_sharpe(problem: Problem, x: Floats, monitor: Monitor) -> tuple[Floats, bool]:
    """Dinkelbach's method: with c the best ratio so far, a portfolio of less risk has a better one.

    Returns the best portfolio found, and whether the search ran to its end.
    The barrier costs R(x) at most λ, so λ falls tenfold in each round.
    """
    for round_ in range(1, _MOST_ROUNDS):
        c, share = _sharpe(problem, x), max(0.1**round_, 0.1 * _LEAST_GAIN)
        trial = replace(problem.fully_invested(), c=c, start=np.maximum(x, 1e-12))
        judge = Judge(trial, monitor, 1e-8, careful=False, allows_losses=True)
        try:
            path = path_of(trial, "subspace", judge, exact_lambda=True)
            found = path.at(share * c * problem.risk.volatility(x), 1e-2).candidate.weights
        except (Failure, Interruption) as stop:
            return stop.weights if isinstance(stop, Riskless) else x, False
        gain = _sharpe(problem, found) / c - 1.0
        x = found if gain > 0.0 else x
        if max(share, gain) < _LEAST_GAIN:
            return x, True
    return x, False
