"""How far a fully invested portfolio is levered, to reach a target volatility."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskbudget._base.checks import as_number, positive
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, Term, named
from riskbudget._base.types import Floats

TARGET, CAP = named("target_volatility"), named("max_leverage")

#: Few targets and few currencies' rates are this high, but most figures in percent are.
_LIKELY_PERCENT = 1.0


class Target(NamedTuple):
    """The volatility of one period, and the most leverage that may be taken to reach it."""

    volatility: float
    max_leverage: float

    def leverage(self, volatility: float) -> float:
        return min(self.volatility / volatility, self.max_leverage)


def read_target(
    volatility: float | None, max_leverage: float | None, periods: float | None, lam: object
) -> Target | None:
    """From a yearly volatility, and the periods in a year."""
    cap = read_cap(max_leverage, volatility)
    if volatility is None:
        return None
    yearly = positive(volatility, "target_volatility")
    if lam is not None:
        raise InputError("lam and target_volatility both set the total weight. Give only one.")
    return Target(yearly / math.sqrt(require_periods(periods, TARGET)), cap)


def read_cap(max_leverage: float | None, volatility: float | None) -> float:
    """The most leverage that a target volatility may take."""
    if max_leverage is None:
        return math.inf
    if volatility is None:
        raise InputError(Message(CAP, " caps the leverage of ", TARGET, ". Give that too."))
    if (cap := as_number(max_leverage, "max_leverage")) <= 0.0:
        raise InputError(f"max_leverage must be above 0, not {cap:g}.")
    return cap


def likely_percent(subject: Term, yearly: float) -> Iterator[RiskBudgetWarning]:
    """A warning if a yearly fraction looks to be in percent."""
    if yearly >= _LIKELY_PERCENT:
        message = Message(
            subject,
            f" reaches {yearly:g}, which means {yearly:,.0%} a year. It is a fraction: for"
            f" {yearly:g}%, write {yearly / 100:g}.",
        )
        yield RiskBudgetWarning(message, cause="units")


def require_periods(periods: float | None, subject: str | Term) -> float:
    if periods is None:
        fault = " is yearly, but the dates are less than a day apart. Give "
        raise InputError(Message(subject, fault, named("periods_per_year"), "."))
    return periods


def unlevered(holdings: Floats) -> Floats:
    """With a gross exposure of 1, as `solve` gives them."""
    return holdings / (np.abs(holdings).sum() or 1.0)
