"""Whether a file's rates are yearly, or the return of each row's day or month, as French's are."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from riskbudget._base.calendar import frequency, period_of
from riskbudget._base.errors import Message
from riskbudget._base.types import Floats
from riskbudget._inputs.spelling import key
from riskbudget._io.factor_period import stated_period
from riskbudget._io.grid import Grid
from riskbudget._io.messages import hint
from riskbudget._io.numbers import number

_IN_A_YEAR = {"day": 252, "week": 52, "month": 12, "quarter": 4, "year": 1}
#: What heads the return on cash, as `key` spells it. A yearly rate may be headed so too.
_RETURN = re.compile(r"^(?:rf|rfree|riskfree)(?:pct|percent)?$|ret(?:urns?)?(?:pct|percent)?$")
_PER_PERIOD = re.compile(r"(?i)(?:\bper[ _]|[%t] ?/ ?)(day|week|month|quarter)")
#: US bills paid 16% at most, in 1981. Figures that would come to more are yearly already.
_HIGHEST_YEARLY = 0.2
#: Outside these years, only the yen and the franc have stayed below `_LOW` for long.
_YEARS_NEAR_ZERO, _LOW = (2009, 2022), 0.015
#: Yearly rates have not stayed below this even in those years.
_TINY = 0.0003
#: Returns that vary by more than this from row to row are in percent.
_PERCENT_SPREAD = 0.2
#: A shorter series of rates may cross 0 and come back.
_FEWEST_SWINGS = 12


def in_a_year(period: str, rates: pd.Series[float]) -> float:
    """How many of the periods make a year. The dates show whether weekends count as days."""
    own, count = _spacing(rates)
    return count if own == period else _IN_A_YEAR[period]


def told_period(grid: Grid, header: str) -> str | None:
    """The period that the hint or the header gives."""
    if found := _PER_PERIOD.search(header):
        return grid.hints.period or found[1].lower()
    is_yearly = stated_period(grid.name, [header]).word == "yearly"
    return grid.hints.period or ("year" if is_yearly else None)


def units_of_returns(grid: Grid, start: int) -> str | None:
    """The units of any returns in the table's first rows."""
    spreads = []
    for cells in zip(*grid.head[start:], strict=True):
        read = (number(cell.rstrip("%"), ".") or number(cell.rstrip("%"), ",") for cell in cells)
        values = np.array([value for value in read if value is not None])
        if _swings(values):
            spreads.append(values.std())
    if not spreads:
        return None
    return "percent" if np.median(spreads) > _PERCENT_SPREAD else "fraction"


def period_as_returns(rates: pd.Series[float], header: str) -> str | None:
    """The rows' own period, if these fractions are headed as its returns and are of that size."""
    period = _fitting_period(rates) if _RETURN.search(key(header)) else None
    return None if _is_low(rates * _spacing(rates)[1]) and rates.any() else period


def warn_unless_yearly(
    grid: Grid, rates: pd.Series[float], header: str, *, beside_returns: bool
) -> None:
    """Queries fractions that were taken as yearly, if their size fits the rows' period better."""
    if len(rates) >= _FEWEST_SWINGS and _swings(np.asarray(rates, np.float64)):
        fault = f"{header!r} swings about 0 as a market's returns do, and cash rates do not. Check "
        grid.warn("units", Message(fault, hint("column"), "."))
        return
    most, is_suspect = rates.abs().max(), beside_returns or _is_low(rates)
    period = _fitting_period(rates) if is_suspect else period_as_returns(rates, header)
    # A day's return in percent, such as 0.021, looks like a yearly fraction with too few digits.
    if not period and rates.nunique() > 1 and np.allclose(rates, rates.round(3), atol=1e-12):
        period = period_as_returns(rates / 100, header) if _spacing(rates)[0] == "day" else None
    if period and most > 0:
        grid.warn(
            "units",
            Message(
                f"its rates are taken as yearly, and reach only {most:.3%}. If each is the return"
                f" of a {period}, give ",
                *(hint("cash_rate_period", period), ". If not, ", hint("cash_rate_period", "year")),
                " ends this warning.",
            ),
        )


def _swings(values: Floats) -> bool:
    """Whether the values swing about 0 with no memory, as returns do and rates do not."""
    is_mixed = len(values) > 2 and values.min() < 0 < values.max()
    return bool(is_mixed and np.diff(values).var() > values.var())


def _is_low(rates: pd.Series[float]) -> bool:
    """Whether these fractions are too low for yearly rates of their dates."""
    years = pd.DatetimeIndex(rates.index).year
    usual = rates[(years < _YEARS_NEAR_ZERO[0]) | (years > _YEARS_NEAR_ZERO[1])]
    return bool(rates.abs().max() < _TINY or (usual.max() < _LOW and usual.min() >= 0))


def _spacing(rates: pd.Series[float]) -> tuple[str, float]:
    name, count = frequency(rates.index) if len(rates) > 2 else ("", None)
    return period_of(name), count or 1


def _fitting_period(rates: pd.Series[float]) -> str | None:
    period, count = _spacing(rates)
    fits = period in _IN_A_YEAR and count > 1 and rates.abs().max() * count <= _HIGHEST_YEARLY
    return period if fits else None
