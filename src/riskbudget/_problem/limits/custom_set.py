"""A convex set that the user gives by its projection."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._base.reductions import norm
from riskbudget._base.types import FEASIBILITY, Floats, Mask
from riskbudget._problem.limits.curved import Curved, Cut, Lagrangian
from riskbudget._problem.limits.shape import AssetNames, Levels, Unclaimed
from riskbudget._problem.risk_model import RiskModel

# Points on which a user's function is tried for being a projection.
_SAMPLES = 12


@dataclass(frozen=True, eq=False)
class CustomSet(Curved):
    """x lies in a convex set, of which only the Euclidean projection is known.

    Its multiplier is a vector that is normal to the set at x.
    """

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

    def breach(self, x: Floats, risk: RiskModel) -> float:
        return norm(self.project(x) - x, math.inf)

    def proven(self, multiplier: Floats, x: Floats, risk: RiskModel) -> Floats:
        """A vector is normal to the set at x if a step along it projects back on x."""
        if not (size := norm(multiplier, math.inf)) > 0.0:
            return multiplier
        step = float(x.max()) / size
        outside = x + step * multiplier
        nearest = self.project(outside)
        is_reached = norm(nearest - x, math.inf) <= FEASIBILITY
        return (outside - nearest) / step if is_reached else np.zeros(len(x))

    def cut(self, x: Floats, risk: RiskModel) -> Cut | None:
        normal = x - (nearest := self.project(x))
        return Cut(normal, float(normal @ nearest)) if normal.any() else None

    def add_gradient(self, multiplier: Floats, risk: RiskModel, total: Lagrangian) -> None:
        total.gradient[:] += multiplier

    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        return Levels.capped(self.name, norm(self.project(x) - x, 2), 0.0)

    def claim(self, unclaimed: Unclaimed) -> Sequence[float]:
        return (norm(unclaimed.curved[self], 2),)

    def require_projection(self, start: Floats) -> None:
        """Raise unless each v − P(v), on some points, makes an obtuse angle with the set."""
        noise = np.random.default_rng(0).normal(size=(_SAMPLES, len(start)))
        sizes = np.logspace(-4, 0, _SAMPLES)[:, None]
        points = np.asarray(np.abs(start * (1.0 + noise)) + noise * sizes, np.float64)
        nearest = np.array([self.project(point) for point in points])
        for point, image in zip(points, nearest, strict=True):
            normal, rounding = point - image, 1e-7 * (norm(point, 2) + norm(image, 2))
            leaves = ((nearest - image) @ normal).max() > rounding * (1.0 + norm(normal, 2))
            if leaves or norm(self.project(image) - image, 2) > rounding:
                raise InputError(
                    f"The function given for {self.name} is not a projection on a convex set. It"
                    " must return the set's nearest point, in Euclidean distance."
                )

    def forced_to_zero(self, suspects: Mask) -> Mask:
        """The suspects that the set keeps at 0, even from a distant point that holds only them."""
        while suspects.any():
            held = suspects & (self.project(np.where(suspects, 1e6, 0.0)) > 1e-12)
            if not held.any():
                break
            suspects = suspects & ~held
        return suspects
