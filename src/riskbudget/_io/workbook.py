"""One sheet of a workbook as a grid."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeAlias

from riskbudget._base.errors import InputError
from riskbudget._base.extras import require_extra
from riskbudget._io.grid import Grid, require_within
from riskbudget._io.hints import Hints
from riskbudget._io.sheets import Contents, choose_sheet

#: Gives the columns of a grid that cannot bear on what is read from it.
Unused: TypeAlias = Callable[[Grid], Collection[int]]

#: The parts of a number format that are shown as they are, or only make room.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*\]')


def workbook_grid(
    name: str,
    content: bytes,
    hints: Hints,
    wanted: Sequence[str],
    unused: Unused | None,
    contents: Contents,
) -> Grid:
    openpyxl = require_extra("openpyxl", "excel", f"Reading {name}")
    writer, shifts, height, width = csv.writer(text := io.StringIO()), set[int | None](), 0, 0
    unknown: dict[int, str] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it lacks.
        # openpyxl gives a cell's formula or its value, never both.
        written, stored = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
            for data_only in (False, True)
        )
        for sheet in (*written.worksheets, *stored.worksheets):
            sheet.reset_dimensions()  # Many programs declare them wrongly.
        sheet, assumed = choose_sheet(name, written.worksheets, hints, wanted, contents)
        for row in _rows(content, sheet, stored[sheet.title], unknown):
            cells = [_text(cell, shifts) for cell in row]
            while cells and not cells[-1]:  # A cell that has only a format is no part of the table.
                cells.pop()
            if cells:
                height, width = height + 1, max(width, len(cells))
                require_within(name, height * width, "cells")
            writer.writerow(cells)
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
    grid.epoch, grid.has_percent_format = written.epoch, 2 in shifts
    if others := [each.title for each in written.worksheets if each is not sheet]:
        grid.seen.sheets = [sheet.title, *others]
    return grid


def _text(cell: Any, shifts: set[int | None]) -> str:
    """The cell with all its digits, and any percent sign that it shows. Its shift is recorded."""
    if type(value := cell.value) not in (int, float):
        return "" if value is None else " ".join(str(value).splitlines()).strip()
    shifts.add(shift := _percent_shift(cell.number_format) if cell.has_style else None)
    return str(value) if shift is None else f"{Decimal(str(value)).scaleb(shift):f}%"


@lru_cache
def _percent_shift(number_format: str) -> int | None:
    """How many places a format moves the decimal point before a percent sign; None for no sign."""
    if "%" in _LITERAL.sub("", number_format):
        return 2
    return 0 if re.search(r'\\%|" ?%"', number_format) else None


def _rows(
    content: bytes, written: Any, stored: Any, unknown: dict[int, str]
) -> Iterator[Sequence[Any]]:
    """Each row's cells. A formula that was never calculated would pass for a gap, or for 0.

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
        yield row
    if firsts and not calculated:  # XlsxWriter stores 0 for each, and asks for a calculation.
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            if re.search(rb'fullCalcOnLoad="(1|true)"', packed.read("xl/workbook.xml")):
                unknown.update(firsts)
