"""A covariance matrix from a file."""

from __future__ import annotations

import numpy as np
import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.text import suggestion
from riskbudget._cli.files.dates import is_whole
from riskbudget._cli.files.formats import PathLike, open_grid
from riskbudget._cli.files.grid import (
    TOTAL,
    Grid,
    Loaded,
    filled_width,
    key,
)
from riskbudget._cli.files.numbers import is_number, is_text, read_block
from riskbudget._cli.settings import NO_HINTS, Hints


def read_covariance_file(path: PathLike, hints: Hints = NO_HINTS) -> Loaded[pd.DataFrame]:
    """A square matrix, named along either side, both or neither. One triangle is enough."""
    grid = open_grid(path, hints, ("cov", "covariance", "covariances"))
    rows = [row for row in range(len(grid)) if _holds_numbers(grid, row)]
    if not rows:
        raise grid.error("it has no rows of numbers.")
    left = next(c for c in range(len(grid.head[0])) if any(cells[c] for cells in grid.head))
    width = max(filled_width(grid.row(row)) for row in (rows[0], rows[len(rows) // 2], rows[-1]))
    sides = grid.column(rows, left)
    if TOTAL.fullmatch(sides[-1]) and len(rows) == width - left:
        grid.note_skipped([rows.pop()])
    # Names that are numbers, such as pandas' 0, 1, 2, show by the corner above them.
    numbered = (
        len(rows) == width - left
        and not is_number(sides[0])
        and all(map(is_whole, grid.row(rows[0])[left + 1 : width]))
    )
    named = sum(not is_number(cell) for cell in sides[-(width - left - 1) :])
    sided = numbered or (named > 0 and len(rows) != width - left) or named > len(rows) / 2
    first = left + sided
    count = width - first
    top = rows[0] - 1
    if len(rows) > count and (numbered or rows[-count:] == list(range(rows[-count], rows[-1] + 1))):
        # Above the matrix lie export details or a row of numeric names; anything more is a fault.
        extra = grid.row(rows[-count - 1])
        apart = filled_width(extra) < width or rows[-count - 1] + 1 < rows[-count]
        if numbered or apart or (len(rows) == count + 1 and all(map(is_whole, extra[first:width]))):
            top, rows = rows[-count] - 1, rows[-count:]
    if len(rows) != count:
        for column in range(left + 1, width):
            if all(map(is_text, cells := grid.column(rows, column))):
                raise grid.error(
                    f"column {column + 1} holds text such as {cells[0][:40]!r}. Put the names in"
                    " the first column, and remove any other column of text."
                )
        raise grid.error(
            f"a covariance matrix is square, but this has {len(rows):,} rows and {count:,} columns"
            " of numbers. For prices or returns, use --prices or --returns."
        )
    down = grid.column(rows, left) if sided else None
    across = _names_across(grid, top, count, down)
    names = down or across or [f"asset_{position + 1}" for position in range(count)]
    for labels in (names, across or names):
        require_unique(pd.Index(labels), grid.name)
    for row in rows:  # A lower triangle may stop at the diagonal.
        grid.lines[row] += grid.delimiter * (width - 1 - grid.lines[row].count(grid.delimiter))
    grid.require_width(rows, width)
    values, _ = read_block(grid, rows, dict(enumerate(across or names, first)))
    if across and down:
        values = values[:, _matched(grid, across, down)]
    gaps = np.isnan(values)
    if (unknown := gaps & gaps.T).any():
        row, column = np.argwhere(unknown)[0]
        raise grid.error(f"it has no value for {names[row]} with {names[column]}.", rows[row])
    if gaps.any():
        values = np.where(gaps, values.T, values)
        grid.assumed.append("gaps filled from across the diagonal")
    if count > 1 and (values.diagonal() == 1).all():
        grid.note("every variance is 1. If these are correlations, volatilities are being ignored.")
    unnamed = [] if down or across else ["unnamed (called asset_1, asset_2, ...)"]
    frame = pd.DataFrame(values, index=names, columns=names)
    return grid.loaded(frame, f"covariance of {count:,} assets", *unnamed)


def _holds_numbers(grid: Grid, row: int) -> bool:
    ends = grid.lines[row].strip(grid.delimiter + " ").rsplit(grid.delimiter, 1)
    return is_number(ends[-1].strip('" ')) or sum(map(is_number, grid.row(row))) > 1


def _names_across(grid: Grid, top: int, count: int, down: list[str] | None) -> list[str] | None:
    """The columns' names, from the nearest fitting row at or above `top`."""
    above = [[cell for cell in grid.row(row) if cell] for row in range(top, max(top - 3, -1), -1)]
    fitting = [cells[-count:] for cells in above if len(cells) in (count, count + 1)]
    shared = {name.casefold() for name in down or ()}
    return max(fitting, key=lambda names: len(shared & set(map(str.casefold, names))), default=None)


def _matched(grid: Grid, across: list[str], down: list[str]) -> list[int]:
    """The column of each row's asset."""
    # R writes BRK-B as BRK.B above a column.
    if list(map(key, across)) == list(map(key, down)):
        return list(range(len(down)))
    positions = {name: position for position, name in enumerate(across)}
    for name in down:
        if name not in positions:
            raise grid.error(f"{name!r} has a row but no column.{suggestion(name, across)}")
    return [positions[name] for name in down]
