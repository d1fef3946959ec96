"""A floor and a cap on each asset."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riskbudget._base.errors import InputError, Message, Term
from riskbudget._base.reductions import filled, some
from riskbudget._base.types import Floats, PerAsset
from riskbudget._inputs.constraints.constraint import Constraint, Context, require_ordered
from riskbudget._problem.limits.box import Box
from riskbudget._problem.limits.inequality import Within


@dataclass(frozen=True, eq=False)
class Bounds(Constraint):
    """A floor and a cap on each asset's weight: lower ≤ x ≤ upper.

    Attributes:
        lower: The floors, as one number, an array, or labelled values. None, or a label that is
            left out, is no floor.
        upper: The caps, in the same forms. An asset whose cap is 0 is left out. Its budget goes
            to the rest of its group where budgets are by group, and otherwise to all the others.

    Examples:
        >>> cov = np.diag([0.04, 0.04, 0.01])
        >>> rb.solve(cov, constraints=rb.Bounds(upper=0.4)).weights.round(3)
        array([0.3, 0.3, 0.4])
    """

    lower: PerAsset | None = None
    upper: PerAsset | None = None

    def _shape(self, context: Context, rule: str | None = None) -> Box:
        assets, signs, name = context.assets, context.signs, rule or "the bounds"
        if signs is None and (sides := self._plain_sides()) is not None:
            lower, upper = filled(assets.count, sides[0]), filled(assets.count, sides[1])
            return Box(name, lower, upper, rule is not None)
        lower, upper = (
            assets.vector(absent if side is None else side, argument, missing=absent, finite=False)
            for side, absent, argument in (
                (self.lower, -math.inf, "Bounds.lower"),
                (self.upper, math.inf, "Bounds.upper"),
            )
        )
        require_ordered(lower, upper, assets.name)
        if signs is None:
            shorts = ((lower < 0.0) & (lower > -math.inf)) | (upper < 0.0)
            if some(shorts):
                raise InputError(
                    Message(
                        rule or Term("bounds", "Bounds"),
                        f" gives {assets.name(int(shorts.argmax()))} a negative bound. Bounds",
                        " cannot allow short positions: choose the shorts with ",
                        Term("signs", "`signs`"),
                        ".",
                    )
                )
            return Box(name, lower, upper, rule is not None)
        least, most = np.where(signs > 0, lower, -upper), np.where(signs > 0, upper, -lower)
        opposed = (most < 0.0) | ((most == 0.0) & (least < 0.0) & (signs < 0))
        if opposed.any():
            i = int(opposed.argmax())
            raise InputError(
                f"signs makes {assets.name(i)} {'long' if signs[i] > 0 else 'short'}, but its"
                f" bounds are {lower[i]:g} and {upper[i]:g}. Bounds speak of signed weights."
            )
        return Box(name, least, most, rule is not None)

    def _plain_sides(self) -> tuple[float, float] | None:
        """The floor and the cap, if they are two sound numbers and need no check by asset."""
        floor = -math.inf if self.lower is None else self.lower
        cap = math.inf if self.upper is None else self.upper
        if not (isinstance(floor, float) and isinstance(cap, float)):
            return None
        is_sound = cap >= 0.0 and (floor == -math.inf or 0.0 <= floor < cap)
        return (floor, cap) if is_sound else None


@dataclass(frozen=True, eq=False)
class RuleBounds(Constraint):
    """The bounds that an "each asset" rule sets, with its text."""

    lower: Floats | None
    upper: Floats | None
    rule: str
    within: Within | None = None

    def _shape(self, context: Context) -> Box:
        box = Bounds(self.lower, self.upper)._shape(context, self.rule)
        return replace(box, within=self.within)
