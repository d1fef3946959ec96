"""A table as a vendor of risk models sends it: under details, over a footer, and with its date."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskbudget._base.calendar import date_text
from riskbudget._base.errors import InputError, Message
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.date_headers import may_date_a_model
from riskbudget._inputs.spelling import best_column, key, loose
from riskbudget._io.dates import is_plain_date, is_stamp, is_whole, read_dates
from riskbudget._io.grid import Grid, Positions, filled_width
from riskbudget._io.messages import hint
from riskbudget._io.names import ASSET_HEADERS, TOTAL, clean
from riskbudget._io.numbers import GAPS, is_number, is_text, number, read_block

#: Rows enough to tell what a column holds, and cells enough where the rows are long.
_SAMPLE_ROWS, _SAMPLE_CELLS = 100, 20_000
#: The corner of a square table is looked for in this many rows.
_CORNER = 20
_IDENTIFIER = re.compile(r"(?i:barrid|axiomaid|[\W_]id|identifier|^id)$|[a-z]I[dD]$")
_FACTOR = re.compile(r"factors?(?:name|id|code)?[12abij]?")
_STATED_DATE = re.compile(r"(?i)^\W*(?:data ?date|as[ _-]?of(?: date)?|date)\W+(\d[\d/.-]+)\W*$")
_UNITS_LABELS = ("", "unit", "units", "type")
_UNIT = re.compile(r"(?i)\W*(?:in )?(?:percent|pct|number|decimal|fraction)?\W*")
_FOOTER = re.compile(
    r"(?i)[\[!*<©]|(?:end|eof|trailer|trl|total|rows?|records?|(?:row|record)?count)(?:\b|_)"
)
#: Unlike END, ROW and TRL, these are no asset's name.
_TRAILER = re.compile(r"(?:file)?(?:trailer|footer)(?:record)?|endof\w+|(?:row|record)count")
_COLUMNS_COMMENT = re.compile(r"(?i)#\s*(?:columns?|fields?)\s*:")
#: Codes for a gap. None is taken for one unless it is also twice the size of any other figure.
_NINES = (-99, -99.9, -99.99, *(s * n for s in (-1, 1) for n in (999, 999.9, 999.99, 9999, 99999)))


@dataclass(frozen=True, eq=False)
class Block:
    """The cells of one date.

    Attributes:
        rows: Where the cells are in the grid.
        values: NaN for a gap, and infinite for text, as `read_block` leaves them.
        percent: Which cells had a percent sign.
        codes: Each label's place among `texts`.
    """

    rows: Positions
    values: Floats
    percent: Mask
    codes: Positions
    texts: NDArray[Any]

    def labels(self, grid: Grid, at: int, what: str) -> tuple[Positions, list[str]]:
        """Each row's place among the distinct labels of a column, and those labels."""
        places, used = pd.factorize(self.codes[:, at])
        if "" in (names := self.texts[used].tolist()):
            raise grid.error(f"it names no {what}.", self.rows[places == names.index("")][0])
        return places, names


