"""A list of names with numbers beside them, as people, funds and brokers lay one out.

Every row below the header is kept, or is named as left out: a title, a footer, the header again,
a table of transactions, or a total that the rows add up to.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from riskbudget._base.errors import Message
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.cash import is_cash
from riskbudget._inputs.spelling import best_column, key, loose
from riskbudget._io.dates import is_date
from riskbudget._io.grid import Grid, filled_width
from riskbudget._io.messages import hint, which_column
from riskbudget._io.numbers import GAPS, is_number, is_text, read_numbers
from riskbudget._io.tables import LABEL_HEADERS, label_column, spellings_of

#: Headers that may stand above the holdings' names, as well as above their weights.
HOLDING = ("holding", "holdings")
#: A cell such as #REF! or "about 0.25" is a number gone wrong, and never a header.
_SPOILT_NUMBER = re.compile(r"^#\w|^[+-]?inf(?:inity)?$|\d[.,]\d|\d ?%", re.IGNORECASE)
#: As a name, NA is a name.
_NO_NAME = ("", "-", "--", "–", "—", "N/A", "n/a")
_TRANSACTIONS = re.compile(r"(?:trade|settlement|run)date|transaction")
_SUM = r"(?:(?:grand|sub)[ -]?)?(?:total[se]?|totaal|sum|summe|gesamt(?:wert|summe)?)"
_WHOLE = r"(?:(?:net|account|portfolio|positions?|holdings|assets?|market|value|worth|:) ?)*"
_TOTAL = re.compile(
    rf"(?i)\W*(?:{_WHOLE}{_SUM} ?{_WHOLE}|nav|net liq.*|(?:net|account|portfolio) {_WHOLE})\W*"
)
#: Total Equities is a total, but Total Bond Market is a fund.
_MAY_TOTAL = re.compile(rf"(?i)\W*(?:{_SUM}\b.*|.*\b{_SUM})\W*")
#: How far figures may be from their total, as a share of it, and from a subtotal.
_ROUNDING, _CENTS = 0.02, 0.001


class Listing:
    """The rows of such a list.

    Attributes:
        above: The rows of titles and details above the header.
        header: Each column's name, which may be "".
        rows: The rows that are kept, by their places in the grid.
        cells: Their cells, as wide as the header.
        labelled: The column of names.
        offered: The other columns that hold any number.
    """

    def __init__(self, grid: Grid, wanted: Sequence[str], assets: Collection[str]) -> None:
        """Finds the rows. `wanted` are the headers of values, as `key` spells them."""
        self.grid, self.known = _upright(grid, wanted), set(assets)
        self._forms = set(map(loose, assets))
        top, self.header = find_header(self.grid, wanted, self.known)
        self.grid.seen.header, width = self.header, len(self.header)
        self.above = self.grid.head[: max(top, 0)]
        self.rows = self._body(top, (*wanted, *LABEL_HEADERS))
        self.cells = [(self.grid.row(row) + [""] * width)[:width] for row in self.rows]
        columns = {c: set(own) for c, own in enumerate(zip(*self.cells, strict=True)) if any(own)}
        self.labelled = label_column(self.grid, columns, len(self.rows), self.known)
        self.offered = [
            c for c in columns if c != self.labelled and any(map(is_number, columns[c]))
        ]

    def column(self, column: int) -> list[str]:
        return [cells[column] for cells in self.cells]

    def headed(self, wanted: Sequence[str]) -> int | None:
        """The column that is hinted or headed for the job, which is never passed over."""
        grid = self.grid
        header = [
            "" if c == self.labelled or (key(name) in HOLDING and c not in self.offered) else name
            for c, name in enumerate(self.header)
        ]
        best = best_column(
            header, (key(grid.hints.column), *wanted) if grid.hints.column else wanted
        )
        if best is None and wanted:  # A header such as "Budget 2025" rules the others out.
            akin = [
                c for c, name in enumerate(header) if wanted[0] in re.split("[^a-z]", name.lower())
            ]
            best = akin[0] if akin and not set(akin) & set(self.offered) else None
        if not self.offered:
            raise grid.error("it has no column of numbers beside its names.")
        if best is not None and best not in self.offered:
            fault = f"column {header[best]!r} has no numbers. Fill it in, or "
            raise grid.error(Message(fault, self._advice()))
        return best

    def only_column(self) -> int:
        if len(self.offered) > 1:
            fault = f"it has {len(self.offered)} columns of numbers. To say which, "
            raise self.grid.error(Message(fault, self._advice()))
        return self.offered[0]

    def numbers(self, column: int, role: str) -> tuple[Floats, Mask]:
        """A column's numbers, with NaN in the gaps, and which had a percent sign."""
        self.grid.seen.take([column], role, hint("column"))
        words = f"column {self.header[column]!r}"
        if len(self.offered) > 1 and words not in self.grid.assumed:
            self.grid.assumed.append(words)
        own = {column: self.header[column] or "it"}
        values, signs = read_numbers(self.grid, self.rows, own, self.offered)
        return values[:, 0].copy(), signs[:, 0]

    def values(self, column: int, role: str) -> tuple[pd.Series[float], bool]:
        """A column's number for each name, and whether they had percent signs."""
        values, signs = self.numbers(column, role)
        return self.named(values, signs), bool(signs.any())

    def named(self, values: Floats, signs: Mask) -> pd.Series[float]:
        """The rows' values by name, spelt as the assets are. This drops the rows of totals."""
        grid, names = self.grid, list(map(self._name, self.cells))
        kept = ~self._totals(names, values)
        for at in np.flatnonzero(kept).tolist():
            is_money = is_cash(names[at]) and loose(names[at]) not in self._forms
            if not names[at] and at < len(names) - 1:
                raise grid.error("it has values but no name.", self.rows[at])
            if not names[at] or (is_money and not any(map(is_number, self.cells[at]))):
                kept[at] = False
                continue
            # Brokers cut short the rows that have no quantity and no price.
            if grid.widths[self.rows[at]] < len(self.header) and not is_money:
                grid.require_width([self.rows[at]], len(self.header))
            if np.isnan(values[at]):
                fault = f"{names[at]} has no value. Give one, even 0, or remove it."
                raise grid.error(fault, self.rows[at])
        if signs.any() and (bare := kept & ~signs & (abs(values) >= 1)).any():
            at = int(bare.argmax())
            raise grid.error(
                f"{values[at]:g} has no percent sign, though others have.", self.rows[at]
            )
        grid.remark_skipped(list(compress(self.rows, ~kept)))
        self.rows, self.cells = list(compress(self.rows, kept)), list(compress(self.cells, kept))
        names = list(compress(names, kept))
        # Spelt as in the universe, or a holding of "aapl" would count as one that has left it.
        return pd.Series(values[kept], grid.respell(names, spellings_of(names, self.known)))

    def _advice(self) -> str:
        return which_column(self.header[column] for column in self.offered)

    def _name(self, cells: list[str]) -> str:
        """A row's name. Cash and bonds have no ticker, so their longest other text names them."""
        if (name := cells[self.labelled]) not in _NO_NAME or name in self.known:
            return name
        texts = [
            cell
            for column, cell in enumerate(cells)
            if is_text(cell) and not is_date(cell) and "account" not in key(self.header[column])
        ]
        return max(texts, key=len, default=name)

    def _body(self, top: int, headers: Sequence[str]) -> list[int]:
        """The rows that name something, among those that follow the header."""
        grid, width = self.grid, len(self.header)
        below = {row: grid.row(row) for row in range(top + 1, len(grid))}
        last = next((row for row in reversed(below) if any(map(is_number, below[row]))), top)
        rows, skipped, is_ledger = list[int](), list[int](), False
        for row, cells in below.items():
            filled = [cell for cell in cells if cell]
            is_words = not any(map(is_number, filled)) and self._forms.isdisjoint(
                map(loose, filled)
            )
            if filled == [name for name in self.header if name]:
                is_ledger, is_data = False, False
            elif is_words and len(filled) > 1 and self._heads_a_section(row, filled, headers):
                is_ledger, is_data = True, False
                if not any(_TRANSACTIONS.match(key(cell)) for cell in filled):
                    raise grid.error(
                        "another table starts here, so this is a statement in several sections."
                        " Save the positions and the cash as one table, under one header.",
                        row,
                    )
            else:
                is_units = row == top + 1 and not cells[0] and not any(map(is_cash, filled))
                is_note = is_words and (is_units or self._is_note(row, filled, row > last))
                is_data = not (is_ledger or is_note)
            (rows if is_data else skipped).append(row)
        if not rows:
            raise grid.error("it has no rows below its header.")
        grid.remark_skipped(skipped)
        # Only the rows of totals and of cash may be short, which `named` tells.
        if longer := [row for row in rows if grid.widths[row] > width]:
            grid.require_width(longer, width)
        return rows

    def _heads_a_section(self, row: int, filled: list[str], headers: Sequence[str]) -> bool:
        """Whether a row of words is a header, with figures below it or a ledger's own names."""
        if not GAPS.isdisjoint(filled) or any(map(_is_failed_number, filled)):
            return False
        below = [self.grid.row(each) for each in range(row + 1, min(row + 2, len(self.grid)))]
        if len(filled) > 3 and any(_TRANSACTIONS.match(key(cell)) for cell in filled):
            return True
        widths = self.grid.widths[row : row + 2].tolist()
        has_own_width = widths == [len(filled)] * 2 != [len(self.header)] * 2
        is_named = (
            has_own_width
            or best_column(filled, headers) is not None
            or (len(filled) > 2 and self._is_apart(row))
        )
        return is_named and any(any(map(is_number, cells)) for cells in below)

    def _is_note(self, row: int, filled: list[str], is_footer: bool) -> bool:
        """Whether a row of words is a title or a footer, and no holding that lacks a value."""
        width, is_prose = len(self.header), " " in filled[0]
        is_misfit = self.grid.widths[row] != width
        if len(filled) == 1:
            is_title = is_prose or (width > 2 and bool(self.known))
            return (is_misfit or is_title) and (is_footer or width > 2)
        if is_footer and (is_misfit or self._is_apart(row)) and GAPS.isdisjoint(filled):
            return not any(map(_is_failed_number, filled[1:]))
        return False

    def _is_apart(self, row: int) -> bool:
        return bool(self.grid.line_numbers[row] > self.grid.line_numbers[row - 1] + 1)

    def _totals(self, names: list[str], values: Floats) -> Mask:
        """The rows that total others, and the figures that follow the last of them."""
        filled = np.array([len(set(cells) - GAPS) for cells in self.cells])
        is_sparse = filled < filled.max()
        is_other = np.array([loose(name) not in self._forms for name in names])
        is_plain = is_other & [not name or bool(_TOTAL.fullmatch(name)) for name in names]
        # A name that is only like a total's must be unlike the other rows, too.
        is_odd = is_other & (is_sparse | (not is_other.all()))
        found = is_plain | is_odd & [bool(_MAY_TOTAL.fullmatch(name)) for name in names]
        # A total may have no name but the currency or the class that it shares with its rows.
        shared = {cell for cells in self.cells if cells[self.labelled] for cell in cells}
        is_echo = np.array([name in shared for name in names]) & np.equal(
            self.column(self.labelled), ""
        )
        found |= is_echo
        suspects, sizes, last = np.flatnonzero(found).tolist(), np.nan_to_num(values), 0
        for at, following in zip(suspects, [*suspects[1:], None], strict=False):
            parts = np.where(found, 0.0, sizes)
            # One fund may well be as large as the one before it, unless the table shows otherwise.
            may_be_of_one = is_sparse[at] or len(suspects) > 1 or is_cash(names[at])
            shortest = 0 if may_be_of_one and not is_echo[at] else 1
            runs = parts[last:at][::-1].cumsum()[shortest:]
            wholes = [run.sum() for run in (parts[last:at], parts[:at], parts[at:following], parts)]
            agrees = np.isclose(values[at], runs, rtol=_CENTS).any() or (
                is_plain[at] and np.isclose(values[at], wholes, rtol=_ROUNDING).any()
            )
            # Total is also a company.
            is_sure = is_plain[at] and (bool(self.known) or names[at].lower() != "total")
            if agrees or (is_plain[at] and np.isnan(values[at])):
                last = at
            elif is_sure and names[at] and sizes[at] > parts.sum() / 2:
                self.grid.warn(
                    "total",
                    f"{names[at]!r} is {values[at]:,.10g}, but the rows add up to"
                    f" {parts.sum():,.10g}. It is left out: check that no row is missing or listed"
                    " twice.",
                )
            else:
                found[at] = False
        # What follows the last total, such as buying power, is no position.
        ends_all = last and is_plain[last] and "sub" not in names[last].lower() and self.known
        if ends_all and is_other[last:].all() and not any(map(is_cash, names[last + 1 :])):
            found[last:] |= is_sparse[last:] | (len(self.offered) == 1)
        return np.asarray(found)


