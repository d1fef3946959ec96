"""Whether the limits leave any portfolio, and one that holds every asset with a budget."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from riskbudget._diagnosis.conflicts import check_polyhedron, clauses_of, infeasible, irreducible
from riskbudget._diagnosis.programs import UndecidedError, forced_to_zero
from riskbudget._kernels.projections import project_rows
from riskbudget._limits import AnyLimit, Ball, Box, RowBlock, norm
from riskbudget._problem import Problem
from riskbudget._region import Region
from riskbudget._solvers.dykstra import Dykstra, region_operators
from riskbudget._solvers.monitor import Monitor
from riskbudget._types import Mask

_MOST_CYCLES = 20_000


def check_limits(problem: Problem, monitor: Monitor) -> Mask:
    """Raise InfeasibleError, or return the assets with a budget that the limits force to 0."""
    n, clauses = problem.assets.count, clauses_of(problem)
    with suppress(UndecidedError):
        check_polyhedron(problem, clauses)
    if problem.region.sets or any(ball.p == 2 for ball in problem.region.balls):
        _check_curved(problem, monitor)
    with suppress(UndecidedError):
        if not problem.region.is_unlimited:
            return forced_to_zero(
                n, clauses, (problem.budgets > 0.0) & (problem.region.lower == 0.0)
            )
    return np.zeros(n, bool)


def _check_curved(problem: Problem, monitor: Monitor) -> None:
    """The same for limits that a linear programme cannot state."""
    n = problem.assets.count
    if not _are_apart(problem.limits, n, monitor):
        return
    conflict = irreducible(problem.limits, lambda rest: _are_apart(rest, n, monitor))
    mends = []
    for ball in conflict:
        if isinstance(ball, Ball) and ball.p == 2:
            others = Region.of([limit for limit in problem.limits if limit is not ball], n)
            dykstra = Dykstra.onto(others.fully_invested())
            nearest, settled = dykstra.run(ball.center, np.ones(n), 1e-12, _MOST_CYCLES)
            if settled:
                least = norm(nearest - ball.center, 2) * (1.0 + 1e-5)
                mends.append(f'raise "{ball.name}" to {least:.6g}')
    raise infeasible([_name(limit) for limit in conflict], mends)


def _are_apart(limits: list[AnyLimit], n: int, monitor: Monitor) -> bool:
    """Whether cyclic projections come to rest outside some set: then no point is in all."""
    region = Region.of(limits, n).fully_invested()
    operators, give, x = region_operators(region), np.ones(n), np.full(n, 1.0 / n)
    for _ in range(_MOST_CYCLES):
        monitor.check_time()
        before = x.copy()
        travelled = project_rows(x, give, *region.rows[:5], np.zeros(len(region.rows.lower)))
        for operator in operators:
            last = x.copy()
            operator(x, give)
            travelled += norm(x - last, 1)
        if travelled <= 1e-10:
            return False
        if norm(x - before, 1) <= 1e-7 * travelled:
            return True
    return False


def _name(limit: AnyLimit) -> str:
    if isinstance(limit, RowBlock):
        return limit.names[0] + (f" to {limit.names[-1]}" if len(limit.names) > 1 else "")
    return (limit.name or "the bounds") if isinstance(limit, Box) else limit.name
