"""Reads all of a call's constraints and text rules into their shapes."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.constraints import Bounds, Constraint, Linear
from riskbudget._inputs.constraints.constraint import Context, Earlier
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules import FactorColumns, rule_limits
from riskbudget._problem.limits.shape import Shape


def constraint_list(constraints: object) -> list[object]:
    """One constraint, several or None, as a list."""
    if constraints is None:
        return []
    if isinstance(constraints, Iterable) and not isinstance(constraints, str | Mapping):
        return list(constraints)
    return [constraints]


def read_shapes(
    constraints: object,
    assets: Assets,
    attributes: Attributes | None,
    signs: Floats | None,
    benchmark: Floats | None = None,
    factors: FactorColumns | None = None,
    present: Mask | None = None,
) -> list[Shape]:
    """Each constraint as a shape, in the order given. One that is a shape already is kept as it is.

    With `present`, the arguments are stated for all the assets, and the shapes cover only those
    present.
    """
    earlier = Earlier()
    everyone = Context(assets, attributes, signs, benchmark, earlier)
    held = everyone if present is None else everyone.among(present)
    for given in constraint_list(constraints):
        if isinstance(given, str):
            shape = rule_limits(given, assets, attributes, present, benchmark, factors)._shape(held)
        elif isinstance(given, Shape):
            shape = given
        else:
            shape = (given if isinstance(given, Constraint) else _from_scipy(given))._shape(
                everyone
            )
            shape = shape if present is None else shape.among(present)
        earlier.shapes.append(shape)
        earlier.rows += shape.row_count
    return earlier.shapes


def _from_scipy(constraint: object) -> Constraint:
    """A SciPy constraint as one of ours. Anything else is refused."""
    optimize = sys.modules.get("scipy.optimize")
    if optimize is not None and isinstance(constraint, optimize.Bounds):
        # SciPy stores one number as an array of one.
        return Bounds(np.squeeze(constraint.lb), np.squeeze(constraint.ub))
    if optimize is not None and isinstance(constraint, optimize.LinearConstraint):
        return Linear(constraint.A, constraint.lb, constraint.ub)
    raise InputError(
        f"constraints holds {constraint!r:.40}. Each must be a Bounds, Linear, Turnover,"
        " Distance, TrackingError, RiskLimit or ConvexSet, SciPy's Bounds or LinearConstraint, or a"
        " text rule."
    )
