"""How often dates come, and how users and messages write them."""

from __future__ import annotations

from contextlib import suppress
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats

if TYPE_CHECKING:
    import pandas as pd

#: From two returns every correlation is ±1, and Ledoit and Wolf's formula sees no noise in that.
FEWEST_RETURNS = 3

# Name, periods in a year, and the range of the median step in days.
_FREQUENCIES = (
    ("daily", 252, 1, 2),
    ("weekly", 52, 5, 9),
    ("monthly", 12, 27, 33),
    ("quarterly", 4, 85, 95),
    ("yearly", 1, 355, 375),
)
_COUNTED = {"day": 0, "week": 1, "month": 2, "quarter": 3, "year": 4}


def frequency(index: pd.Index[Any]) -> tuple[str, float | None]:
    """What to call the spacing of sorted dates, and how many make a year, where that is known."""
    if index.dtype.kind != "M":
        counted = _COUNTED.get(str(index.name).casefold().strip(" #.:"))
        if counted is None or np.median(np.diff(index)) != 1:
            return "frequency unknown", None
        return _FREQUENCIES[counted][:2]
    steps = day_steps(index)
    return spacing(float(np.median(steps)), float(steps.mean()), len(steps))


def spacing(median: float, mean: float, count: int) -> tuple[str, float | None]:
    """`frequency`, from the median and the mean of so many steps, in days."""
    if median < 1:
        return "intraday", None
    # Markets that never close have two dates in seven on the weekend, and none are left out.
    if median == 1 and count >= 7 and mean < 1.1:
        return "daily", 365
    for name, periods, shortest, longest in _FREQUENCIES:
        if shortest <= median <= longest:
            return name, periods
    return "irregular", float(f"{365.25 / mean:.3g}")


def period_of(frequency_name: str) -> str:
    """The span of one return, such as "day" for "daily". It is "period" where it has no name."""
    names = {_FREQUENCIES[place][0]: period for period, place in _COUNTED.items()}
    return names.get(frequency_name, "period")


def iso_time(value: object) -> datetime | None:
    """A date or its text as a time, with any zone, or None if it is not in ISO 8601.

    No other form is read, since 01/02 is two dates.
    """
    with suppress(ValueError):
        return datetime.fromisoformat(str(value).strip())
    return None


def as_date(value: object, argument: str) -> date:
    """A day, or a `datetime`, with any zone, if it has a time."""
    if (when := iso_time(value)) is None:
        raise InputError(f"{argument} must be a date such as 2024-01-31, not {value!r:.80}.")
    with suppress(ValueError):
        return date.fromisoformat(str(value).strip())
    return when


def date_text(when: object) -> str:
    """A date, or the number of a period in a history that has no dates."""
    return row_text(when) if isinstance(when, date) else f"period {when}"


def row_text(label: object) -> str:
    """Any label of a row. A date at midnight is written as its day."""
    return str(label).removesuffix(" 00:00:00")


def day_steps(dates: pd.Index[Any]) -> Floats:
    """The days from each distinct date to the next."""
    return np.diff(np.unique(dates.to_numpy("M8[us]"))) / np.timedelta64(1, "D")
