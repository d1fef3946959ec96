"""Where the table lies in a file of prices or returns: its dates, its header and its rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._cli.files.dates import DATE_HEADERS, is_date, is_whole
from riskbudget._cli.files.grid import Grid, key
from riskbudget._cli.files.numbers import is_number, is_text

# The fields to read, best first, as `field_key` spells them.
FIELDS = {
    "prices": (
        *("adjclose", "adjusted", "totalreturnindex"),
        *("close", "closeprice", "closingprice", "pxlast", "last", "price", "prc", "nav", "value"),
    ),
    "returns": ("totalreturn", "return", "returns", "ret", "value"),
}
ANY_FIELD = {*FIELDS["prices"], *FIELDS["returns"]} | {
    *("open", "high", "low", "volume", "dividends", "stocksplits", "capitalgains")
}
_PRICE_WORDS = "(?:close|closing|last|prices?|prc|px|nav)*"
_ADJUSTED = re.compile(rf"{_PRICE_WORDS}adj(?:usted)?{_PRICE_WORDS}")
#: Dates are looked for in this many columns at each side of a wide table.
_EDGE = 12
_MOST_HEADER_ROWS = 4


def field_key(header: str) -> str:
    """`key`, with two spellings for the many of a price that allows for dividends and splits."""
    if not _ADJUSTED.fullmatch(spelling := key(header)):
        return spelling
    return "adjclose" if "clos" in spelling else "adjusted"


def find_dates(grid: Grid) -> int | None:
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


def find_start(grid: Grid, dated: int | None) -> int:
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


def find_header(grid: Grid, start: int, dated: int | None) -> tuple[list[str], list[str] | None]:
    """Each column's name, and its field where a second header row gives one."""
    body = grid.head[start : start + _EDGE]
    used = [c for c in range(len(body[0])) if c != dated and any(cells[c] for cells in body)]
    above = grid.head[max(start - _MOST_HEADER_ROWS, 0) : start]
    fields = next((cells for cells in above if _names_fields(cells, used)), None)
    if fields is not None:
        neighbours = [cells for cells in above if cells is not fields]
        for cells in reversed(neighbours):
            pairs = list(zip(_spread(cells), _spread(fields), strict=True))
            if len({pairs[c] for c in used if pairs[c][0]}) == len(used) and any(cells[1:]):
                width = 1 + max(c for c, cell in enumerate(cells) if cell or fields[c])
                return _spread(cells)[:width], _spread(fields)[:width]
    full = [cells for cells in above if sum(bool(cells[c]) for c in used) > len(used) / 2]
    if not full:
        raise grid.error("no row above this one names the assets. Add a header row.", start)

    def merit(cells: list[str]) -> tuple[bool, bool, bool]:
        distinct = len({cells[c] for c in used}) == len(used)
        corner = "" if dated is None else key(cells[dated])
        return distinct, corner in DATE_HEADERS, corner in ("ticker", "symbol")

    # Rows of groups or units repeat themselves, and have no name for the dates.
    names = max(reversed(full), key=merit)
    # A row of numbers below the header is data whose date is wrong.
    if dated is not None and names is not full[-1] and _has_numbers(full[-1], dated):
        raise _undated(grid, grid.head.index(full[-1]), dated)
    if dated == 0 and key(names[0]) not in ("", *DATE_HEADERS) and not names[-1] and body[0][-1]:
        names = ["", *names[:-1]]  # R's write.table has no cell above the dates.
    width = 1 + max(c for c, name in enumerate(names) if name or c == dated)
    return names[:width], None


def _names_fields(cells: list[str], used: list[int]) -> bool:
    filled = [field_key(cells[column]) for column in used if cells[column]]
    return sum(name in ANY_FIELD for name in filled) > len(filled) / 2


def _spread(cells: list[str]) -> list[str]:
    """A header row in which each merged cell also names the empty ones to its right."""
    spread = list(cells)
    for column in range(1, len(spread)):
        spread[column] = spread[column] or spread[column - 1]
    return spread


def find_rows(grid: Grid, start: int, dated: int | None, width: int) -> tuple[list[int], list[str]]:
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
        adjoins = grid.line_numbers[row] == grid.line_numbers[rows[-1]] + 1
        follows = row + 1 < len(grid) and _is_stamp(stamps[row + 1])
        if follows and grid.lines[row] in grid.lines[:start]:
            # The header again: more of the same table, unless the dates start over after a break.
            fresh = stamps[row + 1] not in stamps[start:row]
            if adjoins or (fresh and len(stamps[row + 1]) == len(stamps[row - 1])):
                continue
        elif _has_numbers(cells, dated) and len(cells) >= width:
            undated = row if undated is None else undated
            if re.search(r"\d.*\d.*\d", stamps[row]) and stamps[row][0].isdigit():
                break
            skipped.append(row)
            continue
        elif not follows or sum(map(bool, cells)) < (max(2, width / 2) if adjoins else 2):
            skipped.append(row)
            continue
        grid.note(f"read the first table only; another starts at line {grid.line_numbers[row]:,}.")
        return rows, [stamps[row] for row in rows]
    else:
        while len(rows) > 1 and dated is not None and not _has_numbers(grid.row(rows[-1]), dated):
            skipped.append(rows.pop())
        grid.note_skipped(sorted(skipped))
        return rows, [stamps[row] for row in rows]
    raise _undated(grid, undated, dated)


def _undated(grid: Grid, row: int, dated: int | None) -> InputError:
    cell, what = grid.row(row)[dated or 0], "a number" if dated is None else "a date"
    return grid.error(f"{cell!r} is not {what}. Correct or remove the row.", row)
