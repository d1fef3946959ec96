"""The record of one limit, as a result holds it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from riskbudget._base.types import FEASIBILITY

#: Weights that were saved with six decimals or more miss a limit by no more than this.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Limit:
    """One limit at a portfolio: lower ≤ value ≤ upper.

    Attributes:
        name: The text of its rule, or the name of its constraint.
        value: What the limited quantity comes to.
        lower: The least value allowed.
        upper: The greatest value allowed.
        multiplier: The fall in the objective for each unit that the limit is raised. It is
            positive at the upper side, negative at the lower side, and otherwise 0.
        on_weights: Whether reports show the quantity in percent. They do for a rule written in
            percent, a sum or difference of weights, and a distance between portfolios. They do
            not for any other rule on a numeric column, such as "duration <= 0.3".
        unlevered: The value before levering, where only that is held to the limit. Otherwise None.

    Examples:
        >>> result = rb.solve(np.diag([0.04, 0.01]), constraints=rb.Turnover([0.5, 0.5], 0.1))
        >>> limit = result.limits[0]
        >>> limit.name, round(limit.value, 3), limit.binding
        ('turnover <= 10%', 0.1, True)
    """

    name: str
    value: float
    lower: float
    upper: float
    multiplier: float
    on_weights: bool = True
    unlevered: float | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles from 0.1.0 do not say, and a value beyond 100% is seldom a weight.
        vars(self).update({"on_weights": abs(state["value"]) <= 1.0 + FEASIBILITY} | state)

    @property
    def breach(self) -> float:
        """How far the value is beyond the limit; 0 where it is within it."""
        return max(self.lower - self.value, self.value - self.upper, 0.0)

    @property
    def binding(self) -> bool:
        """Whether the limit changes the portfolio."""
        return self.multiplier != 0.0


def breaches_among(limits: Iterable[Limit]) -> list[Limit]:
    """The limits that are broken by more than the rounding of saved weights."""
    return [each for each in limits if each.breach > _ROUNDING * max(abs(each.value), 1.0)]
