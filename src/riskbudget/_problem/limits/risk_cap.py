"""A cap on a risk other than the one that is budgeted."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from riskbudget._base.types import FEASIBILITY, Floats, Indices, Mask
from riskbudget._kernels.products import dot
from riskbudget._problem.limits.curved import Curved, Cut, Lagrangian
from riskbudget._problem.limits.ellipsoid import Ellipsoid
from riskbudget._problem.limits.shape import AssetNames, Levels, Parts, Unclaimed
from riskbudget._problem.risk_model import RiskModel

# Rounding moves the risk by up to this share of the undiversified risk of the center.
_ROUNDING = 1e-12


class Pull(NamedTuple):
    """A cap's multiplier, and the mean of its risk's subgradients that it multiplies."""

    size: float
    slope: Floats


@dataclass(frozen=True, eq=False)
class RiskCap(Curved):
    """σ₂(x − center) ≤ limit, for a risk σ₂ of its own. Its multiplier is a `Pull`.

    Attributes:
        read: Gives σ₂ for the assets at some `places`. It is called once they are known.
        unit: What the limit is multiplied by to be in the units in which the user stated it.
    """

    center: Floats
    limit: float
    read: Callable[[Indices], RiskModel]
    places: Indices
    unit: float = 1.0

    @classmethod
    def in_place_of(cls, shape: Ellipsoid, risk: RiskModel) -> Self:
        """The limit on this risk's volatility, for a problem that budgets some other measure."""
        own, places = (shape.name, shape.center, shape.limit), np.arange(len(shape.center))
        return cls(*own, lambda _: risk.as_covariance(), places, shape.unit)

    @cached_property
    def risk(self) -> RiskModel:
        return self.read(self.places)

    @property
    def benchmark(self) -> Floats | None:
        return self.center if self.center.any() else None

    def among(self, present: Mask) -> Self:
        return replace(self, center=self.center[present], places=self.places[present])

    def fold_into(self, parts: Parts) -> None:
        if self.limit < math.inf:
            super().fold_into(parts)

    def value(self, x: Floats) -> float:
        return self.risk.tangent(x - self.center).risk

    def breach_at(self, value: float) -> float:
        """The breach where the risk has this value. It is relative, since risk has units."""
        rounding = _ROUNDING * dot(self.risk.volatilities, np.abs(self.center))
        return (value - self.limit) / max(self.limit, rounding / FEASIBILITY)

    def breach(self, x: Floats, risk: RiskModel) -> float:
        return self.breach_at(self.value(x))

    def proven(self, multiplier: Pull, x: Floats, risk: RiskModel) -> Pull:
        """A mean of subgradients that reaches the limit is itself a subgradient there."""
        claimed = self.breach_at(dot(self._slope(multiplier, x), x - self.center))
        return multiplier if claimed >= -FEASIBILITY else multiplier._replace(size=0.0)

    def cut(self, x: Floats, risk: RiskModel) -> Cut | None:
        _, value, slope = self.risk.tangent(x - self.center)
        return Cut(slope, dot(slope, self.center) + self.limit) if value > self.limit else None

    def add_gradient(self, multiplier: Pull, risk: RiskModel, total: Lagrangian) -> None:
        if not multiplier.size:
            return
        total.gradient[:] += multiplier.size * self._slope(multiplier, total.x)
        if self.risk.is_quadratic:
            # Hedges magnify the rounding of Σ₂·(x − w)/σ₂.
            sizes = self.risk.volatilities
            hedging = dot(sizes, total.x + np.abs(self.center)) / self.limit
            total.noise[:] += multiplier.size * hedging * sizes

    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        value, limit = self.unit * self.value(x), self.unit * self.limit
        # A measure of scenarios is below 0 where even its tail gains.
        lower = 0.0 if self.risk.is_quadratic else -math.inf
        return Levels((self.name,), (value,), (lower,), (limit,), (True,))

    def claim(self, unclaimed: Unclaimed) -> Sequence[float]:
        return (unclaimed.curved[self].size / self.unit if self in unclaimed.curved else 0.0,)

    def _slope(self, multiplier: Pull, x: Floats) -> Floats:
        """A covariance is judged by its own gradient, whatever the cuts claim."""
        if multiplier.size and self.risk.is_quadratic:
            return self.risk.tangent(x - self.center).slope
        return multiplier.slope
