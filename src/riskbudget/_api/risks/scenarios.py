"""Reads and checks the user's `Scenarios`, in one pass over the returns."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from riskbudget._api.risks.given import GivenRisk, Reading, Request
from riskbudget._base.calendar import FEWEST_RETURNS
from riskbudget._base.checks import as_floats, is_series, require_unique, wrong_length
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, named
from riskbudget._base.reductions import filled
from riskbudget._base.types import Floats, Indices
from riskbudget._inputs.containers import as_vector
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.returns import Returns
from riskbudget._inputs.scenarios import Scenarios, confidence_warnings, require_confidence
from riskbudget._inputs.screen import screen_returns
from riskbudget._kernels.unlimited import EXTREME_VARIANCE
from riskbudget._problem.measures import MEASURES, title_of
from riskbudget._problem.own_measure import OwnMeasureRisk, checked_weights
from riskbudget._problem.scenario_risk import Sample, ScenarioRisk
from riskbudget._problem.thin import ThinMatrix

if TYPE_CHECKING:
    import pandas as pd

# 1 − confidence is rounded, so a tail of just one scenario may seem this much smaller.
_ROUNDED_TAIL = 1e-9

# Units are judged on this many assets across the table, that many of the largest, and so many rows.
_SAMPLED, _LARGEST, _SAMPLED_ROWS = 12, 3, 2000

# A history is screened on this many of the calmest assets, and as many of the wildest.
_SCREENED = 32


class GivenScenarios(GivenRisk):
    """A measure of the returns in many scenarios."""

    value: Scenarios

    def __init__(self, scenarios: Scenarios) -> None:
        self.value, self._returns = scenarios, Returns.of(scenarios.returns)

    def assets(self) -> Assets:
        return self._returns.assets

    def setting_warnings(self) -> list[RiskBudgetWarning]:
        confidence = require_confidence(self.value.confidence)
        return confidence_warnings(self.value.measure, confidence, "scenarios")

    def read(self, request: Request) -> Reading:
        """Expected returns become part of the risk, as its tilt."""
        given, returns = self.value, replace(self._returns, assets=request.assets)
        matrix = ThinMatrix(returns.values)
        chances = _read_probabilities(given.probabilities, returns)
        sizes, tilt = _sizes(matrix.column_squares(chances), returns), request.returns / request.c
        _require_computable(tilt)
        warnings = _warnings(given, returns, sizes)
        sample, start = _sample(given, matrix, chances), request.first_iterate(sizes)
        kind = OwnMeasureRisk if callable(given.measure) else ScenarioRisk
        risk = kind(sample, sizes, tilt, request.signs, start)
        return Reading(risk, np.zeros(len(tilt)), start, warnings)

    def among(self, places: Indices) -> Scenarios:
        given, returns, p = self.value, self._returns, None
        if given.probabilities is not None:
            p = _read_probabilities(given.probabilities, returns)
        return replace(given, returns=returns.values[:, places], probabilities=p)

    def volatility_of(self, assets: Assets) -> Callable[[Floats], float]:
        """The scenarios count as equally likely, as the dates of a backtest's window are."""
        return lambda x: float((self._returns.values @ x).std(ddof=1))


def _sample(given: Scenarios, matrix: ThinMatrix, chances: Floats) -> Sample:
    possible = None if chances.all() else np.flatnonzero(chances)
    p = chances if possible is None else chances[possible]
    if callable(given.measure):
        name = getattr(given.measure, "__name__", "")
        name = name if name.isidentifier() else "own measure"
        return Sample(matrix, None, p, partial(checked_weights, given.measure), name, None)
    measure, confidence = MEASURES[given.measure], require_confidence(given.confidence)
    if measure.has_tail:
        _require_tail(given.measure, confidence, p)
    return Sample(
        matrix,
        possible,
        p,
        lambda losses: measure.outer(losses, p, 1.0 - confidence),
        given.measure,
        confidence if measure.has_tail else None,
        is_of_path=measure.is_of_path,
        is_smooth=measure.is_smooth,
    )


def _read_probabilities(given: object, returns: Returns) -> Floats:
    """The probability of each scenario, rescaled to total 1."""
    count = len(returns.values)
    if given is None:
        return filled(count, 1.0 / count)
    given = as_vector(given, "probabilities")
    rows = None if returns.table is None else returns.table().index
    if is_series(given) and rows is not None and not given.index.equals(rows):
        require_unique(given.index, "probabilities")
        if (places := given.index.get_indexer(rows)).min() < 0:
            raise InputError(f"probabilities has no value for {rows[int(places.argmin())]}.")
        given = given.iloc[places]
    p = as_floats(given, "probabilities")
    if p.shape != (count,):
        raise wrong_length("probabilities", p.shape, count, "scenarios")
    if not (is_usable := (p >= 0.0) & (p < math.inf)).all():
        row = int(is_usable.argmin())
        raise InputError(f"probabilities is {p[row]:g} at row {row}. Each must be 0 or more.")
    # In two steps, as their total may overflow.
    p = p / (p.max() or 1.0)
    p /= p.sum() or 1.0
    if np.count_nonzero(p) < FEWEST_RETURNS:
        raise InputError(f"probabilities must be above 0 for at least {FEWEST_RETURNS} scenarios.")
    return p


