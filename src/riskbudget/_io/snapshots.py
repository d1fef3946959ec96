"""Tables by date: the column that dates each snapshot, or the two that bound each spell."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.text import counted, listing
from riskbudget._inputs.date_headers import (
    OPEN_END,
    SNAPSHOT_HEADERS,
    are_snapshot_headers,
    snapshot_columns,
    spell_columns,
)
from riskbudget._inputs.panels import blank_rows, first_to_differ
from riskbudget._inputs.spelling import key
from riskbudget._io.dates import is_plain_date, is_stamp, is_whole, period_end, read_dates
from riskbudget._io.names import TOTAL
from riskbudget._io.tables import Cells, Table

#: A smaller whole number under a header such as "start" is no year, and so no date.
_FIRST_YEAR = 1800


def date_columns(table: Table) -> list[int]:
    """The columns whose dates tell an asset's rows apart. With one row an asset, there is none."""
    own, columns = table.own(), {}
    for column, whole in table.texts.items():
        if _are_dates(table.header[column], cells := whole.among(own)):
            columns[column] = table.header[column], np.where(cells.where(bool), cells.codes, -1)
    return snapshot_columns(table.labels.codes[own].astype(np.intp), columns)


def _are_dates(header: str, cells: Cells) -> bool:
    """Whether the cells are dates. A year or a serial number is one only under a fitting header."""
    distinct = set(cells.texts) - {""}
    if key(header) in SNAPSHOT_HEADERS:
        return any(map(is_stamp, distinct))
    # Snapshots share their dates, so a column of sizes need not be read.
    is_shared = len(distinct) <= len(cells.codes) / 2
    return is_shared and sum(map(is_plain_date, distinct)) > len(distinct) / 2


def take_dates(table: Table, found: list[int], price_dates: pd.Index[Any] | None) -> pd.Index[Any]:
    """Takes the column of dates out of the table, with the rows of totals and repeated headers."""
    grid = table.grid
    if len(found) > 1:
        raise grid.error(
            f"it has dates in {listing(repr(table.header[column]) for column in found)}. Head the"
            " one that dates each snapshot 'date', or those that bound a spell 'start' and 'end'."
        )
    grid.seen.take(found, "dates")
    written = cells = table.texts.pop(found[0])
    if all(count == 1 for text, count in cells.counts().items() if is_stamp(text)):
        # Each date is written once, as merged cells are, and holds down to the next.
        above = np.maximum.accumulate(np.arange(len(cells.codes)) * cells.where(bool))
        cells = Cells.of(cells.codes[above], cells.texts)
    has_date = cells.where(is_stamp)
    if (wrong := table.own() & ~has_date).any():
        cell, label = written.at(at := int(wrong.argmax())), table.labels.at(at)
        fault = f"{cell!r} is not a date" if cell else f"{label} has no date"
        raise grid.error(f"{fault}. Correct or remove the row.", table.rows[at])
    kept = has_date & ~table.labels.where(lambda n: n not in table.known and TOTAL.fullmatch(n))
    grid.remark_skipped(table.rows[~kept].tolist())
    table.keep(kept)
    cells = cells.among(kept)
    return known_from(cells.texts, _dates(table, cells.texts, [cells]), price_dates)[cells.codes]


def take_spells(table: Table, dated: list[int]) -> dict[str, pd.Index[Any]] | None:
    """Takes out each row's start and end, by their headers, if the table lists spells."""
    pair = spell_columns(dict(enumerate(table.header)))
    if pair is None or are_snapshot_headers(table.header[column] for column in dated):
        return None
    blank = Cells(np.zeros(len(table.rows), np.intp), [""])
    sides = [table.texts.get(column, blank) for column in pair]
    filled = [[text for text in cells.texts if not OPEN_END.fullmatch(text)] for cells in sides]
    if table.figures.keys() & pair or not any(filled):
        return None
    if not all(any(map(_is_spell_date, texts)) for texts in filled if texts):
        return None
    table.grid.seen.take(pair, "the start and end of a spell")
    stamps = list(dict.fromkeys(filled[0] + filled[1]))
    if wrong := next((text for text in stamps if not _is_spell_date(text)), None):
        fault = f"{wrong!r} is not a date. Correct it, or leave it empty for an open spell."
        raise table.grid.error(fault, _row_of(table, wrong, sides))
    starts = _dates(table, stamps, sides)
    # A spell covers the whole of a month or a year that bounds it.
    ends = pd.DatetimeIndex(
        [period_end(*each) or each[1] for each in zip(stamps, starts, strict=True)]
    )
    found = {}
    for column, cells, dates in zip(pair, sides, (starts, ends), strict=True):
        table.texts.pop(column, None)
        found[table.header[column]] = pd.Index(pd.Series(dates, stamps).reindex(cells.texts))[
            cells.codes
        ]
    return found


def _is_spell_date(cell: str) -> bool:
    return is_stamp(cell) and not (is_whole(cell) and float(cell) < _FIRST_YEAR)


def _row_of(table: Table, cell: str, columns: Collection[Cells]) -> int:
    return int(table.rows[np.any([cells.where(cell.__eq__) for cells in columns], axis=0).argmax()])


def _dates(table: Table, stamps: list[str], columns: Collection[Cells]) -> pd.DatetimeIndex:
    dates = read_dates(table.grid, stamps, lambda cell: _row_of(table, cell, columns))
    if not isinstance(dates, pd.DatetimeIndex):
        raise table.grid.error(
            f"its snapshots are numbered from {dates.min()} to {dates.max()}, and not dated. Write"
            " dates such as 2024-01-31."
        )
    return dates


def known_from(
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


def by_date_and_asset(table: Table, dates: pd.Index[Any], columns: dict[str, Any]) -> pd.DataFrame:
    """The columns with one row for each date and member, without blank rows and repeats."""
    grid, (places, distinct) = table.grid, dates.factorize(sort=True)
    codes, names = pd.Index(table.labels.texts).factorize(sort=True)
    levels: list[Any] = [distinct, names]
    positions: list[Any] = [places, codes[table.labels.codes]]
    index = pd.MultiIndex(levels, positions, names=["date", "asset"])
    frame = pd.DataFrame(columns, index, copy=False)
    if (blank := blank_rows(frame)).all():
        raise grid.error("its rows have no values.")
    if blank.any():
        absent = [f"{asset} ({date_text(date)})" for date, asset in index[blank][:3]]
        more = f" and {blank.sum() - 3:,} more" * (int(blank.sum()) > 3)
        grid.remark(f"a row with no values makes no member: {listing(absent)}{more}.")
        frame = frame[~blank]
    keys = pd.Index(places * len(names) + table.labels.codes)[~blank]
    if keys.is_unique:
        return frame
    checked = np.flatnonzero(keys.duplicated(keep=False) & table.own()[~blank])
    if (at := first_to_differ(frame, checked, keys[checked].to_numpy())) is not None:
        date, asset = frame.index[at]
        message = f"{asset} has another row for {date_text(date)}, which differs. Keep one."
        raise grid.error(message, table.rows[~blank][at])
    return frame[~keys.duplicated()]


def snapshot_span(dates: pd.Index[Any]) -> str:
    """The words for a summary, given the distinct dates."""
    span = f"from {date_text(dates.min())} to {date_text(dates.max())}"
    return f"{counted(len(dates), 'snapshot')} {span}"
