"""A portfolio set against its benchmark."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskbudget._base.types import Floats


class Active(NamedTuple):
    """The benchmark w, and all that Σ says of it and of the active weights a = x − w.

    Attributes:
        variance: a'Σa.
        covariance: a'Σw.
        benchmark_variance: w'Σw.
    """

    benchmark: Floats
    variance: float
    covariance: float
    benchmark_variance: float

    @property
    def tracking_error(self) -> float:
        return math.sqrt(max(self.variance, 0.0))

    def share(self, weights: Floats) -> float:
        """The active share of these signed weights."""
        return 0.5 * float(np.abs(weights - self.benchmark).sum())

    def over(self, periods: float) -> Active:
        """The same figures for this many of Σ's periods."""
        moments = self.variance, self.covariance, self.benchmark_variance
        return Active(self.benchmark, *(periods * moment for moment in moments))

    def levered(self, leverage: float) -> Active:
        """The benchmark is not levered, so a becomes leverage·a + (leverage − 1)·w."""
        borrowed = leverage - 1.0
        covariance = leverage * self.covariance + borrowed * self.benchmark_variance
        variance = leverage**2 * self.variance + borrowed * (
            leverage * self.covariance + covariance
        )
        return self._replace(variance=variance, covariance=covariance)
