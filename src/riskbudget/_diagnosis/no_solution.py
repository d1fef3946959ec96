"""Explains why limits that can be met still have no risk budgeting portfolio."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from riskbudget._base.errors import NoSolutionError
from riskbudget._base.text import listing
from riskbudget._base.types import Floats
from riskbudget._problem.problem import Problem
from riskbudget._solvers.monitor import RISKLESS, Monitor
from riskbudget._solvers.path import RisklessError, StalledError
from riskbudget._solvers.subspace import Subspace


def no_lambda(totals: list[float]) -> str:
    """The cause, for the error and for the warning of the fallback."""
    seen = "the objective has no minimum under them alone"
    if totals:
        seen = f"the weights total between {min(totals):.6g} and {max(totals):.6g}, never 1"
    return f"No λ gives a fully invested portfolio under these limits: {seen}."


def without_risk(problem: Problem, witness: Floats, monitor: Monitor) -> NoSolutionError:
    """The error for a feasible portfolio with R(x) ≤ 0."""
    x = witness / witness.sum()
    if problem.has_returns and not _is_hedged(problem, x):
        x = _best_sharpe(problem, x, monitor)
    held = listing(f"{problem.assets.name(i)} ({x[i]:.1%})" for i in _largest(x))
    if _is_hedged(problem, x):
        kind = "long-only portfolio" if problem.covariance.signs.min() > 0 else "portfolio"
        return NoSolutionError(
            f"A {kind} within the limits has no risk, so there is none to budget. It holds {held}."
            " That is usual with fewer dates than assets: shrink the covariance"
            " (riskbudget.estimation.ledoit_wolf), use more dates, or drop a perfect hedge.",
            "riskless",
            problem.labelled(x),
        )
    return NoSolutionError(
        f"c = {problem.c:.6g} is not above the best Sharpe ratio within the limits,"
        f" {_sharpe(problem, x):.4g}, so the risk c·σ − π'x can be 0 or less. That portfolio holds"
        f" {held}. Raise c, or check that excess_returns and cov are for the same period.",
        "sharpe",
        problem.labelled(x),
    )


def _largest(x: Floats) -> list[int]:
    order = np.argsort(-x, kind="stable")
    return [int(i) for i in order[x[order] > 1e-3 * x.max()]]


def _volatility(problem: Problem, x: Floats) -> float:
    return math.sqrt(max(float(x @ problem.covariance.times(x)), 0.0))


def _is_hedged(problem: Problem, x: Floats) -> bool:
    """Whether R(x) has vanished for want of volatility, rather than through π'x."""
    volatility = _volatility(problem, x)
    if volatility <= 2.0 * RISKLESS * float(problem.covariance.volatilities @ x):
        return True
    return float(problem.returns @ x) < 0.99 * problem.c * volatility


def _sharpe(problem: Problem, x: Floats) -> float:
    return float(problem.returns @ x) / _volatility(problem, x)


def _best_sharpe(problem: Problem, x: Floats, monitor: Monitor) -> Floats:
    """Dinkelbach's method: with c the best ratio so far, a portfolio of less risk has a better one.

    The barrier costs R(x) at most λ, so λ falls along the way.
    """
    if problem.region.sets:
        return x
    invested, share = problem.fully_invested(), 0.1
    monitor.allows_losses = True
    with suppress(StalledError):
        for _ in range(40):
            c = _sharpe(problem, x)
            trial = replace(invested, c=c, start=np.maximum(x, 1e-12))
            path = Subspace(trial, monitor, 1e-8, exact=True)
            try:
                found = path.at(share * c * _volatility(problem, x), 1e-2).candidate.weights
            except RisklessError as error:
                return error.weights
            gain = _sharpe(problem, found) / c - 1.0
            x = found if gain > 0.0 else x
            if share < 1e-6 and gain < 1e-6:
                break
            share = max(0.1 * share, 1e-7)
    return x
