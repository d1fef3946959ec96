"""A file as rows of cells, and what was assumed in reading it.

Python splits the few rows that show where a table lies. pandas reads its body, a part at a time.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskbudget._base.errors import InputError, Message, join
from riskbudget._base.reporting import warn
from riskbudget._base.text import listing
from riskbudget._io.hints import Hints
from riskbudget._io.names import clean
from riskbudget._io.seen import Seen

T = TypeVar("T")
Positions: TypeAlias = NDArray[np.integer[Any]]
Rows: TypeAlias = Sequence[int] | Positions

LIMITS = {
    "MB": 500,  # Once unpacked.
    "lines": 20_000_000,
    "columns": 200_000,
    "cells": 50_000_000,  # In a sheet or a Parquet file.
    "dates or names": 5_000_000,
    "values": 80_000_000,  # Dates times assets, or a matrix.
}
#: A table's header and first rows are looked for among this many rows, or fewer if they are wide.
HEAD_ROWS, _FEWEST_HEAD_ROWS, _HEAD_CELLS = 200, 20, 10_000
#: No number or date is longer than this, and patterns are slow on a cell that is.
LONGEST_VALUE = 100
#: pandas needs up to 30 times the memory of the text that it is given.
_PART_BYTES = 2**25

_EMPTY = rb'(?:[ \t,;|"=:\x1a-]|\xc2\xa0)*+\n'
_SKIPPED = re.compile(_EMPTY + rb'|("?(?:```|//|#(?![,;\t|"\d]|N/A|[A-Z/0]+[!?])).*)')
_IS_ALPHANUMERIC = np.array([bytes([byte]).isalnum() for byte in range(256)])
_QUOTED = re.compile(rb'"[^"\n]*"')
_OPENS_QUOTE = re.compile(rb'(?m)(?:^|[,;\t|]) *"(?:[^"\n]|"")*$')
_PAIRED = rb'[^"\n]*+(?:"[^"\n]*+"[^"\n]*+)*+'
#: A quote that stays open for more than 20 lines is a stray one, not a cell with line breaks.
_BROKEN_ROW = re.compile(rb'(?m)^%b".*(?:\n(?:%b\n){0,18}%b".*)?' % (_PAIRED, _PAIRED, _PAIRED))


@dataclass(frozen=True, eq=False)
class Loaded(Generic[T]):
    """What a reader found in a file.

    Attributes:
        summary: One line that says what was read, and what was assumed.
        remarks: Sentences about what was left out.
        digests: The SHA-256 of each file that was read, by its path.
    """

    value: T
    summary: str
    remarks: tuple[str, ...]
    digests: dict[str, str]


def require_within(name: str, size: float, unit: str) -> None:
    if size > LIMITS[unit]:
        raise InputError(f"{name} has more than {LIMITS[unit]:,} {unit}, which is the limit.")


class Grid:
    """The rows of UTF-8 text that hold something.

    Attributes:
        name: The file, as messages call it.
        line_numbers: Where each row is in the file.
        widths: How many cells each row has.
        comments: The lines that were left out as comments.
        assumed: Phrases for the summary line.
        remarks: Sentences about what was left out.
        digests: The SHA-256 of the file, by its path.
        seen: The header and the columns' roles, which readers record for `error` to show.
        epoch: The day that a spreadsheet's serial numbers count from.
        has_percent_format: Whether its percent signs come from a workbook's format of fractions.
    """

    epoch = datetime(1899, 12, 30)
    has_percent_format = False

    def __init__(self, name: str, text: bytes, hints: Hints, delimiter: str | None = None) -> None:
        self.name, self.hints, self.seen = name, hints, Seen()
        self.assumed: list[str] = []
        self.remarks: list[str] = []
        self.digests: dict[str, str] = {}
        if declared := re.match(rb'(?i)"?sep=([\t -~])[^\r\n]*', text):
            delimiter, text = declared[1].decode(), text[declared.end() :]
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        text = b"\n".join((b"", text, b""))  # Line n then runs from break n − 1 to break n.
        if b'"' in text and b'"' in _only(text, b'"\n').replace(b'""', b""):
            text = _BROKEN_ROW.sub(_on_one_line, text)
        self._text, self._breaks = text, _breaks(name, text)
        self.line_numbers, self.comments = _filled_lines(text, self._breaks[:-1] + 1)
        if not len(self):
            raise InputError(f"{name} is empty.")
        delimiter = delimiter or _delimiter(map(self.line, range(len(self))[:HEAD_ROWS]))
        if delimiter is None:
            tabbed = io.BytesIO()
            tabbed.writelines(b"\t".join(line.split()) + b"\n" for line in io.BytesIO(text))
            self._text = tabbed.getvalue()
            self._breaks = _breaks(name, self._text)
        self.delimiter = delimiter or "\t"
        marks = _only(self._text, f'{self.delimiter}"\n'.encode()).replace(b'""', b"")
        self.widths = np.diff(_breaks(name, _QUOTED.sub(b"", marks)))[self.line_numbers - 1]
        require_within(name, self.widths.max(), "columns")
        usual = self.widths[len(self) // 2] - 1
        if rows := [repr(c[:40]) for c in self.comments if c.count(self.delimiter) == usual > 0]:
            self.remark(f"skipped as comments: {listing(rows, most=3)}.")

    def __len__(self) -> int:
        return len(self.line_numbers)

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, padded to one width."""
        count = self.widths[:HEAD_ROWS].cumsum().searchsorted(_HEAD_CELLS) + _FEWEST_HEAD_ROWS
        rows = [self.row(row) for row in range(min(len(self), HEAD_ROWS, int(count)))]
        width = max(map(len, rows))
        return [cells + [""] * (width - len(cells)) for cells in rows]

    @property
    def has_commas(self) -> bool:
        """Whether any cell may hold a comma."""
        return (b'"' if self.delimiter == "," else b",") in self._text

    def line(self, row: int) -> str:
        number = self.line_numbers[row]
        return self._text[self._breaks[number - 1] + 1 : self._breaks[number]].decode()

    def row(self, row: int) -> list[str]:
        line = self.line(row)
        try:
            quoted = csv.reader([line], delimiter=self.delimiter, skipinitialspace=True)
            cells = next(quoted) if '"' in line else line.split(self.delimiter)
        except csv.Error as error:
            raise self.error(f"its quotes cannot be read ({error}).", row) from None
        return list(map(str.strip if line.isascii() and "'" not in line else clean, cells))

    def parts(
        self, rows: Rows, texts: Rows, others: Rows = (), mark: str = "", gaps: Collection[str] = ()
    ) -> Iterator[pd.DataFrame]:
        """Ascending rows, a part at a time, with columns labelled by their positions.

        The columns `texts` come as written, and `others` as numbers where they are plain ones.
        """
        lines, columns = self.line_numbers[rows], sorted({*texts, *others})
        cuts = self._breaks[lines].searchsorted(range(_PART_BYTES, len(self._text), _PART_BYTES))
        places, written = range(columns[-1] + 1), set(texts)
        header = self.delimiter.join(map(str, places)).encode()
        if written:  # A first row of words stops pandas from taking a category 0700 for 700.
            words = ("x" if column in written else "0" for column in places)
            header += f"\n{self.delimiter.join(words)}".encode()
        text, breaks = memoryview(self._text), self._breaks
        for part in filter(len, np.split(lines, cuts)):
            runs = np.split(part, np.flatnonzero(np.diff(part) > 1) + 1)
            spans = (text[breaks[run[0] - 1] : breaks[run[-1]]] for run in runs)
            try:
                frame = pd.read_csv(
                    io.BytesIO(b"".join((header, *spans))),
                    sep=self.delimiter,
                    decimal=mark if mark not in self.delimiter else "\x01",
                    usecols=columns,
                    index_col=False,
                    dtype=dict.fromkeys(map(str, texts), "category") or None,
                    na_values={str(c): list(gaps) for c in others} if written else list(gaps),
                    keep_default_na=False,
                    skipinitialspace=True,
                    low_memory=False,
                )
                frame = frame.iloc[1:] if written else frame
            except ValueError:
                frame = pd.DataFrame()
            if len(frame) != len(part):
                raise self.error("a quote is not closed.")
            frame.columns = pd.Index(columns)
            yield frame

    def encode(self, frame: pd.DataFrame, columns: Rows, places: dict[str, int]) -> Positions:
        """Each cell's place among the distinct texts, which this adds to."""
        codes = np.empty((len(frame), len(columns)), np.int32, order="F")
        for at, column in enumerate(columns):
            own, values = pd.factorize(frame[column], use_na_sentinel=False)
            found = [places.setdefault(as_text(value), len(places)) for value in values.tolist()]
            codes[:, at] = np.array(found, np.int32)[own]
        require_within(self.name, len(places), "dates or names")
        return codes

    def cells(self, rows: Rows, columns: Rows) -> NDArray[Any]:
        """The text of each row in each column."""
        places: dict[str, int] = {}
        codes = [self.encode(part, columns, places) for part in self.parts(rows, columns)]
        return np.array(list(places), dtype=object)[np.concatenate(codes)]

    def require_width(self, rows: Rows, width: int) -> None:
        """Refuses a row with too few or too many cells: its values may be in the wrong columns."""
        rows, widths = np.asarray(rows), self.widths[rows]
        wrong = widths < width
        if (longer := widths > width).any():
            spare = self.parts(rows[longer], (), range(width, widths.max()), gaps=[""])
            wrong[longer] = np.concatenate([part.notna().any(axis=1) for part in spare])
        for row in rows[wrong]:
            if len(cells := self.row(row)) != width:
                raise self.error(
                    f"it has {len(cells):,} cells where the table has {width:,} columns. Give each"
                    f" column one cell, and put quotes around any that holds {self.delimiter!r}.",
                    row,
                )

    def error(self, message: str, row: int | None = None) -> InputError:
        """A refusal, followed by what was seen of the file."""
        place = "" if row is None else f", line {self.line_numbers[row]:,}"
        first_row = self.line(0).split(self.delimiter)
        return InputError(Message(f"{self.name}{place}: ", message, self.seen.account(first_row)))

    def leave_out(self, columns: Collection[int], what: str) -> None:
        """Names columns that are not read. `what` says what they hold, such as "text"."""
        if columns:
            self.seen.roles.update(dict.fromkeys(columns, f"left out as {what}"))
            self.remark(f"left out columns of {what}: {self.seen.names(columns, most=8)}.")

    def remark(self, message: str) -> None:
        self.remarks.append(f"{self.name}: {message}")

    def warn(self, cause: str, message: str) -> None:
        warn(cause, f"{self.name}: ", message)

    def remark_skipped(self, rows: Sequence[int]) -> None:
        if rows:
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            text = self.line(rows[0]).strip(self.delimiter)[:40]
            self.remark(f"skipped line {self.line_numbers[rows[0]]:,} ({text!r}){more}: not data.")

    def respell(self, cells: Sequence[str], spellings: Mapping[str, str]) -> list[str]:
        if spellings:
            self.remark(f"read {listing(f'{old!r} as {new!r}' for old, new in spellings.items())}.")
        return [spellings.get(cell, cell) for cell in cells]

    def loaded(self, value: T, *facts: str) -> Loaded[T]:
        summary = Message(f"Read {self.name}: ", join(", ", [*facts, *self.assumed]), ".")
        return Loaded(value, summary, tuple(self.remarks), self.digests)


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return clean(value)
    is_gap = value is None or value is pd.NA or (value != value) is True
    return "" if is_gap else str(value).removesuffix(".0")


