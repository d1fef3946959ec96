"""Numbers as people write them: 1,234.50, 1.234,50, $12, 5%, (3.2) and gaps."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.errors import Message, join
from riskbudget._base.types import Floats, Mask
from riskbudget._io.grid import LONGEST_VALUE, Grid, Positions, Rows, as_text, require_within
from riskbudget._io.messages import hint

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
    grid: Grid, rows: Rows, columns: Mapping[int, str], beside: Sequence[int] = ()
) -> tuple[Floats, Mask]:
    """The values in the named columns, with NaN for gaps, and which had a percent sign.

    The columns `beside` them are not read, but may show whether 1,200 is above a thousand.
    """
    values, percent, _, _ = read_block(grid, rows, list(columns), beside=beside)
    require_numbers(grid, rows, columns, values)
    return values, percent


def read_block(
    grid: Grid,
    rows: Rows,
    numbers: list[int],
    labels: Rows = (),
    gaps: frozenset[str] = GAPS,
    *,
    as_written: bool = False,
    beside: Sequence[int] = (),
) -> tuple[Floats, Mask, Positions, Any]:
    """In one pass: values, their percent signs, each label's place among texts, and those texts.

    A cell that is no number and no gap is infinite, until `require_numbers` refuses it.
    With `as_written`, no label is ever taken for a number or a gap.
    """
    require_within(grid.name, len(rows) * len(numbers), "values")
    mark, places = _decimal_mark(grid, rows, numbers, beside), dict[str, int]()
    # Beside one column of numbers, a long table's names stay as written. So does a column of
    # weights, whose last bit pandas may miss. Beside many columns, text would slow pandas.
    texts = list(labels or numbers) * (as_written or len(numbers) == 1)
    parts = [
        (*_as_numbers(frame, numbers, mark, gaps), grid.encode(frame, labels, places))
        for frame in grid.parts(rows, texts, sorted({*labels, *numbers} - {*texts}), mark, gaps)
    ]
    values, percent, codes = map(np.concatenate, zip(*parts, strict=True))
    if grid.has_percent_format and percent.any():
        percent |= abs(values) <= 1  # A fraction that the format did not reach is still one.
    return values, percent, codes, np.array(list(places), dtype=object)


def _as_numbers(
    frame: pd.DataFrame, columns: list[int], mark: str, gaps: frozenset[str]
) -> tuple[Floats, Mask]:
    values = np.empty((len(frame), len(columns)), order="F")
    percent = np.zeros_like(values, bool)
    for at, column in enumerate(frame[label] for label in columns):
        if column.dtype.kind in "fiu":
            values[:, at] = column.to_numpy(np.float64, na_value=np.nan)
            continue
        places, distinct = pd.factorize(column, use_na_sentinel=False)
        cells = list(map(as_text, distinct.tolist()))
        read = (math.nan if cell in gaps else number(cell, mark) for cell in cells)
        values[:, at] = np.array([math.inf if n is None else n for n in read])[places]
        percent[:, at] = np.array(["%" in cell for cell in cells])[places]
    return values, percent


def require_numbers(
    grid: Grid, rows: Rows, columns: Mapping[int, str], values: Floats, may_mean: str = ""
) -> None:
    """Refuses a cell that is no number. `may_mean` is what a word may stand for in this file."""
    if (wrong := np.isinf(values)).any():
        row, position = divmod(int(wrong.argmax()), len(columns))
        column, name = list(columns.items())[position]
        cell = grid.row(rows[row])[column][:40]
        why = "lacks the others' decimal mark" if is_number(cell) else "is not a number"
        fault = f"{cell!r} for {name} {why}. Correct or empty it."
        if may_mean and cell.isalpha():
            fault = Message(
                f"{fault} If it stands for {may_mean}, pass ", hint("missing", cell), "."
            )
        raise grid.error(fault, rows[row])


def _decimal_mark(grid: Grid, rows: Rows, columns: list[int], beside: Sequence[int] = ()) -> str:
    """The mark of the first number that can be read in one way only."""
    ambiguity = None
    # 1.234 is above a thousand only in countries where commas do not part the cells.
    points_may_group = grid.delimiter == ";" or (grid.hints.decimal and grid.delimiter != ",")
    for cell in _unclear_cells(grid, rows, columns) if points_may_group or grid.has_commas else ():
        point, comma = number(cell, "."), number(cell, ",")
        if (point is None) != (comma is None):
            grid.assumed += ["decimal commas"] * (point is None)
            return "." if comma is None else ","
        if point != comma and ("," in cell or points_may_group):
            ambiguity = ambiguity or f"{cell!r} may be {point:g} or {comma:g}."
    if ambiguity and not grid.hints.decimal and (others := set(beside) - set(columns)):
        return _decimal_mark(grid, rows, [*columns, *sorted(others)])
    if ambiguity and not grid.hints.decimal:
        marks = join(" or ", (hint("decimal", mark) for mark in ("point", "comma")))
        raise grid.error(Message(f"{ambiguity} Say which with ", marks, "."))
    return "," if ambiguity and grid.hints.decimal == "comma" else "."


def _unclear_cells(grid: Grid, rows: Rows, columns: list[int]) -> Iterator[str]:
    """The first rows' cells, which mostly settle it, then those in columns of more than digits."""
    for cells in map(grid.row, rows[:3]):
        yield from (cells[column] for column in columns if column < len(cells))
    for frame in grid.parts(rows, (), columns, gaps=GAPS):
        for _, column in frame.select_dtypes(exclude="number").items():
            yield from map(as_text, column.unique())
