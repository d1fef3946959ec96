"""The volatility that a portfolio is levered to, and the most leverage that it may take."""

from __future__ import annotations

import math
from typing import NamedTuple

from riskbudget._base.checks import as_number, positive
from riskbudget._base.errors import InputError, Message, argument, named

TARGET, CAP = named("target_volatility"), named("max_leverage")
LEVERED = argument("formulation", "levered")


class Target(NamedTuple):
    """A volatility, and the most gross exposure that may be taken to reach it.

    Attributes:
        unit: What the volatility is multiplied by to be in the units in which the user stated it.
    """

    volatility: float
    max_leverage: float
    unit: float = 1.0

    def per_period(self, periods_per_year: float) -> Target:
        """Restate a yearly target for one period. Messages still give it as yearly."""
        root = math.sqrt(periods_per_year)
        return Target(self.volatility / root, self.max_leverage, self.unit * root)

    def multiple(self, volatility: float, gross_exposure: float) -> float:
        """What the weights of a portfolio with these figures are multiplied by."""
        return min(self.volatility / volatility, self.max_leverage / gross_exposure)


def read_target(volatility: float | None, max_leverage: float | None) -> Target | None:
    if volatility is None and max_leverage is not None:
        raise InputError(Message(CAP, " caps the leverage of ", TARGET, ". Give that too."))
    if volatility is None:
        return None
    cap = math.inf if max_leverage is None else as_number(max_leverage, "max_leverage")
    if cap <= 0.0:
        raise InputError(f"max_leverage must be above 0, not {cap:g}.")
    return Target(positive(volatility, "target_volatility"), cap)
