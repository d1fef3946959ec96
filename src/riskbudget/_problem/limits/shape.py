"""The interface of a limit, and the values that its methods take and give.

A shape is a constraint as checked arrays. It speaks of magnitudes, in asset order: labels, text
rules and signs have been read by then.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self

from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.types import Floats, Mask
from riskbudget._problem.limits.inequality import Inequality
from riskbudget._problem.limits.rows import Rows
from riskbudget._problem.risk_model import RiskModel


class AssetNames(Protocol):
    """How reports and messages name the assets at given positions."""

    def name(self, position: int) -> str: ...
    def names(self, positions: Iterable[int]) -> str: ...


class Parts(NamedTuple):
    """A region while it is put together. Each shape tightens the bounds or joins a list."""

    lower: Floats
    upper: Floats
    blocks: list[Rows]
    #: Each is a `Curved`.
    curved: list[Any]
    #: The `TradingCosts`, if there are any.
    costs: list[Any]


class Levels(NamedTuple):
    """What a shape's limits come to at some weights, in the user's units: an entry for each."""

    names: Sequence[str]
    values: Sequence[float]
    lower: Sequence[float]
    upper: Sequence[float]
    on_weights: Sequence[bool]

    @classmethod
    def capped(cls, name: str, value: float, limit: float) -> Levels:
        """The level of a single distance, which lies between 0 and its limit."""
        return cls((name,), (value,), (0.0,), (limit,), (True,))


@dataclass(eq=False)
class Unclaimed:
    """A solution's multipliers, out of which the shapes take their own, in the order given.

    Attributes:
        lower: The region's floors.
        upper: The region's caps.
        bounds: The multipliers of those bounds: positive at a floor, negative at a cap.
        rows: The multipliers of the region's rows.
        curved: The multiplier of each curved shape in the region.
    """

    lower: Floats
    upper: Floats
    bounds: Floats
    rows: Floats
    curved: Mapping[Any, Any]


@dataclass(frozen=True, eq=False)
class Shape(ABC):
    """One constraint. A method's default suits the kinds for which it means nothing."""

    #: What errors call the whole constraint.
    name: str

    #: Whether it limits a risk, and so is stated for a period of time.
    limits_risk: ClassVar[bool] = False

    #: Whether it is a limit that the user stated, and not a term of the objective.
    is_limit: ClassVar[bool] = True

    #: Whether `Result.limits` lists it. Bounds have their multipliers by asset instead.
    is_listed: ClassVar[bool] = True

    @property
    def benchmark(self) -> Floats | None:
        """The magnitudes that a limit on tracking error is set against; None for other limits."""
        return None

    @property
    def row_count(self) -> int:
        """The number of its linear rows. Rows with no name are numbered across the constraints."""
        return 0

    @abstractmethod
    def among(self, present: Mask) -> Self:
        """The same limit on the assets present, where the others hold nothing."""

    def per_period(self, periods_per_year: float) -> Self:
        """Restate a yearly limit on risk for one period. It is still reported as yearly."""
        return self

    @abstractmethod
    def fold_into(self, parts: Parts) -> None:
        """Add the limit to a region, in the cheapest form that holds it."""

    @abstractmethod
    def measure(self, x: Floats, risk: RiskModel, assets: AssetNames) -> Levels:
        """Measure the limit at any magnitudes, negative ones included."""

    def claim(self, unclaimed: Unclaimed) -> Sequence[float]:
        """Take the multiplier of each level that `measure` gives, in the same units."""
        return ()

    def holds_back(self, x: Floats, bounds: Floats) -> bool:
        """Whether a shape that is not listed binds, given the multipliers left to the bounds."""
        return False

    def inequalities(self, assets: AssetNames, signs: Floats) -> Iterable[Inequality]:
        """The sides of a polyhedral limit, which the diagnosis may relax one at a time."""
        return ()

    def mend(self, distance_to_others: Callable[[Floats], float | None]) -> str | None:
        """Say how to end a conflict that no linear programme can state, if it can tell.

        The argument gives the Euclidean distance from a point to the other limits, where known.
        """
        return None

    def rule_warnings(self) -> Iterable[RiskBudgetWarning]:
        """Warn where its rule may have been meant in another way."""
        return ()

    def percent_figures(self, assets: AssetNames) -> Iterable[tuple[str, float]]:
        """Each figure that looks like a percentage, after what a message would call it."""
        return ()

    def risk_warnings(self, risk: RiskModel) -> Iterable[RiskBudgetWarning]:
        """Warn of a figure that does not seem to be in the units of this risk."""
        return ()
