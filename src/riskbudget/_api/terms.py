"""All that a call says of its assets but their risk: checked, and in asset order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskbudget._api.risks import given_risk
from riskbudget._base.checks import positive
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning
from riskbudget._base.reductions import filled, greatest, least
from riskbudget._base.types import Floats
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.benchmark import read_benchmark
from riskbudget._inputs.budgets import budget_vector
from riskbudget._inputs.constraints import TrackingError
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.alternatives import SIGNS_ADVICE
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


def read_terms(
    assets: Assets,
    cov: object = None,
    *,
    constraints: object = (),
    attributes: object = None,
    benchmark: object = None,
    excess_returns: object = None,
    c: float = 1.0,
    signs: object = None,
    start: object = None,
    invested: bool = True,
) -> Terms:
    """Check the arguments. Of `cov`, only the factors that rules name are read.

    Unless `invested`, the weights need not total 1, and so a cap above 1 gets no warning.
    """
    table = None if attributes is None else Attributes.of(attributes, assets)
    flips = read_signs(signs, assets)
    index = None if benchmark is None else read_benchmark(benchmark, assets, table)
    factors = None if cov is None else given_risk(cov).factors
    limits = constraint_list(constraints)
    shapes = read_shapes(limits, assets, table, flips, index, factors)
    warnings = percent_warnings(shapes, assets) if invested else []
    for shape in shapes:
        warnings += shape.name_warnings()
    if table is not None and table.outside:
        warnings += _cut_benchmarks(benchmark, limits, table)
    returns = np.zeros(assets.count)
    if excess_returns is not None:
        returns = assets.vector(excess_returns, "excess_returns")
        returns = returns if flips is None else flips * returns
    return Terms(
        assets,
        table,
        flips,
        shapes,
        Region.of(shapes, assets.count),
        returns,
        positive(c, "c"),
        None if start is None else read_start(start, assets),
        tuple(warnings),
        _only_benchmark(shapes, flips) if index is None else index,
    )


def _cut_benchmarks(
    benchmark: object, constraints: list[object], table: Attributes
) -> tuple[RiskBudgetWarning, ...]:
    """Tracking error against a part of an index is not that against the index."""
    given = [
        benchmark,
        *(each.benchmark for each in constraints if isinstance(each, TrackingError)),
    ]
    warnings = []
    for column in dict.fromkeys(table.column(name) for name in given if isinstance(name, str)):
        if lost := table.total_outside(column):
            share = lost / (lost + table.columns[column].sum())
            message = (
                f"The benchmark {column!r} has {100 * share:.3g}% of its weight outside the"
                " universe, so it is rescaled to the assets within. To be set against all of it,"
                " add the others to cov with an upper bound of 0. Otherwise drop their rows."
            )
            warnings.append(RiskBudgetWarning(message, cause="benchmark"))
    return tuple(warnings)


def _only_benchmark(shapes: list[Shape], signs: Floats | None) -> Floats | None:
    """The benchmark that all limits on tracking error share, or None if they differ."""
    centers = [center for shape in shapes if (center := shape.benchmark) is not None]
    if not centers or not all(np.array_equal(center, centers[0]) for center in centers):
        return None
    return centers[0] if signs is None else signs * centers[0]


def read_budgets(budgets: object, assets: Assets, attributes: Attributes | None) -> Floats:
    """The budgets in asset order, rescaled to total 1."""
    if budgets is None:
        return filled(assets.count, 1.0 / assets.count)
    shares = budget_vector(budgets, assets, attributes)
    if least(shares) < 0.0:
        first = int(shares.argmin())
        fault = f"budgets must not be negative, but {assets.name(first)} has {shares[first]:g}."
        raise InputError(Message(fault, SIGNS_ADVICE))
    if not (largest := greatest(shares)):
        raise InputError("budgets are all 0. At least one must be above 0.")
    # In two steps, as their total may overflow.
    shares /= largest
    shares /= shares.sum()
    return shares


def read_start(start: object, assets: Assets) -> Floats:
    """The magnitudes of weights, or of an earlier result's."""
    if isinstance(start, Portfolio):
        labels = start._assets.labels
        is_aligned = assets.labels is None or labels is None or assets.has_order_of(labels)
        start = start._weights if is_aligned else start.weights
    return np.abs(assets.holdings(start, "start")[0])
