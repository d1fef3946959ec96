"""The risk figures of any given weights."""

from __future__ import annotations

import math

import numpy as np

from riskbudget._api.covariance_checks import indefinite
from riskbudget._base.errors import InputError
from riskbudget._base.types import ROUNDING, Floats, Values
from riskbudget._problem.problem import Problem, read_problem
from riskbudget._results.portfolio import Portfolio
from riskbudget._solvers.monitor import RISKLESS


def decompose(
    cov: Values,
    weights: Values,
    *,
    attributes: Values = None,
    excess_returns: Values = None,
    c: float = 1.0,
) -> Portfolio:
    """The volatility, marginal risks and risk contributions of a given portfolio.

    Args:
        weights: Of any signs and any total; they are not rescaled. Labelled weights may leave out
            assets that are not held. A `Portfolio` stands for its weights.

    The other arguments are those of `solve`.

    Raises:
        InputError: An argument is malformed, or the portfolio has no volatility to share out.
    """
    problem = read_problem(cov, attributes=attributes, excess_returns=excess_returns, c=c)
    if isinstance(weights, Portfolio):
        weights = weights.weights if problem.assets.labels is not None else weights._weights
    x = problem.assets.vector(weights, "weights", missing=0.0)
    if not x.any():
        raise InputError("weights are all 0, so there is no risk to decompose.")
    return portfolio_of(problem, x, "given", None)


def portfolio_of(problem: Problem, x: Floats, method: str, budgets: Floats | None) -> Portfolio:
    product, exposures = problem.covariance.times(x), x * problem.covariance.volatilities
    variance = float(x @ product)
    share = variance / np.abs(exposures).sum() ** 2
    if share < -ROUNDING:
        raise indefinite(exposures, share, problem.assets.name)
    if not share > RISKLESS**2:
        raise InputError(
            "The portfolio has no volatility under cov, so its risk contributions are undefined."
            " If it is not meant as a perfect hedge, shrink the covariance."
        )
    volatility = math.sqrt(variance)
    return Portfolio(
        volatility=volatility,
        method=method,
        _assets=problem.assets,
        _attributes=problem.attributes,
        _weights=x,
        _marginal_risk=problem.c / volatility * product - problem.returns,
        _budgets=budgets,
    )
