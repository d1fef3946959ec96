"""The checked problem that every solver takes:

    minimise c·σ(x) − π'x − λ·Σ b_i·ln x_i   over x in the region

x holds magnitudes. With `signs`, Σ, π and the limits are already turned to match. σ is the
volatility, or a measure of scenarios. Any trading costs come with the region.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._base.types import EPSILON, LEAST_LAMBDA, MOST_LAMBDA, Floats, Indices, Mask
from riskbudget._kernels.optimality import Conditions
from riskbudget._problem.covariance import Covariance
from riskbudget._problem.limits.ball import Ball
from riskbudget._problem.limits.ellipsoid import Tracking
from riskbudget._problem.region import Region
from riskbudget._problem.risk_model import RiskModel
from riskbudget._problem.scenario_risk import ScenarioRisk


@dataclass(frozen=True, eq=False)
class Problem:
    """The risk, the budgets and the limits, as arrays in asset order.

    Attributes:
        returns: π. It is 0 for scenarios, whose risk includes it.
        budgets: The shares b, which are 0 for assets left out. With any factors', they total 1.
        start: The first iterate: within the bounds, and above 0 where there is a budget.
        is_warm: Whether the user gave the start.
        groups: The number of the group whose budget each asset shares, where budgets are by group.
        target: The volatility that sets λ, if one does. The total is then free.
    """

    risk: RiskModel
    budgets: Floats
    returns: Floats
    c: float
    region: Region
    start: Floats
    is_warm: bool
    groups: Indices | None = None
    target: float | None = None

    @property
    def count(self) -> int:
        """The number of assets."""
        return len(self.budgets)

    @property
    def covariance(self) -> Covariance:
        """The risk, for the methods that take only volatility."""
        assert isinstance(self.risk, Covariance)
        return self.risk

    @property
    def scenarios(self) -> ScenarioRisk:
        """The risk, for the method that takes only scenarios."""
        assert isinstance(self.risk, ScenarioRisk)
        return self.risk

    @property
    def asset_importance(self) -> float:
        """The total of the assets' budgets."""
        return 1.0 if self.region.barrier is None else 1.0 - self.region.barrier.importance

    @cached_property
    def has_returns(self) -> bool:
        return bool(np.count_nonzero(self.returns))

    @cached_property
    def kinked(self) -> list[Ball]:
        """The L1 balls, which put a kink in the Lagrangian at each asset's center."""
        return [ball for ball in self.region.balls if ball.p == 1]

    @cached_property
    def conditions(self) -> Conditions:
        """The arrays that the optimality kernel reads."""
        region = self.region
        return Conditions(
            self.risk.volatilities,
            self.returns,
            self.budgets,
            region.lower,
            region.upper,
            *region.rows[:3],
            region.kinks,
            region.cost_slopes,
        )

    @cached_property
    def trackings(self) -> list[Tracking]:
        """Each of the region's ellipsoids, with what Σ says of its center."""
        return [Tracking.of(shape, self.risk) for shape in self.region.ellipsoids]

    def fully_invested(self) -> Problem:
        """The problem with sum(x) = 1 among its limits, as the scale-free formulation has it."""
        return replace(self, region=self.region.fully_invested())

    def at_total(self, total: float, near: Floats) -> Problem:
        """The problem with this total in the place of its target, to start from such weights."""
        region = replace(self.region, total=total)
        start = np.clip(near * (total / near.sum()), region.lower, region.upper)
        return replace(self, region=region, start=start, target=None)

    def target_gap(self, volatility: float, lam: float, risk: float) -> float:
        """ln(σ/target), which λ must bring to 0, unless λ/R(x) comes to an end of its range."""
        assert self.target is not None
        ratio = lam / risk if risk > 0.0 else 1.0 / EPSILON
        capped = max(volatility / self.target, math.sqrt(ratio / MOST_LAMBDA))
        return math.log(min(capped, math.sqrt(ratio / LEAST_LAMBDA)))

    def without(self, left_out: Mask) -> Problem:
        """The problem with these assets held at 0, and the other budgets rescaled."""
        region = replace(self.region, upper=np.where(left_out, 0.0, self.region.upper))
        start = np.where(left_out, 0.0, self.start)
        budgets = self.asset_importance * rescaled(self.budgets, self.groups, region.upper > 0.0)
        return replace(self, region=region, budgets=budgets, start=start)


def rescaled(budgets: Floats, groups: Indices | None, allowed: Mask) -> Floats:
    """The budgets of the assets that may be held, as shares of their total.

    A group keeps its whole budget for as long as any of its members may be held.
    """
    kept = np.where(allowed, budgets, 0.0)
    if groups is not None:
        whole, left = np.bincount(groups, budgets)[groups], np.bincount(groups, kept)[groups]
        kept = whole * np.divide(kept, left, out=kept, where=left > 0.0)
    if not (total := kept.sum()) > 0.0:
        raise InputError("The limits leave out every asset that has a budget above 0.")
    return kept / total
