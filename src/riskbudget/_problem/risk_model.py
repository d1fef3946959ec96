"""The interface of a risk, whether it comes from Σ or from scenarios."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from riskbudget._base.reductions import filled
from riskbudget._base.types import Floats
from riskbudget._problem.measures import title_of


class Tangent(NamedTuple):
    """The risk at some weights, and a subgradient g there: g'y ≤ σ(y) for every y."""

    weights: Floats
    risk: float
    slope: Floats


class FactorParts(NamedTuple):
    """A portfolio's variance in its parts: `exposures` times `covariances`, and `specific`.

    Attributes:
        labels: The factors' names, if they have any.
        covariances: The portfolio's covariance with each factor.
    """

    labels: list[Hashable] | None
    exposures: Floats
    covariances: Floats
    specific: float


class RiskModel(ABC):
    """One solve's view of a convex risk σ(x) that is proportional to x. It counts its work.

    Solvers work on magnitudes, so x stands for the weights signs·x.

    Attributes:
        volatilities: Each asset's own risk, or an estimate of it. It sets the scale of steps and
            of rounding errors.
    """

    #: Whether σ(x)² is x'Σx, as all methods but `bundle` need. Any other σ(x) may fall below 0.
    is_quadratic: ClassVar[bool] = False

    #: The name of what σ measures, and its confidence if it has one.
    measure: str = "volatility"
    confidence: float | None = None

    #: The expected returns over c, where σ(x) has tilt'x taken off it; None where it has not.
    tilt: Floats | None = None

    def __init__(self, volatilities: Floats, signs: Floats | None) -> None:
        self.volatilities = volatilities
        self.signs = np.ones(len(volatilities)) if signs is None else signs
        self.products = 0
        self.sweeps = 0
        self._signed = signs is not None

    @property
    def title(self) -> str:
        """The measure as messages name it, such as "95% CVaR"."""
        return title_of(self.measure, self.confidence)

    @property
    def ceilings(self) -> Floats:
        """For each asset, a figure that its own risk is sure not to pass."""
        return filled(len(self.volatilities), math.inf)

    @property
    @abstractmethod
    def entries(self) -> int:
        """The number of multiplications in one product."""

    @abstractmethod
    def times(self, x: Floats) -> Floats:
        """The gradient of ½·σ(x)², as a new array. For volatility that is Σx."""

    @abstractmethod
    def tangent(self, x: Floats) -> Tangent:
        """The risk σ(x) and a subgradient there."""

    @abstractmethod
    def volatility(self, x: Floats) -> float:
        """The standard deviation of the portfolio's returns, whatever σ measures."""

    @abstractmethod
    def active_moments(self, x: Floats, benchmark: Floats) -> tuple[float, float, float]:
        """The moments a'Σa, a'Σw and w'Σw of the benchmark w and the active weights a = x − w."""

    @abstractmethod
    def as_covariance(self) -> Any:
        """The `Covariance` of the assets' returns, whatever σ measures."""

    def has_gradient(self, x: Floats) -> bool:
        """Whether σ is known to be smooth at x, so that no other subgradient can stand for it."""
        return self.is_quadratic

    def by_factor(self, x: Floats) -> FactorParts | None:
        """The portfolio's variance by factor; None where the risk has no factors."""
        return None

    def _sign(self, vector: Floats) -> Floats:
        return self.signs * vector if self._signed else vector
