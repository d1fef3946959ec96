"""Limits on turnover, and on other distances from given weights."""

import math
from dataclasses import KW_ONLY, dataclass

from riskbudget._base.checks import as_number
from riskbudget._base.errors import InputError
from riskbudget._base.reductions import norm
from riskbudget._base.types import PerAsset
from riskbudget._inputs.constraints.constraint import Constraint, Context
from riskbudget._problem.limits.ball import Ball


@dataclass(frozen=True, eq=False)
class Turnover(Constraint):
    """A cap on purchases plus sales: ‖x − current‖₁ ≤ limit.

    Attributes:
        current: The weights held now. Where they are labelled, an asset that is left out is not
            held, and a holding outside the universe counts as sold, unless it is cash or a loan.
        limit: The most that may be traded, as a fraction of the portfolio.
        name: Its name in results and errors. By default it is a text such as "turnover <= 10%".

    Examples:
        >>> trading = rb.Turnover([0.5, 0.5], 0.1)
        >>> rb.solve(np.diag([0.04, 0.01]), constraints=trading).weights.round(3)
        array([0.45, 0.55])
    """

    current: PerAsset
    limit: float
    _: KW_ONLY
    name: str | None = None

    def _shape(self, context: Context) -> Ball:
        limit = _read_limit(self.limit, "Turnover.limit")
        held, gone = context.assets.holdings(self.current, "Turnover.current")
        name = _distinct(self.name or f"turnover <= {100 * limit:.6g}%", context)
        return Ball(name, 1.0, context.magnitudes(held), limit, norm(gone, 1), is_turnover=True)


@dataclass(frozen=True, eq=False)
class Distance(Constraint):
    """A cap on the distance from given weights: ‖x − center‖ₚ ≤ limit.

    Attributes:
        center: The weights to stay near. A label that is left out is 0.
        limit: The greatest distance.
        p: The norm, which is 1, 2 or `math.inf`.
        name: Its name in results and errors. By default it is a text such as "L2 distance <= 0.1".

    Examples:
        >>> near = rb.Distance([0.5, 0.5], 0.1, p=np.inf)
        >>> rb.solve(np.diag([0.04, 0.01]), constraints=near).weights.round(3)
        array([0.4, 0.6])
    """

    center: PerAsset
    limit: float
    p: float = 2
    _: KW_ONLY
    name: str | None = None

    def _shape(self, context: Context) -> Ball:
        limit, p = _read_limit(self.limit, "Distance.limit"), as_number(self.p, "Distance.p")
        if p not in (1, 2, math.inf):
            raise InputError(f"Distance.p must be 1, 2 or math.inf, not {p:g}.")
        center = context.assets.vector(self.center, "Distance.center", missing=0.0)
        default = f"L{'∞' if p == math.inf else int(p)} distance <= {limit:.6g}"
        name = _distinct(self.name or default, context)
        return Ball(name, p, context.magnitudes(center), limit, 0.0, is_turnover=False)


def _read_limit(given: object, argument: str) -> float:
    if (limit := as_number(given, argument)) < 0.0:
        raise InputError(f"{argument} must not be negative, but is {limit:g}.")
    return limit


def _distinct(name: str, context: Context) -> str:
    """Add the constraint's position to a name that an earlier ball has."""
    earlier = context.earlier.shapes
    is_taken = any(other.name == name and isinstance(other, Ball) for other in earlier)
    return f"{name} (constraint {len(earlier)})" if is_taken else name
