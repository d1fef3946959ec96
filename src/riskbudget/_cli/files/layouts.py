"""Prices or returns by date and asset, from a table that is wide, long or by field."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.checks import require_unique
from riskbudget._base.text import listing
from riskbudget._base.types import Floats
from riskbudget._cli.files.dates import is_whole, read_dates
from riskbudget._cli.files.formats import MAX_CELLS
from riskbudget._cli.files.grid import ASSET_HEADERS, Grid, best_column, key, respellings
from riskbudget._cli.files.numbers import GAPS, is_number, read_block
from riskbudget._cli.files.outline import (
    ANY_FIELD,
    FIELDS,
    field_key,
    find_dates,
    find_header,
    find_rows,
    find_start,
)

_FIELD = (
    "adj(?:usted)?[ ._]?close|close[ ._]?adj(?:usted)?|adjusted|open|high|low|close|volume"
    "|dividends|stock splits|capital gains"
)
#: An asset and a field in one header. The last two are pandas' pairs, once flattened.
_JOINED = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<asset>.+?)[ ._](?P<field>{_FIELD})",
        rf"(?P<field>{_FIELD})[ ._](?P<asset>.+)",
        rf"\('(?P<field>{_FIELD})', '(?P<asset>.+)'\)",
        rf"\('(?P<asset>.+)', '(?P<field>{_FIELD})'\)",
    )
]
#: Rows enough to tell a column of text from one of numbers.
_SAMPLE_ROWS = 50


@dataclass(frozen=True)
class Series:
    """Values by sorted date and asset, whether they had percent signs, and the text around them."""

    frame: pd.DataFrame
    percent_signs: bool
    remarks: list[str]


def read_series(grid: Grid, kind: str) -> Series:
    dated = find_dates(grid)
    start = find_start(grid, dated)
    names, fields = find_header(grid, start, dated)
    rows, stamps = find_rows(grid, start, dated, len(names))
    grid.require_width(rows, len(names))
    dates: pd.Index[Any] = pd.RangeIndex(1, len(rows) + 1)
    if dated is not None:
        dates = read_dates(grid, rows, stamps)
        dates = dates.rename("date" if isinstance(dates, pd.DatetimeIndex) else names[dated])
    elif rows:
        grid.assumed.append("no dates (taken as oldest first)")
    columns = [column for column in range(len(names)) if column != dated]
    sample = [grid.row(row) for row in rows[:: max(len(rows) // _SAMPLE_ROWS, 1)] + rows[-1:]]
    texts = [c for c in columns if _all_text([cells[c] for cells in sample])]
    columns = [column for column in columns if column not in texts]
    labelled = _asset_column(names, texts, dates) if dated is not None and not fields else None
    if labelled is None:
        if left_out := [repr(names[column]) for column in texts]:
            grid.note(f"left out columns of text: {listing(left_out)}.")
        chosen = _wide_columns(grid, rows, kind, names, fields, columns, dated)
    else:
        column = _value_column(grid, kind, names, [c for c in columns if c != labelled])
        chosen = {column: names[column]}
    values, percent = read_block(grid, rows, chosen)
    if percent.any() and (bare := ~percent & (np.nan_to_num(values) != 0)).any():
        row, position = np.argwhere(bare)[0]
        raise grid.error(
            f"the value for {list(chosen.values())[position]} has no percent sign, though others"
            " have. Write them all in one way.",
            rows[row],
        )
    if labelled is None:
        frame = _wide(grid, rows, dates, list(chosen.values()), values)
    else:
        frame = _long(grid, rows, dates, grid.column(rows, labelled), values[:, 0])
    remarks = grid.comments + grid.lines[:start] + grid.lines[rows[-1] + 1 :][-20:]
    return Series(frame.sort_index(), bool(percent.any()), remarks)


def _all_text(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell not in GAPS]
    # One number is enough to make it an asset, whose other cells are then errors.
    return bool(filled) and not any(map(is_number, filled))


def _asset_column(names: list[str], texts: list[int], dates: pd.Index[Any]) -> int | None:
    """The column of assets' names in a long table; None for a wide one."""
    named = best_column(names, ASSET_HEADERS)
    if named is not None and ANY_FIELD & set(map(field_key, names)) and named in texts:
        return named
    if dates.nunique() > 0.75 * len(dates):
        return None
    return named if named is not None else next(iter(texts), None)


def _best_field(grid: Grid, kind: str, fields: Sequence[str]) -> int | None:
    if grid.hints.field:
        return best_column(fields, [key(grid.hints.field)])
    return best_column(list(map(field_key, fields)), FIELDS[kind])


