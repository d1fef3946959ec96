"""Numbers as people write them: 1,234.50, 1.234,50, $12, 5%, (3.2) and gaps."""

from __future__ import annotations

import io
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from riskbudget._base.types import Floats, Mask
from riskbudget._cli.files.grid import LONGEST_VALUE, Grid

#: What spreadsheets, data vendors and statistics packages write in a gap.
GAPS = frozenset(
    spelling
    for gap in (
        *("", "-", "--", "–", "—", ".", "NA", "N/A", "N.A.", "NaN", "Null", "None", "ND", "<NA>"),
        *("#N/A", "#NA", "#N/A N/A", "#NV"),
    )
    for spelling in (gap, gap.lower(), gap.upper())
)

_CURRENCY = re.compile(
    r"[A-Z]{0,2}\$|[€£¥₹₩₽₪₺]|USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|HKD|INR|BRL|SEK|NOK|DKK|kr\.?|zł"
)
_DRESSED = re.compile(r"(\()? *([+-]?) *([\d.,][\d.,' ]*?(?:[eE][+-]?\d+)?) *(%?) *(?(1)\)) *(%?)")


def _digits(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two are India's lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}' ]\d{{2,3}})*[{thousands}' ]\d{{3}}"
    return re.compile(rf"(?=\D?\d)(?:\d*|{grouped})(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


def number(cell: str, mark: str) -> float | None:
    """The cell's value under a decimal mark, with 5% as 0.05; None if it is no finite number."""
    if len(cell) > LONGEST_VALUE:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    if cell.endswith("-"):  # As accounting systems write it.
        cell = "-" + cell[:-1]
    dressed = _DRESSED.fullmatch(cell) or _DRESSED.fullmatch(_CURRENCY.sub("", cell).strip())
    if not dressed or not _DIGITS[mark].fullmatch(dressed[3]):
        return None
    value = float(dressed[3].translate(_TO_PYTHON[mark]))
    if dressed[1] or dressed[2] == "-":
        value = -value
    if dressed[4] or dressed[5]:
        value /= 100
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_text(cell: str) -> bool:
    return cell not in GAPS and not is_number(cell)


def decimal_mark(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> str:
    """The mark of the first number that can be read in one way only."""
    doubtful = None
    # 1.234 is above a thousand only in countries where commas do not part the cells.
    points_in_doubt = grid.delimiter == ";" or (grid.hints.decimal and grid.delimiter != ",")
    for row in rows:
        cells = grid.row(row)
        for cell in (cells[column] for column in columns):
            point, comma = number(cell, "."), number(cell, ",")
            if (point is None) != (comma is None):
                return "." if comma is None else ","
            if point != comma and ("," in cell or points_in_doubt):
                doubtful = doubtful or (row, cell, point, comma)
    if grid.hints.decimal or not doubtful:
        return "," if grid.hints.decimal == "comma" and doubtful else "."
    row, cell, point, comma = doubtful
    raise grid.error(
        f"{cell!r} may be {point:g} or {comma:g}. Say which with --decimal point or"
        " --decimal comma.",
        row,
    )


def read_cells(
    grid: Grid, rows: Sequence[int], cells: Sequence[str], mark: str, name: str
) -> Floats:
    """One column's values, with NaN for gaps. Anything else that is no number is an error."""
    values = np.full(len(cells), np.nan)
    for position, cell in enumerate(cells):
        if cell in GAPS:
            continue
        if (value := number(cell, mark)) is None:
            why = (
                f"does not have the decimal mark {mark!r} of the numbers before it"
                if is_number(cell)
                else "is not a number"
            )
            raise grid.error(
                f"{cell[:40]!r} for {name} {why}. Correct the cell, or empty it.", rows[position]
            )
        values[position] = value
    return values


def read_block(grid: Grid, rows: Sequence[int], columns: Mapping[int, str]) -> tuple[Floats, Mask]:
    """The values in the named columns, and which of them had a percent sign.

    pandas' C parser reads the plain columns; only the others are read cell by cell.
    """
    mark = decimal_mark(grid, rows, list(columns))
    if mark == ",":
        grid.assumed.append("decimal commas")
    frame = _parsed(grid, rows, list(columns), mark)[list(columns)]
    plain = np.array([dtype.kind in "fiu" for dtype in frame.dtypes])
    values = np.zeros(frame.shape, order="F")
    values[:, plain] = frame.loc[:, plain].to_numpy(np.float64)
    percent = np.zeros(frame.shape, dtype=bool)
    names = list(columns.values())
    for position in np.flatnonzero(~plain | np.isinf(values).any(axis=0)).tolist():
        cells = [str(cell).strip() for cell in frame.iloc[:, position].tolist()]
        values[:, position] = read_cells(grid, rows, cells, mark, names[position])
        percent[:, position] = ["%" in cell for cell in cells]
    return values, percent


def _parsed(grid: Grid, rows: Sequence[int], columns: list[int], mark: str) -> pd.DataFrame:
    try:
        frame = pd.read_csv(
            io.BytesIO("\n".join(grid.lines[row] for row in rows).encode()),
            sep=grid.delimiter,
            decimal=mark if mark != grid.delimiter else "\x01",  # Quoted: read cell by cell.
            header=None,
            usecols=columns,
            na_values=list(GAPS),
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
        )
        if len(frame) == len(rows):
            return frame
    except ValueError:
        pass
    unclosed = next((row for row in rows if grid.lines[row].count('"') % 2), None)
    raise grid.error("a quote is not closed.", unclosed)
