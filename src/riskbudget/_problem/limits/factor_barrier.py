"""Budgets on factors, which add −λ·Σ β_j·ln e_j to the objective, for signed exposures e.

They keep each exposure above 0, and so travel with the limits. The multiplier ν_j of a factor meets
its budget where ν_j·e_j = λ·β_j.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from riskbudget._base.reductions import greatest
from riskbudget._base.types import Floats, Indices, Mask
from riskbudget._problem.limits.curved import Curved, Cut, Lagrangian
from riskbudget._problem.limits.inequality import Inequality
from riskbudget._problem.limits.rows import Rows
from riskbudget._problem.limits.shape import AssetNames, Levels
from riskbudget._problem.risk_model import RiskModel

# An exposure has its sign once it is this share of the largest that any asset has.
_LEAST_EXPOSURE = 2e-6

# At a very low λ, an exposure below this share is held up by the barrier alone.
_NEARLY_NONE = 2e-3


@dataclass(frozen=True, eq=False)
class FactorBarrier(Curved):
    """The budgeted factors.

    Attributes:
        names: What messages call each.
        places: Their places among the model's factors.
        loadings: A row for each, on magnitudes, and turned by its sign.
        shares: The budgets f, which total 1 and are all above 0.
        importance: θ, so that β = θ·f. The assets' budgets have the rest.
    """

    names: list[str]
    places: Indices
    signs: Floats
    loadings: Floats
    shares: Floats
    importance: float

    is_limit: ClassVar[bool] = False
    is_listed: ClassVar[bool] = False

    @property
    def budgets(self) -> Floats:
        return self.importance * self.shares

    @cached_property
    def rows(self) -> Floats:
        """The loadings over their largest, as the dual takes rows. No answer depends on that."""
        sizes = np.abs(self.loadings).max(axis=1, keepdims=True)
        return self.loadings / np.where(sizes > 0.0, sizes, 1.0)

    def sign_rows(self) -> Rows:
        """Each exposure at 0 or above, which is all that the barrier rules out."""
        count, n = self.rows.shape
        entries = n * np.arange(count + 1), np.tile(np.arange(n), count), self.rows.reshape(-1)
        return Rows(*entries, np.zeros(count), np.full(count, math.inf), np.ones(count))

    def logarithms(self, x: Floats) -> float:
        """Σ β_j·ln e_j."""
        return float(self.budgets @ np.log(np.einsum("ji,i->j", self.loadings, x)))

    def among(self, present: Mask) -> Self:
        return replace(self, loadings=np.ascontiguousarray(self.loadings[:, present]))

    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        return Levels((), (), (), (), ())

    def breach(self, x: Floats, risk: RiskModel) -> float:
        """An exposure of the wrong sign shows as a miss of its budget instead."""
        return -math.inf

    def proven(self, multiplier: Floats, x: Floats, risk: RiskModel) -> Floats:
        return np.maximum(multiplier, 0.0)

    def miss(self, multiplier: Floats, x: Floats, lam: float) -> float:
        exposures = np.einsum("ji,i->j", self.rows, x)
        return greatest(np.abs(multiplier * exposures / (lam * self.budgets) - 1.0))

    def holds_back(self, x: Floats, bounds: Floats) -> bool:
        """Whether some exposure would change its sign if it could."""
        return bool(np.einsum("ji,i->j", self.rows, x).min() < _NEARLY_NONE * x.sum())

    def cut(self, x: Floats, risk: RiskModel) -> Cut | None:
        return None

    def add_gradient(self, multiplier: Floats, risk: RiskModel, total: Lagrangian) -> None:
        total.gradient[:] -= np.einsum("j,ji->i", multiplier, self.rows)
        total.noise[:] += multiplier.sum()

    def inequalities(self, assets: AssetNames, signs: Floats) -> Iterator[Inequality]:
        for name, sign, row in zip(self.names, self.signs, self.rows, strict=True):
            held, side = np.flatnonzero(row), "positive" if sign > 0.0 else "negative"
            advice = f"give {name} a sign of {-sign:g} in factor_signs, or no budget"
            title = f"a {side} exposure to the factor {name}"
            yield Inequality(title, -1, _LEAST_EXPOSURE, (held, row[held]), advice=advice)