def unused_columns(wanted: Sequence[str], grid: Grid) -> list[int]:
    """The columns headed otherwise, where the names and the values have headers of their own."""
    wanted = [key(grid.hints.column), *wanted] if grid.hints.column else wanted
    for keys in ([key(cell) for cell in row] for row in grid.head):
        if set(keys) & set(LABEL_HEADERS) and set(keys) & set(wanted) - set(HOLDING):
            return [c for c, name in enumerate(keys) if name not in ("", *wanted, *LABEL_HEADERS)]
    return []


def _upright(grid: Grid, wanted: Sequence[str]) -> Grid:
    """Turns a row of names over a row of numbers, which may start with a label, on its side."""
    if len(grid) != 2 or best_column(grid.head[0], (*wanted, *LABEL_HEADERS)) is not None:
        return grid
    pairs = list(zip(*grid.head, strict=True))
    named = pairs[not is_number(pairs[0][1]) :]
    if len(named) < 2 or not all(n and not is_number(n) and is_number(v) for n, v in named):
        return grid
    csv.writer(text := io.StringIO(), delimiter=grid.delimiter).writerows(pairs)
    turned = Grid(grid.name, text.getvalue().encode(), grid.hints, grid.delimiter)
    turned.assumed, turned.digests, turned.seen = grid.assumed, grid.digests, grid.seen
    return turned


