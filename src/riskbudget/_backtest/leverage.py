"""How far a fully invested portfolio is levered, to reach a target volatility."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskbudget._base.checks import as_number, positive
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats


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
    if volatility is None:
        if max_leverage is not None:
            raise InputError("max_leverage caps the leverage of target_volatility. Give that too.")
        return None
    if (yearly := positive(volatility, "target_volatility")) >= 1.0:
        raise InputError(
            f"target_volatility is a fraction, so {yearly:g} means {yearly:,.0%} a year. For"
            f" {yearly:g}%, write {yearly / 100:g}."
        )
    cap = math.inf if max_leverage is None else as_number(max_leverage, "max_leverage")
    if cap <= 0.0:
        raise InputError(f"max_leverage must be above 0, not {cap:g}.")
    if lam is not None:
        raise InputError("lam and target_volatility both set the total weight. Give only one.")
    return Target(yearly / math.sqrt(require_periods(periods, "target_volatility")), cap)


def require_periods(periods: float | None, subject: str) -> float:
    if periods is None:
        raise InputError(
            f"{subject} is yearly, but the dates are less than a day apart. Give periods_per_year."
        )
    return periods


def unlevered(holdings: Floats) -> Floats:
    """With a gross exposure of 1, as `solve` gives them."""
    return holdings / (np.abs(holdings).sum() or 1.0)
