"""Columns that stand among the assets of a history and are none: dates again, or other measures."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.text import listing
from riskbudget._base.types import Floats
from riskbudget._io.dates import heads_dates, number_dates
from riskbudget._io.grid import Grid

#: Over fewer rows than this, a price may pass for a count or a date by chance.
_FEWEST_ROWS = 8
#: A price may rise steadily on several rows, but seldom on this many.
_FEWEST_COUNTED = 30
_FIRST_YEAR = 1800
#: A year with a fraction may be dated by its month's start, and the row by its end.
_NEAR = 0.1
#: The most days between two dates of one month.
_MONTH = 31

#: A header alone is not enough, as High Yield and Gold Shares are funds. The values settle it.
_RATE = re.compile(
    r"(?<!high )(?<!floating )(?<!exchange )(?<!fx )"
    r"\b(?:yields?|yld|ytm|rates?|rendite|libor|euribor|sofr|sonia|estr|fedfunds)\b|\^(?:irx|[ft][vny]x)"
)
_TENOR = re.compile(r"(?<![-+\d])(?<!\d )\d\d? ?(?:y|yrs?|years?|mo?|months?)\b|^(?:dgs|dtb) ?\d")
_SIZE = re.compile(r"\b(?:volumen?|turnover|shares|(?:market|mkt) ?cap|open interest|aum)\b")
_RATIO = re.compile(r"\b(?:p/[ebs]|ratio)\b|\w (?:eps|oas)$")
#: A ticker such as YLD or RATE is no word. One that starts a header is left out of it.
_TICKER = re.compile(r"^(?!SOFR|ESTR|FX|D[GT][SB]\d)[A-Z]{1,4}(?![A-Za-z/])")
_WORD_BREAK = re.compile(r"[_.]|(?<=[a-z])(?=[A-Z])")
#: Interest rates and yields in percent stay below this.
_HIGHEST_RATE = 25
#: A yield moves by more than this part of itself in a step. A fund of bonds moves less.
_RATE_MOVE = 0.007
#: A count of shares or of money is at least this many times a price.
_COUNT_OVER_PRICE = 100
#: No return stays this many standard deviations of the others above 0.
_LEVEL_OVER_RETURN = 5


def timekeepers(
    grid: Grid, names: Mapping[int, str], values: Floats, dates: pd.Index[Any]
) -> list[int]:
    """The columns that count the rows or tell their dates again. `dates` has one for each row."""
    parts = _calendar_parts(dates)
    # A few rows spare nearly every asset the full tests.
    picked = np.arange(0, len(values), len(values) // 20 + 1)
    sample, steps = values[picked], np.diff(values[picked], axis=0)
    is_whole = np.asarray((np.isnan(sample) | (sample == np.round(sample))).all(axis=0))
    is_ordered = np.asarray((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0))
    may_follow = is_ordered.copy()
    for part in parts:
        may_follow |= (abs(sample - part[picked, np.newaxis]) < _NEAR).all(axis=0)
    may_follow &= (is_whole | (values[0] > _FIRST_YEAR)) & (len(values) >= _FEWEST_ROWS)
    is_whole &= ~np.isnan(sample).all(axis=0)
    is_ordered &= len(values) >= _FEWEST_COUNTED
    return [
        column
        for at, (column, name) in enumerate(names.items())
        if name in ("Date", "date")
        # DAY is a ticker too, and YEAR is a fund of bills whose price only rises.
        or ((is_whole[at] or (is_ordered[at] and not name.isupper())) and heads_dates(name))
        or (may_follow[at] and _follows(grid, values[:, at], dates, parts))
    ]


def _calendar_parts(dates: pd.Index[Any]) -> list[Floats]:
    """The year, the month, the day of the week and so on, as programs number them."""
    if not isinstance(dates, pd.DatetimeIndex):
        return []
    parts = [dates.year, dates.quarter, dates.month, dates.day, dates.day_of_year]
    parts += [dates.day_of_week + first for first in range(3)]
    weeks, fractions = dates.isocalendar().week, dates.year + dates.day_of_year / 366
    # A constant price of 1 is no January.
    varying = (np.asarray(part, float) for part in (*parts, weeks, fractions))
    return [part for part in varying if np.ptp(part) or part[0] > _FIRST_YEAR]


def _follows(grid: Grid, values: Floats, dates: pd.Index[Any], parts: list[Floats]) -> bool:
    """Whether the numbers count the rows, or are the dates or one of their `parts`."""
    if not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    if values.min() in (0, 1) and _counts(values):
        return True
    if any(abs(values - part).max() < _NEAR for part in parts):
        return True
    if not isinstance(dates, pd.DatetimeIndex):
        return False
    if not ((steps >= 0).all() or (steps <= 0).all()) or not steps.any():
        return False
    if values[0] > _FIRST_YEAR and np.ptp(values - (dates - dates[0]).days) < 1:
        return True  # It counts days from some program's epoch.
    own = number_dates(values, grid.epoch)
    return own is not None and not own.hasnans and bool(np.abs((own - dates).days).max() <= _MONTH)


def _counts(values: Floats) -> Any:
    """Whether each column steps by 1 in one direction, but for gaps such as weekends."""
    steps = np.diff(values, axis=0) * np.sign(values[-1] - values[0])
    return (steps >= 1).all(axis=0) & ((steps == 1).mean(axis=0) >= 0.75)


def warn_of_other_measures(grid: Grid, kind: str, table: pd.DataFrame) -> None:
    """Names the columns that seem to hold yields, volumes or the like. They stay assets."""
    names = _unlike_prices(table) if kind == "prices" else _unlike_returns(table)
    if len(table) >= _FEWEST_COUNTED:
        names += list(table.columns[_counts(table.to_numpy()[:_FEWEST_COUNTED])])
    if names:
        grid.warn(
            "not_prices",
            f"{listing(map(repr, names))} may hold yields, volumes, counts or the like,"
            f" and not {kind}. Each is taken as an asset: remove any that is not one.",
        )


def _words(header: str) -> str:
    return _WORD_BREAK.sub(" ", _TICKER.sub("x", header)).lower()


def _unlike_prices(table: pd.DataFrame) -> list[str]:
    words = {name: _words(name) for name in table.columns}
    sizes = [name for name in words if _SIZE.search(words[name])]
    usual = table.max().drop(sizes).median() if sizes else np.nan

    def is_other(name: str, text: str) -> bool:
        if name in sizes:
            return bool(table[name].max() > _COUNT_OVER_PRICE * usual)
        if _RATE.search(text):
            return bool(table[name].max() < _HIGHEST_RATE)
        if _TENOR.search(text) and table[name].max() < _HIGHEST_RATE:
            return bool(table[name].diff().std() > _RATE_MOVE * table[name].mean() > 0)
        return _RATIO.search(text) is not None

    return [name for name, text in words.items() if is_other(name, text)]


def _unlike_returns(table: pd.DataFrame) -> list[str]:
    """The columns that never fall, and are far larger than the returns beside them."""
    lowest = np.fmin.reduce(table.to_numpy())
    if len(table) < _FEWEST_ROWS or not (lowest > 0).any() or (lowest < 0).mean() < 0.25:
        return []
    usual = table.loc[:, lowest < 0].std().median()
    return [
        name
        for name, level in table.loc[:, lowest > 0].median().items()
        if isinstance(name, str)
        and level > usual * (1 if _RATE.search(_words(name)) else _LEVEL_OVER_RETURN)
    ]
