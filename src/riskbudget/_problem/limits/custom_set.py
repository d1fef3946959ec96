"""A convex set that the user gives by its projection."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._base.reductions import norm
from riskbudget._base.types import FEASIBILITY, Floats, Mask
from riskbudget._problem.limits.shape import AssetNames, Levels, Parts, Shape
from riskbudget._problem.risk_model import RiskModel


@dataclass(frozen=True, eq=False)
class CustomSet(Shape):
    """x lies in a convex set, of which only the Euclidean projection is known."""

    project: Callable[[Floats], Floats]

    def among(self, present: Mask) -> Self:
        """The user's projection always sees every asset, with 0 for those absent."""

        def project(x: Floats) -> Floats:
            everyone = np.zeros(len(present))
            everyone[present] = x
            nearest = self.project(everyone)
            if norm(nearest[~present], math.inf) > FEASIBILITY:
                raise InputError(
                    f"The projection on {self.name} gives weight to an asset that cannot be held at"
                    " this date. It must leave the weights of absent assets at 0."
                )
            return nearest[present]

        return replace(self, project=project)

    def fold_into(self, parts: Parts) -> None:
        parts.curved.append(self)

    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        return Levels.capped(self.name, norm(self.project(x) - x, 2), 0.0)

    def refusal_of_scenarios(self) -> str:
        return (
            f'"{self.name}" is a ConvexSet, which a measure of scenarios does not take. State'
            " it by bounds, linear limits, turnover and distances."
        )
