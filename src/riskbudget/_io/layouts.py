"""Finding dates, assets and values in a file of prices or returns: wide, long or by field."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._io.dates import DATE_HEADERS, date_text, is_date, is_whole, read_dates
from riskbudget._io.formats import MAX_CELLS
from riskbudget._io.grid import ASSET_HEADERS, Grid, best_column, key
from riskbudget._io.numbers import GAPS, is_number, is_text, read_block
from riskbudget._labels import listing, require_unique
from riskbudget._types import Floats

# The fields to read, best first. Adjusted prices allow for dividends and splits.
_FIELDS = {
    "prices": (
        *("adjclose", "adjustedclose", "adjusted", "closeadj", "adjprice", "adjustedprice"),
        *("close", "closeprice", "closingprice", "pxlast", "last", "price", "prc", "nav", "value"),
    ),
    "returns": ("totalreturn", "return", "returns", "ret", "value"),
}
_ANY_FIELD = {*_FIELDS["prices"], *_FIELDS["returns"]} | {
    *("open", "high", "low", "volume", "dividends", "stocksplits", "capitalgains")
}
_FIELD = "adj(?:usted)?[ ._]?close|adjusted|open|high|low|close|volume"
_JOINED = [
    re.compile(rf"(?P<asset>.+?)[ ._](?P<field>{_FIELD})", re.IGNORECASE),
    re.compile(rf"(?P<field>{_FIELD})[ ._](?P<asset>.+)", re.IGNORECASE),
]
#: Dates are looked for in this many columns at each side of a wide table.
_EDGE = 12
_MOST_HEADER_ROWS = 4


@dataclass(frozen=True)
class Series:
    """Values by sorted date and asset, whether they had percent signs, and the text around them."""

    frame: pd.DataFrame
    percent_signs: bool
    remarks: list[str]


def read_series(grid: Grid, kind: str) -> Series:
    dated = _date_column(grid)
    start = _first_row(grid, dated)
    names, fields = _header(grid, start, dated)
    rows, stamps = _body(grid, start, dated, len(names))
    grid.require_width(rows, len(names))
    dates: pd.Index[Any] = pd.RangeIndex(1, len(rows) + 1)
    if dated is not None:
        dates = read_dates(grid, rows, stamps).rename(names[dated] or "date")
    elif rows:
        grid.assumed.append("no dates (taken as oldest first)")
    columns = [column for column in range(len(names)) if column != dated]
    sample = [cells for cells in grid.head[start : rows[-1] + 1] if any(map(is_number, cells))]
    texts = [c for c in columns if _mostly_text([cells[c] for cells in sample])]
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


def _mostly_text(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell not in GAPS]
    # One number is enough to make it an asset, whose other cells are then errors.
    return bool(filled) and not any(map(is_number, filled))


def _date_column(grid: Grid) -> int | None:
    head = grid.head
    used = [c for c in range(len(head[0])) if any(cells[c] for cells in head)]
    edges = sorted({*used[:_EDGE], *used[-_EDGE:]})
    named = [c for c in edges if any(key(cells[c]) in DATE_HEADERS for cells in head)]
    counts = {c: sum(is_date(cells[c]) for cells in head) for c in named + edges}
    wholes = {c: [cells[c] for cells in head if is_whole(cells[c])] for c in edges}
    numbers = {c: sum(is_number(cells[c]) for cells in head) for c in edges}
    most = max(counts.values(), default=0)
    if most > 1 and most >= max(numbers.values()) / 2:
        return next(c for c, count in counts.items() if count >= 0.9 * most)
    if any(sum(map(is_date, cells[:_EDGE])) > 2 for cells in head[:_EDGE]):
        raise grid.error("its dates run across the top. Transpose it, to have a row a date.")
    for column in named + used[:1]:
        values = np.array(wholes[column], dtype=float)
        if len(values) > 1 and len(values) >= 0.9 * numbers[column]:
            steps = np.diff(values)
            if column in named or (steps > 0).all() or (steps < 0).all():
                return column
    if not any(numbers.values()):
        raise grid.error("it has no rows of numbers.")
    for column in named + used[:1]:
        if numbers[column] < max(numbers.values()) / 2 and (column in named or not numbers[column]):
            row = next(row for row, cells in enumerate(head) if any(map(is_number, cells)))
            if len(head) > row + 1 and is_text(head[row + 1][column]):
                raise grid.error(
                    f"{head[row + 1][column]!r} is not a date. Write dates as 2024-01-31.", row + 1
                )
    return None


@lru_cache(maxsize=1 << 16)  # A long table repeats each date for every asset.
def _is_stamp(cell: str) -> bool:
    return is_whole(cell) or is_date(cell)


def _has_numbers(cells: Sequence[str], dated: int | None) -> bool:
    return any(is_number(cell) for column, cell in enumerate(cells) if column != dated)


def _first_row(grid: Grid, dated: int | None) -> int:
    for row, cells in enumerate(grid.head):
        if dated is None:
            if _has_numbers(cells, None) and not any(map(is_text, cells)):
                return row
        elif _is_stamp(cells[dated]) and (
            _has_numbers(cells, dated)
            or (row and all(_is_stamp(later[dated]) for later in grid.head[row : row + 3]))
        ):
            return row
    raise grid.error("it has no rows of numbers.")


def _header(grid: Grid, start: int, dated: int | None) -> tuple[list[str], list[str] | None]:
    """Each column's name, and its field where a second header row gives one."""
    body = grid.head[start : start + _EDGE]
    used = [c for c in range(len(body[0])) if c != dated and any(cells[c] for cells in body)]
    above = grid.head[max(start - _MOST_HEADER_ROWS, 0) : start]
    fields = next((cells for cells in above if _names_fields(cells, used)), None)
    if fields is not None:
        neighbours = [cells for cells in above if cells is not fields]
        for cells in reversed(neighbours):
            pairs = list(zip(_spread(cells), _spread(fields), strict=True))
            if len({pairs[c] for c in used if pairs[c][0]}) == len(used) and _assets_row(
                cells, used
            ):
                width = 1 + max(c for c, cell in enumerate(cells) if cell or fields[c])
                return _spread(cells)[:width], _spread(fields)[:width]
    full = [cells for cells in above if sum(bool(cells[c]) for c in used) > len(used) / 2]
    if not full:
        raise grid.error("no row above this one names the assets. Add a header row.", start)

    def merit(cells: list[str]) -> tuple[bool, bool]:
        distinct = len({cells[c] for c in used}) == len(used)
        return distinct, dated is not None and key(cells[dated]) in DATE_HEADERS

    # Rows of groups or units repeat themselves, and have no name for the dates.
    names = max(reversed(full), key=merit)
    if dated is not None and names is not full[-1] and _has_numbers(full[-1], dated):
        grid.note_skipped([grid.head.index(full[-1])])
    if dated == 0 and key(names[0]) not in ("", *DATE_HEADERS) and not names[-1] and body[0][-1]:
        names = ["", *names[:-1]]  # R's write.table has no cell above the dates.
    width = 1 + max(c for c, name in enumerate(names) if name or c == dated)
    return names[:width], None


