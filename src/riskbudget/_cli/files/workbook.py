"""One sheet of a workbook as a grid."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from riskbudget._base.errors import InputError
from riskbudget._base.extras import require_extra
from riskbudget._base.text import listing
from riskbudget._cli.files.grid import HEAD_ROWS, Grid, filled_width, require_within
from riskbudget._cli.files.names import key
from riskbudget._cli.settings import Hints


def workbook_grid(name: str, content: bytes, hints: Hints, wanted: Sequence[str]) -> Grid:
    openpyxl = require_extra("openpyxl", "excel", f"Reading {name}")
    text, width = io.StringIO(), 1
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
        for number, row in enumerate(_values(name, content, sheet, stored[sheet.title]), 1):
            require_within(name, number * (width := max(width, len(row))), "cells")
            cells = ["" if cell is None else " ".join(str(cell).splitlines()) for cell in row]
            csv.writer(text).writerow(cells[: filled_width(cells)])
    grid = Grid(name, text.getvalue().encode(), hints, ",")
    grid.widths[:] = grid.widths.max()  # A sheet has no short rows.
    grid.assumed += assumed
    return grid


def _choose_sheet(
    name: str, sheets: list[Any], hints: Hints, wanted: Sequence[str]
) -> tuple[Any, list[str]]:
    if len(sheets) == 1:
        return sheets[0], []
    if hints.sheet is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == hints.sheet.casefold()]
    else:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = [sheet for sheet in visible if key(sheet.title) in wanted]
        found = found or [sheet for sheet in visible if _holds_table(sheet)]
    if not found:
        what = "that holds a table" if hints.sheet is None else repr(hints.sheet)
        titles = listing(repr(sheet.title) for sheet in sheets)
        raise InputError(f"{name} has no sheet {what}. Give --sheet one of {titles}.")
    doubt = f", the first of {len(found)} with a table (--sheet)" if len(found) > 1 else ""
    return found[0], [f"sheet {found[0].title!r}{doubt}"]


def _holds_table(sheet: Any) -> bool:
    return sum(len(row) - row.count(None) > 1 for row in islice(sheet.values, HEAD_ROWS)) > 1


def _values(name: str, content: bytes, written: Any, stored: Any) -> Iterator[list[Any]]:
    """Each row's values. A formula that was never calculated would pass for a gap, or for 0."""
    results = enumerate(stored.rows)
    unknown, zero, calculated = None, None, False
    for number, row in enumerate(written.rows):
        if formulas := [column for column, cell in enumerate(row) if cell.data_type == "f"]:
            row = next(cells for at, cells in results if at == number)
        for cell in (row[column] for column in formulas):
            if cell.value is None and cell.data_type != "str":  # Empty text is a result.
                unknown = unknown or cell
            zero, calculated = zero or cell, calculated or cell.value != 0
        yield [cell.value for cell in row]
    if zero and not calculated:  # XlsxWriter stores 0 for each, and asks for a calculation.
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            asks = re.search(rb'fullCalcOnLoad="(1|true)"', packed.read("xl/workbook.xml"))
        unknown = zero if asks else None
    if unknown:
        raise InputError(
            f"{name}: cell {unknown.coordinate} of sheet {written.title!r} is a formula with no"
            " stored value. Open the workbook in a spreadsheet and save it, or write values."
        )
