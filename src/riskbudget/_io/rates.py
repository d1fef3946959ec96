"""A file of yearly interest rates by date."""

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
from riskbudget._io.units import SCALES, in_units, judged_by_size, named_units

#: A figure in a title, such as 2% or 25bp, says nothing of the units below it.
_FIGURE = re.compile(r"[\d.,]%|\d %|\dbp", re.IGNORECASE)
#: The highest rate of a file shows its units. Between these lie both a high rate as a fraction,
#: and the years near zero in percent. Above them lie basis points, and the prices of a fund.
_FRACTION_UP_TO, _PERCENT_RANGE = 0.1, (1.0, 25.0)


def read_rates(path: PathLike, hints: Hints = NO_HINTS) -> Loaded[pd.Series[float]]:
    """Rates as fractions by date, oldest first, without gaps, from any layout of prices."""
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
    if percent_signs:
        grid.assumed.append("in percent")
    else:
        rates = rates / SCALES[_units(grid, rates, " ".join(above + grid.comments))]
    first, last = map(date_text, rates.index[[0, -1]])
    return grid.loaded(
        rates,
        f"{counted(len(rates), 'cash rate')} from {first} to {last}",
        f"between {rates.min():.2%} and {rates.max():.2%} a year",
    )


def _units(grid: Grid, rates: pd.Series[float], details: str) -> str:
    """The rates' units: as the hint says, or the text above them, or else their size."""
    stated = named_units(_FIGURE.sub(" ", details))
    if units := grid.hints.units or (stated[0] if len(stated) == 1 else None):
        grid.assumed.append(in_units(units))
        return units
    most = rates.abs().max()
    if most > _FRACTION_UP_TO and not _PERCENT_RANGE[0] <= most <= _PERCENT_RANGE[1]:
        fault = f"its rates reach {most:g}, which is {most:,.0%} a year as a fraction, or {most:g}%"
        choices = hint("cash_rate_units", *SCALES)
        raise grid.error(Message(fault, " in percent. Say which with ", choices, "."))
    units = "fraction" if most <= _FRACTION_UP_TO else "percent"
    grid.assumed.append(judged_by_size(units, "cash_rate_units"))
    return units
