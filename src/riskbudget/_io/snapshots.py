"""Attributes by date: the column that dates each snapshot, and the rows that belong to it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.text import listing
from riskbudget._base.types import Mask
from riskbudget._inputs.date_headers import SNAPSHOT_HEADERS, snapshot_columns
from riskbudget._inputs.snapshots import blank_rows, first_to_differ
from riskbudget._inputs.spelling import key
from riskbudget._io.dates import is_plain_date, is_stamp, period_end, read_dates
from riskbudget._io.grid import Grid
from riskbudget._io.names import TOTAL


def date_column(
    grid: Grid,
    header: Sequence[str],
    table: Mapping[int, list[str]],
    labels: Sequence[str],
    known: Collection[str],
) -> int | None:
    """The column whose dates tell an asset's rows apart. With one row an asset, there is none."""
    own = _are_known(labels, known)
    names = list(compress(labels, own))
    columns = {c: (header[c], np.array(cells, object)[own]) for c, cells in table.items()}
    if len(set(names)) == len(names):
        for name, cells in columns.values():
            if key(name) in SNAPSHOT_HEADERS and any(map(is_plain_date, set(cells))):
                grid.remark(
                    f"each asset has one row, so column {name!r} dates no snapshots, and every row"
                    " holds at all dates, earlier ones too. Snapshots need two dates."
                )
        return None
    found = snapshot_columns(names, {c: each for c, each in columns.items() if _are_dates(*each)})
    if len(found) > 1:
        raise grid.error(
            f"it has dates in {listing(repr(header[column]) for column in found)}. Head the one"
            " that dates each snapshot 'date'."
        )
    return found[0] if found else None


def _are_known(labels: Sequence[str] | pd.Index[str], known: Collection[str]) -> Mask:
    return pd.Index(labels).isin(known) if known else np.ones(len(labels), bool)


def _are_dates(header: str, cells: Collection[str]) -> bool:
    """Whether the cells are dates. A year or a serial number is one only under a fitting header."""
    distinct = set(cells) - {""}
    if key(header) in SNAPSHOT_HEADERS:
        return any(map(is_stamp, distinct))
    # Snapshots share their dates, so a column of sizes need not be read.
    return len(distinct) <= len(cells) / 2 and sum(map(is_plain_date, distinct)) > len(distinct) / 2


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
    """When each snapshot is known. A period counts from its end, and times only beside times."""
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
    """The table with one row for each date and member, without blank rows and repeats."""
    index, blank = table.index, blank_rows(table)
    if blank.all():
        raise grid.error("its rows have no values.")
    if blank.any():
        absent = (f"{asset} ({date_text(date)})" for date, asset in index[blank])
        grid.remark(f"a row with no values makes no member: {listing(absent, most=3)}.")
    if not index.is_unique:
        own = _are_known(index.get_level_values(1), known)
        checked = np.flatnonzero(index.duplicated(keep=False) & own & ~blank)
        if (at := first_to_differ(table, checked, index[checked].factorize()[0])) is not None:
            date, asset = index[at]
            message = f"{asset} has another row for {date_text(date)}, which differs. Keep one."
            raise grid.error(message, rows[at])
    table = table[~blank]
    return table[~table.index.duplicated()]
