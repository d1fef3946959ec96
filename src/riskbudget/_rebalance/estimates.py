"""The risk at a date: Σ from a window of returns, or those returns themselves as scenarios."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Literal, NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from riskbudget._api.risks import given_risk
from riskbudget._base.checks import is_frame, require_choice
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, Term, argument, named
from riskbudget._base.memory import always_fits, require_memory
from riskbudget._base.types import MEASURE_NAMES, EstimatorName, Floats, Mask, MeasureName
from riskbudget._estimation import estimators
from riskbudget._estimation.estimators import HALF_LIFE, Estimator
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.returns import Returns
from riskbudget._inputs.rules import FactorColumns
from riskbudget._inputs.scenarios import Scenarios, confidence_warnings, require_confidence
from riskbudget._problem.measures import MEASURES, has_tail, title_of
from riskbudget._solvers.methods import DENSE_METHODS

RiskName: TypeAlias = Literal["volatility"] | MeasureName | Callable[[Floats], ArrayLike]

_DEFAULT: EstimatorName = "ledoit-wolf"
#: The estimator that each of these settings is for, and so chooses where none is named.
_OWNERS: dict[str, EstimatorName] = {"half_life": "ewma", "factors": "pca"}


class Year(NamedTuple):
    """How many periods of a risk make a year, for the limits and the targets that are yearly.

    Attributes:
        periods: None where that is not known. Yearly figures then hold for the risk's own period.
        obstacle: Why they cannot, where the data shows that the period is not a year.
    """

    periods: float | None
    obstacle: str | None = None

    def periods_for(self, subject: str | Term) -> float:
        if self.periods is None and self.obstacle is not None:
            raise InputError(Message(subject, " is yearly, but ", self.obstacle, "."))
        return self.periods or 1.0


class Risk(NamedTuple):
    """What `solve` takes as `cov`, for the assets `present` and in their order.

    Attributes:
        history: The returns that it was estimated from, if it was, which rules may be measured on.
        factors: The factors of an estimator's model, if they mean anything.
    """

    cov: Any
    present: Mask
    year: Year
    history: Scenarios | None = None
    factors: FactorColumns | None = None

    def years(self, subject: str | Term) -> float:
        """The time that the risk is for: one period or, for a drawdown, all its scenarios."""
        is_of_path = isinstance(self.cov, Scenarios) and _is_of_path(self.cov.measure)
        return (len(self.cov.returns) if is_of_path else 1) / self.year.periods_for(subject)


class Estimates:
    """Turns windows of returns into risk.

    Attributes:
        measure: The measure of scenarios, or None for volatility.
        estimator: The estimator that is used, by its name if it is ours; None for a measure.
        warnings: Of settings that are given in vain, or that look mistaken.
    """

    def __init__(
        self,
        estimator: Estimator | None,
        risk: RiskName,
        confidence: float | None,
        method: object,
        *,
        half_life: float | None = None,
        factors: int | None = None,
        yearly: bool = False,
    ) -> None:
        """With `yearly`, Σ is for a year wherever the length of one is known."""
        if not callable(risk):
            require_choice(risk, "risk", ("volatility", *MEASURE_NAMES))
        self.measure = None if risk == "volatility" else risk
        self.confidence = require_confidence(
            Scenarios.confidence if confidence is None else confidence
        )
        tuned = [
            k for k, v in {"half_life": half_life, "factors": factors}.items() if v is not None
        ]
        chosen = (_OWNERS[tuned[0]] if tuned else _DEFAULT) if estimator is None else estimator
        self._name = estimators.name_of(chosen)
        self.estimator = None if self.measure else self._name or chosen
        self.half_life, self._factors = half_life or HALF_LIFE, factors
        self._may_factor, self._yearly = method not in DENSE_METHODS, yearly and not self.measure
        self.warnings = list(self._in_vain(estimator is not None, tuned))
        self.warnings += confidence_warnings(self.measure, self.confidence, "dates")

    @property
    def is_of_path(self) -> bool:
        return _is_of_path(self.measure)

    @property
    def has_tail(self) -> bool:
        return has_tail(self.measure)

    @property
    def title(self) -> str | None:
        """What reports call the measure; None for volatility."""
        if self.measure is None or callable(self.measure):
            return self.measure and "own measure"
        return title_of(self.measure, self.confidence if self.has_tail else None)

    def scenarios(self, returns: Floats) -> Scenarios:
        assert self.measure is not None
        return Scenarios(returns, self.measure, confidence=self.confidence)

    def _in_vain(self, is_named: bool, tuned: list[str]) -> Iterator[RiskBudgetWarning]:
        for setting in ["estimator"] * is_named + tuned:
            if self.measure is not None:
                risk = (
                    argument("risk", self.measure) if isinstance(self.measure, str) else "this risk"
                )
                reason = Message(risk, " is measured on the returns themselves")
            elif setting in _OWNERS and self._name != _OWNERS[setting]:
                reason = Message("it is for ", argument("estimator", _OWNERS[setting]))
            else:
                continue
            message = Message("Ignored ", named(setting), ": ", reason, ".")
            yield RiskBudgetWarning(message, cause="ignored")

    def estimate(self, returns: Returns, year: Year) -> object:
        """The risk, unchecked. What a user's estimator raises may be a refusal of the data."""
        if self.measure is not None:
            return self.scenarios(returns.values)
        if self._name is None:
            return estimators.run_on_a_copy(returns, self.estimator)
        dates, count = returns.values.shape
        factored = dates < count and self._may_factor
        if not (factored or self._name == "pca" or always_fits(count**2)):
            require_memory(count**2, f"The covariance of {count:,} assets")
        return estimators.estimate_by_name(
            self._scaled(returns, year), self._name, factored, self.half_life, self._factors
        )

    def risk(self, estimated: object, returns: Returns, present: Mask, year: Year) -> Risk:
        """The estimate in the order of the assets. An error here is the estimator's own fault."""
        if self.measure is None and self._name is None:
            estimated = _in_order(estimated, self._scaled(returns, year))
        # Our other estimators give a factor for each date, only to save memory.
        has_factors = isinstance(estimated, FactorModel) and self._name in (None, "pca")
        return Risk(
            estimated,
            present,
            Year(1.0) if self._yearly and year.periods else year,
            Scenarios(returns.values, confidence=self.confidence),
            FactorColumns(given_risk(estimated).value, present) if has_factors else None,
        )

    def _scaled(self, returns: Returns, year: Year) -> Returns:
        return replace(returns, periods_per_year=year.periods) if self._yearly else returns


def _is_of_path(measure: object) -> bool:
    return any(each.is_of_path for name, each in MEASURES.items() if name == measure)


def _in_order(estimated: object, returns: Returns) -> object:
    given, assets = given_risk(estimators.as_estimate(estimated, returns)), returns.assets
    cov, found = given.value, given.assets()
    if found.count == assets.count and found.labels is None:
        # Only a model can be without labels here. Any on its specific variances are positions.
        return replace(
            cov, specific_variance=found.vector(cov.specific_variance, "specific_variance")
        )
    if found.labels is not None and assets.has_order_of(found.labels):
        return cov
    if not is_frame(cov):
        raise InputError("The estimator's loadings must have the returns' assets, in order.")
    return cov.iloc[assets.order(cov.index, "The estimator's result")]
