"""How far a fully invested portfolio is levered, to reach a target volatility."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from riskbudget._base.checks import as_number, positive
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, Term, named

TARGET, CAP = named("target_volatility"), named("max_leverage")

#: Few targets and few currencies' rates are this high, but most figures in percent are.
_LIKELY_PERCENT = 1.0


class Target(NamedTuple):
    """A yearly volatility, and the most gross exposure that may be taken to reach it."""

    volatility: float
    max_leverage: float


def read_target(volatility: float | None, max_leverage: float | None) -> Target | None:
    if volatility is None and max_leverage is not None:
        raise InputError(Message(CAP, " caps the leverage of ", TARGET, ". Give that too."))
    if volatility is None:
        return None
    cap = math.inf if max_leverage is None else as_number(max_leverage, "max_leverage")
    if cap <= 0.0:
        raise InputError(f"max_leverage must be above 0, not {cap:g}.")
    return Target(positive(volatility, "target_volatility"), cap)


def likely_percent(subject: Term, yearly: float) -> Iterator[RiskBudgetWarning]:
    """A warning if a yearly fraction looks to be in percent."""
    if yearly >= _LIKELY_PERCENT:
        message = Message(
            subject,
            f" reaches {yearly:g}, which means {yearly:,.0%} a year. It is a fraction: for"
            f" {yearly:g}%, write {yearly / 100:g}.",
        )
        yield RiskBudgetWarning(message, cause="units")
