"""Whether the other limits leave room for a cap on a second risk, and how little."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from riskbudget._diagnosis.conflicts import infeasible
from riskbudget._diagnosis.programs import Space
from riskbudget._diagnosis.tracking import Least, holders, least_error
from riskbudget._inputs.statement import Statement
from riskbudget._problem.certificate import certify
from riskbudget._problem.limits.ellipsoid import Ellipsoid
from riskbudget._problem.limits.inequality import figure
from riskbudget._problem.limits.risk_cap import RiskCap
from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import Failure
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.methods import path_of

# The barrier adds at most λ to the least risk. λ falls by this factor in each round, down to that
# share of the risk; or to that share, while the limit is within its error.
_SHRINK, _ENOUGH, _FINEST = 0.1, 1e-4, 1e-7

# The residual to which each round is solved. Its square is the error of the risk, as a share of λ.
_ACCURACY = 0.1

# Under this tolerance, that accuracy also holds the other caps to a millionth of their limits.
_TOL = 1e-5


def check_caps(statement: Statement, problem: Problem, space: Space) -> None:
    """Raise InfeasibleError if some cap is too tight for the other limits and earlier caps."""
    caps = problem.region.caps
    for k, cap in enumerate(caps):
        find = _least_volatility if cap.risk.is_quadratic else _least_measure
        least = find(*_budgeting(cap, statement, problem, later=caps[k:]), space, cap)
        if least is None or least.error <= cap.limit:
            continue
        level = figure(cap.unit * least.error, True, 1, digits=4)
        the_least = "the least" if least.is_exact else "about the least"
        mend = f'raise "{cap.name}" to {level}, {the_least} that the other limits allow'
        names = [name for name in least.holders if name != cap.name]
        error = infeasible(space, [cap.name, *names], [mend])
        error.least_tracking_error = cap.unit * least.error
        raise error


def _budgeting(
    cap: RiskCap, statement: Statement, problem: Problem, later: Sequence[RiskCap]
) -> tuple[Statement, Problem]:
    """The problem of the cap's risk, with equal budgets, under the limits but for the `later`."""
    region, n = problem.region.limits_alone(), problem.count
    # A limit on the first risk is now one on a second.
    second: dict[Any, Any] = {
        each: RiskCap.in_place_of(each, problem.risk)
        for each in statement.shapes
        if isinstance(each, Ellipsoid)
    }
    statement = replace(statement, shapes=[second.get(each, each) for each in statement.shapes])
    curved = tuple(second.get(each, each) for each in region.curved if each not in later)
    region, budgets = replace(region, curved=curved), 1.0 * (region.upper > 0.0)
    start = np.clip(np.maximum(problem.start, 1e-3 / n), region.lower, region.upper)
    trial = Problem(cap.risk, budgets / budgets.sum(), np.zeros(n), 1.0, region, start, False)
    return statement, trial


def _least_volatility(
    statement: Statement, trial: Problem, space: Space, cap: RiskCap
) -> Least | None:
    own = Ellipsoid(cap.name, cap.center, cap.limit)
    return least_error(statement, trial, space, own, trial.region.caps)


def _least_measure(
    statement: Statement, trial: Problem, space: Space, cap: RiskCap
) -> Least | None:
    """Minimise the measure by a barrier method, up to a portfolio within the limit."""
    if cap.benchmark is not None:
        # Only at a known total is the active risk proportional to the weights, as `bundle` needs.
        if space.total is None:
            return None
        trial = replace(trial, risk=trial.scenarios.relative_to(cap.center / space.total))
    trial, monitor = trial.fully_invested() if space.total else trial, space.monitor.silent()
    monitor.options = replace(monitor.options, max_iterations=None)
    lam, least = max(cap.value(trial.start), cap.limit), None
    try:
        judge = Judge(trial, monitor, _TOL, careful=True)
        path = path_of(trial, "bundle", judge, exact_lambda=True)
        while True:
            candidate = path.at(lam, _ACCURACY).candidate
            value = cap.value(candidate.weights)
            if value <= cap.limit or lam < _FINEST * value:
                return least
            if value - 2.0 * lam > cap.limit:
                names = holders(statement, trial, certify(trial, candidate, free_total=True))
                if (least := Least(value, lam < _ENOUGH * value, names)).is_exact:
                    return least
            lam = _SHRINK * min(lam, value)
    except Failure:
        return least
