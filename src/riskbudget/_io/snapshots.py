"""Attributes by date: the column that dates each snapshot, and the rows that belong to it."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.text import listing
from riskbudget._base.types import Mask
from riskbudget._io.dates import (
    DATE_HEADERS,
    is_plain_date,
    is_stamp,
    period_end,
    read_dates,
)
from riskbudget._io.grid import Grid
from riskbudget._io.names import TOTAL, best_column, key

#: What heads the dates of snapshots, as `key` spells it, best first.
SNAPSHOT_HEADERS = ("asof", "asofdate", "snapshot", "snapshotdate", *DATE_HEADERS)
#: Dates in the life of a security. They tell one issuer's bonds apart, and date no snapshot.
_OWN_DATE = re.compile(r"matur|expir|issue|coupon|call")


def date_column(
    grid: Grid,
    header: Sequence[str],
    table: Mapping[int, list[str]],
    labels: Sequence[str],
    known: Collection[str],
) -> int | None:
    """The column whose dates tell an asset's rows apart. With one row an asset, there is none."""
    own = _are_known(labels, known)
    names = np.array(labels, object)[own]
    count = len(set(names))
    columns = {column: np.array(cells, object)[own] for column, cells in table.items()}
    if count == len(names):
        for column, cells in columns.items():
            if _is_headed(header[column]) and any(map(is_plain_date, set(cells))):
                grid.remark(
                    f"each asset has one row, so column {header[column]!r} dates no snapshots, and"
                    " every row holds at all dates, earlier ones too. Snapshots need two dates."
                )
        return None
    found = [
        column
        for column, cells in columns.items()
        if _holds_snapshot_dates(header[column], cells)
        and len(set(zip(names, cells, strict=True))) > count
    ]
    best = best_column([header[column] for column in found], SNAPSHOT_HEADERS)
    if best is None and len(found) > 1:
        raise grid.error(
            f"it has dates in {listing(repr(header[column]) for column in found)}. Head the one"
            " that dates each snapshot 'date'."
        )
    return found[best or 0] if found else None


def _are_known(labels: Sequence[str] | pd.Index[str], known: Collection[str]) -> Mask:
    return pd.Index(labels).isin(known) if known else np.ones(len(labels), bool)


def _is_headed(name: str) -> bool:
    return key(name) in SNAPSHOT_HEADERS


def _holds_snapshot_dates(name: str, cells: Collection[str]) -> bool:
    """Under another header they must look like dates, and be shared among the assets."""
    distinct = set(cells) - {""}
    if _is_headed(name):
        return any(map(is_stamp, distinct))
    if _OWN_DATE.search(key(name)) or not 1 < len(distinct) <= len(cells) / 2:
        return False
    return sum(map(is_plain_date, distinct)) > len(distinct) / 2


def dated_rows(
    grid: Grid,
    rows: Sequence[int],
    cells: Sequence[str],
    labels: Sequence[str],
    known: Collection[str],
    price_dates: pd.Index[Any] | None,
) -> tuple[Mask, pd.DatetimeIndex]:
    """Which rows are data, and their dates. The rest are totals, or the header over again."""
    texts = pd.Series(cells, dtype=object)
    stamps = [text for text in texts.unique() if is_stamp(text)]
    if texts.isin(stamps).sum() == len(stamps):  # Each is written once, as merged cells are.
        texts = texts.mask(texts == "").ffill()
    has_date, own = texts.isin(stamps).to_numpy(), _are_known(labels, known)
    if (wrong := own & ~has_date).any():
        at = int(wrong.argmax())
        fault = f"{cells[at]!r} is not a date" if cells[at] else f"{labels[at]} has no date"
        raise grid.error(f"{fault}. Correct or remove the row.", rows[at])
    totals = {label for label in set(labels).difference(known) if TOTAL.fullmatch(label)}
    kept = has_date & ~pd.Index(labels).isin(totals)
    grid.remark_skipped(list(compress(rows, ~kept)))
    dates = read_dates(grid, stamps, lambda cell: rows[cells.index(cell)])
    if not isinstance(dates, pd.DatetimeIndex):
        raise grid.error(
            f"its snapshots are numbered from {dates.min()} to {dates.max()}, and not dated. Write"
            " dates such as 2024-01-31."
        )
    places = pd.Index(stamps).get_indexer(pd.Index(texts[kept]))
    return kept, _beside_prices(stamps, dates, price_dates)[places]


def _beside_prices(
    cells: Sequence[str], dates: pd.DatetimeIndex, price_dates: pd.Index[Any] | None
) -> pd.DatetimeIndex:
    """A period's facts are known at its end. Times of day count only if the prices have them."""
    prices = price_dates if isinstance(price_dates, pd.DatetimeIndex) else None
    # Where each price is dated by its month, that date stands for the month's end.
    by_month = prices is not None and bool(prices.is_month_start.all())
    times = []
    for cell, date in zip(cells, dates, strict=True):
        end = period_end(cell, date)
        times.append(date if end is None else end.replace(day=1) if by_month else end)
    found = pd.DatetimeIndex(times)
    return found.normalize() if prices is None or prices.is_normalized else found


def snapshots_table(
    grid: Grid, rows: Sequence[int], table: pd.DataFrame, known: Collection[str]
) -> pd.DataFrame:
    """The table by date and asset, with one row for each, once the user is told of any doubt."""
    if (repeated := table.index.duplicated()).any():
        differs = repeated & ~table.reset_index(allow_duplicates=True).duplicated().to_numpy()
        if (differs := differs & _are_known(table.index.get_level_values(1), known)).any():
            date, asset = table.index[at := int(differs.argmax())]
            message = f"{asset} has another row for {date_text(date)}, which differs. Keep one."
            raise grid.error(message, rows[at])
        table = table[~repeated]
    if table.shape[1] and (blank := table.isna().all(axis=1)).any():
        absent = (f"{asset} ({date_text(date)})" for date, asset in table.index[blank])
        grid.remark(f"a row with no values makes no member: {listing(absent, most=3)}.")
        table = table[~blank]
    if table.empty and table.shape[1]:
        raise grid.error("its rows have no values.")
    return table
