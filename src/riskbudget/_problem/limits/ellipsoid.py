"""A limit on tracking error or on volatility."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.reductions import greatest
from riskbudget._base.types import FEASIBILITY, Floats, Mask
from riskbudget._kernels.products import dot
from riskbudget._problem.covariance import Covariance
from riskbudget._problem.limits.curved import Curved, Cut, Lagrangian
from riskbudget._problem.limits.percent import WHOLE
from riskbudget._problem.limits.shape import AssetNames, Levels, Parts, Unclaimed
from riskbudget._problem.risk_model import RiskModel

# Rounding moves σ(x − w) by up to this share of the undiversified volatility of w.
_ROUNDING = 1e-12

# Σ looks daily where most of its volatilities are below the first, and nine in ten the second.
_DAILY_MEDIAN, _DAILY_HIGH = 0.025, 0.05

# A limit on tracking error, or on volatility, looks yearly from here up. For a day it would be a
# yearly 16% or 48%.
_YEARLY_TRACKING, _YEARLY_VOLATILITY = 0.01, 0.03

# A limit is out of play at this many times the answer's figure.
_OUT_OF_PLAY = 2.0


@dataclass(frozen=True, eq=False)
class Ellipsoid(Curved):
    """σ(x − center) ≤ limit: a limit on tracking error or, about a center of 0, on volatility.

    Attributes:
        unit: What the limit is multiplied by to be in the units in which the user stated it.
        is_minimised: Whether σ(x − center) is to be as small as it can, in place of the limit.
        is_restated: Whether it was yearly, and has been put in the period of the risk.
    """

    center: Floats
    limit: float
    unit: float = 1.0
    is_minimised: bool = False
    is_restated: bool = False

    limits_risk: ClassVar[bool] = True

    @property
    def benchmark(self) -> Floats | None:
        return self.center if self.center.any() else None

    def among(self, present: Mask) -> Self:
        return replace(self, center=self.center[present])

    def per_period(self, periods_per_year: float) -> Self:
        root = math.sqrt(periods_per_year)
        return replace(self, limit=self.limit / root, unit=self.unit * root, is_restated=True)

    def fold_into(self, parts: Parts) -> None:
        if self.limit < math.inf:
            super().fold_into(parts)

    def breach(self, x: Floats, risk: RiskModel) -> float:
        return Tracking.of(self, risk).breach(x, risk.times(x))

    def cut(self, x: Floats, risk: RiskModel) -> Cut | None:
        _, error, slope = risk.as_covariance().tangent(x - self.center)
        return Cut(slope, dot(slope, self.center) + self.limit) if error > self.limit else None

    def add_gradient(self, multiplier: float, risk: RiskModel, total: Lagrangian) -> None:
        tracking, weight = Tracking.of(self, risk), multiplier / self.limit
        total.gradient[:] += weight * (total.product - tracking.image)
        total.noise[:] += (
            weight * (total.undiversified + tracking.undiversified) * risk.volatilities
        )

    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        error = Tracking.of(self, risk).error(x, risk.times(x))
        return Levels.capped(self.name, self.unit * error, self.unit * self.limit)

    def claim(self, unclaimed: Unclaimed) -> Sequence[float]:
        return (unclaimed.curved.get(self, 0.0) / self.unit,)

    def risk_warnings(self, risk: RiskModel) -> Iterator[RiskBudgetWarning]:
        """A limit of 3 is right for a Σ in percent squared, where it can bind."""
        if not 1.0 <= (stated := self.unit * self.limit) < WHOLE:
            return
        if self.limit > greatest(risk.volatilities) + float(risk.volatilities @ abs(self.center)):
            yield RiskBudgetWarning(
                f"The limit of {self.name!r} is {stated:g}, which limits nothing. It is in the"
                f" units of the covariance: for {stated:g}%, write {stated / 100:g}.",
                cause="units",
            )

    def period_warnings(self, risk: RiskModel, x: Floats) -> Iterator[RiskBudgetWarning]:
        """Warn of a yearly limit beside a daily Σ, which leaves the answer x far within it."""
        least = _YEARLY_VOLATILITY if self.benchmark is None else _YEARLY_TRACKING
        if self.is_restated or not least <= self.limit < 1.0 or not _looks_daily(risk.volatilities):
            return
        if self.limit > _OUT_OF_PLAY * Tracking.of(self, risk).error(x, risk.times(x)):
            yield RiskBudgetWarning(
                f"The limit {self.name!r} looks yearly, but the covariance does not: its median"
                f" volatility is {np.median(risk.volatilities):.2%}. The limit is in the"
                " covariance's own period, where it limits nothing. Multiply the covariance by the"
                " periods in a year, such as 252.",
                cause="units",
            )


def _looks_daily(volatilities: Floats) -> bool:
    low, high = (np.count_nonzero(volatilities < most) for most in (_DAILY_MEDIAN, _DAILY_HIGH))
    return bool(2 * low > len(volatilities) and 10 * high > 9 * len(volatilities))


class Tracking(NamedTuple):
    """The limit σ(x − w) ≤ L, for a given Σ.

    Attributes:
        image: Σw.
        undiversified: The volatility that w would have with no diversification.
        allowance: The breach that the certificate allows. It is relative, since Σ has units.
    """

    shape: Ellipsoid
    image: Floats
    undiversified: float
    allowance: float

    @classmethod
    def of(cls, shape: Ellipsoid, risk: RiskModel) -> Tracking:
        assert isinstance(risk, Covariance)
        image, undiversified = risk.lasting(shape.center)
        allowance = max(FEASIBILITY * min(shape.limit, 1.0), _ROUNDING * undiversified)
        return cls(shape, image, undiversified, allowance)

    def error(self, x: Floats, product: Floats) -> float:
        """The tracking error σ(x − w), given product = Σx."""
        return math.sqrt(max(dot(x - self.shape.center, product - self.image), 0.0))

    def breach(self, x: Floats, product: Floats) -> float:
        """The limit's breach as `Curved.breach` scales it, given product = Σx."""
        return FEASIBILITY * (self.error(x, product) - self.shape.limit) / self.allowance
