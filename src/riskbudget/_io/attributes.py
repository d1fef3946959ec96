"""A file of facts about each asset: columns of groups or of numbers, which may be dated."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.text import counted, listing
from riskbudget._inputs.date_headers import AS_OF_HEADERS, SNAPSHOT_HEADERS
from riskbudget._inputs.spelling import best_column, key, respellings
from riskbudget._io.dates import is_plain_date
from riskbudget._io.formats import PathLike, open_grid
from riskbudget._io.grid import Grid, Loaded, filled_width
from riskbudget._io.hints import NO_HINTS, Hints
from riskbudget._io.names import ASSET_HEADERS, TOTAL
from riskbudget._io.numbers import GAPS, is_number, read_numbers
from riskbudget._io.snapshots import (
    by_date_and_asset,
    date_columns,
    snapshot_span,
    take_dates,
    take_spells,
)
from riskbudget._io.tables import Cells, Table, has_codes, require_one_row_each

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

    Spells of membership are by asset, with their starts and ends as columns of dates.
    Known `assets` help to find the column of names. Snapshots are dated as `price_dates` are.
    """
    grid = open_grid(
        path, hints, ("attributes", "sectors", "assets", "groups", "universe"), contents="words"
    )
    known = set(assets)
    top = _header_row(grid, known)
    header = grid.head[top][: filled_width(grid.head[top])]
    table = Table(grid, top, header, known)
    dated = date_columns(table)
    spells = take_spells(table, dated)
    if spells is None and not dated:
        return _undated(table, price_dates)
    table.merge_spellings()
    if spells is not None:
        frame = pd.DataFrame(spells | (facts := _facts(table)), _by_asset(table))
        when = [f"{counted(len(frame), 'spell')} {' to '.join(map(repr, spells))}"]
    else:
        dates = take_dates(table, dated, price_dates)
        frame = by_date_and_asset(table, dates, facts := _facts(table, compact=True))
        when, name = [snapshot_span(frame.index.unique(0))], header[dated[0]]
        when += [f"dated by column {name!r}"] * (key(name) not in ("", "date"))
    count = len(frame.index.unique(-1 if spells is None else None))
    return grid.loaded(frame, f"{listing(facts) or 'membership'} of {count:,} assets", *when)


def _undated(table: Table, price_dates: pd.Index[Any] | None) -> Loaded[pd.DataFrame]:
    """A table with one row for each asset."""
    grid, known = table.grid, table.known
    require_one_row_each(grid, _by_asset(table).tolist(), known)
    if TOTAL.fullmatch(last := table.labels.at(-1)) and last not in known:
        grid.remark_skipped([table.rows[-1]])
        table.keep(table.rows != table.rows[-1])
    dates: dict[str, Any] = {}
    for column, cells in list(table.texts.items()):
        name = table.header[column]
        if key(name) not in SNAPSHOT_HEADERS or not any(map(is_plain_date, cells.texts)):
            continue
        if key(name) in AS_OF_HEADERS and not dates and known.difference(table.labels.texts):
            # It lacks some assets, so it may list the members from this date on.
            dates[name] = take_dates(table, [column], price_dates)
        else:
            grid.remark(
                f"each asset has one row, so column {name!r} dates no snapshots, and every row"
                " holds at all dates, earlier ones too. Snapshots need two dates."
            )
    index = _by_asset(table)
    frame = pd.DataFrame(dates | _facts(table), index)[~index.duplicated()]
    return grid.loaded(frame, f"{listing(frame)} of {len(frame):,} assets")


def _by_asset(table: Table) -> pd.Index[Any]:
    return pd.Index(table.labels.texts, name=table.header[table.labelled] or None)[
        table.labels.codes
    ]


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


def _facts(table: Table, *, compact: bool = False) -> dict[str, Any]:
    """The columns that have a name and a value. If `compact`, those of text are categorical."""
    grid, header = table.grid, table.header
    texts = {c: cells for c, cells in table.texts.items() if any(cells.texts)}
    names = {c: header[c] for c in sorted({*texts, *table.figures}) if header[c]}
    require_unique(pd.Index(names.values()), grid.name)
    grid.seen.take(names, "facts")
    # pandas writes its row numbers first, with no name.
    grid.leave_out([c for c in {*texts, *table.figures} - {0} if not header[c]], "no name")
    for column in (column for column in names if column in texts):
        _report_errors(table, names[column], texts[column])
    numeric = {c: n for c, n in names.items() if c in texts and _is_numeric(grid, n, texts[c])}
    values = read_numbers(grid, table.rows, numeric)[0].T if numeric else ()
    figures = table.figures | dict(zip(numeric, values, strict=True))
    groups = {c: _groups(grid, texts[c]) for c in names if c not in figures}
    columns = figures | {c: each if compact else as_plain(each) for c, each in groups.items()}
    return {name: columns[column] for column, name in names.items()}


def _report_errors(table: Table, column: str, texts: Cells) -> None:
    """Warns of failed formulas, which take an asset out of its group and that group's limits."""
    grid = table.grid
    rows = np.flatnonzero(texts.where(lambda cell: cell.startswith(("#", "Err"))) & table.own())
    cells = dict.fromkeys((table.labels.at(row), texts.at(row)) for row in rows.tolist())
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


def _groups(grid: Grid, cells: Cells) -> pd.Categorical[Any]:
    counts = Counter({text: n for text, n in cells.counts().items() if text not in _TEXT_GAPS})
    codes, texts = cells.respelt(grid, respellings(counts))
    names: Any = [None if text in _TEXT_GAPS else text for text in texts]
    return pd.Categorical(names).take(codes)


def as_plain(groups: pd.Categorical[Any]) -> Any:
    """Categories as a column of text, of the type that pandas gives one."""
    return pd.Series([*groups.categories, None]).array.take(groups.codes)


def _is_numeric(grid: Grid, name: str, cells: Cells) -> bool:
    filled = {text: count for text, count in cells.counts().items() if text not in GAPS}
    words = {text: count for text, count in filled.items() if not is_number(text)}
    if 0 < sum(words.values()) < sum(filled.values()) / 2:
        first = next(iter(words))[:40]
        grid.warn("cells", f"column {name!r} is read as text, because {first!r} is not a number.")
    return bool(filled) and not words and not has_codes(filled)
