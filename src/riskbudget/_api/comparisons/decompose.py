"""The risk figures of any given weights."""

from __future__ import annotations

from typing import overload

import numpy as np

from riskbudget._api.reading import read_problem
from riskbudget._base.errors import InputError
from riskbudget._base.reporting import issue
from riskbudget._base.types import (
    ROUNDING,
    AttributeTable,
    Floats,
    PerAsset,
    Series,
)
from riskbudget._diagnosis.explanations import indefinite
from riskbudget._inputs.factor_model import LabelledRisk, PlainRisk, RiskLike
from riskbudget._inputs.statement import Statement
from riskbudget._problem.problem import Problem
from riskbudget._problem.risk_model import RiskModel
from riskbudget._results.assembly import breakdown
from riskbudget._results.portfolio import Portfolio
from riskbudget._solvers.judge import RISKLESS


@overload
def decompose(
    cov: LabelledRisk,
    weights: PerAsset | Portfolio,
    *,
    attributes: AttributeTable | None = None,
    benchmark: PerAsset | str | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
) -> Portfolio[Series]: ...
@overload
def decompose(
    cov: PlainRisk,
    weights: PerAsset | Portfolio,
    *,
    attributes: AttributeTable | None = None,
    benchmark: PerAsset | str | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
) -> Portfolio[Floats]: ...
def decompose(
    cov: RiskLike,
    weights: PerAsset | Portfolio,
    *,
    attributes: AttributeTable | None = None,
    benchmark: PerAsset | str | None = None,
    excess_returns: PerAsset | None = None,
    c: float = 1.0,
) -> Portfolio:
    """Split the risk of a given portfolio among its assets, and a `FactorModel`'s factors.

    Args:
        cov: The covariance Σ, as an array, a DataFrame or a `FactorModel`. Or `Scenarios`, whose
            measure then stands for the volatility.
        weights: They may have any signs and any total, and are not rescaled. Labelled weights may
            leave out assets that are not held. A `Portfolio` stands for its weights.
        attributes: A table of facts about the assets, as for `solve`.
        benchmark: An index's weights, or the name of a numeric attribute, as for `solve`.
        excess_returns: The expected excess returns π, for the same period as Σ.
        c: The weight of volatility against π.

    Returns:
        The portfolio, with its volatility, marginal risks and risk contributions.

    Raises:
        InputError: An argument is malformed, or the portfolio has no volatility to share out.

    Examples:
        >>> rb.decompose(np.diag([0.04, 0.01]), [0.6, 0.4]).relative_contributions.round(3)
        array([0.9, 0.1])
    """
    statement, problem = read_problem(
        cov, attributes=attributes, benchmark=benchmark, excess_returns=excess_returns, c=c
    )
    if isinstance(weights, Portfolio):
        weights = weights.weights if statement.assets.labels is not None else weights._weights
    x = statement.assets.vector(weights, "weights", missing=0.0)
    if not x.any():
        raise InputError("weights are all 0, so there is no risk to decompose.")
    issue(*statement.warnings)
    return portfolio_of(statement, problem, x, "given", None)


def portfolio_of(
    statement: Statement, problem: Problem, x: Floats, method: str, budgets: Floats | None
) -> Portfolio:
    """The portfolio of magnitudes x that have no certificate."""
    _require_risk(statement, problem.risk, x)
    return Portfolio(
        **breakdown(statement, problem, x),
        method=method,
        _assets=statement.assets,
        _attributes=statement.attributes,
        _weights=statement.signs * x + 0.0,
        _marginal_risk=statement.signs
        * (problem.c * problem.risk.tangent(x).slope - problem.returns),
        _budgets=budgets,
    )


def _require_risk(statement: Statement, risk: RiskModel, x: Floats) -> None:
    """Refuse a risk that is only rounding. A measure of scenarios below 0 can still be split."""
    exposures = x * risk.volatilities
    undiversified = float(np.abs(exposures).sum())
    if abs(risk.tangent(x).risk) > RISKLESS * undiversified:
        return
    if not risk.is_quadratic:
        raise InputError(f"The portfolio's {risk.title} is 0, so it has no shares of risk.")
    if (share := float(x @ risk.times(x)) / undiversified**2) < -ROUNDING:
        raise indefinite(exposures, share, statement.assets.name)
    raise InputError(
        "The portfolio has no volatility under cov, so its risk contributions are undefined."
        " If it is not meant as a perfect hedge, shrink the covariance."
    )
