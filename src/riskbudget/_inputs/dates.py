"""Dates as users write them, set on the clock of the prices so that they can be compared."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime, time, tzinfo
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskbudget._base.calendar import date_text
from riskbudget._base.errors import InputError

#: Local times, with no zone. A day with no time is its midnight.
Times: TypeAlias = NDArray[np.datetime64]

_UNIT = "datetime64[us]"


def local_times(dates: Iterable[object], zone: tzinfo | None, argument: str) -> Times:
    """A day keeps its date in any zone, a time is converted to `zone`, and a period is its end."""
    import pandas as pd

    if isinstance(dates, pd.DatetimeIndex) and None in (zone, dates.tz) and not dates.hasnans:
        return dates.tz_localize(None).to_numpy(_UNIT)
    return np.array([_local_time(date, zone, argument) for date in dates], _UNIT)


def time_text(when: np.datetime64) -> str:
    return date_text(when.astype(_UNIT).item())


def _local_time(date: object, zone: tzinfo | None, argument: str) -> datetime:
    import pandas as pd

    try:
        # Only ISO 8601 is read, as 01/02 is two dates.
        when = datetime.fromisoformat(
            str(date.end_time.date() if isinstance(date, pd.Period) else date).strip()
        )
    except ValueError:
        raise InputError(
            f"{argument} has {date!r:.60} among its dates. Write each as 2024-01-31, or convert"
            " them with pd.to_datetime."
        ) from None
    if zone is not None and when.tzinfo is not None and when.time() != time():
        when = when.astimezone(zone)
    return when.replace(tzinfo=None)
