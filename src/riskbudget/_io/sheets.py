"""Which sheet of a workbook to read: the one that is named, or the first that holds a table."""

from collections.abc import Sequence
from datetime import date
from itertools import islice
from typing import Any, Literal, TypeAlias

from riskbudget._base.errors import InputError, Message
from riskbudget._base.text import listing
from riskbudget._inputs.spelling import fold, key
from riskbudget._io.dates import is_plain_date
from riskbudget._io.grid import HEAD_ROWS, as_text
from riskbudget._io.hints import Hints
from riskbudget._io.messages import hint
from riskbudget._io.numbers import is_number, is_text

#: What a reader's table is made of: any words, a figure on most rows, or little but numbers.
Contents: TypeAlias = Literal["words", "figures", "numbers"]


def choose_sheet(
    name: str, sheets: list[Any], hints: Hints, wanted: Sequence[str], contents: Contents
) -> tuple[Any, list[str]]:
    """The sheet, and the summary's words for it. Notes are passed over for a fitting table."""
    if len(sheets) == 1:
        return sheets[0], []
    if hints.sheet is not None:
        found = [sheet for sheet in sheets if fold(sheet.title) == fold(hints.sheet)]
    else:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = [sheet for sheet in visible if key(sheet.title) in wanted]
        if not found:
            tables = [(sheet, rows) for sheet in visible if (rows := _body(sheet))]
            found = [sheet for sheet, rows in tables if _fits(rows, contents)]
            found = found or [sheet for sheet, _ in tables]
    if not found:
        what = "that holds a table" if hints.sheet is None else repr(hints.sheet)
        titles = listing(repr(sheet.title) for sheet in sheets)
        raise InputError(
            Message(f"{name} has no sheet {what}. Give ", hint("sheet"), f" one of {titles}.")
        )
    among = Message(f", the first of {len(found)} with a table (", hint("sheet"), ")")
    return found[0], [Message(f"sheet {found[0].title!r}", among if len(found) > 1 else "")]


def _body(sheet: Any) -> list[list[Any]]:
    """The first rows that have several cells, less the one that may be a header."""
    rows = ([cell for cell in row if cell is not None] for row in islice(sheet.values, HEAD_ROWS))
    return [row for row in rows if len(row) > 1][1:]


def _fits(rows: list[list[Any]], contents: Contents) -> bool:
    if contents == "words":
        return True
    kinds = [list(map(_kind, row[:HEAD_ROWS])) for row in rows]
    if contents == "figures":
        return sum("number" in row for row in kinds) >= len(rows) / 2
    # A long history has more words than numbers, but each of its rows has a date too.
    if sum("date" in row and "number" in row for row in kinds) >= len(rows) / 2:
        return True
    return sum(row.count("number") - row.count("word") for row in kinds) > 0


def _kind(value: object) -> str:
    text = as_text(value)
    if isinstance(value, date) or (not isinstance(value, float) and is_plain_date(text)):
        return "date"
    # A formula's result is not at hand here, and most are numbers.
    return "number" if is_number(text) or text.startswith("=") else "word" * is_text(text)