def _sizes(squares: Floats, returns: Returns) -> Floats:
    """The root mean square of each asset's returns, or a usual one where all of them are 0."""
    is_usable = (squares < EXTREME_VARIANCE) & ((squares > 1 / EXTREME_VARIANCE) | (squares == 0.0))
    if not is_usable.all():
        returns.require_finite()
        first = int(is_usable.argmin())
        raise InputError(
            f"returns is too extreme to compute with for {returns.assets.name(first)}."
            " Rescale the returns: their units do not change the weights."
        )
    return np.sqrt(np.where(squares > 0.0, squares, squares.mean() or 1.0))


def _require_computable(tilt: Floats) -> None:
    if (largest := float(np.abs(tilt).max())) > math.sqrt(EXTREME_VARIANCE):
        raise InputError(
            f"excess_returns over c reach {largest:g}, too extreme to compute with. Check that they"
            " are fractions, for the same period as the scenarios."
        )


def _warnings(given: Scenarios, returns: Returns, sizes: Floats) -> tuple[RiskBudgetWarning, ...]:
    is_of_path = not callable(given.measure) and MEASURES[given.measure].is_of_path
    dates = returns.dates
    found = (
        _part_of(returns, sizes).unit_warning() or _symmetry_warning(returns.values),
        _order_warning(dates) if is_of_path else None,
        *_screened(returns, sizes, dates),
    )
    return tuple(warning for warning in found if warning is not None)


def _symmetry_warning(values: Floats) -> RiskBudgetWarning | None:
    """Scenarios go where Σ does, so Σ is easily given as their returns."""
    count, n = values.shape
    if count != n or values.diagonal().min() <= 0.0:
        return None
    if not np.allclose(values[:_SAMPLED], values.T[:_SAMPLED], atol=0.0):
        return None
    message = "returns is symmetric, so it looks like a covariance. Give the returns themselves."
    return RiskBudgetWarning(message, cause="units")


def _screened(
    returns: Returns, sizes: Floats, dates: pd.DatetimeIndex | None
) -> list[RiskBudgetWarning]:
    """Screen scenarios that are a history. Of many assets, the calmest and wildest are enough."""
    if dates is None or not dates.is_monotonic_increasing:
        return []
    order = sizes.argsort()
    columns = np.union1d(order[:_SCREENED], order[-_SCREENED:])
    return screen_returns(returns.values[:, columns], returns.assets.among(columns), dates)


def _order_warning(dates: pd.DatetimeIndex | None) -> RiskBudgetWarning | None:
    """Warn of distinct dates that are out of order."""
    if dates is None or dates.is_monotonic_increasing:
        return None
    return RiskBudgetWarning(
        "returns is not in order of date, and a drawdown follows the rows as they stand. Pass"
        " returns.sort_index(), or an array if this order is meant.",
        cause="order",
    )


def _part_of(returns: Returns, sizes: Floats) -> Returns:
    """Enough of the returns to judge their units by. Prices are refused."""
    n = len(sizes)
    largest = np.argpartition(-sizes, min(_LARGEST, n) - 1)[:_LARGEST]
    columns = np.union1d(np.arange(0, n, math.ceil(n / _SAMPLED)), largest)
    # A code for a gap, such as -999, makes its asset one of the largest, but may be in any row.
    worst = [returns.values[:, column].argmin() for column in largest]
    rows = np.union1d(np.arange(min(len(returns.values), _SAMPLED_ROWS)), worst)
    values = returns.values[np.ix_(rows, columns)]
    part = replace(returns, values=values, assets=returns.assets.among(columns))
    part.require_no_prices()
    if fault := part.only_gains():
        raise InputError(f"returns {fault} Give each period's own return, such as 0.01 for 1%.")
    return part


def _require_tail(measure: str, confidence: float, p: Floats) -> None:
    if p.min() > (tail := 1.0 - confidence) * (1.0 + _ROUNDED_TAIL):
        fault = (
            f"{len(p):,} scenarios are too few for {title_of(measure, confidence)}: its tail is"
            f" less than any one of them. Use {math.ceil((1.0 - _ROUNDED_TAIL) / tail):,} or more,"
            " or a lower "
        )
        raise InputError(Message(fault, named("confidence"), "."))
