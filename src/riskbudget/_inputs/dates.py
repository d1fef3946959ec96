"""Dates as users write them, set on the clock of the prices so that they can be compared."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime, time, tzinfo
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskbudget._base.calendar import date_text, iso_time
from riskbudget._base.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

#: Local times, with no zone. A day with no time is its midnight.
Times: TypeAlias = NDArray[np.datetime64]

_UNIT = "datetime64[us]"


def date_index(index: pd.Index[Any], argument: str) -> pd.DatetimeIndex:
    """The index of a history as distinct dates, in its own order. A period is its last day.

    Dates that share a zone keep it. Where offsets from UTC differ, as they do in text that spans
    a change to summer time, each date keeps its own clock, as it does in a file.
    """
    import pandas as pd

    if isinstance(index.dtype, pd.ArrowDtype):
        index = pd.Index(index.tolist(), name=index.name)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    elif index.inferred_type in ("string", "date", "datetime"):
        if len({_zone(each) for each in index}) > 1:
            index = pd.DatetimeIndex(local_times(index, None, argument), name=index.name)
        else:
            index = pd.to_datetime(index, format="ISO8601", errors="coerce")
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(
            f"Every row of {argument} must have a date as its index. Set one, as with"
            f" {argument}.set_index(pd.to_datetime(...))."
        )
    if not index.is_unique:
        repeated = date_text(index[index.duplicated()][0])
        raise InputError(f"{argument} has more than one row for {repeated}. Keep one of each date.")
    return index


def _zone(date: object) -> str:
    """The name of a date's zone. The objects of one zone may differ between summer and winter."""
    return str(getattr(date if isinstance(date, datetime) else iso_time(date), "tzinfo", None))


def local_times(dates: Iterable[object], zone: tzinfo | None, argument: str) -> Times:
    """The dates on the clock of `zone`.

    A day keeps its date in any zone, a time is converted, and a period is its last day.
    """
    import pandas as pd

    if isinstance(dates, pd.DatetimeIndex) and None in (zone, dates.tz) and not dates.hasnans:
        return dates.tz_localize(None).to_numpy(_UNIT)
    return np.array([_local_time(date, zone, argument) for date in dates], _UNIT)


def time_text(when: np.datetime64) -> str:
    return date_text(when.astype(_UNIT).item())


def _local_time(date: object, zone: tzinfo | None, argument: str) -> datetime:
    import pandas as pd

    when = iso_time(date.end_time.date() if isinstance(date, pd.Period) else date)
    if when is None:
        raise InputError(
            f"{argument} has {date!r:.60} among its dates. Write each as 2024-01-31, or convert"
            " them with pd.to_datetime."
        )
    if zone is not None and when.tzinfo is not None and when.time() != time():
        when = when.astimezone(zone)
    return when.replace(tzinfo=None)
