"""The prices at which shares are valued and ordered."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.errors import InputError, Message
from riskbudget._base.reporting import remark
from riskbudget._base.text import listing
from riskbudget._inputs.attributes import ATTRIBUTES
from riskbudget._inputs.dates import local_times
from riskbudget._inputs.screen import is_long_after, stands_still
from riskbudget._mandate.today import Today

_PRICE = "price"


def quotes(today: Today, needed: pd.Index[Any]) -> pd.Series[float]:
    """Each asset's price in a column of the attributes, or else at the last date of the prices.

    It covers the universe and the `needed` assets. Any other asset with no sound price has NaN.

    Raises:
        InputError: The price of a needed asset is missing, stale, or not above 0.
    """
    labels = today.universe.assets.index()
    labels = labels.append(needed[~needed.isin(labels)])
    last, stale = _last_prices(today)
    stated = _stated_prices(today).reindex(labels)
    prices = stated.fillna(last.reindex(labels))
    faults = stale.reindex(labels).where(stated.isna())
    faults = faults.mask(faults.isna() & prices.isna(), "missing")
    is_wrong = (prices <= 0.0) | np.isinf(prices)
    faults = faults.mask(is_wrong, prices[is_wrong].map("{:g}".format))
    if len(wrong := faults[needed].dropna()):
        raise InputError(
            Message(
                f"There is no sound price for {listing(f'{k} ({v})' for k, v in wrong.items())}.",
                f" Give today's, above 0, in a column {_PRICE!r} of ",
                ATTRIBUTES,
                ".",
            )
        )
    return prices.where(faults.isna())


def _last_prices(today: Today) -> tuple[pd.Series[float], pd.Series[Any]]:
    """The prices of the last date, and what is wrong with each that is stale."""
    if (prices := today.prices) is None:
        return pd.Series(dtype=float), pd.Series(dtype=object)
    dates, last = prices.index, prices.iloc[-1]
    stale = pd.Series(None, last.index, object)
    stale[stands_still(prices)] = "stale: it has stood still for weeks"
    for label in last.index[last.isna()]:
        if (end := prices[label].last_valid_index()) is not None:
            stale[label] = f"stale: its last is of {date_text(end)}"
    if (as_of := today.inputs.settings.as_of) is not None:
        end, wanted = local_times([dates[-1], as_of], getattr(dates, "tz", None), "as_of")
        if is_long_after((wanted - end) / np.timedelta64(1, "D"), dates):
            stale[:] = f"stale: the prices end at {date_text(dates[-1])}"
    return last, stale


def _stated_prices(today: Today) -> pd.Series[float]:
    """The prices in the attributes, which may cover assets outside the universe."""
    table, snapshots = today.attributes, today.universe.snapshots
    if table is None or (column := table.find(_PRICE)) is None:
        return pd.Series(dtype=float)
    is_dated = not (snapshots.undated and snapshots.undated.find(_PRICE))
    taken, time = snapshots.taken(today.time) if is_dated else None, today.time
    if taken is not None and time is not None and taken < time.astype("M8[D]"):
        remark(
            f"Ignored the column {column!r} of ", ATTRIBUTES, ": its snapshot is of an earlier day."
        )
        return pd.Series(dtype=float)
    if not table.is_numeric(column):
        raise InputError(Message(f"The column {column!r} of ", ATTRIBUTES, " holds text."))
    parts = [each for each in (table, *table.outside) if each.find(_PRICE) == column]
    prices = pd.concat([pd.Series(each.columns[column], each.assets.index()) for each in parts])
    remark(f"Prices are those in the column {column!r} of ", ATTRIBUTES, ", where it has any.")
    return pd.to_numeric(prices[~prices.index.duplicated()], errors="coerce").astype(float)
