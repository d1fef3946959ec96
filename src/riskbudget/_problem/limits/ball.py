"""A limit on turnover, or on another distance from given weights.

An L∞ ball, or one with no radius, is a box, and is folded into the bounds.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from riskbudget._base.reductions import norm
from riskbudget._base.types import ROUNDING, Floats, Mask
from riskbudget._problem.limits.box import Box
from riskbudget._problem.limits.curved import Curved, Cut, Lagrangian
from riskbudget._problem.limits.inequality import Inequality
from riskbudget._problem.limits.percent import WHOLE
from riskbudget._problem.limits.shape import AssetNames, Levels, Parts, Unclaimed
from riskbudget._problem.risk_model import RiskModel

#: Bounds this close to each other, and a radius this small, differ from exact ones by rounding.
HAIR = 1e-15

# A mend is raised by this factor, so that its six digits are still enough.
_ROUNDED_UP = 1.0 + 1e-5

_DUAL_NORM = {1.0: math.inf, 2.0: 2.0, math.inf: 1.0}


@dataclass(frozen=True, eq=False)
class Ball(Curved):
    """‖x − center‖ₚ + sold ≤ limit, where `sold` totals the holdings that left the universe."""

    p: float
    center: Floats
    limit: float
    sold: float
    is_turnover: bool

    @property
    def radius(self) -> float:
        """What the limit leaves for the universe; negative where it leaves nothing."""
        return self.limit - self.sold

    def distance(self, x: Floats) -> float:
        return norm(x - self.center, self.p) + self.sold

    def among(self, present: Mask) -> Self:
        """Turnover counts the absent holdings as sold, and any other distance forgets them."""
        sold = self.sold + norm(self.center[~present], 1) if self.is_turnover else self.sold
        return replace(self, center=self.center[present], sold=sold)

    def fold_into(self, parts: Parts) -> None:
        if (box := self._box()) is not None:
            box.fold_into(parts)
        elif self.radius < math.inf:
            super().fold_into(parts)

    def breach(self, x: Floats, risk: RiskModel) -> float:
        return self.distance(x) - self.limit

    def cut(self, x: Floats, risk: RiskModel) -> Cut | None:
        if self.p != 2 or self.breach(x, risk) <= 0.0:
            return None
        normal = (x - self.center) / norm(x - self.center, 2)
        return Cut(normal, float(normal @ self.center) + self.radius)

    def add_gradient(self, multiplier: float, risk: RiskModel, total: Lagrangian) -> None:
        """An L1 ball has no gradient at its kinks, so the optimality kernel takes it instead."""
        if self.p == 2:
            total.gradient[:] += multiplier / self.radius * (total.x - self.center)

    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        return Levels.capped(self.name, self.distance(x), self.limit)

    def claim(self, unclaimed: Unclaimed) -> Sequence[float]:
        """A ball that is a box takes the multipliers of the bounds that it set."""
        if (box := self._box()) is None:
            return super().claim(unclaimed)
        bounds = unclaimed.bounds
        is_tightest = np.where(
            bounds > 0.0, box.lower >= unclaimed.lower, box.upper <= unclaimed.upper
        )
        multiplier = norm(bounds * is_tightest, _DUAL_NORM[self.p])
        bounds[is_tightest] = 0.0
        return (multiplier,)

    def inequalities(self, assets: AssetNames, signs: Floats) -> Iterator[Inequality]:
        if self.limit == math.inf:
            return
        if self.p == 1:
            about: dict[str, Any] = {"sold": self.sold, "is_turnover": self.is_turnover}
            yield Inequality(self.name, 1, self.limit, center=self.center, **about)
        elif (box := self._box()) is not None:
            yield Inequality(self.name, 1, np.array([box.lower, box.upper]), is_band=True)

    def mend(self, distance_to_others: Callable[[Floats], float | None]) -> str | None:
        if self.p != 2 or (least := distance_to_others(self.center)) is None:
            return None
        return f'raise "{self.name}" to {least * _ROUNDED_UP:.6g}'

    def percent_figures(self, assets: AssetNames) -> Iterator[tuple[str, float]]:
        # No two portfolios are further apart than those with nothing in common.
        widest = 2 ** (1 / self.p)
        most = WHOLE * (widest if self.p == 1 else 1.0)
        if not widest < self.limit < most or round(self.limit, 2) != self.limit:
            return
        reach = norm(np.array([1.0, norm(self.center, self.p)]), self.p) + self.sold
        if max(widest, reach) + ROUNDING < self.limit:
            yield f"The limit on {'turnover' if self.is_turnover else 'distance'}", self.limit

    def _box(self) -> Box | None:
        """The bounds that the ball comes to, or None where it is no box."""
        radius = self.radius
        if self.p < math.inf and radius > HAIR:
            return None
        radius = 0.0 if abs(radius) <= HAIR else radius
        return Box(self.name, self.center - radius, self.center + radius)
