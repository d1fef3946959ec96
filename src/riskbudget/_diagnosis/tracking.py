"""Whether the other limits leave room for one on tracking error or volatility, and how little."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskbudget._base.errors import InfeasibleError
from riskbudget._base.types import ROUNDING, Floats
from riskbudget._diagnosis.conflicts import infeasible
from riskbudget._diagnosis.programs import Space
from riskbudget._inputs.statement import Statement
from riskbudget._problem.certificate import Candidate, Certificate, certify
from riskbudget._problem.limits.curved import Curved
from riskbudget._problem.limits.ellipsoid import Ellipsoid
from riskbudget._problem.limits.inequality import figure
from riskbudget._problem.problem import Problem
from riskbudget._results.limits import limits_at
from riskbudget._solvers.failures import Failure
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.methods import path_of
from riskbudget._solvers.monitor import Interruption
from riskbudget._solvers.subspace.penalties import OVERWHELMING

# The barrier adds at most 2κ to the least σ(x − w)², so κ/σ(x − w)² bounds the figure's relative
# error. κ falls by this factor in each round.
_SHRINK = 0.03

# The rounds end once the figure is this exact; or that exact, while the limit is within its error.
_ENOUGH, _FINEST = 5e-5, 1e-10

# A figure that is less exact than this is called approximate.
_NEARLY_EXACT = 2e-3

# Once the limit is known to be out of reach, more digits are worth this many iterations in all.
# With more, a large Σ would be factorised.
_MOST_ITERATIONS = 200

# The residual to which each round is solved, which only adds that share to the figure's error.
_ACCURACY = 0.5

# Under this tolerance, that accuracy also holds the other ellipsoids to 1e-7 of their limits.
_TOL = 1e-3


class Least(NamedTuple):
    """A tracking error that the other limits allow, and the names of those that hold it up."""

    error: float
    is_exact: bool
    holders: list[str]


def check_ellipsoids(statement: Statement, problem: Problem, space: Space) -> None:
    """Raise InfeasibleError if some ellipsoid is too tight for the other limits."""
    ellipsoids = problem.region.ellipsoids
    for k, shape in enumerate(ellipsoids):
        least = least_error(statement, problem, space, shape, ellipsoids[:k])
        if least is not None and least.error > shape.limit:
            raise _too_tight(statement, problem, space, shape, least)


def _too_tight(
    statement: Statement, problem: Problem, space: Space, shape: Ellipsoid, least: Least
) -> InfeasibleError:
    ellipsoids, caps, cures = problem.region.ellipsoids, problem.region.caps, {}
    for each in (shape, *(other for other in ellipsoids if other.name in least.holders)):
        others = [other for other in (*ellipsoids, *caps) if other is not each]
        is_known = each is shape and shape is ellipsoids[-1] and not caps
        cure = least if is_known else least_error(statement, problem, space, each, others)
        if cure is not None and cure.error > each.limit:
            cures[each] = cure
    remarks = [] if cures else ["Other limits conflict too, so more must change after that."]
    cures = cures or {shape: least}
    if (
        shape.benchmark is not None
        and abs((total := abs(shape.center).sum()) - 1.0) > 1e3 * ROUNDING
    ):
        remarks.append(f"The benchmark's weights come to {total:.6g}, and are not rescaled to 1.")
    mends = [_mend(each, cure) for each, cure in cures.items()]
    error = infeasible(space, [shape.name, *least.holders], mends, " ".join(remarks))
    first, cure = next(iter(cures.items()))
    error.least_tracking_error = first.unit * cure.error
    return error


def _mend(shape: Ellipsoid, least: Least) -> str:
    level = figure(shape.unit * least.error, True, 1, digits=4)
    the_least = "the least" if least.is_exact else "about the least"
    subject = "volatility" if shape.benchmark is None else "tracking error"
    return f'raise "{shape.name}" to {level}, {the_least} {subject} that the other limits allow'


def least_error(
    statement: Statement,
    problem: Problem,
    space: Space,
    shape: Ellipsoid,
    held: Sequence[Curved],
) -> Least | None:
    """Minimise the shape's tracking error by a barrier method, under only the `held` risks.

    It stops at a portfolio within the limit. None where that finds no portfolio at all.
    """
    region = problem.region.limits_alone()
    curved = (*region.balls, *region.sets, replace(shape, is_minimised=True), *held)
    region = replace(region, curved=curved)
    is_held = problem.budgets > 0.0 if problem.budgets.any() else region.upper > 0.0
    budgets = is_held / np.count_nonzero(is_held)
    trial = replace(problem, budgets=budgets, returns=np.zeros(space.n), c=1.0, region=region)
    trial = trial.fully_invested() if space.total else replace(trial, target=None)
    tracking, monitor = trial.trackings[0], space.monitor.silent()
    # Its work is not the method's, so that has no limit but time.
    monitor.iterations, monitor.options = 0, replace(monitor.options, max_iterations=None)

    def error_of(x: Floats) -> float:
        return tracking.error(x, trial.covariance.times(x))

    kappa = max(error_of(trial.start), shape.limit) ** 2
    candidate: Candidate | None = None
    error, inexactness, is_out_of_reach = math.inf, math.inf, False
    try:
        judge = Judge(trial, monitor, _TOL, careful=True)
        path = path_of(trial, "subspace", judge, exact_lambda=False)
        while error > shape.limit and inexactness > (_ENOUGH if is_out_of_reach else _FINEST):
            candidate = path.at(math.sqrt(kappa * OVERWHELMING), _ACCURACY).candidate
            error = max(error_of(candidate.weights), tracking.allowance)
            inexactness, kappa = kappa / error**2, _SHRINK * min(kappa, error**2)
            if is_out_of_reach := (1.0 - 4.0 * inexactness) * error**2 > shape.limit**2:
                monitor.options = replace(monitor.options, max_iterations=_MOST_ITERATIONS)
    except Failure:
        candidate = candidate if is_out_of_reach else None
    except Interruption:
        if not is_out_of_reach:
            raise
    if candidate is None:
        return None
    names = holders(statement, trial, certify(trial, candidate, free_total=True))
    return Least(error, inexactness <= _NEARLY_EXACT, names)


def holders(statement: Statement, problem: Problem, certificate: Certificate) -> list[str]:
    """The names of the limits that have multipliers in the certificate."""
    candidate, (limits, bounds) = certificate.candidate, limits_at(statement, problem, certificate)
    names = [limit.name for limit in limits if limit.binding]
    names += [each.name for each in statement.shapes if each.holds_back(candidate.weights, bounds)]
    return list(dict.fromkeys(names))
