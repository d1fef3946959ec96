"""A file of interest rates by date."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.errors import Message
from riskbudget._base.text import counted, listing
from riskbudget._inputs.spelling import best_column, key
from riskbudget._io.fields import RATE_HEADERS
from riskbudget._io.formats import PathLike, open_grid
from riskbudget._io.grid import Grid, Loaded
from riskbudget._io.hints import NO_HINTS, Hints
from riskbudget._io.layouts import read_series
from riskbudget._io.messages import hint
from riskbudget._io.outline import find_start
from riskbudget._io.rate_period import (
    in_a_year,
    period_as_returns,
    told_period,
    units_of_returns,
    warn_unless_yearly,
)
from riskbudget._io.units import SCALES, in_units, judged_by_size, named_units

#: A figure in a title, such as 2% or 25bp, says nothing of the units below it.
_FIGURE = re.compile(r"[\d.,]%|\d %|\dbp", re.IGNORECASE)
#: The highest rate of a file shows its units. Between these lie both a high rate as a fraction,
#: and the years near zero in percent. Above them lie basis points, and the prices of a fund.
_FRACTION_UP_TO, _PERCENT_RANGE = 0.1, (1.0, 25.0)
#: No rate below 10% rises and falls by a whole point this often, from one quote to the next.
_LEAP, _FEWEST_LEAPS, _QUOTED = 0.009, 2, pd.Timedelta(days=31)


def read_rates(path: PathLike, hints: Hints = NO_HINTS) -> Loaded[pd.Series[float]]:
    """Yearly fractions by date, oldest first, without gaps, from any layout of prices."""
    grid = open_grid(path, hints, RATE_HEADERS, contents="numbers")
    hints.require_units(grid.name, SCALES)
    start, _ = find_start(grid)
    above = [cell for cells in grid.head[:start] for cell in cells]
    # A hint for a whole run may name a column of another file.
    wanted = [*(key(name) for name in (hints.column, hints.field) if name), *RATE_HEADERS]
    named = best_column(above, wanted)
    grid.hints = replace(hints, field=None if named is None else above[named])
    table, percent_signs = read_series(grid, "rates")
    if not isinstance(table.index, pd.DatetimeIndex):
        raise grid.error("it has no dates. Give each rate the date from which it holds.")
    table = table.dropna(axis=1, how="all")
    if table.empty:
        raise grid.error("it has no rates.")
    if (column := best_column(list(table.columns), wanted)) is None and table.shape[1] > 1:
        raise grid.error(
            Message("it has several rates. Give ", hint("column"), f" one of {listing(table)}.")
        )
    rates = table.iloc[:, column or 0].dropna()
    header = str(rates.name) if named is None else above[named]
    details = _FIGURE.sub(" ", " ".join(above + grid.comments))
    rates = _yearly(grid, rates, header, details, units_of_returns(grid, start), percent_signs)
    first, last = map(date_text, rates.index[[0, -1]])
    return grid.loaded(
        rates,
        f"{counted(len(rates), 'cash rate')} from {first} to {last}",
        f"between {rates.min():.2%} and {rates.max():.2%} a year",
    )


def _yearly(
    grid: Grid, rates: pd.Series[float], header: str, details: str, beside: str | None, signed: bool
) -> pd.Series[float]:
    """The rates as yearly fractions. `beside` is the units of any returns in the same table."""
    stated = named_units(details)
    units = "fraction" if signed else grid.hints.units or (stated[0] if len(stated) == 1 else None)
    period = told = told_period(grid, header)
    if (
        beside
        and not told
        and (period := period_as_returns(rates / SCALES[units or beside], header))
    ):
        units = units or beside
    count = in_a_year(period or "year", rates)
    if units:
        grid.assumed.append(in_units("percent" if signed else units))
    judged = units or _units_by_size(grid, rates.abs().max() * count)
    rates = rates / SCALES[judged]
    if not units and judged == "fraction" and _leap_to_and_fro(rates):
        fault = "its rates are taken as fractions, but then leap up and down by whole points. Give "
        grid.warn("units", Message(fault, hint("cash_rate_units", "percent", "fraction"), "."))
    elif not period:
        warn_unless_yearly(grid, rates, header, beside_returns=bool(beside))
    if count == 1:
        return rates
    grid.assumed.append(
        Message(f"from the return of each {period} (", hint("cash_rate_period"), ")")
    )
    return (1 + rates) ** count - 1


def _leap_to_and_fro(rates: pd.Series[float]) -> bool:
    """Whether rates move as those near zero do in percent, where the least step is 0.01."""
    steps = rates.diff()[rates.index.to_series().diff() <= _QUOTED]
    return bool(min((steps > _LEAP).sum(), (steps < -_LEAP).sum()) >= _FEWEST_LEAPS)


def _units_by_size(grid: Grid, most: float) -> str:
    """The units of rates whose highest figure for a year is `most`."""
    if most > _FRACTION_UP_TO and not _PERCENT_RANGE[0] <= most <= _PERCENT_RANGE[1]:
        fault = f"its rates reach {most:g}, which is {most:,.0%} a year as a fraction, or {most:g}%"
        choices = hint("cash_rate_units", *SCALES)
        period = Message(", and give ", hint("cash_rate_period"), " unless they are yearly.")
        raise grid.error(Message(fault, " in percent. Say which with ", choices, period))
    units = "fraction" if most <= _FRACTION_UP_TO else "percent"
    grid.assumed.append(judged_by_size(units, "cash_rate_units"))
    return units
