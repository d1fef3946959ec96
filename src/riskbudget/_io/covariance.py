"""A covariance matrix from a file."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.errors import Message
from riskbudget._base.text import suggestion
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.spelling import key, loose
from riskbudget._io.dates import is_whole
from riskbudget._io.formats import PathLike, open_grid
from riskbudget._io.grid import Grid, Loaded, filled_width
from riskbudget._io.hints import NO_HINTS, Hints
from riskbudget._io.messages import AS_PRICES, AS_RETURNS, hint
from riskbudget._io.names import TOTAL
from riskbudget._io.numbers import is_number, is_text, read_numbers
from riskbudget._io.vendor import named_both_ways
from riskbudget._io.volatilities import as_fractions, is_volatility, scaled

_SHEETS = ("cov", "covariance", "covariances", "correlations", "correlation", "corr")


def read_covariance_file(
    path: PathLike, hints: Hints = NO_HINTS, holds: str = "covariance"
) -> Loaded[pd.DataFrame]:
    """A square matrix, named along either side, both or neither. One triangle is enough.

    It `holds` "correlations" where the caller has their volatilities.
    """
    grid = open_grid(path, hints, _SHEETS, contents="numbers")
    hints.require_units(grid.name, ("fraction", "percent"))
    frame, _ = covariance_in(grid, "asset")
    if holds == "covariance" and len(frame) > 1 and (frame.to_numpy().diagonal() == 1).all():
        advice = Message("add a column headed Volatility, or give ", hint("volatilities"), ".")
        grid.warn("units", Message("every variance is 1. If these are correlations, ", advice))
    return grid.loaded(frame, f"{holds} of {len(frame):,} assets")


def covariance_in(grid: Grid, noun: str) -> tuple[pd.DataFrame, bool]:
    """The matrix, and whether volatilities or percent signs have shown it to be in fractions."""
    rows = [row for row in range(len(grid)) if _holds_numbers(grid, row)]
    if corner := named_both_ways(grid):
        rows = [row for row in rows if row > corner[0]]
    elif len(rows) > 1 and _heads_numbers(grid.row(rows[0]), grid.row(rows[1])):
        rows = rows[1:]
    if not rows:
        raise grid.error("it has no rows of numbers.")
    grid.seen.header = grid.row(rows[0] - 1) if rows[0] else ()
    left = next(c for c in range(len(grid.head[0])) if any(cells[c] for cells in grid.head))
    ends = (*rows[:2], rows[len(rows) // 2], *rows[-2:])
    width = max(filled_width(grid.row(row)) for row in ends)
    sides = dict(zip(rows, _column(grid, rows, left), strict=True))
    above = grid.head[: rows[0] + 1]
    heads = {c: name for cells in above for c, name in enumerate(cells) if is_volatility(name)}
    below = [row for row, name in sides.items() if is_volatility(name)]
    # Volatilities have a column or a row, where an asset of such a name would have both.
    beside = list(heads)[:1] if not below and max(len(rows), 2) < width - left else []
    below = below[:1] if heads.keys() <= {left} and len(rows) >= width - left else []
    rows = [row for row in rows if row not in below]
    columns = [c for c in range(left, width) if c not in beside]
    if TOTAL.fullmatch(sides[rows[-1]]) and len(rows) == len(columns):
        grid.remark_skipped([rows.pop()])
    grid.seen.take(beside, "volatilities")
    top, rows, columns = _square(
        grid, rows, columns, sides, is_named=bool(corner and corner[1] == left)
    )
    count, down = len(rows), [sides[row] for row in rows] if left not in columns + beside else None
    across = _names_across(grid, top - (top in below), count, down, beside)
    names = down or across or [f"{noun}_{position + 1}" for position in range(count)]
    for labels in (names, across or names):
        require_unique(pd.Index(labels), grid.name)
    # A lower triangle may stop at the diagonal.
    grid.require_width([row for row in rows if grid.widths[row] > width], width)
    headed = dict(zip(columns, across or names, strict=True))
    order = _matched(grid, across, down) if across and down else list(range(count))
    values, percent = read_numbers(grid, rows, headed)
    values = mirrored(grid, _aligned(values)[:, order], names, rows)
    if beside:
        sigma, signs = read_numbers(grid, rows, {beside[0]: heads[beside[0]]})
        values = _covariance(grid, values, heads[beside[0]], sigma[:, 0], signs)
    elif below:
        sigma, signs = read_numbers(grid, below, headed)
        values = _covariance(grid, values, sides[below[0]], sigma[0, order], signs)
    if not (down or across):
        grid.assumed.insert(0, f"unnamed (called {noun}_1, {noun}_2, ...)")
    return pd.DataFrame(values, names, names, copy=False), bool(beside or below or percent.any())


def mirrored(grid: Grid, values: Floats, names: list[str], rows: Sequence[int] = ()) -> Floats:
    """The matrix with each gap filled from across the diagonal."""
    gaps = np.isnan(values)
    if (unknown := gaps & gaps.T).any():
        row, column = np.argwhere(unknown)[0]
        place = rows[row] if rows else None
        raise grid.error(f"it has no value for {names[row]} with {names[column]}.", place)
    if gaps.any():
        values = np.where(gaps, values.T, values)
        grid.assumed.append("gaps filled from across the diagonal")
    return values


def _aligned(values: Floats) -> Floats:
    """Moves an upper triangle to its place, if each of its rows starts at the left edge."""
    if not np.isnan(values[-1, -1]):
        return values
    is_upper = ~np.tri(len(values), k=-1, dtype=bool)
    if not np.array_equal(~np.isnan(values), is_upper[:, ::-1]):
        return values
    moved = np.full(values.shape, np.nan)
    moved[is_upper] = values[is_upper[:, ::-1]]
    return moved


def _heads_numbers(cells: list[str], below: list[str]) -> bool:
    """Whether a row is a header of names, of which only some are numbers."""
    pairs = list(zip(cells, below, strict=False))
    is_name = [is_text(cell) and cell[0] != "#" and is_number(under) for cell, under in pairs]
    is_beside = len(cells) > 1 and not any(is_name[1:]) and not is_whole(below[0])
    return (any(is_name[1:]) or (is_name[0] and is_beside)) and all(
        is_whole(cell) or not is_number(cell) for cell in cells
    )


def _holds_numbers(grid: Grid, row: int) -> bool:
    last = grid.line(row).strip(grid.delimiter + " ").rpartition(grid.delimiter)[2]
    return is_number(last.strip('" ')) or sum(map(is_number, grid.row(row))) > 1


def _column(grid: Grid, rows: list[int], column: int) -> list[str]:
    return ["".join(grid.row(row)[column : column + 1]) for row in rows]


def _square(
    grid: Grid, rows: list[int], columns: list[int], sides: dict[int, str], *, is_named: bool
) -> tuple[int, list[int], list[int]]:
    """The row above the matrix, and its own rows and columns."""

    def all_whole(row: int, columns: list[int]) -> bool:
        cells = dict(enumerate(grid.row(row)))
        return all(is_whole(cells.get(column, "")) for column in columns)

    even = len(rows) == len(columns)
    # Names that are numbers, such as pandas' 0, 1, 2, show by the corner above them.
    numbered = even and not is_number(sides[rows[0]]) and all_whole(rows[0], columns[1:])
    named = sum(not is_number(sides[row]) for row in rows[1 - len(columns) :])
    counted = len(rows) == len(columns) - 1 and all(is_whole(sides[row]) for row in rows)
    if is_named or numbered or counted or (named > 0 and not even) or named >= len(columns) / 2:
        grid.seen.take(columns[:1], "names")
        columns = columns[1:]
    grid.seen.take(columns, "the matrix")
    count = len(columns)
    if len(rows) > count and (numbered or rows[-1] - rows[-count] == count - 1):
        # Above the matrix lie export details or a row of numeric names; anything more is a fault.
        extra = rows[-count - 1]
        apart = filled_width(grid.row(extra)) <= columns[-1] or extra + 1 < rows[-count]
        if numbered or apart or (len(rows) == count + 1 and all_whole(extra, columns)):
            rows = rows[-count:]
    if len(rows) != count:
        texts = [c + 1 for c in columns if all(is_text(_column(grid, [r], c)[0]) for r in rows)]
        if texts:
            raise grid.error(
                f"column {texts[0]} holds text. Put the names first, and remove any other such"
                " column."
            )
        raise grid.error(
            Message(
                f"a covariance matrix is square, but this has {len(rows):,} rows and {count:,}"
                " columns of numbers. Head any volatilities Volatility, or use ",
                AS_PRICES,
                " or ",
                AS_RETURNS,
                ".",
            )
        )
    return rows[0] - 1, rows, columns


def _covariance(grid: Grid, matrix: Floats, header: str, sigma: Floats, signs: Mask) -> Floats:
    """The covariance from correlations, which may be in percent, and their volatilities."""
    values = scaled(matrix, as_fractions(grid, header, sigma, signs, "from volatilities "))
    if values is None:
        raise grid.error(f"by {header!r} go correlations: from -1 to 1, and 1 on the diagonal.")
    return values


def _names_across(
    grid: Grid, top: int, count: int, down: list[str] | None, beside: list[int]
) -> list[str] | None:
    """The columns' names, from the nearest fitting row at or above `top`."""
    rows = map(grid.row, range(top, max(top - 3, -1), -1))
    above = [[cell for c, cell in enumerate(cells) if cell and c not in beside] for cells in rows]
    fitting = [cells[-count:] for cells in above if len(cells) in (count, count + 1)]
    shared = set(map(loose, down or ()))
    return max(fitting, key=lambda names: len(shared & set(map(loose, names))), default=None)


def _matched(grid: Grid, across: list[str], down: list[str]) -> list[int]:
    """The column of each row's asset."""
    # R writes BRK-B as BRK.B above a column, and 7203 as X7203.
    if all(key(a) in (key(d), f"x{d}", f"v{d}") for a, d in zip(across, down, strict=True)):
        return list(range(len(down)))
    positions = {spelt: at for at, name in enumerate(across) for spelt in (loose(name), name)}
    order = [positions.get(name, positions.get(loose(name), -1)) for name in down]
    if -1 in order:
        name = down[order.index(-1)]
        raise grid.error(f"{name!r} has a row but no column.{suggestion(name, across)}")
    return order
