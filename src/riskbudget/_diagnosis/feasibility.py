"""Whether the limits leave any portfolio, and one that holds every asset with a budget."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._base.reductions import norm
from riskbudget._base.types import Floats, Mask
from riskbudget._diagnosis.conflicts import (
    check_polyhedron,
    infeasible,
    irreducible,
)
from riskbudget._diagnosis.programs import Space, UndecidedError, forced_to_zero
from riskbudget._diagnosis.tracking import check_ellipsoids
from riskbudget._inputs.statement import Statement
from riskbudget._kernels.projections import project_rows
from riskbudget._problem.limits.ball import Ball
from riskbudget._problem.limits.custom_set import CustomSet
from riskbudget._problem.limits.shape import Shape
from riskbudget._problem.problem import Problem
from riskbudget._problem.region import Region
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.paper.dykstra import Dykstra, region_operators

# Points on which a user's function is tried for being a projection.
_SAMPLES = 12

# Cycles of projections, which have settled once they move a point this little in all.
_MOST_CYCLES, _SETTLED = 20_000, 1e-12

# Cycles between two looks at the clock.
_CYCLES_A_CHECK = 100

# A mend is raised by this factor, so that its six digits are still enough.
_ROUNDED_UP = 1.0 + 1e-5

# A cycle has found a common point once it travels this little. It has come to rest between sets
# that are apart once it returns to its start, to within that share of its travel.
_MET, _AT_REST = 1e-10, 1e-7


def check_limits(statement: Statement, problem: Problem, invested: bool, monitor: Monitor) -> Mask:
    """Raise InfeasibleError, or return the assets with a budget that the limits force to 0."""
    space, assets, signs = (
        Space(problem.count, invested, monitor),
        statement.assets,
        statement.signs,
    )
    inequalities = [
        each for shape in statement.shapes for each in shape.inequalities(assets, signs)
    ]
    suspects = (problem.budgets > 0.0) & (problem.region.lower == 0.0)
    for custom in problem.region.sets:
        _check_projection(custom, problem.start)
    # First, since it takes no programme, and finds nothing where the other limits conflict.
    if not problem.region.bounds_conflict(invested=invested):
        check_ellipsoids(statement, problem, space)
    with suppress(UndecidedError):
        check_polyhedron(space, inequalities)
    if problem.region.sets or any(ball.p == 2 for ball in problem.region.balls):
        _check_curved(statement.shapes, space)
    for custom in problem.region.sets:
        if (forced := _forced_by_set(custom, suspects)).any():
            return forced
    with suppress(UndecidedError):
        if inequalities:
            return forced_to_zero(space, inequalities, suspects)
    return np.zeros(space.n, bool)


def _check_projection(custom: CustomSet, start: Floats) -> None:
    """Raise unless each v − P(v), on some sample points, makes an obtuse angle with the set."""
    noise = np.random.default_rng(0).normal(size=(_SAMPLES, len(start)))
    sizes = np.logspace(-4, 0, _SAMPLES)[:, None]
    points = np.asarray(np.abs(start * (1.0 + noise)) + noise * sizes, np.float64)
    nearest = np.array([custom.project(point) for point in points])
    for point, image in zip(points, nearest, strict=True):
        normal, rounding = point - image, 1e-7 * (norm(point, 2) + norm(image, 2))
        leaves = ((nearest - image) @ normal).max() > rounding * (1.0 + norm(normal, 2))
        if leaves or norm(custom.project(image) - image, 2) > rounding:
            raise InputError(
                f"The function given for {custom.name} is not a projection on a convex set. It must"
                " return the set's nearest point, in Euclidean distance."
            )


def _forced_by_set(custom: CustomSet, suspects: Mask) -> Mask:
    """The suspects that the set holds at 0, even against a distant point that holds only them."""
    while suspects.any():
        held = suspects & (custom.project(np.where(suspects, 1e6, 0.0)) > 1e-12)
        if not held.any():
            break
        suspects = suspects & ~held
    return suspects


def _check_curved(shapes: list[Shape], space: Space) -> None:
    """Raise InfeasibleError for a conflict that a linear programme cannot state."""
    if not _are_apart(shapes, space):
        return
    conflict = irreducible(shapes, lambda rest: _are_apart(rest, space))
    mends = []
    for ball in conflict:
        if isinstance(ball, Ball) and ball.p == 2:
            others = _region([shape for shape in shapes if shape is not ball], space)
            if (least := _distance(ball.center, others, space)) is not None:
                mends.append(f'raise "{ball.name}" to {least * _ROUNDED_UP:.6g}')
    raise infeasible(space, [shape.name for shape in conflict], mends)


def _distance(point: Floats, region: Region, space: Space) -> float | None:
    """From the point to the region; None where the projection does not settle."""
    dykstra = Dykstra.onto(region)
    for _ in range(_MOST_CYCLES // _CYCLES_A_CHECK):
        space.monitor.check_time()
        nearest, settled = dykstra.run(point, np.ones(space.n), _SETTLED, _CYCLES_A_CHECK)
        if settled:
            return norm(nearest - point, 2)
    return None


def _region(shapes: list[Shape], space: Space) -> Region:
    region = Region.of(shapes, space.n)
    return region.fully_invested() if space.invested else region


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