def _names_fields(cells: list[str], used: list[int]) -> bool:
    filled = [key(cells[column]) for column in used if cells[column]]
    return sum(name in _ANY_FIELD for name in filled) > len(filled) / 2


def _assets_row(cells: list[str], used: list[int]) -> bool:
    """Whether a row beside the fields names assets. A title has nothing above the values."""
    return any(cells[column] for column in used)


def _spread(cells: list[str]) -> list[str]:
    """A header row in which each merged cell also names the empty ones to its right."""
    spread = list(cells)
    for column in range(1, len(spread)):
        spread[column] = spread[column] or spread[column - 1]
    return spread


def _body(grid: Grid, start: int, dated: int | None, width: int) -> tuple[list[int], list[str]]:
    """The rows of the first table, and their cells of dates."""
    stamps = grid.column(range(len(grid)), dated or 0)
    rows: list[int] = []
    skipped: list[int] = []
    undated = None
    for row in range(start, len(grid)):
        if _is_stamp(stamps[row]) if dated is not None else not is_text(stamps[row]):
            if undated is not None:
                break
            rows.append(row)
            continue
        cells = grid.row(row)
        follows = row + 1 < len(grid) and _is_stamp(stamps[row + 1])
        if follows and grid.lines[row] in grid.lines[:start]:
            # The header again: more of the same table, unless the dates start over after a break.
            adjoins = grid.line_numbers[row] == grid.line_numbers[rows[-1]] + 1
            fresh = stamps[row + 1] not in stamps[start:row]
            if adjoins or (fresh and len(stamps[row + 1]) == len(stamps[row - 1])):
                continue
        elif _has_numbers(cells, dated) and len(cells) >= width:
            undated = row if undated is None else undated
            if re.search(r"\d.*\d.*\d", stamps[row]) and stamps[row][0].isdigit():
                break
            skipped.append(row)
            continue
        elif not follows or sum(map(bool, cells)) < max(2, width / 2):
            skipped.append(row)
            continue
        grid.note(f"read the first table only; another starts at line {grid.line_numbers[row]:,}.")
        return rows, [stamps[row] for row in rows]
    else:
        while len(rows) > 1 and dated is not None and not _has_numbers(grid.row(rows[-1]), dated):
            skipped.append(rows.pop())
        grid.note_skipped(sorted(skipped))
        return rows, [stamps[row] for row in rows]
    what = "a number" if dated is None else "a date"
    raise grid.error(f"{stamps[undated]!r} is not {what}. Correct or remove the row.", undated)


def _asset_column(names: list[str], texts: list[int], dates: pd.Index[Any]) -> int | None:
    """The column of assets' names in a long table; None for a wide one."""
    named = best_column(names, ASSET_HEADERS)
    if named is not None and best_column(names, _ANY_FIELD) is not None and named in texts:
        return named
    if dates.nunique() > 0.75 * len(dates):
        return None
    return named if named is not None else next(iter(texts), None)


def _wanted(grid: Grid, kind: str) -> Sequence[str]:
    return (key(grid.hints.field),) if grid.hints.field else _FIELDS[kind]


def _value_column(grid: Grid, kind: str, names: list[str], columns: list[int]) -> int:
    columns = [column for column in columns if names[column]]
    offered = [names[column] for column in columns]
    best = best_column(offered, _wanted(grid, kind))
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
    by_field = {(names[column], key(fields[column])): column for column in columns}
    chosen = {}
    for asset in dict.fromkeys(names[column] for column in columns):
        found = [by_field[asset, f] for f in _wanted(grid, kind) if (asset, f) in by_field]
        if not found:
            offered = listing(fields[column] for column in columns if names[column] == asset)
            raise grid.error(
                f"say which field holds {asset}'s {kind}: --field with one of {offered}."
            )
        chosen[found[0]] = asset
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
    return pd.DataFrame(table, index=index.rename(dates.name), columns=list(columns))
