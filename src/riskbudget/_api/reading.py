"""From the arguments of `solve` to the problem that solvers take."""

from __future__ import annotations

import numpy as np

from riskbudget._api.covariance_checks import (
    assets_of,
    check_covariance,
    in_pandas,
    read_covariance,
)
from riskbudget._base.checks import positive
from riskbudget._base.errors import InputError, Message, Term
from riskbudget._base.types import Floats
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.budgets import budget_vector
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.shapes import read_shapes
from riskbudget._inputs.statement import Statement, read_signs
from riskbudget._inputs.units import unit_slips
from riskbudget._problem.covariance import Covariance
from riskbudget._problem.problem import Problem, rescaled
from riskbudget._problem.region import Region
from riskbudget._results.portfolio import Portfolio

# Weights follow b/σ when correlations are high, and √b/σ when they are low.
_BUDGET_POWER = 0.75

# A given start below this share of the usual one counts as none, since the barrier is steep there.
_NEGLIGIBLE_START = 1e-12


def read_problem(
    cov: object,
    budgets: object = None,
    *,
    constraints: object = (),
    attributes: object = None,
    excess_returns: object = None,
    c: float = 1.0,
    signs: object = None,
    start: object = None,
    check_definite: bool | None = None,
    invested: bool = True,
) -> tuple[Statement, Problem]:
    """Check the arguments, and put them in asset order. None of them is changed.

    Unless `invested`, the weights need not total 1, and so a cap above 1 raises no doubt.
    """
    cov = in_pandas(cov)
    assets = assets_of(cov)
    table = None if attributes is None else Attributes.of(attributes, assets)
    flips = read_signs(signs, assets)
    covariance = read_covariance(cov, assets, flips)
    shapes = read_shapes(constraints, assets, table, flips)
    region = Region.of(shapes, assets.count)
    shares = _read_budgets(budgets, assets, table)
    # Where nothing at all may be held, the diagnosis of the limits has more to say.
    shares = rescaled(shares, region) if region.upper.max() > 0.0 else shares / shares.sum()
    returns = np.zeros(assets.count)
    if excess_returns is not None:
        returns = covariance.signs * assets.vector(excess_returns, "excess_returns")
    first = _first_iterate(start, assets, covariance, shares, region)
    covariance = check_covariance(covariance, assets, first, definite=check_definite)
    doubts = unit_slips(shapes, assets) if invested else ()
    return (
        Statement(assets, table, covariance.signs, shapes, doubts),
        Problem(covariance, shares, returns, positive(c, "c"), region, first, start is not None),
    )


def _read_budgets(budgets: object, assets: Assets, attributes: Attributes | None) -> Floats:
    if budgets is None:
        return np.ones(assets.count)
    shares = budget_vector(budgets, assets, attributes)
    if shares.min() < 0.0:
        first = int(shares.argmin())
        fault = f"budgets must not be negative, but {assets.name(first)} has {shares[first]:g}."
        advice = Term("signs_advice", " Short positions are chosen with `signs`.")
        raise InputError(Message(fault, advice))
    if not shares.any():
        raise InputError("budgets are all 0. At least one must be above 0.")
    return shares / shares.max()


def _first_iterate(
    start: object, assets: Assets, covariance: Covariance, budgets: Floats, region: Region
) -> Floats:
    x = budgets**_BUDGET_POWER / covariance.volatilities
    x /= x.sum()
    if isinstance(start, Portfolio):
        start = start._weights if assets.labels is None else start.weights
    if start is not None and (given := np.abs(assets.holdings(start, "start")[0])).any():
        given /= given.sum()
        x = np.where((given > _NEGLIGIBLE_START * x) | (budgets == 0.0), given, x)
    return np.maximum(np.minimum(x, region.upper), region.lower)