class VendorTable:
    """Finds the header, the rows and the dates. `known` factors or assets help with the header.

    Attributes:
        header: Each column's name, which is "" where it has none.
        units: What a row of units says of each column.
        rows: The rows between the header and the footer.
        sample: Some cells of each column, but for columns of dates and empty ones.
        details: The text above the header and below the rows.
        date: The date that the values are for, where the file says, once they have been read.
    """

    def __init__(self, grid: Grid, as_of: date | None, *known: Collection[str]) -> None:
        self.grid, self._as_of = grid, as_of
        self._kinds = [set(map(loose, names)) for names in known]
        self._known: set[str] = set().union(*self._kinds)
        corner = None if known else named_both_ways(grid)
        top = corner[0] if corner else self._header_row()
        self._side = corner[1] if corner else None
        start = top + 1 if top is not None else self._first_values()
        self.details = [line for line in grid.comments if not _COLUMNS_COMMENT.match(line)]
        self.details += map(grid.line, range(start if top is None else top))
        firsts = [row for row in grid.head[start : start + 3] if not _is_trailer(row[0])]
        width = max(map(filled_width, firsts), default=0)
        header = self._commented("columns?|fields?|", width) if top is None else grid.head[top]
        self._is_header_apart = top is None and bool(header)
        if top is not None and grid.widths[top] == width - 1 and not is_label_header(header[0]):
            header = ["", *header]  # R's write.table has no cell above the names.
        self.header = [*header, *[""] * width][: max(filled_width(header), width)]
        grid.seen.header, grid.seen.roles = self.header, {}
        units = self._commented("units?", len(self.header))
        left = next((c for c, cells in enumerate(zip(*grid.head, strict=True)) if any(cells)), 0)
        while header and start < len(grid.head) and _is_units_row(grid.head[start][left:]):
            units, start = grid.head[start], start + 1
        self.units = dict(enumerate(units))
        self.rows = np.arange(start, self._end(start), dtype=np.int32)
        if not len(self.rows):
            raise grid.error("it has no rows of numbers.")
        self._footer = range(self.rows[-1] + 1, len(grid))
        self.details += map(grid.line, self._footer)
        self.sample = self._sample()
        self._dated = [c for c, cells in self.sample.items() if self._holds_dates(c, cells)]
        self.sample = {c: cells for c, cells in self.sample.items() if c not in self._dated}
        grid.seen.take(self._dated, "dates")
        self.date: pd.Timestamp | None = None

    def name(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def holds_text(self, column: int) -> bool:
        cells = [cell for cell in self.sample[column] if cell not in GAPS]
        return column == self._side or sum(map(is_text, cells)) > len(cells) / 2

    def may_name(self, column: int) -> bool:
        """Whether the column may hold names, which may be whole numbers."""
        return self.holds_text(column) or all(
            is_whole(c) or is_text(c) for c in self.sample[column]
        )

    def share_in(self, column: int, names: Collection[str]) -> float:
        """How much of a column is among these names, as `loose` spells them."""
        cells = self.sample[column]
        return sum(loose(cell) in names for cell in cells) / len(cells)

    def label_column(self, among: Sequence[int], known: Collection[str]) -> int:
        """The column that has the most known assets, or is headed as names are, or is text."""
        named, spelt = best_column(self.header, ASSET_HEADERS), set(map(loose, known))

        def merit(column: int) -> tuple[float, bool, bool, bool]:
            headed = is_label_header(self.header[column])
            return self.share_in(column, spelt), column == named, headed, self.holds_text(column)

        if not (columns := [c for c in among if self.may_name(c) or merit(c)[2]]):
            raise self.grid.error("it has no column that names the assets. Add one.")
        return max(columns, key=merit)

    def read(self, numbers: list[int], labels: list[int], gaps: frozenset[str] = GAPS) -> Block:
        grid, rows, texts = self.grid, self.rows, labels + self._dated[:1]
        grid.seen.take(labels, "names")
        grid.seen.take(numbers, "values", hint("column") if len(numbers) == 1 else None)
        grid.leave_out(grid.seen.unused(), "other data")
        grid.require_width(rows, len(self.header))
        # `read_block` keeps labels as written only beside one column of numbers.
        beside = texts if len(numbers) == 1 else []
        values, percent, codes, names = read_block(grid, rows, numbers, beside, gaps)
        if texts and not beside:
            codes, names = self._encoded(texts)
        kept = self._on_one_date(codes[:, -1] if self._dated else None, names)
        return Block(rows[kept], values[kept], percent[kept], codes[kept], names)

    def plain_grid(self) -> Grid:
        """A small table with only its header, names and numbers, each row on its own line."""
        texts = [c for c in self.sample if self.holds_text(c)]
        is_plain = texts in ([], list(self.sample)[:1])
        is_plain &= not any(is_number(c) for row in self._footer for c in self.grid.row(row))
        if is_plain and not (self._dated or self._is_header_apart or self.units):
            self._on_one_date(None, ())
            return self.grid
        codes, names = self._encoded(self._dated[:1]) if self._dated else (None, ())
        rows = self.rows[self._on_one_date(None if codes is None else codes[:, 0], names)]
        lines = self.grid.line_numbers[rows].tolist()
        by_line = dict(zip(lines, map(self.grid.row, rows), strict=True))
        by_line[lines[0] - 1] = self.header
        writer = csv.writer(text := io.StringIO(), delimiter=self.grid.delimiter)
        dropped = {*texts, *self._dated}
        for cells in (by_line.get(line, []) for line in range(1, lines[-1] + 1)):
            numbers = [cell for c, cell in enumerate(cells) if c not in dropped]
            writer.writerow([cells[c] for c in texts[:1] if c < len(cells)] + numbers)
        plain = Grid(self.grid.name, text.getvalue().encode(), self.grid.hints, self.grid.delimiter)
        plain.assumed, plain.remarks = self.grid.assumed, self.grid.remarks
        plain.seen.sheets = self.grid.seen.sheets
        return plain

    def _header_row(self) -> int | None:
        """The row with the most words of a header, or else the last text above the values."""
        head = self.grid.head
        first = self._first_values()
        least = max(sum(map(bool, head[first])) - 1, 1) if first < len(head) else 1
        full = [row for row, cells in enumerate(head[:-1]) if sum(map(bool, cells)) >= least]
        full = [row for row in full if filled_width(head[row]) > 1]
        # Names may be numbers, but then they are the first numbers in the file.
        full = [row for row in full if row <= first or not any(map(is_number, head[row]))]
        best = max(full, key=lambda row: self._header_words(head[row]), default=None)
        if best is not None and self._header_words(head[best]):
            return best
        if first + 1 < len(head) and _counts_columns(head[first], head[first + 1]):
            return first
        texts = [row for row in full if row < first and _is_all_text(head[row])]
        named = [row for row in texts if not all(map(_UNIT.fullmatch, head[row][1:]))]
        return max(named or texts, default=None)

    def _header_words(self, cells: list[str]) -> int:
        filled = [cell for cell in cells if cell]
        names = max((len(kind.intersection(map(loose, filled))) for kind in self._kinds), default=0)
        if names > max(len(filled) / 2, 1) and len(set(filled)) == len(filled):
            return names
        words = sum(is_label_header(cell) or is_factor_header(cell) for cell in filled)
        is_numbered = is_label_header(filled[0]) and _counts_columns(["", *filled[1:]], ["x"])
        return words if _is_all_text(cells) or (is_numbered and len(filled) > 2) else 0

    def _first_values(self) -> int:
        """The first row with a number, past details such as Version|2 above a wider table."""
        head = self.grid.head
        rows = [
            row
            for row, cells in enumerate(head)
            if sum(map(bool, cells)) > 1 and any(map(is_number, cells))
        ]
        for row, cells in enumerate(head):
            before = [filled_width(head[each]) for each in rows if each < row]
            if before and _is_all_text(cells) and max(before) < filled_width(cells) - 1:
                return next((each for each in rows if each > row), rows[0])
        return rows[0] if rows else len(head)

    def _commented(self, label: str, width: int) -> list[str]:
        """The cells of a comment such as Axioma's #Columns: AxiomaID|Value|Size."""
        for comment in self.grid.comments:
            text = re.fullmatch(rf"(?i)#\s*(?:(?:{label})\s*:|(?=[^:]*$))(.*)", comment)
            is_labelled = text is not None and (":" in comment or label.endswith("|"))
            cells = list(map(clean, text[1].split(self.grid.delimiter))) if text else []
            if is_labelled and len(cells) >= max(width, 2) and any(map(is_text, cells[1:])):
                self.grid.remarks = [n for n in self.grid.remarks if "as comments" not in n]
                return cells
        return []

    def _end(self, start: int) -> int:
        end = len(self.grid)
        while end > start + 1 and self._is_footer(end - 1):
            end -= 1
        # A vendor's usual last line needs no remark.
        odd = (row for row in range(end, len(self.grid)) if key(self.grid.line(row)) != "endoffile")
        self.grid.remark_skipped(list(odd))
        return end

    def _is_footer(self, row: int) -> bool:
        filled = [cell for cell in self.grid.row(row) if cell] or [""]
        if not self._known.isdisjoint(loose(cell) for cell in filled if is_text(cell)):
            return False
        if filled[0] in self.header[1:]:  # The short last row of a triangle.
            return False
        is_wider = len(filled) > len(self.header)
        if _is_trailer(filled[0]) or (is_wider and _FOOTER.match(filled[0])):
            return True
        if len(filled) < sum(map(bool, self.header)) and _FOOTER.match(filled[0]):
            return self.grid.widths[row] < len(self.header) or not any(map(is_number, filled[2:]))
        is_lone = len(filled) == 1 and self.grid.widths[row] < len(self.header)
        is_prose = " " in filled[0] and all(map(is_text, filled))
        return is_lone or is_prose or bool(self._known and TOTAL.fullmatch(filled[0]))

    def _sample(self) -> dict[int, list[str]]:
        count = max(min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(self.header)), 2)
        # The first rows show what repeats, and the others what the first rows lack.
        spread = self.rows[:: len(self.rows) // count + 1]
        rows = [self.grid.row(row) for row in np.union1d(self.rows[: count // 2], spread)]
        columns = {
            column: [cells[column] if column < len(cells) else "" for cells in rows]
            for column in range(len(self.header))
        }
        return {c: cells for c, cells in columns.items() if self.header[c] or any(cells)}

    def _holds_dates(self, column: int, cells: list[str]) -> bool:
        name, cells = self.header[column], [cell for cell in cells if cell]
        if not cells or loose(name) in self._known or is_label_header(name):
            return False
        if may_date_a_model(name) and column != self._side:
            return sum(map(is_stamp, cells)) > len(cells) / 2
        # Factors may be named by dates, as the maturities of a curve are.
        if column == self._side or is_factor_header(name) or self._known >= set(map(loose, cells)):
            return False
        return all(cell[0].isdigit() and is_plain_date(cell) for cell in cells)

    def _encoded(self, columns: list[int]) -> tuple[Positions, NDArray[Any]]:
        places: dict[str, int] = {}
        parts = self.grid.parts(self.rows, columns)
        codes = np.concatenate([self.grid.encode(part, columns, places) for part in parts])
        return codes, np.array(list(places), dtype=object)

    def _on_one_date(self, codes: Positions | None, texts: Any) -> Mask | slice:
        """The rows to keep: all, or those of the last date up to `as_of`."""
        grid = self.grid
        used = pd.unique(codes) if codes is not None else np.empty(0, int)
        stated = [found[1] for found in map(_STATED_DATE.match, self.details) if found]
        cells = [texts[code] for code in used] or list(filter(is_stamp, stated))[:1]

        def row_of(cell: str) -> int:
            return 0 if codes is None else int(self.rows[codes == used[cells.index(cell)]][0])

        if len(cells) <= 1 and self._as_of is None:
            with suppress(InputError):  # One date need not be understood.
                dates = read_dates(grid, cells, row_of) if any(map(is_stamp, cells)) else None
                self.date = dates[0] if isinstance(dates, pd.DatetimeIndex) else None
            grid.assumed += [f"as of {date_text(self.date or cell)}" for cell in cells if cell]
            return slice(None)
        if not cells:
            return slice(None)
        if wrong := [cell for cell in cells if not is_stamp(cell)]:
            raise grid.error(f"{wrong[0]!r} is not a date. Correct it.", row_of(wrong[0]))
        dates = read_dates(grid, cells, row_of)
        self.date = self._chosen(dates)
        among = f", of {dates.nunique():,} dates" * (dates.nunique() > 1)
        grid.assumed.append(f"as of {date_text(self.date)}{among}")
        return slice(None) if codes is None else np.isin(codes, used[dates == self.date])

    def _chosen(self, dates: pd.Index[Any]) -> pd.Timestamp:
        first, last = date_text(dates.min()), date_text(dates.max())
        if not isinstance(dates, pd.DatetimeIndex):
            raise self.grid.error(f"it has periods {first} to {last}, and no dates. Keep one.")
        if self._as_of is None and dates.nunique() > 1:
            raise self.grid.error(
                Message(
                    f"it has {dates.nunique():,} dates, from {first} to {last}, and a model is for"
                    " one. Say which, as in ",
                    hint("as_of", last),
                    ".",
                )
            )
        known = dates[
            dates.normalize() <= pd.Timestamp(self._as_of or dates.max()).tz_localize(None)
        ]
        if not len(known):
            as_of = hint("as_of", date_text(self._as_of))
            raise self.grid.error(Message(f"it starts at {first}, after ", as_of, "."))
        return known.max()


def named_both_ways(grid: Grid) -> tuple[int, int] | None:
    """The row and the column that name a square table. The names may be numbers or dates."""
    head = grid.head
    for row, column in product(range(min(len(head) - 2, _CORNER)), range(min(len(head[0]), 3))):
        corner, across = head[row][column], head[row][column + 1 :]
        down = [cells[column] for cells in head[row + 1 : row + 4] if cells[column]]
        # A matrix with no names matches itself too, but it has a number in its corner.
        is_corner = not corner or (is_text(corner) and corner[0] != "#" and corner not in across)
        is_corner &= not any(map(is_number, head[row][:column]))
        has_names = any(is_whole(name) or is_text(name) for name in down)
        if is_corner and has_names and 1 < len(down) == len(set(down).intersection(across)):
            return row, column
    return None


def is_label_header(name: str) -> bool:
    return key(name) in ASSET_HEADERS or _IDENTIFIER.search(name) is not None


def is_factor_header(name: str) -> bool:
    return _FACTOR.fullmatch(key(name)) is not None


def clear_gap_codes(
    grid: Grid, values: Floats, down: Sequence[str], across: Sequence[str] = ()
) -> None:
    """Puts NaN for the numbers that `missing` lists, and refuses others such as -999."""
    for code in grid.hints.missing or ():
        values[values == number(code, ".")] = np.nan
    if not (coded := np.isin(values, _NINES)).any():
        return
    if (coded := coded & (abs(values) > 2 * np.nanmax(abs(values[~coded]), initial=0))).any():
        place = np.argwhere(coded)[0]
        name = " with ".join(names[at] for names, at in zip((down, across), place, strict=False))
        value = values[tuple(place)]
        raise grid.error(
            Message(
                f"the value for {name} is {value:g}, far from all others. Correct it or, if it"
                " stands for a gap, pass ",
                hint("missing", value),
                ".",
            )
        )


def _is_trailer(cell: str) -> bool:
    return _TRAILER.fullmatch(key(cell)) is not None


def _is_all_text(cells: Sequence[str]) -> bool:
    return all(is_text(cell) for cell in cells if cell) and sum(map(bool, cells)) > 0


def _is_units_row(cells: Sequence[str]) -> bool:
    """Whether a row under the header is one such as ,%,% or Unit|Percent|Number."""
    return key(cells[0]) in _UNITS_LABELS and not any(map(is_number, cells))


def _counts_columns(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether this is a header of numbers, such as pandas' ,0,1,2."""
    numbers = cells[1 : filled_width(cells)]
    is_distinct = len(set(numbers)) == len(numbers)
    return not cells[0] and bool(below[0]) and is_distinct and all(map(is_whole, numbers))
