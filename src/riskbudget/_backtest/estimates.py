"""A window's returns as the risk that `solve` takes, and the volatilities that it predicts."""

from __future__ import annotations

import math
from typing import NamedTuple

from riskbudget._api.risks import given_risk
from riskbudget._backtest.choices import RISKS, Risk
from riskbudget._base.checks import is_frame, require_choice
from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.reductions import filled
from riskbudget._base.types import Floats
from riskbudget._estimation.estimators import (
    Estimator,
    as_estimate,
    ledoit_wolf,
    own_estimator,
    run_on_a_copy,
)
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.returns import Returns
from riskbudget._inputs.scenarios import Scenarios, require_confidence
from riskbudget._solvers.methods import DENSE_METHODS


class Estimates:
    """Σ by an estimator, or else the returns themselves as scenarios.

    Attributes:
        notes: On an estimator that was chosen in vain.
    """

    def __init__(self, estimator: Estimator, risk: Risk, confidence: float, method: object) -> None:
        if not callable(risk):
            require_choice(risk, "risk", RISKS)
        self._measure = None if risk == "volatility" else risk
        self._confidence = require_confidence(confidence)
        self._estimator, self._own_estimator = estimator, own_estimator(estimator)
        self._may_factor = method not in DENSE_METHODS
        self.notes = []
        if self._measure is not None and self._own_estimator is not own_estimator(ledoit_wolf):
            message = "The estimator is not used: this risk is measured on the returns themselves."
            self.notes.append(RiskBudgetWarning(message))

    def estimate(self, returns: Returns) -> object:
        """What a user's estimator gives is unchecked: its errors may be refusals of the data."""
        if self._measure is not None:
            return Scenarios(returns.values, self._measure, confidence=self._confidence)
        if self._own_estimator is None:
            return run_on_a_copy(returns, self._estimator)
        dates, count = returns.values.shape
        return self._own_estimator(returns, dates < count and self._may_factor)

    def in_order(self, estimated: object, assets: Assets) -> tuple[object, Assets]:
        """The estimate in the order of the assets, and the names of its rows."""
        # Our own estimates have no labels, which would cost more than a small solve.
        if self._measure is not None or self._own_estimator is not None:
            return estimated, assets
        given = given_risk(as_estimate(estimated, assets))
        cov, found = given.value, given.assets()
        if found.count == assets.count and (
            found.labels is None or found.labels.equals(assets.labels)
        ):
            return cov, found
        if not is_frame(cov):
            raise InputError("The estimator's loadings must have the returns' assets, in order.")
        cov = cov.iloc[assets.order(cov.index, "The estimator's result")]
        return cov, given_risk(cov).assets()


class Forecast(NamedTuple):
    """What a date's risk says of one portfolio, for one period."""

    volatility: float = math.nan
    tracking_error: float = math.nan


class Forecasts(NamedTuple):
    """Those of a date. The defaults are for one that failed."""

    own: Forecast = Forecast()
    equal: Forecast = Forecast()
    benchmark: Forecast = Forecast()


def forecasts(
    cov: object, assets: Assets, weights: Floats, volatility: float, benchmark: Floats | None
) -> Forecasts:
    """For weights whose volatility is known, for equal weights, and for the benchmark."""
    sigma, equal = given_risk(cov).volatility_of(assets), filled(assets.count, 1.0 / assets.count)
    if benchmark is None:
        return Forecasts(Forecast(volatility), Forecast(sigma(equal)))
    return Forecasts(
        Forecast(volatility, sigma(weights - benchmark)),
        Forecast(sigma(equal), sigma(equal - benchmark)),
        Forecast(sigma(benchmark), 0.0),
    )
