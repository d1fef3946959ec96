"""A file of facts about each asset: columns of groups or of numbers, which may be dated."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import Any

import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.checks import require_unique
from riskbudget._base.text import counted, listing
from riskbudget._inputs.date_headers import SNAPSHOT_HEADERS
from riskbudget._inputs.spelling import asset_spellings, best_column, key, respellings
from riskbudget._io.formats import PathLike, open_grid
from riskbudget._io.grid import Grid, Loaded, filled_width
from riskbudget._io.hints import NO_HINTS, Hints
from riskbudget._io.names import ASSET_HEADERS, TOTAL
from riskbudget._io.numbers import GAPS, is_number, read_numbers
from riskbudget._io.snapshots import date_column, dated_rows, snapshots_table
from riskbudget._io.tables import labelled_rows, require_one_row_each

#: In a column of text, NA is North America or Namibia.
_TEXT_GAPS = ("", "#N/A", "N/A", "n/a")
_MOST_TITLE_ROWS = 10
#: #REF!, #NAME?, #DIV/0! and their translations, and LibreOffice's Err:502.
_SHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|Err:\d{3}")


def read_attributes(
    path: PathLike,
    hints: Hints = NO_HINTS,
    assets: Collection[str] = (),
    price_dates: pd.Index[Any] | None = None,
) -> Loaded[pd.DataFrame]:
    """Columns of text or numbers by asset or, where assets repeat across dates, by date and asset.

    Known `assets` help to find the column of names. Snapshots are dated as `price_dates` are.
    """
    grid = open_grid(
        path, hints, ("attributes", "sectors", "assets", "groups", "universe"), contents="words"
    )
    known = set(assets)
    top = _header_row(grid, known)
    header = grid.head[top][: filled_width(grid.head[top])]
    rows, table, labelled = labelled_rows(grid, top, header, known)
    labels = table.pop(labelled)
    if (dated := date_column(grid, header, table, labels, known)) is None:
        require_one_row_each(grid, labels, known)
        if TOTAL.fullmatch(labels[-1]) and labels[-1] not in known:
            grid.remark_skipped([rows.pop()])
        table = {column: cells[: len(rows)] for column, cells in table.items()}
        index = pd.Index(labels[: len(rows)], name=header[labelled] or None)
        frame = _facts(grid, header, rows, table, index, known)[~index.duplicated()]
        return grid.loaded(frame, f"{listing(frame)} of {len(frame):,} assets")

    # An asset that one snapshot spelt in another case would be sold at that date.
    labels = grid.respell(labels, asset_spellings(labels, known, known))
    kept, dates = dated_rows(grid, rows, table.pop(dated), labels, known, price_dates)
    rows, labels = list(compress(rows, kept)), list(compress(labels, kept))
    table = {column: list(compress(cells, kept)) for column, cells in table.items()}
    index = pd.MultiIndex.from_arrays([dates, labels], names=["date", "asset"])
    frame = snapshots_table(grid, rows, _facts(grid, header, rows, table, index, known), known)
    taken, names = frame.index.unique(0), frame.index.unique(1)
    return grid.loaded(
        frame,
        f"{listing(frame) or 'membership'} of {len(names):,} assets",
        f"{counted(len(taken), 'snapshot')} from {date_text(taken.min())} to"
        f" {date_text(taken.max())}",
        *[f"dated by column {header[dated]!r}"] * (key(header[dated]) not in ("", "date")),
    )


def _header_row(grid: Grid, known: set[str]) -> int:
    filled = [sum(map(bool, cells)) for cells in grid.head]
    usual = max(Counter(filled).most_common(1)[0][0], 2)
    full = [row for row, count in enumerate(filled) if count >= usual - (not grid.head[row][0])]
    full = [row for row in full if filled[row] > 1 or not grid.head[row][0]]
    if not full or len(grid) < 2:
        raise grid.error("it needs a header, a column of assets and a column of attributes.")
    first = next((row for row in full if known.intersection(grid.head[row])), len(grid))
    # Further along a row, Stock or Fund is a value, unless an empty line sets that row apart.
    named = [
        row
        for row in full
        if (column := best_column(grid.head[row], ASSET_HEADERS)) is not None
        and (
            row == full[0]
            or all(not cell or key(cell) in SNAPSHOT_HEADERS for cell in grid.head[row][:column])
            or _follows_gap(grid, row)
        )
    ]
    top = next((row for row in named if row < first), full[0])
    if top < first:
        return top
    if top and not any(grid.head[top - 1][:2]) and all(grid.head[top - 1][2:]):
        return top - 1  # pandas leaves both the dates and the assets without a name.
    if len(known.intersection(grid.head[top])) > 2:
        raise grid.error(
            "it has a column for each asset. Give a row for each instead, under a header such as"
            " asset,sector or date,asset,market_cap.",
            top,
        )
    raise grid.error(
        "it needs a header row above this one, such as asset,sector or date,asset,sector.", top
    )


def _facts(
    grid: Grid,
    header: Sequence[str],
    rows: Sequence[int],
    table: Mapping[int, list[str]],
    index: pd.Index[Any],
    known: set[str],
) -> pd.DataFrame:
    """The columns that have a name and a value. The last level of `index` names the assets."""
    names = {c: header[c] for c, cells in table.items() if header[c] and any(cells)}
    require_unique(pd.Index(names.values()), grid.name)
    labels = index.get_level_values(-1).tolist()
    for column, name in names.items():
        pairs = zip(labels, table[column], strict=True)
        _report_errors(grid, name, dict.fromkeys(p for p in pairs if p[0] in known or not known))
    numeric = {c: name for c, name in names.items() if _is_numeric(grid, name, table[c])}
    values = iter(read_numbers(grid, rows, numeric)[0].T if numeric else ())
    columns = {
        n: next(values) if c in numeric else _groups(grid, table[c]) for c, n in names.items()
    }
    return pd.DataFrame(columns, index)


def _report_errors(grid: Grid, column: str, cells: Collection[tuple[str, str]]) -> None:
    """Warns of failed formulas, which take an asset out of its group and that group's limits."""
    if failed := [f"{asset} ({cell})" for asset, cell in cells if _SHEET_ERROR.fullmatch(cell)]:
        grid.warn(
            "cells",
            f"column {column!r} has a spreadsheet error for {listing(failed)}."
            " Rules and budgets on its groups miss these assets: correct the cells.",
        )
    if blank := [asset for asset, cell in cells if cell == "#N/A"]:
        grid.remark(f"column {column!r} is #N/A, and so empty, for {listing(blank)}.")


def _follows_gap(grid: Grid, row: int) -> bool:
    return row < _MOST_TITLE_ROWS and grid.line_numbers[row] > grid.line_numbers[row - 1] + 1


def _groups(grid: Grid, cells: Sequence[str]) -> list[str | None]:
    spellings = respellings(Counter(cell for cell in cells if cell not in _TEXT_GAPS))
    return [None if cell in _TEXT_GAPS else cell for cell in grid.respell(cells, spellings)]


def _is_numeric(grid: Grid, name: str, cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell not in GAPS]
    texts = [cell for cell in filled if not is_number(cell)]
    if 0 < len(texts) < len(filled) / 2:
        grid.warn(
            "cells", f"column {name!r} is read as text, because {texts[0][:40]!r} is not a number."
        )
    # Leading zeros mark a code.
    return bool(filled) and not texts and not any(re.match(r"0\d", cell) for cell in filled)
