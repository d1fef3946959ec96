"""Whether the other limits leave room for one on tracking error or volatility, and how little."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskbudget._base.errors import InfeasibleError
from riskbudget._base.types import ROUNDING
from riskbudget._diagnosis.conflicts import figure, infeasible
from riskbudget._diagnosis.programs import Space
from riskbudget._inputs.shapes import Box, Ellipsoid, Shape
from riskbudget._problem.certificate import Candidate, certify
from riskbudget._problem.problem import Problem
from riskbudget._results.assembly import limits_at
from riskbudget._solvers.failures import Failure
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.methods import path_of
from riskbudget._solvers.subspace.penalties import OVERWHELMING

# The barrier adds at most 2κ to the least σ(x − w)². κ falls by this factor in each round, until
# that is this share of it: or that share, while the limit is still within the doubt.
_SHRINK, _ENOUGH, _FINEST = 0.1, 1e-4, 1e-10

# The residual to which each round is solved, which only adds that share to the doubt.
_ACCURACY = 0.1


class _Least(NamedTuple):
    """A tracking error that the other limits allow, and the names of those that hold it up."""

    error: float
    holders: list[str]


def check_ellipsoids(shapes: list[Shape], problem: Problem, space: Space) -> None:
    """Raise InfeasibleError if one is too tight. The other kinds of limit must leave room."""
    ellipsoids = problem.region.ellipsoids
    for k, shape in enumerate(ellipsoids):
        least = _least(shapes, problem, space, shape, ellipsoids[:k])
        if least is not None and least.error > shape.limit:
            raise _too_tight(shapes, problem, space, shape, least)


def _too_tight(
    shapes: list[Shape], problem: Problem, space: Space, shape: Ellipsoid, least: _Least
) -> InfeasibleError:
    ellipsoids, cures = problem.region.ellipsoids, {}
    for each in (shape, *(other for other in ellipsoids if other.name in least.holders)):
        others = [other for other in ellipsoids if other is not each]
        is_known = each is shape and shape is ellipsoids[-1]
        cure = least if is_known else _least(shapes, problem, space, each, others)
        if cure is not None and cure.error > each.limit:
            cures[each] = cure.error
    notes = [] if cures else ["Other limits conflict too, so more must change after that."]
    cures = cures or {shape: least.error}
    if shape.is_relative and abs((total := abs(shape.center).sum()) - 1.0) > 1e3 * ROUNDING:
        notes.append(f"The benchmark's weights come to {total:.6g}, and are not rescaled to 1.")
    mends = [
        f'raise "{each.name}" to {figure(each.unit * error, True, 1, digits=4)}, the least'
        f" {'tracking error' if each.is_relative else 'volatility'} that the other limits allow"
        for each, error in cures.items()
    ]
    error = infeasible(space, [shape.name, *least.holders], mends, " ".join(notes))
    first, error.least_tracking_error = next(iter(cures.items()))
    error.least_tracking_error *= first.unit
    return error


def _least(
    shapes: list[Shape], problem: Problem, space: Space, shape: Ellipsoid, held: Sequence[Ellipsoid]
) -> _Least | None:
    """By the barrier method, with only the `held` among the other ellipsoids.

    It stops at a portfolio within the limit. None where that finds no portfolio at all.
    """
    region = replace(problem.region, ellipsoids=(replace(shape, is_minimised=True), *held))
    budgets = (problem.budgets > 0.0) / np.count_nonzero(problem.budgets)
    trial = replace(problem, budgets=budgets, returns=np.zeros(space.n), c=1.0, region=region)
    trial = trial.fully_invested() if space.invested else trial
    tracking, x = trial.trackings[0], trial.start
    judge = Judge(trial, space.monitor.silent(), 1e-8, careful=True)
    kappa = max(tracking.error(x, trial.covariance.times(x)), shape.limit) ** 2
    candidate: Candidate | None = None
    error = math.inf
    try:
        path = path_of(trial, "subspace", judge, exact_lambda=False)
        while error > shape.limit:
            found = path.at(math.sqrt(kappa * OVERWHELMING), _ACCURACY).candidate
            candidate, x = found, found.weights
            error = tracking.error(x, trial.covariance.times(x))
            doubt = 2.0 * kappa / error**2 if error else 0.0
            if doubt <= (_ENOUGH if (1.0 - 2.0 * doubt) * error**2 > shape.limit**2 else _FINEST):
                break
            kappa = _SHRINK * min(kappa, error**2)
    except Failure:
        # The last round may already have settled that the limit is out of reach.
        if error**2 - 4.0 * kappa / _SHRINK <= shape.limit**2:
            return None
    return None if candidate is None else _Least(error, _holders(shapes, trial, candidate))


def _holders(shapes: list[Shape], trial: Problem, candidate: Candidate) -> list[str]:
    """The limits that have multipliers there."""
    certificate = certify(trial, candidate, free_total=True)
    bounds, x = certificate.measure.bounds.copy(), candidate.weights
    names = [limit.name for limit in limits_at(shapes, trial, certificate, bounds) if limit.binding]
    for box in shapes:
        if isinstance(box, Box):
            at_floor = (bounds > 0.0) & (box.lower >= x) & (x > 0.0)
            if (at_floor | (bounds < 0.0) & (box.upper <= x)).any():
                names.append(box.name or "the bounds")
    return list(dict.fromkeys(names))
