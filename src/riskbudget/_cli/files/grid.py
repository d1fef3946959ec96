"""A file as rows of text, whatever its format, and what was assumed in reading it."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

from riskbudget._base.errors import InputError
from riskbudget._base.text import listing
from riskbudget._cli.settings import Hints

T = TypeVar("T")

#: A table's header and first rows are looked for among this many rows.
HEAD_ROWS = 200
MAX_LINES = 20_000_000
MAX_COLUMNS = 200_000
#: No number or date is longer, and patterns are slow on a cell that is.
LONGEST_VALUE = 100

#: A quote that stays open for more lines than this is a stray one, not a cell with line breaks.
_MOST_LINES_IN_CELL = 20
_QUOTED = re.compile(r'"[^"]*"')
_OPENS_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*$')
_COMMENT = re.compile(r'"?(?:```|//|#(?![,;\t|"\d]|N/A|[A-Z/0]+[!?]))')
#: Invisible marks go; no-break spaces and full-width letters become the plain ones they look like.
_LOOKALIKES = (
    dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
    | {0xA0: ord(" ")}
    | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
)

TOTAL = re.compile(r"(?:grand |sub|portfolio )?(?:totals?|sum|summe|gesamt)\W*", re.IGNORECASE)

#: What heads a column of assets' names, as `key` spells it, best first.
ASSET_HEADERS = (
    *("asset", "assets", "ticker", "tickers", "symbol", "symbols", "tic", "ric", "isin", "cusip"),
    *("sedol", "permno", "security", "instrument", "stock", "fund", "code", "name", "id"),
)


def key(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


def best_column(header: Sequence[str], wanted: Iterable[str]) -> int | None:
    """The column headed by the earliest of the wanted keys."""
    keys = [key(cell) for cell in header]
    return next((keys.index(name) for name in wanted if name in keys), None)


@dataclass(frozen=True, eq=False)
class Loaded(Generic[T]):
    """What a file holds, a line that says so, and sentences about what was left out."""

    value: T
    summary: str
    notes: tuple[str, ...] = ()


@dataclass(eq=False)
class Grid:
    """The rows of a file that hold something. They are split into cells only on demand.

    Attributes:
        name: The file, as messages call it.
        lines: Each row as delimited text.
        line_numbers: Where each row is in the file.
        comments: The lines that were left out as comments.
        assumed: Phrases for the summary line.
        notes: Sentences about what was left out.
    """

    name: str
    hints: Hints
    delimiter: str
    lines: list[str]
    line_numbers: list[int]
    comments: list[str]
    assumed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_text(cls, name: str, text: str, hints: Hints, delimiter: str | None = None) -> Grid:
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        if text.count("\n") > MAX_LINES:
            raise InputError(f"{name} has more than {MAX_LINES:,} lines, which is the limit.")
        lines = text.split("\n")
        if '"' in text:
            _join_broken_cells(lines)
        if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
            delimiter, lines[0] = declared[1], ""
        kept, numbers, comments = [], [], []
        for number, line in enumerate(lines, 1):
            if _COMMENT.match(line):
                comments.append(line)
            elif line.strip(' \t,;|"-=:\xa0\x1a'):
                kept.append(line)
                numbers.append(number)
        if not kept:
            raise InputError(f"{name} is empty.")
        delimiter = delimiter or _delimiter(kept[:HEAD_ROWS])
        if delimiter is None:
            delimiter, kept = "\t", ["\t".join(line.split()) for line in kept]
        if max(line.count(delimiter) for line in kept) > MAX_COLUMNS:
            raise InputError(f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit.")
        grid = cls(name, hints, delimiter, kept, numbers, comments)
        marks = kept[len(kept) // 2].count(delimiter)
        if like_rows := [repr(c[:40]) for c in comments if c.count(delimiter) == marks > 0]:
            grid.note(f"skipped as comments: {listing(like_rows, most=3)}.")
        return grid

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, padded to one width."""
        rows = [self.row(row) for row in range(min(len(self), HEAD_ROWS))]
        width = max(map(len, rows))
        return [cells + [""] * (width - len(cells)) for cells in rows]

    def row(self, row: int) -> list[str]:
        cells = self._split(row)
        plain = self.lines[row].isascii() and "'" not in self.lines[row]
        return list(map(str.strip if plain else clean, cells))

    def column(self, rows: Iterable[int], column: int) -> list[str]:
        split = (self._split(row, column + 1) for row in rows)
        return [clean(cells[column]) if column < len(cells) else "" for cells in split]

    def transpose(self) -> None:
        """Turns a file of a few rows on its side. Errors then point at its last line."""
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter).writerows(zip(*self.head, strict=True))
        self.lines = text.getvalue().splitlines()
        self.line_numbers = [self.line_numbers[-1]] * len(self.lines)
        del self.head

    def require_width(self, rows: Iterable[int], width: int) -> None:
        """Refuses a row with too few or too many cells: its values may be in the wrong columns."""
        for row in rows:
            line = self.lines[row]
            if line.count(self.delimiter) + 1 == width and '"' not in line:
                continue
            cells = self.row(row)
            if len(cells) < width or any(cells[width:]):
                raise self.error(
                    f"it has {len(cells):,} cells where the table has {width:,} columns. Give each"
                    f" column one cell, and put quotes around any that holds {self.delimiter!r}.",
                    row,
                )

    def error(self, message: str, row: int | None = None) -> InputError:
        place = "" if row is None else f", line {self.line_numbers[row]:,}"
        return InputError(f"{self.name}{place}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"{self.name}: {message}")

    def note_skipped(self, rows: Sequence[int]) -> None:
        if rows:
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            text = self.lines[rows[0]].strip(self.delimiter)[:40]
            self.note(f"skipped line {self.line_numbers[rows[0]]:,} ({text!r}){more}: not data.")

    def respell(self, cells: Sequence[str], spellings: Mapping[str, str]) -> list[str]:
        if spellings:
            self.note(f"read {listing(f'{old!r} as {new!r}' for old, new in spellings.items())}.")
        return [spellings.get(cell, cell) for cell in cells]

    def loaded(self, value: T, *facts: str) -> Loaded[T]:
        return Loaded(value, summary(self.name, [*facts, *self.assumed]), tuple(self.notes))

    def _split(self, row: int, most: int = -1) -> list[str]:
        line = self.lines[row]
        if '"' not in line:
            return line.split(self.delimiter, most)
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise self.error(f"its quotes cannot be read ({error}).", row) from None


def respellings(names: Iterable[str]) -> dict[str, str]:
    """The usual spelling of each name that differs from it only in case or a full stop."""
    usual: dict[str, str] = {}
    spellings = {
        name: usual.setdefault(name.casefold().rstrip("."), name)
        for name, _ in Counter(names).most_common()
    }
    return {name: spelling for name, spelling in spellings.items() if name != spelling}


def filled_width(cells: Sequence[str]) -> int:
    return next((column + 1 for column in reversed(range(len(cells))) if cells[column]), 0)


def summary(name: str, facts: Iterable[str]) -> str:
    return f"Read {name}: {', '.join(facts)}."


def clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_LOOKALIKES))
    cell = cell.strip()
    # The apostrophe that keeps a name from being taken for a formula is not part of the name.
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def _join_broken_cells(lines: list[str]) -> None:
    """Puts each quoted cell on one line, and leaves empty lines so that numbering holds."""
    for first, line in enumerate(lines):
        if line.count('"') % 2 and _OPENS_QUOTE.search(line):
            for last in range(first + 1, min(first + _MOST_LINES_IN_CELL, len(lines))):
                joined = " ".join(lines[first : last + 1])
                if joined.count('"') % 2 == 0:
                    lines[first : last + 1] = [joined] + [""] * (last - first)
                    break


def _delimiter(lines: list[str]) -> str | None:
    """The mark that cuts the most lines into equally many cells; None for runs of spaces."""
    bare = [_QUOTED.sub("", line) if '"' in line else line for line in lines]
    agreeing = {}
    for mark in "\t;|,":
        counts = Counter(line.count(mark) for line in bare if mark in line)
        agreeing[mark] = max(counts.values(), default=0)
    most = max(agreeing.values())
    if most == 0 or (most == 1 and len(lines) > 3):  # One line with a comma is a title.
        return None
    # Commas also turn up in titles and numbers, so any other mark that comes close wins.
    return next(mark for mark, count in agreeing.items() if count >= 0.6 * most)
