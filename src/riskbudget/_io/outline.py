"""Where the table lies in a file of prices or returns: its dates, its header and its rows."""

import re
from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskbudget._base.errors import InputError
from riskbudget._inputs.date_headers import DATE_HEADERS, SURE_HEADERS, has_date_word
from riskbudget._inputs.spelling import key, loose
from riskbudget._io.dates import (
    as_numbers,
    heads_dates,
    is_date,
    is_date_number,
    is_stamp,
    is_whole,
    keeps_time,
)
from riskbudget._io.fields import ANY_FIELD, field_key
from riskbudget._io.grid import Grid, Positions, filled_width
from riskbudget._io.names import ASSET_HEADERS
from riskbudget._io.numbers import GAPS, is_number, is_text, number

#: Dates are looked for in this many columns at each side of a wide table.
_EDGE = 12
_MOST_HEADER_ROWS = 4


def find_start(grid: Grid) -> tuple[int, list[int]]:
    """The first row of values, and the columns of dates: the main one, then any others."""
    head, first = grid.head, _date_column(grid)
    grid.seen.take([] if first is None else [first], "dates")
    starts = (row for row in range(len(head)) if _starts(head, row, first))
    if (start := next(starts, None)) is None:
        raise grid.error("it has no rows of numbers.")
    if first is None:
        return start, []
    others = (c for c in range(len(head[0])) if c != first)
    dated = [first, *(c for c in others if _holds_dates(head, start, c, first))]
    while start and len(dated) > 1 and any(is_date(head[start - 1][c]) for c in dated):
        start -= 1
    grid.seen.take(dated, "dates")
    return start, dated


def _starts(head: list[list[str]], row: int, dated: int | None) -> bool:
    if dated is None:
        return _has_numbers(head[row], ()) and not any(map(is_text, head[row]))
    stamps = [is_stamp(cells[dated]) for cells in head[row : row + 3]]
    return stamps[0] and (_has_numbers(head[row], [dated]) or (row > 0 and all(stamps)))


def _holds_dates(head: list[list[str]], start: int, column: int, first: int) -> bool:
    cells = [row[column] for row in head[start:] if row[column] not in GAPS]
    if cells and not is_date_number(cells[0]):
        return not is_number(cells[0]) and is_date(cells[0])
    # Dates that are numbers show by their header, or by being those of the first column.
    header, firsts = head[start - 1][column], {loose(r[first]) for r in head if len(r[first]) > 4}
    headed = has_date_word(header) or key(header) == key(head[start - 1][first]) in DATE_HEADERS
    shared = len(firsts & set(map(loose, cells))) > min(len(cells), len(firsts)) / 4 > 0
    return bool(headed or shared) and all(
        map(is_whole if shared and not headed else is_date_number, cells[:_EDGE])
    )


def _date_column(grid: Grid) -> int | None:
    head = grid.head
    used = [c for c in range(len(head[0])) if any(cells[c] for cells in head)]
    edges = sorted({*used[:_EDGE], *used[-_EDGE:]})
    named = [c for c in edges if any(key(cells[c]) in DATE_HEADERS for cells in head)]
    counts = {c: sum(is_date(cells[c]) for cells in head) for c in named + edges}
    numbers = {c: sum(is_number(cells[c]) for cells in head) for c in edges}
    most, counter = max(counts.values(), default=0), None
    # A lone date may be in a title, unless the file is just a header and a row.
    if most > (len(head) > 2) and most >= max(numbers.values()) / 2:
        return next(c for c, count in counts.items() if count >= 0.9 * most)
    if any(sum(map(is_date, cells[:_EDGE])) > 2 for cells in head[:_EDGE]):
        raise grid.error("its dates run across the top. Transpose it, to have a row a date.")
    for column in dict.fromkeys(named + edges):
        stamps = [cells[column] for cells in head if is_date_number(cells[column])]
        if len(stamps) > 1 and len(stamps) >= 0.9 * numbers[column]:
            steps = np.diff(values := as_numbers(stamps))
            counts_rows = all(map(is_whole, stamps)) and ((steps > 0).all() or (steps < 0).all())
            if column in named or keeps_time(values, grid.epoch):
                return column
            counter = column if column == used[0] and counts_rows else counter
    if counter is not None:
        return counter
    for column in named + used[:1]:
        if numbers[column] < max(numbers.values()) / 2 and (column in named or not numbers[column]):
            row = next(row for row, cells in enumerate(head) if any(map(is_number, cells)))
            if len(head) > row + 1 and is_text(head[row + 1][column]):
                cell = head[row + 1][column]
                raise grid.error(f"{cell!r} is not a date. Write dates as 2024-01-31.", row + 1)
    for column in dict.fromkeys(named + edges):
        if numbers[column] and _are_unread_dates([cells[column] for cells in head]):
            row = next(row for row, cells in enumerate(head) if is_number(cells[column]))
            raise grid.error(
                f"{head[row][column]!r} is not a date. Write dates as 2024-01-31.", row
            )
    return None


def _are_unread_dates(cells: Sequence[str]) -> bool:
    """Whether a column of numbers, with its header, holds dates in a form that is not known."""
    values = np.array([n for cell in cells if (n := number(cell, ".") or number(cell, ","))])
    steps, headers = np.diff(values), list(filter(is_text, cells))
    is_ordered = len(values) > 6 and ((steps > 0).all() or (steps < 0).all())
    if any(map(heads_dates, headers)):
        is_sure = any(key(header) in SURE_HEADERS for header in headers)
        return bool(is_sure or is_ordered or not (values % 1).any())
    # Years with fractions are not read: R means February by 2020.08, and Shiller August.
    return bool(is_ordered and 1800 < values[0] < 2100 and np.ptp(values) < len(values) / 3)