def find_header(
    grid: Grid, wanted: Sequence[str], assets: Collection[str]
) -> tuple[int, list[str]]:
    """The row above the first value (−1 if none is), and each column's name, which may be ""."""
    head = grid.head
    texts = [sum(map(bool, cells)) > 1 and not any(map(is_number, cells)) for cells in head]
    numeric = [sum(map(bool, cells)) > 1 and any(map(is_number, cells)) for cells in head]
    if not any(numeric):
        raise grid.error("it needs a row for each name, with a number beside it.")
    keys = (*wanted, *LABEL_HEADERS)
    headed = [
        row
        for row, cells in enumerate(head)
        if (texts[row] or not (numeric[row] or cells[0]))
        and best_column(cells, keys) is not None
        and any(numeric[row:])
    ]
    start = numeric.index(True, headed[0] if headed else 0)
    width = max(map(filled_width, head[start : start + 1] + [head[row] for row in headed[-1:]]))
    tops = [row for row in headed if row < start] or [row for row in range(start) if texts[row]]
    top = tops[-1] if tops else start - 1
    header = head[top][: filled_width(head[top])] if tops else []
    if not headed and any(cell in assets or _is_failed_number(cell) for cell in header):
        top, header = top - 1, []  # Not a header, but a first row that lacks its number.
    lone = [cell for cell in head[top] if cell]
    is_series = head[top] == ["", "0"]  # As pandas heads one that has no name.
    if not tops and start and len(lone) == 1 and lone[0] in assets and not is_series:
        top -= 1  # A lone asset is a first row that lacks its number, and no title.
    return top, header + [""] * (0 if len(header) > 1 else width - len(header))


def _is_failed_number(cell: str) -> bool:
    return bool(cell) and (cell in GAPS or bool(_SPOILT_NUMBER.search(cell))) and not is_date(cell)