def filled_width(cells: Sequence[str]) -> int:
    return next((column + 1 for column in reversed(range(len(cells))) if cells[column]), 0)


def _only(text: bytes, kept: bytes) -> bytes:
    return text.translate(None, bytes(set(range(256)).difference(kept)))


def _breaks(name: str, text: bytes) -> Positions:
    is_break = np.frombuffer(text, np.uint8) == ord("\n")
    require_within(name, int(np.count_nonzero(is_break)) - 3, "lines")
    return np.flatnonzero(is_break).astype(np.int32)


def _filled_lines(text: bytes, starts: Positions) -> tuple[Positions, list[str]]:
    """The numbers of the lines that are neither empty nor comments, and the comments."""
    octets = np.frombuffer(text, np.uint8)
    is_filled, comments = _IS_ALPHANUMERIC[octets[starts + (octets[starts] == ord('"'))]], []
    for line in np.flatnonzero(~is_filled):
        is_filled[line] = not (skipped := _SKIPPED.match(text, starts[line]))
        comments += [skipped[1].decode()] if skipped and skipped[1] else []
    return np.flatnonzero(is_filled).astype(np.int32) + 1, comments


def _on_one_line(found: re.Match[bytes]) -> bytes:
    """A row with its quoted cell closed on its first line, then empty lines to keep numbering."""
    if not _OPENS_QUOTE.search(row := found[0]):
        return row
    return row.replace(b"\n", b" ") + (_only(row, b"\n") or b'"')


def _delimiter(lines: Iterable[str]) -> str | None:
    """The mark that cuts the most lines into equally many cells; None for runs of spaces."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    counts = {mark: Counter(line.count(mark) for line in bare if mark in line) for mark in "\t;|,"}
    agreeing = {mark: max(counts[mark].values(), default=0) for mark in counts}
    most = max(agreeing.values())
    if most == 0 or (most == 1 and len(bare) > 3):  # One line with a comma is a title.
        return None
    # Commas also turn up in titles and numbers, so any other mark that comes close wins.
    return next(mark for mark, count in agreeing.items() if count >= 0.6 * most)