def _value_column(grid: Grid, kind: str, names: list[str], columns: list[int]) -> int:
    columns = [column for column in columns if names[column]]
    offered = [names[column] for column in columns]
    best = _best_field(grid, kind, offered)
    if best is None and (len(columns) != 1 or grid.hints.field):
        raise grid.error(
            f"say which column holds the {kind}: --field with one of {listing(offered)}."
        )
    grid.assumed.append(f"column {offered[best or 0]!r}")
    return columns[best or 0]


def _wide_columns(
    grid: Grid,
    rows: list[int],
    kind: str,
    names: list[str],
    fields: list[str] | None,
    columns: list[int],
    dated: int | None,
) -> dict[int, str]:
    """The column to read for each asset."""
    for column in [c for c in columns if not names[c] or (c < (dated or 0) and c < 2)]:
        cells = grid.column(rows, column)
        counts = all(map(is_whole, cells)) and (abs(np.diff(list(map(float, cells)))) == 1).all()
        if counts or not any(cells):
            columns = [c for c in columns if c != column]
        elif not names[column]:
            raise grid.error(f"column {column + 1} has values but no name. Name it or remove it.")
    if not columns:
        raise grid.error(f"it has no column of {kind}.")
    for form in _JOINED if fields is None else ():
        matches = {c: match for c in columns if (match := form.fullmatch(names[c]))}
        if len(matches) == len(columns) and any(
            "lose" in m["field"].lower() for m in matches.values()
        ):
            fields = [matches[c]["field"] if c in matches else "" for c in range(len(names))]
            names = [matches[c]["asset"] if c in matches else "" for c in range(len(names))]
            break
    if fields is None:
        if {"open", "high", "low"} <= {key(names[column]) for column in columns}:
            raise grid.error(
                "its columns are one asset's fields. Give one file with a column an asset, or"
                " with a column of tickers."
            )
        return {column: names[column] for column in columns}
    require_unique(pd.Index([f"{names[c]} {fields[c]}" for c in columns]), grid.name)
    by_asset: dict[str, list[int]] = {}
    for column in columns:
        by_asset.setdefault(names[column], []).append(column)
    chosen = {}
    for asset, own in by_asset.items():
        offered = [fields[column] for column in own]
        if (best := _best_field(grid, kind, offered)) is None:
            raise grid.error(
                f"say which field holds {asset}'s {kind}: --field with one of {listing(offered)}."
            )
        chosen[own[best]] = asset
    used = Counter(fields[column] for column in chosen)
    grid.assumed.append("field " + " or ".join(repr(field) for field, _ in used.most_common()))
    return chosen


def _days(dates: pd.Index[Any], assets: Any = 0) -> pd.Index[Any]:
    """The dates without their times, unless it is usual for an asset to have several in a day."""
    if not isinstance(dates, pd.DatetimeIndex) or dates.is_normalized:
        return dates
    days = dates.normalize()
    repeats = pd.DataFrame({"day": days, "asset": assets}).duplicated()
    return dates if repeats.mean() > 0.4 else days


def _wide(
    grid: Grid, rows: list[int], dates: pd.Index[Any], assets: list[str], values: Floats
) -> pd.DataFrame:
    require_unique(pd.Index(assets), grid.name)
    dates = _days(dates)
    if dates.has_duplicates:
        first = int(dates.duplicated().argmax())
        raise grid.error(
            f"{date_text(dates[first])} is repeated. Keep one row a date.", rows[first]
        )
    return pd.DataFrame(values, index=dates, columns=assets)


def _long(
    grid: Grid, rows: list[int], dates: pd.Index[Any], assets: list[str], values: Floats
) -> pd.DataFrame:
    if "" in assets:
        raise grid.error("it names no asset.", rows[assets.index("")])
    if spellings := respellings(assets):
        merged = pd.DataFrame({"date": dates, "asset": [spellings.get(a, a) for a in assets]})
        if not merged.duplicated().any():  # With values on one date, they are two assets.
            assets = grid.respell(assets, spellings)
    across, columns = pd.factorize(np.array(assets, dtype=object))
    dates = _days(dates, across)
    down, index = dates.factorize()
    if len(index) * len(columns) > MAX_CELLS:
        raise grid.error(f"its dates times its assets exceed {MAX_CELLS:,}, which is the limit.")
    if (repeated := pd.Index(down * len(columns) + across).duplicated()).any():
        first = int(repeated.argmax())
        raise grid.error(
            f"{date_text(dates[first])} is repeated for {assets[first]}. Keep one row for each.",
            rows[first],
        )
    table = np.full((len(index), len(columns)), np.nan)
    table[down, across] = values
    return pd.DataFrame(table, index=pd.Index(index, name=dates.name), columns=list(columns))
