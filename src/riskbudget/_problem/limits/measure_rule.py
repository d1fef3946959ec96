"""A rule such as "cvar <= 2%", until it meets the returns that it is measured on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

from riskbudget._base.types import Floats, Mask, MeasureName
from riskbudget._problem.limits.shape import AssetNames, Levels, Parts, Shape
from riskbudget._problem.risk_model import RiskModel


@dataclass(frozen=True, eq=False)
class MeasureRule(Shape):
    """A backtest reads its rules once, and each date's returns then make this a `RiskCap`."""

    measure_name: MeasureName
    limit: float

    def among(self, present: Mask) -> Self:
        return self

    def fold_into(self, parts: Parts) -> None:
        """It counts as curved, so that no quick way takes the region for a simpler one."""
        parts.curved.append(self)

    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        raise NotImplementedError("The rule has no returns to be measured on yet.")
