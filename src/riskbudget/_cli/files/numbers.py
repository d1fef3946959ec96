"""Numbers as people write them: 1,234.50, 1.234,50, $12, 5%, (3.2) and gaps."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from riskbudget._base.types import Floats, Mask
from riskbudget._cli.files.grid import LONGEST_VALUE, Grid, Rows, as_text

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
_PLAIN = re.compile(r"-?\d+\.?\d*")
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
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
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


def read_numbers(
    grid: Grid, rows: Rows, columns: Mapping[int, str], *, exact: bool = False
) -> tuple[Floats, Mask]:
    """The values in the named columns, with NaN for gaps, and which had a percent sign.

    `exact` reads each cell in Python, since pandas may miss a number's last bit.
    """
    mark, listed = decimal_mark(grid, rows, list(columns)), list(columns)
    parts = grid.parts(rows, listed) if exact else grid.parts(rows, (), listed, mark, GAPS)
    values, percent = map(
        np.concatenate, zip(*(as_numbers(p, listed, mark) for p in parts), strict=True)
    )
    require_numbers(grid, rows, columns, values)
    return values, percent


def as_numbers(
    frame: pd.DataFrame, columns: list[int], mark: str, gaps: Collection[str] = GAPS
) -> tuple[Floats, Mask]:
    """A part's values, and which had a percent sign. What is no number and no gap is infinite."""
    values = np.empty((len(frame), len(columns)), order="F")
    percent = np.zeros_like(values, bool)
    for at, column in enumerate(frame[label] for label in columns):
        if column.dtype.kind in "fiu":
            values[:, at] = column.to_numpy(np.float64)
            continue
        places, distinct = pd.factorize(column, use_na_sentinel=False)
        cells = list(map(as_text, distinct.tolist()))
        read = (math.nan if cell in gaps else number(cell, mark) for cell in cells)
        values[:, at] = np.array([math.inf if n is None else n for n in read])[places]
        percent[:, at] = np.array(["%" in cell for cell in cells])[places]
    return values, percent


def require_numbers(
    grid: Grid, rows: Rows, columns: Mapping[int, str], values: Floats, advice: str = ""
) -> None:
    if (wrong := np.isinf(values)).any():
        row, position = divmod(int(wrong.argmax()), len(columns))
        column, name = list(columns.items())[position]
        cell = grid.row(rows[row])[column][:40]
        why = "lacks the others' decimal mark" if is_number(cell) else "is not a number"
        advice = advice.format(cell) * cell.isalpha()
        raise grid.error(f"{cell!r} for {name} {why}. Correct or empty it.{advice}", rows[row])


def decimal_mark(grid: Grid, rows: Rows, columns: list[int]) -> str:
    """The mark of the first number that can be read in one way only."""
    doubt = None
    # 1.234 is above a thousand only in countries where commas do not part the cells.
    points_in_doubt = grid.delimiter == ";" or (grid.hints.decimal and grid.delimiter != ",")
    for cell in _unclear_cells(grid, rows, columns) if points_in_doubt or grid.has_commas else ():
        point, comma = number(cell, "."), number(cell, ",")
        if (point is None) != (comma is None):
            grid.assumed += ["decimal commas"] * (point is None)
            return "." if comma is None else ","
        if point != comma and ("," in cell or points_in_doubt):
            doubt = doubt or f"{cell!r} may be {point:g} or {comma:g}."
    if doubt and not grid.hints.decimal:
        raise grid.error(f"{doubt} Say which with --decimal point or --decimal comma.")
    return "," if doubt and grid.hints.decimal == "comma" else "."


def _unclear_cells(grid: Grid, rows: Rows, columns: list[int]) -> Iterator[str]:
    """The first rows' cells, which mostly settle it, then those in columns of more than digits."""
    for cells in map(grid.row, rows[:3]):
        yield from (cells[column] for column in columns if column < len(cells))
    for frame in grid.parts(rows, (), columns, gaps=GAPS):
        for _, column in frame.select_dtypes(exclude="number").items():
            yield from map(as_text, column.unique())
