"""The rows of a table by asset or by group, and the column that names them."""

from collections.abc import Collection, Sequence
from itertools import compress

import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._inputs.spelling import asset_spellings, best_column, key, loose
from riskbudget._io.grid import Grid
from riskbudget._io.names import ASSET_HEADERS
from riskbudget._io.numbers import is_number, is_text

LABEL_HEADERS = (*ASSET_HEADERS, "group", "sector", "class", "assetclass", "label")


def _rows_below(grid: Grid, top: int, width: int) -> list[int]:
    """The rows under a header, without the lines of text that end the file."""
    rows = list(range(top + 1, len(grid)))
    footer: list[int] = []
    while rows and sum(map(bool, cells := grid.row(rows[-1]))) == 1:
        if grid.widths[rows[-1]] >= width and " " not in "".join(cells):
            break
        footer.insert(0, rows.pop())
    if not rows:
        raise grid.error("it has no rows below its header.")
    grid.remark_skipped(footer)
    grid.require_width(rows, width)
    return rows


def _label_column(header: Sequence[str], table: dict[int, list[str]], known: set[str]) -> int:
    """The column that names the most known assets, or is headed as names are, or is text."""
    named = best_column(header, LABEL_HEADERS)

    def merit(column: int) -> tuple[int, bool, bool, bool]:
        cells = set(table[column])
        distinct = len(cells) == len(table[column])
        headed = column == named and (distinct or key(header[column]) in ASSET_HEADERS)
        matches = len(known.intersection(map(loose, cells)))
        return matches, headed, any(map(is_text, cells)), distinct

    return max(table, key=merit)


def labelled_rows(
    grid: Grid, top: int, header: Sequence[str], known: set[str]
) -> tuple[list[int], dict[int, list[str]], int]:
    """The rows below a header that have a name, their cells by column, and the column of names.

    Only the first row (units) and the last (totals) may have no name.
    """
    rows = _rows_below(grid, top, len(header))
    columns = grid.cells(rows, range(len(header))).T.tolist()
    table = {column: cells for column, cells in enumerate(columns) if any(cells)}
    labelled = _label_column(header, table, set(map(loose, known)))
    nameless = [row for row, label in zip(rows, table[labelled], strict=True) if not label]
    for row in nameless:
        if row != rows[-1] and (row != rows[0] or any(map(is_number, grid.row(row)))):
            raise grid.error("it has values but no name.", row)
    grid.remark_skipped(nameless)
    table = {column: list(compress(cells, table[labelled])) for column, cells in table.items()}
    # Spelt as in the universe, or a holding of "aapl" would count as one that has left it.
    names = table[labelled]
    names = grid.respell(names, asset_spellings(names, known, known.difference(names)))
    return [row for row in rows if row not in nameless], table | {labelled: names}, labelled


def require_one_row_each(grid: Grid, names: Sequence[str], known: Collection[str]) -> None:
    """Refuses a repeated asset. Names that are not `known` may repeat, as a fund's cash does."""
    index = pd.Index(names)
    require_unique(index[index.isin(known)] if len(known) else index, grid.name)
