"""Whether the limits leave any portfolio, and one that holds every asset with a budget."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from riskbudget._base.reductions import norm
from riskbudget._base.types import Floats, Mask
from riskbudget._diagnosis.caps import check_caps
from riskbudget._diagnosis.conflicts import (
    check_polyhedron,
    infeasible,
    irreducible,
)
from riskbudget._diagnosis.programs import Space, UndecidedError, forced_to_zero
from riskbudget._diagnosis.tracking import check_ellipsoids
from riskbudget._inputs.statement import Statement
from riskbudget._kernels.projections import project_rows
from riskbudget._problem.limits.shape import Shape
from riskbudget._problem.problem import Problem
from riskbudget._problem.region import Region
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.paper.dykstra import Dykstra, region_operators

# Cycles of projections, which have settled once they move a point this little in all.
_MOST_CYCLES, _SETTLED = 20_000, 1e-12

# Cycles between two looks at the clock.
_CYCLES_A_CHECK = 100

# A cycle has found a common point once it travels this little. It has come to rest between sets
# that are apart once it returns to its start, to within that share of its travel.
_MET, _AT_REST = 1e-10, 1e-7


def check_limits(statement: Statement, problem: Problem, invested: bool, monitor: Monitor) -> Mask:
    """Raise InfeasibleError, or return the assets with a budget that the limits force to 0."""
    space, assets, signs = (
        Space(problem.count, problem.region.total if invested else None, monitor),
        statement.assets,
        statement.signs,
    )
    inequalities = [
        each for shape in statement.shapes for each in shape.inequalities(assets, signs)
    ]
    suspects = (problem.budgets > 0.0) & (problem.region.lower == 0.0)
    for custom in problem.region.sets:
        custom.require_projection(problem.start)
    # First, since it takes no programme, and finds nothing where the other limits conflict.
    if not problem.region.bounds_conflict(invested=invested):
        check_ellipsoids(statement, problem, space)
    with suppress(UndecidedError):
        check_polyhedron(space, inequalities)
    check_caps(statement, problem, space)
    if problem.region.sets or any(ball.p == 2 for ball in problem.region.balls):
        _check_curved(statement.shapes, space)
    for custom in problem.region.sets:
        if (forced := custom.forced_to_zero(suspects)).any():
            return forced
    with suppress(UndecidedError):
        if inequalities:
            return forced_to_zero(space, inequalities, suspects)
    return np.zeros(space.n, bool)


def _check_curved(shapes: list[Shape], space: Space) -> None:
    """Raise InfeasibleError for a conflict that a linear programme cannot state."""
    if not _are_apart(shapes, space):
        return
    conflict, mends = irreducible(shapes, lambda rest: _are_apart(rest, space)), []
    for shape in conflict:
        others = [other for other in shapes if other is not shape]
        if mend := shape.mend(partial(_distance, others, space)):
            mends.append(mend)
    raise infeasible(space, [shape.name for shape in conflict], mends)


def _distance(shapes: list[Shape], space: Space, point: Floats) -> float | None:
    """The point's distance from the shapes; None where the projection does not settle."""
    dykstra = Dykstra.onto(_region(shapes, space))
    for _ in range(_MOST_CYCLES // _CYCLES_A_CHECK):
        space.monitor.check_time()
        nearest, settled = dykstra.run(point, np.ones(space.n), _SETTLED, _CYCLES_A_CHECK)
        if settled:
            return norm(nearest - point, 2)
    return None


def _region(shapes: list[Shape], space: Space) -> Region:
    region = Region.of(shapes, space.n)
    return replace(region, total=space.total).fully_invested() if space.total else region


def _are_apart(shapes: list[Shape], space: Space) -> bool:
    """Whether cyclic projections come to rest outside some set: then no point is in all."""
    region, n = _region(shapes, space), space.n
    operators, euclidean, x = region_operators(region), np.ones(n), np.full(n, 1.0 / n)
    for _ in range(_MOST_CYCLES):
        space.monitor.check_time()
        before = x.copy()
        travelled = project_rows(x, euclidean, *region.rows[:5], np.zeros(len(region.rows.lower)))
        for operator in operators:
            last = x.copy()
            operator(x, euclidean)
            travelled += norm(x - last, 1)
        if travelled <= _MET:
            return False
        if norm(x - before, 1) <= _AT_REST * travelled:
            return True
    return False
