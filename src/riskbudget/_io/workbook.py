"""One sheet of a workbook as a grid."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice
from typing import Any, TypeAlias

from riskbudget._base.errors import InputError, Message
from riskbudget._base.extras import require_extra
from riskbudget._base.text import listing
from riskbudget._inputs.spelling import fold, key
from riskbudget._io.grid import HEAD_ROWS, Grid, filled_width, require_within
from riskbudget._io.hints import Hints
from riskbudget._io.messages import hint

#: Gives the columns of a grid that cannot bear on what is read from it.
Unused: TypeAlias = Callable[[Grid], Collection[int]]


def workbook_grid(
    name: str, content: bytes, hints: Hints, wanted: Sequence[str], unused: Unused | None
) -> Grid:
    openpyxl = require_extra("openpyxl", "excel", f"Reading {name}")
    text, width = io.StringIO(), 1
    unknown: dict[int, str] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which are not read.
        # openpyxl gives a cell's formula or its value, never both.
        written, stored = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
            for data_only in (False, True)
        )
        for sheet in (*written.worksheets, *stored.worksheets):
            sheet.reset_dimensions()  # Many programs declare them wrongly.
        sheet, assumed = _choose_sheet(name, written.worksheets, hints, wanted)
        for number, row in enumerate(_values(content, sheet, stored[sheet.title], unknown), 1):
            require_within(name, number * (width := max(width, len(row))), "cells")
            cells = ["" if cell is None else " ".join(str(cell).splitlines()) for cell in row]
            csv.writer(text).writerow(cells[: filled_width(cells)])
    body = text.getvalue().encode()
    spare = unused(Grid(name, body, hints, ",")) if unknown and unused and body.strip() else ()
    if cells := [cell for column, cell in unknown.items() if column not in spare]:
        raise InputError(
            f"{name}: cell {cells[0]} of sheet {sheet.title!r} is a formula with no"
            " stored value. Open the workbook in a spreadsheet and save it, or write values."
        )
    grid = Grid(name, body, hints, ",")
    grid.widths[:] = grid.widths.max()  # A sheet has no short rows.
    grid.assumed += assumed
    return grid


def _choose_sheet(
    name: str, sheets: list[Any], hints: Hints, wanted: Sequence[str]
) -> tuple[Any, list[str]]:
    if len(sheets) == 1:
        return sheets[0], []
    if hints.sheet is not None:
        found = [sheet for sheet in sheets if fold(sheet.title) == fold(hints.sheet)]
    else:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = [sheet for sheet in visible if key(sheet.title) in wanted]
        found = found or [sheet for sheet in visible if _holds_table(sheet)]
    if not found:
        what = "that holds a table" if hints.sheet is None else repr(hints.sheet)
        titles = listing(repr(sheet.title) for sheet in sheets)
        raise InputError(
            Message(f"{name} has no sheet {what}. Give ", hint("sheet"), f" one of {titles}.")
        )
    among = Message(f", the first of {len(found)} with a table (", hint("sheet"), ")")
    return found[0], [Message(f"sheet {found[0].title!r}", among if len(found) > 1 else "")]


def _holds_table(sheet: Any) -> bool:
    return sum(len(row) - row.count(None) > 1 for row in islice(sheet.values, HEAD_ROWS)) > 1


def _values(
    content: bytes, written: Any, stored: Any, unknown: dict[int, str]
) -> Iterator[list[Any]]:
    """Each row's values. A formula that was never calculated would pass for a gap, or for 0.

    The first such cell of each column is put in `unknown`.
    """
    results = enumerate(stored.rows)
    firsts, calculated = dict[int, str](), False
    for number, row in enumerate(written.rows):
        if formulas := [column for column, cell in enumerate(row) if cell.data_type == "f"]:
            row = next(cells for at, cells in results if at == number)
        for column, cell in ((column, row[column]) for column in formulas):
            if cell.value is None and cell.data_type != "str":  # Empty text is a result.
                unknown.setdefault(column, cell.coordinate)
            firsts.setdefault(column, cell.coordinate)
            calculated = calculated or cell.value != 0
        yield [cell.value for cell in row]
    if firsts and not calculated:  # XlsxWriter stores 0 for each, and asks for a calculation.
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            if re.search(rb'fullCalcOnLoad="(1|true)"', packed.read("xl/workbook.xml")):
                unknown.update(firsts)
