"""From the arguments of `solve` to the problem that solvers take."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from riskbudget._api.covariance_checks import (
    assets_of,
    check_covariance,
    in_pandas,
    read_covariance,
)
from riskbudget._api.scenario_checks import ShapedScenarios, read_scenarios, require_scenario_limits
from riskbudget._base.checks import positive
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning
from riskbudget._base.reductions import filled, greatest, least
from riskbudget._base.types import Floats
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.benchmark import read_benchmark
from riskbudget._inputs.budgets import budget_vector
from riskbudget._inputs.constraints import TrackingError
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules import FactorColumns
from riskbudget._inputs.rules.alternatives import SIGNS_ADVICE
from riskbudget._inputs.shapes import Ellipsoid, RowBlock, Shape, constraint_list, read_shapes
from riskbudget._inputs.statement import Statement, read_signs
from riskbudget._inputs.units import risk_slips, unit_slips
from riskbudget._problem.covariance import Covariance
from riskbudget._problem.problem import Problem, rescaled
from riskbudget._problem.region import Region
from riskbudget._problem.scenario_risk import ScenarioRisk
from riskbudget._results.portfolio import Portfolio

# Weights follow b/σ when correlations are high, and √b/σ when they are low.
_BUDGET_POWER = 0.75

# A given start below this share of the usual one counts as none, since the barrier is steep there.
_NEGLIGIBLE_START = 1e-12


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
    doubts: tuple[RiskBudgetWarning, ...]
    benchmark: Floats | None


def read_problem(
    cov: object, budgets: object = None, *, check_definite: bool | None = None, **arguments: Any
) -> tuple[Statement, Problem]:
    """Check the arguments, and put them in asset order. None of them is changed."""
    cov = in_pandas(cov)
    return pose(read_terms(assets_of(cov), cov, **arguments), cov, budgets, check_definite)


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
    """Of `cov`, only the factors that rules name are read.

    Unless `invested`, the weights need not total 1, and so a cap above 1 raises no doubt.
    """
    table = None if attributes is None else Attributes.of(attributes, assets)
    flips = read_signs(signs, assets)
    index = None if benchmark is None else read_benchmark(benchmark, assets, table)
    factors = FactorColumns(cov) if isinstance(cov, FactorModel) else None
    limits = constraint_list(constraints)
    shapes = read_shapes(limits, assets, table, flips, index, factors)
    doubts = unit_slips(shapes, assets) if invested else ()
    for shape in shapes:
        if isinstance(shape, RowBlock) and shape.doubt:
            doubts += (RiskBudgetWarning(shape.doubt, cause="names"),)
    if table is not None and table.outside:
        doubts += _cut_benchmarks(benchmark, limits, table)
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
        doubts,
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
    doubts = []
    for column in dict.fromkeys(table.column(name) for name in given if isinstance(name, str)):
        if lost := table.total_outside(column):
            share = lost / (lost + table.columns[column].sum())
            message = (
                f"The benchmark {column!r} has {100 * share:.3g}% of its weight outside the"
                " universe, so it is rescaled to the assets within. To be set against all of it,"
                " add the others to cov with an upper bound of 0. Otherwise drop their rows."
            )
            doubts.append(RiskBudgetWarning(message, cause="benchmark"))
    return tuple(doubts)


def _only_benchmark(shapes: list[Shape], signs: Floats | None) -> Floats | None:
    """That of the limits on tracking error, if they agree on one."""
    centers = [each.center for each in shapes if isinstance(each, Ellipsoid) and each.is_relative]
    if not centers or not all(np.array_equal(center, centers[0]) for center in centers):
        return None
    return centers[0] if signs is None else signs * centers[0]


def pose(
    terms: Terms, cov: object, budgets: object, check_definite: bool | None
) -> tuple[Statement, Problem]:
    """The problem that these terms make with Σ and the budgets, which are checked here."""
    assets, region = terms.assets, terms.region
    risk: Covariance | ScenarioRisk
    returns, doubts = terms.returns, terms.doubts
    if isinstance(cov, ShapedScenarios):
        require_scenario_limits(terms.shapes)
        risk, slips = read_scenarios(cov, assets, returns / terms.c, terms.signs)
        returns = np.zeros(assets.count)
    else:
        risk = read_covariance(cov, assets, terms.signs)
        slips = tuple(risk_slips(region.ellipsoids, risk.volatilities))
    shares = read_budgets(budgets, assets, terms.attributes)
    # Where nothing at all may be held, the diagnosis of the limits has more to say.
    if least(region.upper) <= 0.0 < greatest(region.upper):
        shares = rescaled(shares, region)
    first = _first_iterate(terms.start, risk.volatilities, shares, region)
    if isinstance(risk, ScenarioRisk):
        risk.calibrate(first)
    else:
        risk = check_covariance(risk, assets, first, check_definite)
    is_warm, table = terms.start is not None, terms.attributes and terms.attributes.for_results()
    return (
        Statement(assets, table, risk.signs, terms.shapes, (*doubts, *slips), terms.benchmark),
        Problem(risk, shares, returns, terms.c, region, first, is_warm),
    )


def read_budgets(budgets: object, assets: Assets, attributes: Attributes | None) -> Floats:
    """They total 1."""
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


def _first_iterate(
    start: Floats | None, volatilities: Floats, budgets: Floats, region: Region
) -> Floats:
    x = budgets**_BUDGET_POWER / volatilities
    x /= x.sum()
    if start is not None and greatest(start) > 0.0:
        given = start / start.sum()
        x = np.where((given > _NEGLIGIBLE_START * x) | (budgets == 0.0), given, x)
    return np.maximum(np.minimum(x, region.upper), region.lower)
