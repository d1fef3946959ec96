"""The interface of a limit that is neither bounds nor rows, as the certificate sees it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from riskbudget._base.types import FEASIBILITY, Floats
from riskbudget._problem.limits.shape import Parts, Shape, Unclaimed
from riskbudget._problem.risk_model import RiskModel


class Lagrangian(NamedTuple):
    """The limits' part of the Lagrangian's gradient at the weights x, while it is added up.

    Attributes:
        product: Σx.
        undiversified: The volatility that x would have with no diversification.
        noise: For each asset, the size of terms that cancel within the gradient. Their rounding
            may excuse a residual.
    """

    x: Floats
    product: Floats
    undiversified: float
    gradient: Floats
    noise: Floats


class Cut(NamedTuple):
    """normal'y ≤ level, which holds for every y in a set."""

    normal: Floats
    level: float


class Curved(Shape):
    """A convex limit with one multiplier of its own. That is a number, unless its kind says not."""

    def fold_into(self, parts: Parts) -> None:
        parts.curved.append(self)

    def claim(self, unclaimed: Unclaimed) -> Sequence[float]:
        return (unclaimed.curved.get(self, 0.0),)

    @abstractmethod
    def breach(self, x: Floats, risk: RiskModel) -> float:
        """How far x is outside, on a scale where FEASIBILITY is allowed. Negative where slack."""

    def proven(self, multiplier: Any, x: Floats, risk: RiskModel) -> Any:
        """The part of a claimed multiplier that counts: none, unless the limit is reached."""
        return multiplier if multiplier > 0.0 and self.breach(x, risk) >= -FEASIBILITY else 0.0

    def miss(self, multiplier: Any, x: Floats, lam: float) -> float:
        """The relative miss of any budgets of its own, which counts as a residual."""
        return 0.0

    @abstractmethod
    def cut(self, x: Floats, risk: RiskModel) -> Cut | None:
        """A plane that parts x from the set. None where x is within, or the set has many faces."""

    @abstractmethod
    def add_gradient(self, multiplier: Any, risk: RiskModel, total: Lagrangian) -> None:
        """Add the limit's gradient, times the multiplier."""
