"""All that a call says of its assets but their risk: checked, and in asset order."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskbudget._api.risks import given_risk
from riskbudget._base.checks import positive
from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes, Taken, numeric_column
from riskbudget._inputs.benchmark import lost_share, read_benchmark
from riskbudget._inputs.budgets import names_a_column
from riskbudget._inputs.constraints import TrackingError
from riskbudget._inputs.costs import read_costs
from riskbudget._inputs.factor_budgets import read_factor_budgets
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules import FactorColumns
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._inputs.shapes import constraint_list, read_shapes
from riskbudget._inputs.statement import read_signs
from riskbudget._problem.limits.percent import percent_warnings
from riskbudget._problem.limits.shape import Shape
from riskbudget._problem.region import Region
from riskbudget._results.portfolio import Portfolio


class Terms(NamedTuple):
    """All that is said of the assets but Σ and the budgets: checked, and in asset order."""

    assets: Assets
    attributes: Attributes | None
    signs: Floats | None
    shapes: list[Shape]
    region: Region
    returns: Floats
    c: float
    start: Floats | None
    warnings: tuple[RiskBudgetWarning, ...]
    benchmark: Floats | None
    #: The returns behind a covariance, which rules may be measured on.
    history: Scenarios | None = None

    def under(self, shapes: list[Shape]) -> Terms:
        """The same terms with other limits."""
        return self._replace(shapes=shapes, region=Region.of(shapes, self.assets.count))


def read_terms(
    assets: Assets,
    cov: object = None,
    present: Mask | None = None,
    *,
    constraints: object = (),
    attributes: object = None,
    benchmark: object = None,
    excess_returns: object = None,
    c: float = 1.0,
    signs: object = None,
    start: object = None,
    costs: object = None,
    factor_budgets: object = None,
    factor_signs: object = None,
    factor_importance: object = None,
    factors: FactorColumns | None = None,
    invested: bool = True,
) -> Terms:
    """Check the arguments. Of `cov`, or of any `factors`, only those that are named are read.

    The arguments are stated for all the assets, and the terms cover those `present`, by default
    all. Unless `invested`, the weights need not total 1, and so a cap above 1 gets no warning.
    """
    table = None if attributes is None else Attributes.of(attributes, assets)
    flips = (
        None if signs is None else read_signs(_or_column(signs, "signs", table, present), assets)
    )
    index = None
    if benchmark is not None:
        index = read_benchmark(benchmark, assets, table, present=present)
    risk = None if cov is None else given_risk(cov)
    factors = factors if risk is None else risk.factors
    limits, warnings = constraint_list(constraints), list[RiskBudgetWarning]()
    if present is not None or (table is not None and table.outside):
        limits, warnings = _cut_benchmarks(benchmark, limits, assets, table, present)
    shapes = read_shapes(limits, assets, table, flips, index, factors, present)
    of_factors = factor_budgets, factor_signs, factor_importance
    if (barrier := read_factor_budgets(factors, assets, flips, *of_factors)) is not None:
        shapes.append(barrier if present is None else barrier.among(present))
    if costs is not None:
        shapes.append(read_costs(costs, assets, table, flips))
    returns = np.zeros(assets.count)
    if excess_returns is not None:
        given = _or_column(excess_returns, "excess_returns", table, present)
        returns = assets.vector(given, "excess_returns")
        returns = returns if flips is None else flips * returns
    first = None if start is None else read_start(start, assets)
    if present is not None:
        assets, returns = assets.among(present.nonzero()[0]), returns[present]
        flips, index, first = (None if v is None else v[present] for v in (flips, index, first))
        table = table and Attributes(assets, Taken([(table.columns, present.nonzero()[0])]))
    if risk is not None:
        warnings += risk.setting_warnings()
    if invested:
        warnings += percent_warnings(shapes, assets)
    for shape in shapes:
        warnings += shape.rule_warnings()
    return Terms(
        assets,
        table,
        flips,
        shapes,
        Region.of(shapes, assets.count),
        returns,
        positive(c, "c"),
        first,
        tuple(warnings),
        _only_benchmark(shapes, flips) if index is None else index,
    )


def _or_column(
    value: object, argument: str, table: Attributes | None, present: Mask | None
) -> object:
    """A value for each asset, or the column that it names. An absent asset needs none."""
    if not names_a_column(value, table):
        return value
    numbers = numeric_column(value, table, argument, present)
    return numbers if present is None else np.where(present, numbers, 1.0)


def _cut_benchmarks(
    benchmark: object,
    constraints: list[object],
    assets: Assets,
    table: Attributes | None,
    present: Mask | None,
) -> tuple[list[object], list[RiskBudgetWarning]]:
    """The constraints with their benchmarks cut to the assets present, and what each one loses."""
    cut, benchmarks = [], [] if benchmark is None else [benchmark]
    for each in constraints:
        if isinstance(each, TrackingError):
            benchmarks.append(given := each.benchmark)
            argument = "TrackingError.benchmark"
            weights = read_benchmark(given, assets, table, argument, present, rescales=False)
            each = replace(each, benchmark=weights)
        cut.append(each)
    lost = (each for given in benchmarks for each in lost_share(given, assets, table, present))
    return cut, list({str(warning): warning for warning in lost}.values())


def _only_benchmark(shapes: list[Shape], signs: Floats | None) -> Floats | None:
    """The benchmark that all limits on tracking error share, or None if they differ."""
    centers = [center for shape in shapes if (center := shape.benchmark) is not None]
    if not centers or not all(np.array_equal(center, centers[0]) for center in centers):
        return None
    return centers[0] if signs is None else signs * centers[0]


def read_start(start: object, assets: Assets) -> Floats:
    """The magnitudes of weights, or of an earlier result's."""
    if isinstance(start, Portfolio):
        labels = start._assets.labels
        is_aligned = assets.labels is None or labels is None or assets.has_order_of(labels)
        start = start._weights if is_aligned else start.weights
    return np.abs(assets.holdings(start, "start")[0])
