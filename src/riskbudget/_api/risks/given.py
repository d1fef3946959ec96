"""The interface of a risk as the user gave it, which reads it into the solvers' `RiskModel`."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.types import Floats, Indices
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules import FactorColumns
from riskbudget._problem.risk_model import RiskModel


class Request(NamedTuple):
    """What a risk is read for.

    Attributes:
        returns: The expected excess returns π, on magnitudes.
        first_iterate: Gives the weights to start from, for each asset's own risk.
    """

    assets: Assets
    signs: Floats | None
    returns: Floats
    c: float
    first_iterate: Callable[[Floats], Floats]
    check_definite: bool | None


class Reading(NamedTuple):
    """A checked risk. `returns` is the part of π that the risk does not itself include."""

    risk: RiskModel
    returns: Floats
    start: Floats
    warnings: tuple[RiskBudgetWarning, ...] = ()


class GivenRisk:
    """The user's `cov`, not yet checked. It is no `ABC`, as `isinstance` is slow on those."""

    #: The argument itself, with any labels in pandas' containers.
    value: Any

    #: The labelled factors that rules may name, if it has any.
    factors: FactorColumns | None = None

    #: Whether `value` is Σ itself, which one kernel can solve where it is small.
    is_matrix: ClassVar[bool] = False

    @abstractmethod
    def assets(self) -> Assets:
        """The universe that it describes."""

    def setting_warnings(self) -> list[RiskBudgetWarning]:
        """Warn of its own settings. A backtest's are the same at every date, and it warns once."""
        return []

    @abstractmethod
    def read(self, request: Request) -> Reading:
        """Check it, and put it in the form that solvers take."""

    @abstractmethod
    def among(self, places: Indices) -> object:
        """The same risk for the assets at these places, in that order."""

    @abstractmethod
    def volatility_of(self, assets: Assets) -> Callable[[Floats], float]:
        """A function from signed weights to their volatility. It does not repeat the checks."""
