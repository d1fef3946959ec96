"""Dates as people write them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.calendar import day_steps, frequency
from riskbudget._base.errors import Message, join
from riskbudget._base.types import Floats
from riskbudget._inputs.date_headers import SNAPSHOT_HEADERS, has_date_word
from riskbudget._inputs.spelling import key
from riskbudget._io.grid import LONGEST_VALUE, Grid
from riskbudget._io.messages import hint

_MONTHS = (
    *("january januar janvier enero", "february februar février febrero"),
    *("march märz mrz mars marzo", "april avril abril", "may mai mayo", "june juni juin junio"),
    *("july juli juillet julio", "august août agosto", "september septembre septiembre"),
    *("october oktober octobre octubre", "november novembre noviembre"),
    "december dezember décembre diciembre",
)
_MONTH_NUMBERS = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, None)
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
#: pandas writes a week as its first and last days, and the last is the date of its close.
_WEEK_START = re.compile(r"^\d{4}-\d\d-\d\d/(?=\d{4}-)")
# The zone is dropped: a price belongs to the day on its own exchange's clock.
_TIME = re.compile(
    r"[t ] *(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? *([ap]m)? *(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?$"
)
_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?|[^\W\d]{3,})[-/.月] ?(?P<d>\d\d?)[.日]?",
        r"(?P<a>\d\d?)([-/.]) ?(?P<b>\d\d?)\2 ?(?P<c>\d{4}|\d\d)",
        r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>[^\W\d]{3,})[-/., ]*(?P<y>\d{4}|\d\d)",
        r"(?P<m>[^\W\d]{3,})[-/. ]+(?P<d>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<y>\d{4}|\d\d)",
        r"(?P<m>[^\W\d]{3,})[-/. ]+(?P<y>\d{4}|\d\d)",
        r"(?P<y>\d{4})[-/m ](?P<m>\d\d?|[^\W\d]{3,})",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
        r"(?P<y>\d{4})[- ]?q(?P<q>[1-4])",
        r"q(?P<q>[1-4])[- ]?(?P<y>\d{4})",
    )
]
_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
_WHOLE = re.compile(r"\d{1,13}(?:\.0*)?")
#: A serial number with a time of day, or a Unix time in any unit, however a program writes it.
_MOMENT = re.compile(r"\d{5}[.,]\d+|\d{9,19}(?:[.,]\d*)?|\d(?:[.,]\d+)?[eE]\+?(?:0?[89]|1\d)")
#: Digits that spell a date, as 20240131 does, by how many follow the year.
_DIGIT_FORMS = {0: "%Y", 2: "%Y%m", 4: "%Y%m%d", 8: "%Y%m%d%H%M", 10: "%Y%m%d%H%M%S"}
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d")
#: Two-digit years below this are in the 2000s.
_CENTURY_PIVOT = 50
#: Daylight saving and half days move the time of a close by at most this.
_CLOSING_HOURS = 5


def heads_dates(header: str) -> bool:
    """Whether a header speaks of dates. So does Target Date 2040, so the cells must agree."""
    return key(header) in SNAPSHOT_HEADERS or has_date_word(header.replace("Date", " Date"))


def is_date(cell: str) -> bool:
    return bool(_parts(cell))


def is_whole(cell: str) -> bool:
    return _WHOLE.fullmatch(cell) is not None


def is_date_number(cell: str) -> bool:
    """Whether a cell is a number of a kind that may stand for a date or a period."""
    return is_whole(cell) or _MOMENT.fullmatch(cell) is not None


def is_stamp(cell: str) -> bool:
    return is_date_number(cell) or is_date(cell)


def is_plain_date(cell: str) -> bool:
    """Whether a cell is a date under any header, unlike a year or a serial number."""
    return bool(_COMPACT.fullmatch(cell)) or is_date(cell)


def period_end(cell: str, date: pd.Timestamp) -> pd.Timestamp | None:
    """The last day of the month, quarter or year that a cell names; None if it names a day."""
    if is_date_number(cell):
        end = {4: pd.offsets.YearEnd(0), 6: pd.offsets.MonthEnd(0)}.get(len(cell.split(".")[0]))
        return None if end is None else date + end
    return None if _parts(cell).keys() & {"d", "a"} else date + pd.offsets.MonthEnd(0)


def read_dates(grid: Grid, cells: Sequence[str], row_of: Callable[[str], int]) -> pd.Index[Any]:
    """A date for each distinct cell, or a period number where the file only counts."""
    if all(map(is_date_number, cells)):
        return _from_numbers(grid, as_numbers(cells))
    unordered = {cell: part["c"] for cell in cells if "a" in (part := _parts(cell))}
    orders = ["dmy", "mdy"] if unordered else []
    if all(len(year) == 2 for year in unordered.values()):
        orders.append("ymd")
    if grid.hints.date_order:
        orders = [grid.hints.date_order]
    readings = {order: [_date(_parts(cell), order) for cell in cells] for order in orders}
    valid = {order: pd.DatetimeIndex(dates) for order, dates in readings.items() if all(dates)}
    if not valid:
        nearest = min(readings.values(), key=lambda dates: dates.count(None))
        cell = cells[nearest.index(None)]
        raise grid.error(f"{cell!r} is not a date, in the others' order. Correct it.", row_of(cell))
    order = next(iter(valid))
    if any(not dates.equals(valid[order]) for dates in valid.values()):
        steady = [order for order, dates in valid.items() if _is_steady(dates)]
        # Year-first is rare: it loses where it only spreads the days of a month over years.
        if "ymd" in steady[1:] and np.ptp(valid["ymd"].year) > np.ptp(valid[steady[0]].year):
            steady.remove("ymd")
        if len(steady) != 1:
            choices = join(" or ", (hint("date_order", order) for order in valid))
            cell = next(iter(unordered))
            raise grid.error(
                Message(
                    f"dates such as {cell!r} can be read in several orders. Say which with ",
                    choices,
                    ".",
                ),
                row_of(cell),
            )
        order = steady[0]
    dates = valid[order]
    if unordered:
        grid.assumed.append(f"{_FIRST[order]}-first dates")
        in_order = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
        if len(unordered) < len(cells) and not in_order:
            raise grid.error(
                "its dates are in two forms and out of order, as when a spreadsheet has swapped"
                " day and month in some. Write them all as 2024-01-31."
            )
    return dates


@lru_cache(maxsize=1 << 16)
def _parts(cell: str) -> dict[str, str]:
    if len(cell) > LONGEST_VALUE:
        return {}
    text = _WEEK_START.sub("", _WEEKDAY.sub("", cell.lower()))
    clock = {}
    if time := _TIME.search(text):
        text = text[: time.start()].rstrip(", ")
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        clock["seconds"] = str(3600 * hour + 60 * int(time[2]) + int(time[3] or 0))
    for form in _FORMS:
        if match := form.fullmatch(text):
            month = match.groupdict().get("m", "1")
            if month.isdecimal() or month in _MONTH_NUMBERS:
                return match.groupdict() | clock
    return {}


def _date(parts: dict[str, str], order: str) -> datetime | None:
    if "a" in parts:
        parts = parts | dict(zip(order, (parts["a"], parts["b"], parts["c"]), strict=True))
    try:
        year = int(parts["y"])
        if len(parts["y"]) <= 2:
            year += 2000 if year < _CENTURY_PIVOT else 1900
        month = 3 * int(parts["q"]) if "q" in parts else _MONTH_NUMBERS.get(parts["m"])
        day = datetime(year, month or int(parts["m"]), int(parts.get("d", 1)))
    except (KeyError, ValueError):
        return None
    # pandas 2 holds dates from 1678 to 2261 only.
    return day + timedelta(seconds=int(parts.get("seconds", 0))) if 1700 < year < 2200 else None


def as_numbers(cells: Sequence[str]) -> Floats:
    """The values of cells that `is_date_number` accepts."""
    return np.array([cell.replace(",", ".") for cell in cells], dtype=float)


def number_dates(numbers: Floats, epoch: datetime) -> pd.DatetimeIndex | None:
    """The dates that numbers of this size stand for, with NaT for any such as 20241301."""
    low, high = numbers.min(), numbers.max()
    for digits, form in _DIGIT_FORMS.items():
        if 1800 * 10**digits <= low and high < (2200 if digits < 8 else 2100) * 10**digits:
            dates = pd.to_datetime([f"{n:.0f}" for n in numbers], format=form, errors="coerce")
            if digits < 8 or not dates.hasnans:  # Milliseconds of the 1970s are as long.
                return dates
    if low >= 10_000 and high < 80_000:  # From 1927 to 2119.
        return pd.to_datetime(np.round(numbers * 86_400).astype(np.int64), unit="s", origin=epoch)
    for per_second in (1, 10**3, 10**6, 10**9):
        if low >= 10**8 and high < 5 * 10**9 * per_second:  # Up to 2128.
            return pd.to_datetime(
                np.round(numbers * (1e3 / per_second)).astype(np.int64), unit="ms"
            )
    return None


def keeps_time(numbers: Floats, epoch: datetime) -> bool:
    """Whether numbers in the order of their rows step as a calendar does, and as no price would."""
    signs, distinct = np.sign(np.diff(numbers)), np.unique(numbers)
    # In a long table the dates repeat, or start again with each asset.
    if len(distinct) < 5 or abs(signs.sum()) < 0.75 * abs(signs).sum():
        return False
    if (dates := number_dates(distinct, epoch)) is None or dates.hasnans:
        return False
    steps = day_steps(dates.round("min"))
    if len(steps) < len(distinct) - 1:
        return False
    # Closes come at about one time of day, and intraday bars at one interval.
    times = (dates - dates.normalize()).total_seconds().to_numpy() / 3600
    is_regular = np.ptp(times) <= _CLOSING_HOURS or np.ptp((times + 12) % 24) <= _CLOSING_HOURS
    is_regular |= (steps == steps.min()).mean() > 0.6
    return bool(is_regular and frequency(dates)[0] != "irregular")


def _from_numbers(grid: Grid, numbers: Floats) -> pd.Index[Any]:
    low, dates = numbers.min(), number_dates(numbers, grid.epoch)
    if dates is not None and not dates.hasnans:
        if 10_000 <= low < 80_000:
            grid.assumed.append("dates as spreadsheet serial numbers")
        elif low >= 10**8 and not f"{numbers[0]:.0f}".startswith(f"{dates[0]:%Y%m%d}"):
            grid.assumed.append("dates as Unix times")
        return dates
    if dates is not None:
        weeks = low < 10**6 and ((numbers % 100 >= 1) & (numbers % 100 <= 53)).all()
        if not weeks or sum(dates.isna()) < len(dates) / 2:
            raise grid.error(f"{numbers[dates.isna().argmax()]:.0f} is not a date. Correct it.")
    if low >= 10**6 or (numbers % 1).any():
        raise grid.error(
            f"dates such as {numbers[0]:.15g} cannot be read. Write them as 2024-01-31."
        )
    return pd.Index(numbers.astype(np.int64))


def _is_steady(dates: pd.DatetimeIndex) -> bool:
    """Whether no step is far above the usual one. Dates read in a wrong order come in bursts."""
    steps = day_steps(dates)
    return bool(steps.size and steps.max() <= 12 * np.median(steps))
