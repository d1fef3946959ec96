"""From the arguments of `solve` to the problem that solvers take."""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget._api.covariance_checks import (
    assets_of,
    check_covariance,
    in_pandas,
    read_covariance,
)
from riskbudget._api.scenario_checks import ShapedScenarios, read_scenarios, require_scenario_limits
from riskbudget._api.terms import Terms, read_budgets, read_terms
from riskbudget._base.reductions import greatest, least
from riskbudget._base.types import Floats
from riskbudget._inputs.statement import Statement
from riskbudget._problem.covariance import Covariance
from riskbudget._problem.problem import Problem, rescaled
from riskbudget._problem.region import Region
from riskbudget._problem.scenario_risk import ScenarioRisk

# Weights follow b/σ when correlations are high, and √b/σ when they are low.
_BUDGET_POWER = 0.75

# A given start below this share of the usual one counts as none, since the barrier is steep there.
_NEGLIGIBLE_START = 1e-12


def read_problem(
    cov: object, budgets: object = None, *, check_definite: bool | None = None, **arguments: Any
) -> tuple[Statement, Problem]:
    """Check the arguments, and put them in asset order. None of them is changed."""
    cov = in_pandas(cov)
    return pose(read_terms(assets_of(cov), cov, **arguments), cov, budgets, check_definite)


def pose(
    terms: Terms, cov: object, budgets: object, check_definite: bool | None
) -> tuple[Statement, Problem]:
    """The problem that these terms make with Σ and the budgets, which are checked here."""
    assets, region = terms.assets, terms.region
    risk: Covariance | ScenarioRisk
    returns, doubts = terms.returns, terms.warnings
    if isinstance(cov, ShapedScenarios):
        require_scenario_limits(terms.shapes)
        risk, slips = read_scenarios(cov, assets, returns / terms.c, terms.signs)
        returns = np.zeros(assets.count)
    else:
        risk = read_covariance(cov, assets, terms.signs)
        slips = tuple(each for shape in terms.shapes for each in shape.risk_warnings(risk))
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


def _first_iterate(
    start: Floats | None, volatilities: Floats, budgets: Floats, region: Region
) -> Floats:
    x = budgets**_BUDGET_POWER / volatilities
    x /= x.sum()
    if start is not None and greatest(start) > 0.0:
        given = start / start.sum()
        x = np.where((given > _NEGLIGIBLE_START * x) | (budgets == 0.0), given, x)
    return np.maximum(np.minimum(x, region.upper), region.lower)