def _has_numbers(cells: Sequence[str], dated: Collection[int]) -> bool:
    return any(is_number(cell) for column, cell in enumerate(cells) if column not in dated)


def find_header(grid: Grid, start: int, dated: list[int]) -> tuple[list[str], list[str] | None]:
    """Each column's name, and its field where a second header row gives one."""
    body, first = grid.head[start : start + _EDGE], dated[0] if dated else None
    used = sorted({c for cells in body for c, cell in enumerate(cells) if cell}.difference(dated))
    above = grid.head[max(start - _MOST_HEADER_ROWS, 0) : start]
    if fields := next((cells for cells in above if _names_fields(cells, used)), None):
        # Above each of Bloomberg's blocks, the security comes before several rows of details.
        details = [c for c in grid.head[:start] if key(c[first or 0]) in ASSET_HEADERS]
        spread = _spread(fields)
        for cells in (c for c in details + above[::-1] if c is not fields and any(c[1:])):
            names = _spread(cells)
            if len({(names[c], spread[c]) for c in used if names[c]}) == len(used):
                width = max(filled_width(cells), filled_width(fields))
                filled = {*used, *(c for c in range(width) if cells[c] or fields[c])}
                return [names[c] if c in filled else "" for c in range(width)], spread
    if len(dated) > 1:  # A name may stand above its dates, and not above its values.
        above = [list(cells) for cells in above]
        for cells, c in ((cells, c) for cells in above for c in dated if c + 1 in used):
            cells[c + 1] = cells[c + 1] or ("" if key(cells[c]) in DATE_HEADERS else cells[c])
    full = [cells for cells in above if sum(bool(cells[c]) for c in used) > len(used) / 2]
    if not full:
        raise grid.error("no row above this one names the assets. Add a header row.", start)

    def merit(cells: list[str]) -> tuple[bool, bool, bool]:
        distinct = len({cells[c] for c in used}) == len(used)
        corner = "" if first is None else key(cells[first])
        return distinct, corner in DATE_HEADERS, corner in ("ticker", "symbol")

    # Rows of groups or units repeat themselves, and have no name for the dates.
    names = max(reversed(full), key=merit)
    # A row of numbers below the header is data whose date is wrong.
    if dated and names is not full[-1] and _has_numbers(full[-1], dated):
        raise undated(grid, start - len(above) + above.index(full[-1]), first)
    if dated == [0] and key(names[0]) not in ("", *DATE_HEADERS) and not names[-1] and body[0][-1]:
        names = ["", *names[:-1]]  # R's write.table has no cell above the dates.
    return names[: max(filled_width(names), max(dated, default=0) + 1)], None


def _names_fields(cells: list[str], used: list[int]) -> bool:
    filled = [field_key(cells[column]) for column in used if cells[column]]
    return sum(name in ANY_FIELD for name in filled) > len(filled) / 2


def _spread(cells: list[str]) -> list[str]:
    """A header row in which each merged cell also names the empty ones to its right."""
    return [*accumulate(cells, lambda left, cell: cell or left, initial="")][1:]


def find_rows(
    grid: Grid, start: int, dated: list[int], width: int, codes: Positions, texts: NDArray[Any]
) -> Positions:
    """The rows of the first table, given the dates from `start` on as places among `texts`."""
    fits = np.array([is_stamp(text) if dated else not is_text(text) for text in texts])
    is_data = np.append(fits[codes].any(axis=1), False)
    headers, stamps = set(map(grid.line, range(start))), codes[:, 0]
    skipped: list[int] = []
    first_undated = None
    for at in np.flatnonzero(~is_data[:-1]).tolist():
        row, stamp, follows = start + at, texts[stamps[at]], is_data[at + 1]
        cells = grid.row(row)
        adjoins = is_data[at - 1] and grid.line_numbers[row] == grid.line_numbers[row - 1] + 1
        if follows and grid.line(row) in headers:
            # The header again: more of the same table, unless the dates start over after a break.
            before, after = texts[stamps[[at - 1, at + 1]]]
            ends = not adjoins and (stamps[at + 1] in stamps[:at] or len(before) != len(after))
        elif _has_numbers(cells, dated) and grid.widths[row] >= width:
            ends, first_undated = False, first_undated or row
            follows = follows or re.match(r"\d.*\d.*\d", stamp)
        else:
            ends = follows and sum(map(bool, cells)) >= (max(2, width / 2) if adjoins else 2)
        if ends:
            grid.remark(f"read the first table only, up to line {grid.line_numbers[row]:,}.")
            is_data[at:], skipped = False, []
            break
        if first_undated and follows:
            raise undated(grid, first_undated, dated[0] if dated else None)
        skipped += [] if grid.line(row) in headers else [row]
    rows = start + np.flatnonzero(is_data)
    while len(rows) > 1 and dated and not _has_numbers(grid.row(rows[-1]), dated):
        skipped, rows = [*skipped, rows[-1]], rows[:-1]
    grid.remark_skipped(sorted(skipped))
    grid.require_width(rows, width)
    return rows


def undated(grid: Grid, row: int, column: int | None) -> InputError:
    cell, what = grid.row(row)[column or 0], "a number" if column is None else "a date"
    return grid.error(f"{cell!r} is not {what}. Correct or remove the row.", row)
