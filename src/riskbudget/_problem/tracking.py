"""The limits σ(x − w) ≤ L, for a given Σ."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskbudget._base.types import FEASIBILITY, Floats
from riskbudget._inputs.shapes import Ellipsoid
from riskbudget._kernels.products import dot
from riskbudget._problem.covariance import Covariance

# Rounding moves σ(x − w) by up to this share of the undiversified volatility of w.
_ROUNDING = 1e-12


class Tracking(NamedTuple):
    """One such limit.

    Attributes:
        image: Σw.
        gross: The undiversified volatility of w.
        allowance: The breach that the certificate allows. It is relative, since Σ has units.
    """

    shape: Ellipsoid
    image: Floats
    gross: float
    allowance: float

    @classmethod
    def of(cls, shape: Ellipsoid, covariance: Covariance) -> Tracking:
        gross = dot(covariance.volatilities, np.abs(shape.center))
        allowance = max(FEASIBILITY * min(shape.limit, 1.0), _ROUNDING * gross)
        return cls(shape, covariance.lasting_times(shape.center), gross, allowance)

    def error(self, x: Floats, product: Floats) -> float:
        """The tracking error σ(x − w), given product = Σx."""
        return math.sqrt(max(dot(x - self.shape.center, product - self.image), 0.0))

    def breach(self, error: float) -> float:
        """On the scale of other limits, which may be breached by FEASIBILITY. Negative if slack."""
        return FEASIBILITY * (error - self.shape.limit) / self.allowance
