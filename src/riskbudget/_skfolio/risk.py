"""Each of skfolio's risk measures, as a covariance or as `Scenarios`.

A square or a yearly figure has the same portfolio as the plain measure. Costs, fees and targets
shift each asset's returns, which keeps the risk proportional to the portfolio.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from skfolio import RiskMeasure
from skfolio.optimization import BaseOptimization
from skfolio.prior import ReturnDistribution

from riskbudget._base.calendar import FEWEST_RETURNS
from riskbudget._base.checks import as_number
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats, MeasureName
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._problem import measures
from riskbudget._problem.measures import MEASURES, Weighing
from riskbudget._skfolio.universe import Universe

_OF_COVARIANCE = (RiskMeasure.VARIANCE, RiskMeasure.STANDARD_DEVIATION)

_OF_LOSSES: dict[RiskMeasure, MeasureName] = {
    RiskMeasure.CVAR: "cvar",
    RiskMeasure.EVAR: "evar",
    RiskMeasure.WORST_REALIZATION: "worst_loss",
    RiskMeasure.CDAR: "cdar",
    RiskMeasure.EDAR: "edar",
    RiskMeasure.MAX_DRAWDOWN: "max_drawdown",
    RiskMeasure.AVERAGE_DRAWDOWN: "average_drawdown",
    RiskMeasure.ULCER_INDEX: "ulcer",
}

# These count every scenario in skfolio, even one whose sample weight is 0.
_UNWEIGHTED = (RiskMeasure.WORST_REALIZATION, RiskMeasure.MAX_DRAWDOWN)

# What each measure of a path takes of the drawdowns.
_OF_DRAWDOWNS: dict[MeasureName, Weighing] = {
    "cdar": measures.tail_mean,
    "edar": measures.entropic,
    "max_drawdown": measures.worst,
    "average_drawdown": measures.mean,
    "ulcer": measures.root_mean_square,
}


def _mean_shortfall(losses: Floats, p: Floats, tail: float) -> Floats:
    return p * (losses > 0.0)


def _twice_mean_shortfall(losses: Floats, p: Floats, tail: float) -> Floats:
    return 2.0 * _mean_shortfall(losses, p, tail)


def _shortfall_deviation(losses: Floats, p: Floats, tail: float) -> Floats:
    q = measures.root_mean_square(np.maximum(losses, 0.0), p, tail)
    return q / math.sqrt(measures.distinct_pairs(p))


# The built-in deviations are from the mean of the scenarios, which the prior's mu need not be.
_OF_SHORTFALLS: dict[RiskMeasure, tuple[str, Weighing]] = {
    RiskMeasure.SEMI_VARIANCE: ("semi_deviation", _shortfall_deviation),
    RiskMeasure.SEMI_DEVIATION: ("semi_deviation", _shortfall_deviation),
    RiskMeasure.MEAN_ABSOLUTE_DEVIATION: ("mean_absolute_deviation", _twice_mean_shortfall),
    RiskMeasure.FIRST_LOWER_PARTIAL_MOMENT: ("first_lower_partial_moment", _mean_shortfall),
}


def read_measure(given: object) -> RiskMeasure:
    if not isinstance(given, RiskMeasure):
        raise InputError(
            f"risk_measure must be a skfolio.RiskMeasure, such as RiskMeasure.CVAR, not {given!r}."
        )
    return given.non_annualized_measure if given.is_annualized else given


def read_risk(
    measure: RiskMeasure,
    settings: BaseOptimization,
    distribution: ReturnDistribution,
    universe: Universe,
) -> Any:
    """What `solve` takes as `cov`. Only the settings that bear on the measure are read."""
    returns, p = distribution.returns, distribution.sample_weight
    if measure in _OF_COVARIANCE:
        return _labelled(distribution.covariance, universe, is_square=True)
    if measure is RiskMeasure.GINI_MEAN_DIFFERENCE:
        return Scenarios(_labelled(returns, universe), "gini")
    if measure in _OF_SHORTFALLS:
        target = universe.vector(
            settings.min_acceptable_return, "min_acceptable_return", distribution.mu, finite=True
        )
        if measure is RiskMeasure.FIRST_LOWER_PARTIAL_MOMENT:
            target = target + as_number(settings.risk_free_rate, "risk_free_rate")
        name, weigh = _OF_SHORTFALLS[measure]
        return _by_function(_labelled(returns - target, universe), name, weigh, p)
    if measure not in _OF_LOSSES:
        raise InputError(f"risk_measure cannot be {measure}. For it, keep skfolio's RiskBudgeting.")
    charges = universe.vector(settings.management_fees, "management_fees", 0.0, finite=True)
    # skfolio leaves the costs out of EVaR.
    if measure is not RiskMeasure.EVAR:
        charges = charges + read_costs(settings.transaction_costs, universe)
    net = _labelled(returns - charges if charges.any() else returns, universe)
    name, p = _OF_LOSSES[measure], None if measure in _UNWEIGHTED else p
    if not MEASURES[name].has_tail:
        return _of_losses(net, name, p)
    return _of_tail(net, name, p, _read_beta(settings, beta_parameter(measure)))


def beta_parameter(measure: RiskMeasure) -> str:
    """The parameter that holds the confidence of a measure with a tail."""
    return f"{measure.name.lower()}_beta"


def read_costs(costs: object, universe: Universe) -> Floats:
    rates = universe.vector(costs, "transaction_costs", 0.0, finite=True)
    if rates.min() < 0.0:
        raise InputError(f"transaction_costs must be 0 or more, but one is {rates.min():g}.")
    return rates


def _read_beta(settings: BaseOptimization, name: str) -> float:
    if not 0.0 <= (beta := as_number(getattr(settings, name), name)) <= 1.0:
        raise InputError(f"{name} must be from 0 to 1, such as 0.95, not {beta:g}.")
    return beta


def _of_tail(returns: Any, name: MeasureName, p: Floats | None, beta: float) -> Scenarios:
    """skfolio also takes a tail within one scenario, which is the worst, and a tail of them all."""
    is_of_path = MEASURES[name].is_of_path
    if 1.0 - beta <= (1.0 / len(returns) if p is None else p[p > 0.0].min()):
        return _of_losses(returns, "max_drawdown" if is_of_path else "worst_loss", p)
    if beta > 0.0:
        return _of_losses(returns, name, p, beta)
    if is_of_path:
        return _of_losses(returns, "average_drawdown", p)
    return _by_function(returns, "mean_loss", measures.mean, p)


def _of_losses(
    returns: Any, name: MeasureName, p: Floats | None, beta: float = Scenarios.confidence
) -> Scenarios:
    """`Scenarios` refuses probabilities on a path. skfolio weighs the drawdown at each date."""
    if p is None or not MEASURES[name].is_of_path:
        return Scenarios(returns, name, confidence=beta, probabilities=p)
    weigh = measures.of_drawdowns(_among_possible(_OF_DRAWDOWNS[name]))
    return _by_function(returns, name, weigh, p, 1.0 - beta)


def _among_possible(weigh: Weighing) -> Weighing:
    """Adapt a measure to probabilities that may be 0."""

    def weigh_possible(losses: Floats, p: Floats, tail: float) -> Floats:
        q, is_possible = np.zeros(len(losses)), p > 0.0
        q[is_possible] = weigh(losses[is_possible], p[is_possible], tail)
        return q

    return weigh_possible


def _by_function(
    returns: Any, name: str, weigh: Weighing, p: Floats | None, tail: float = 1.0
) -> Scenarios:
    shares = np.full(len(returns), 1.0 / len(returns)) if p is None else p
    if np.count_nonzero(shares) < FEWEST_RETURNS:
        raise InputError(
            f"The prior's sample_weight must be above 0 for at least {FEWEST_RETURNS} scenarios."
        )

    def measure(losses: Floats) -> Floats:
        return weigh(losses, shares, tail)

    # Results and reports take the name from the function.
    measure.__name__ = name
    return Scenarios(returns, measure)


def _labelled(values: Floats, universe: Universe, *, is_square: bool = False) -> Any:
    if (names := universe.present_names) is None:
        return values
    return pd.DataFrame(values, names if is_square else None, names, copy=False)
