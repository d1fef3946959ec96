"""What all risk has in common, whether it comes from Σ or from scenarios."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from riskbudget._base.types import Floats


class RiskModel(ABC):
    """One solve's view of a convex risk σ(x) that is proportional to x. It counts its work.

    Solvers work on magnitudes, so x stands for the weights signs·x.

    Attributes:
        volatilities: Each asset's own risk. It sets the scale of steps and of rounding errors.
    """

    def __init__(self, volatilities: Floats, signs: Floats | None) -> None:
        self.volatilities = volatilities
        self.signs = np.ones(len(volatilities)) if signs is None else signs
        self.products = 0
        self.sweeps = 0
        self._signed = signs is not None

    @abstractmethod
    def times(self, x: Floats) -> Floats:
        """The gradient of ½·σ(x)², as a new array. For volatility that is Σx."""

    def _sign(self, vector: Floats) -> Floats:
        return self.signs * vector if self._signed else vector
