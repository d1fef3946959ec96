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


def read_numbers(
    grid: Grid,
    rows: Rows,
    columns: Mapping[int, str],
    codes: Collection[str] | None = None,
    *,
    exact: bool = False,
) -> tuple[Floats, Mask]:
    """The values in the named columns, with NaN for gaps, and which had a percent sign.

    `codes` are the user's own words for a gap, in a file that may have them. `exact` reads each
    cell in Python, since pandas may miss a number's last bit.
    """
    gaps = GAPS.union(codes or ())
    mark = _decimal_mark(grid, rows, list(columns))
    if mark == ",":
        grid.assumed.append("decimal commas")
    values = np.empty((len(rows), len(columns)), order="F")
    percent = np.zeros(values.shape, dtype=bool, order="F")
    names, part = list(columns.values()), slice(0)
    for frame in grid.parts(rows, list(columns), "" if exact else mark, gaps):
        part = slice(part.stop, part.stop + len(frame))
        plain = np.array([dtype.kind in "fiu" for dtype in frame.dtypes])
        values[part, plain] = frame.loc[:, plain].to_numpy(np.float64, na_value=np.nan)
        for column in np.flatnonzero(~plain | np.isinf(values[part]).any(axis=0)).tolist():
            places, distinct = pd.factorize(frame.iloc[:, column], use_na_sentinel=False)
            cells = list(map(as_text, distinct.tolist()))
            read = [math.nan if cell in gaps else number(cell, mark) for cell in cells]
            if None in read:
                cell = cells[wrong := read.index(None)]
                why = f"lacks the decimal mark {mark!r}" if is_number(cell) else "is not a number"
                is_code = codes is not None and cell.isalpha()
                raise grid.error(
                    f"{cell[:40]!r} for {names[column]} {why}. Correct the cell, or empty it."
                    + f" If it stands for a gap, pass --missing {cell[:40]}." * is_code,
                    rows[part][(places == wrong).argmax()],
                )
            values[part, column] = np.array(read)[places]
            percent[part, column] = np.array(["%" in cell for cell in cells])[places]
    return values, percent


def _decimal_mark(grid: Grid, rows: Rows, columns: list[int]) -> str:
    """The mark of the first number that can be read in one way only."""
    doubt = None
    # 1.234 is above a thousand only in countries where commas do not part the cells.
    points_in_doubt = grid.delimiter == ";" or (grid.hints.decimal and grid.delimiter != ",")
    for cell in _unclear_cells(grid, rows, columns) if points_in_doubt or grid.has_commas else ():
        point, comma = number(cell, "."), number(cell, ",")
        if (point is None) != (comma is None):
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
    for frame in grid.parts(rows, columns, grid.delimiter, GAPS):
        for _, column in frame.select_dtypes(exclude="number").items():
            yield from map(as_text, column.unique())
