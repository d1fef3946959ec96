"""Limits on tracking error and on volatility."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from riskbudget._base.checks import as_number
from riskbudget._base.errors import InputError, Message
from riskbudget._base.types import DataFrame, MeasureName, PerAsset
from riskbudget._inputs.benchmark import BENCHMARK_ARGUMENT, read_benchmark
from riskbudget._inputs.constraints.constraint import Constraint, Context
from riskbudget._problem.limits.ellipsoid import Ellipsoid
from riskbudget._problem.limits.measure_rule import MeasureRule


@dataclass(frozen=True, eq=False)
class TrackingError(Constraint):
    """A cap on the volatility of the active weights: σ(x − benchmark) ≤ limit.

    Attributes:
        benchmark: Its weights, which are not rescaled; a label that is left out is 0. Or the name
            of a numeric attribute, such as "market_cap", which is rescaled to total 1. In a
            mandate or a backtest they may be by date, as its `benchmark` may.
        limit: The greatest tracking error, in the units of Σ: yearly if that is.
        name: Its name in results and errors. By default it is a text such as
            "tracking error <= 3%".

    Examples:
        >>> near = rb.TrackingError([0.5, 0.5], 0.01)
        >>> cov = np.diag([0.04, 0.01])
        >>> rb.solve(cov, constraints=near, formulation="scale_free").weights.round(3)
        array([0.455, 0.545])
    """

    benchmark: PerAsset | DataFrame | str
    limit: float
    _: KW_ONLY
    name: str | None = None

    def _shape(self, context: Context) -> Ellipsoid:
        assets, argument = context.assets, "TrackingError.benchmark"
        center = read_benchmark(
            self.benchmark, assets, context.attributes, argument, rescales=False
        )
        limit = as_number(self.limit, "TrackingError.limit")
        subject = "tracking error" if center.any() else "volatility"
        if not limit > 0.0:
            raise InputError(f"A limit on {subject} must be above 0, but is {limit:g}.")
        name = self.name or f"{subject} <= {100 * limit:.6g}%"
        return Ellipsoid(name, context.magnitudes(center), limit)


@dataclass(frozen=True, eq=False)
class RiskRule(Constraint):
    """What a text rule says of tracking error against the call's benchmark, or of another risk."""

    limit: float
    is_relative: bool
    name: str
    measure: MeasureName | None

    def _shape(self, context: Context) -> Ellipsoid | MeasureRule:
        if self.measure is not None:
            return MeasureRule(self.name, self.measure, self.limit)
        center = context.benchmark if self.is_relative else np.zeros(context.assets.count)
        if center is None:
            raise InputError(
                Message(f"{self.name!r} needs a benchmark: give ", BENCHMARK_ARGUMENT, ".")
            )
        return Ellipsoid(self.name, context.magnitudes(center), self.limit)
