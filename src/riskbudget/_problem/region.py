"""Ω as the solvers take it: one box, one set of rows, and the curved limits.

Limits that only bound single assets are folded into the box, where they cost nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from operator import attrgetter

import numpy as np

from riskbudget._base.reductions import filled, greatest, least, some
from riskbudget._base.types import FEASIBILITY, Floats
from riskbudget._problem.limits.ball import HAIR, Ball
from riskbudget._problem.limits.costs import TradingCosts
from riskbudget._problem.limits.curved import Curved
from riskbudget._problem.limits.custom_set import CustomSet
from riskbudget._problem.limits.ellipsoid import Ellipsoid
from riskbudget._problem.limits.factor_barrier import FactorBarrier
from riskbudget._problem.limits.risk_cap import RiskCap
from riskbudget._problem.limits.rows import Rows, stack_rows
from riskbudget._problem.limits.shape import Parts, Shape
from riskbudget._problem.risk_model import RiskModel

# A row in large units is held to 1e-9 of those units for as long as rounding allows.
_STRICTEST_SCALE = 1e4

_NO_COSTS = np.empty(0)


@lru_cache(maxsize=4)
def _total_row(n: int, total: float) -> Rows:
    """The row sum(x) = total. Regions share it, and never change it."""
    side = np.full(1, total)
    return Rows(np.array([0, n], np.intp), np.arange(n), np.ones(n), side, side, np.ones(1))


@dataclass(frozen=True, eq=False)
class Region:
    """The set that the limits allow, within x ≥ 0.

    The certificate treats all the `curved` limits alike. A solver takes each kind in its own way.
    """

    lower: Floats
    upper: Floats
    rows: Rows
    curved: tuple[Curved, ...]
    #: Whether the last row is sum(x) = total.
    invested: bool = False
    costs: TradingCosts | None = None
    #: What a fully invested portfolio totals. It is 1, but for a fund at its greatest leverage.
    total: float = 1.0
    #: The curved limits by kind, with the L1 balls before the L2 balls.
    balls: Sequence[Ball] = field(init=False, default=())
    sets: Sequence[CustomSet] = field(init=False, default=())
    ellipsoids: Sequence[Ellipsoid] = field(init=False, default=())
    caps: Sequence[RiskCap] = field(init=False, default=())
    barrier: FactorBarrier | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        if not self.curved:
            return
        balls = [each for each in self.curved if isinstance(each, Ball)]
        vars(self).update(
            balls=sorted(balls, key=attrgetter("p")),
            sets=[each for each in self.curved if isinstance(each, CustomSet)],
            ellipsoids=[each for each in self.curved if isinstance(each, Ellipsoid)],
            caps=[each for each in self.curved if isinstance(each, RiskCap)],
            barrier=next((each for each in self.curved if isinstance(each, FactorBarrier)), None),
        )

    @classmethod
    def of(cls, shapes: Sequence[Shape], n: int) -> Region:
        parts = Parts(np.zeros(n), filled(n, math.inf), [], [], [])
        lower, upper, blocks, curved, costs = parts
        for shape in shapes:
            shape.fold_into(parts)
        if len(shapes) > 1 and some(crossed := lower > upper):
            # Bounds from different limits that meet, but for rounding.
            np.copyto(lower, upper, where=crossed & (lower <= upper + HAIR))
        return cls(lower, upper, stack_rows(blocks), tuple(curved), False, *costs)

    def fully_invested(self) -> Region:
        """The same region with its total among the rows."""
        return self if self.invested else self._with_total

    @cached_property
    def _with_total(self) -> Region:
        rows = stack_rows([self.rows, _total_row(len(self.lower), self.total)])
        return Region(self.lower, self.upper, rows, self.curved, True, self.costs, self.total)

    def limits_alone(self) -> Region:
        """The same portfolios, with no terms of the objective. The total must not be a row yet."""
        if self.barrier is None:
            return replace(self, costs=None)
        curved = tuple(each for each in self.curved if each is not self.barrier)
        rows = stack_rows([self.rows, self.barrier.sign_rows()])
        return replace(self, rows=rows, curved=curved, costs=None)

    def bounds_conflict(self, *, invested: bool) -> bool:
        """Whether the bounds alone allow no holding, or not the total if `invested`."""
        if self.is_unlimited:
            return False
        floors, caps = float(self.lower.sum()), float(np.minimum(self.upper, self.total).sum())
        is_in_reach = floors - FEASIBILITY <= self.total <= caps + FEASIBILITY
        return some(self.lower > self.upper) or caps <= 0.0 or (invested and not is_in_reach)

    @property
    def is_box(self) -> bool:
        """Whether it has nothing but bounds, and perhaps the total."""
        return len(self.rows.lower) == self.invested and not (self.curved or self.costs)

    @cached_property
    def is_unlimited(self) -> bool:
        return self.is_box and not greatest(self.lower) and least(self.upper) == math.inf

    @cached_property
    def kinks(self) -> Floats:
        """The center of each L1 ball, and then that of any costs, as a row."""
        centers = [ball.center for ball in self.balls if ball.p == 1]
        centers += [self.costs.center] if self.costs else []
        return np.array(centers) if centers else np.empty((0, len(self.lower)))

    @property
    def cost_slopes(self) -> Floats:
        """The slopes of the costs, which are empty if there are none."""
        return self.costs.slopes if self.costs else _NO_COSTS

    def cost_penalty(self, x: Floats) -> float:
        """What any costs add to the objective, over λ."""
        return self.costs.penalty(x) if self.costs else 0.0

    @cached_property
    def row_tolerances(self) -> Floats:
        return FEASIBILITY / np.minimum(np.maximum(self.rows.scale, 1.0), _STRICTEST_SCALE)

    def surrounds(self, x: Floats) -> bool:
        """Whether x is within the bounds, the rows and the balls, and nothing holds it back."""
        if self.costs or some(x >= self.upper) or some(x <= self.lower):
            return False
        if len(self.rows.lower):
            levels = self.rows.levels(x)
            if least(np.minimum(self.rows.upper - levels, levels - self.rows.lower)) < FEASIBILITY:
                return False
        return all(ball.distance(x) < ball.limit - FEASIBILITY for ball in self.balls)

    def breach(self, x: Floats, risk: RiskModel) -> float:
        """The largest breach of any limit; NaN if x has one."""
        breaches = [greatest(self.lower - x), greatest(x - self.upper)]
        if len(self.rows.lower):
            levels = self.rows.levels(x)
            excess = np.maximum(self.rows.lower - levels, levels - self.rows.upper)
            breaches.append(FEASIBILITY * greatest(excess / self.row_tolerances))
        for shape in self.curved:
            breaches.append(shape.breach(x, risk))
        return float(max(breaches))
