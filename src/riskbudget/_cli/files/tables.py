"""The rows of a table by asset or by group, and the column that names them."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._cli.files.grid import (
    ASSET_HEADERS,
    Grid,
    best_column,
    key,
)
from riskbudget._cli.files.numbers import is_number, is_text

LABEL_HEADERS = (*ASSET_HEADERS, "group", "sector", "class", "assetclass", "label")


def _rows_below(grid: Grid, top: int, width: int) -> list[int]:
    """The rows under a header, without the remarks that end the file."""
    rows = list(range(top + 1, len(grid)))
    footer: list[int] = []
    while rows and sum(map(bool, cells := grid.row(rows[-1]))) == 1:
        if len(cells) >= width and " " not in "".join(cells):
            break
        footer.insert(0, rows.pop())
    if not rows:
        raise grid.error("it has no rows below its header.")
    grid.note_skipped(footer)
    grid.require_width(rows, width)
    return rows


def _label_column(header: Sequence[str], table: dict[int, list[str]], known: set[str]) -> int:
    """The column that names the most known assets, or is headed as names are, or is text."""
    named = best_column(header, LABEL_HEADERS)

    def merit(column: int) -> tuple[int, bool, bool, bool]:
        cells = table[column]
        distinct = len(set(cells)) == len(cells)
        headed = column == named and (distinct or key(header[column]) in ASSET_HEADERS)
        return len(known.intersection(cells)), headed, any(map(is_text, cells)), distinct

    return max(table, key=merit)


def labelled_rows(
    grid: Grid, top: int, header: Sequence[str], known: set[str]
) -> tuple[list[int], list[str], int]:
    """The rows below a header that have a name, their names, and the column of those.

    Only the first row (units) and the last (totals) may have no name.
    """
    rows = _rows_below(grid, top, len(header))
    table = {column: grid.column(rows, column) for column in range(len(header))}
    labelled = _label_column(header, {c: cells for c, cells in table.items() if any(cells)}, known)
    labels = table[labelled]
    nameless = [row for row, label in zip(rows, labels, strict=True) if not label]
    for row in nameless:
        units = row == rows[0] and not any(map(is_number, grid.row(row)))
        if not units and row != rows[-1]:
            raise grid.error("it has values but no name.", row)
    grid.note_skipped(nameless)
    named = [label for label in labels if label]
    # Spelt as in the universe, or a holding of "aapl" would count as one that has left it.
    unmatched = {name.casefold(): name for name in known.difference(named)}
    spellings = {name: unmatched.get(name.casefold()) for name in named if name not in known}
    named = grid.respell(named, {name: asset for name, asset in spellings.items() if asset})
    require_unique(pd.Index(named), grid.name)
    return [row for row in rows if row not in nameless], named, labelled
