"""A file of facts about each asset: columns of groups or of numbers."""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Sequence

import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.text import listing
from riskbudget._cli.files.formats import PathLike, open_grid
from riskbudget._cli.files.grid import Grid, Loaded, filled_width
from riskbudget._cli.files.names import ASSET_HEADERS, TOTAL, best_column, respellings
from riskbudget._cli.files.numbers import GAPS, is_number, read_numbers
from riskbudget._cli.files.tables import labelled_rows
from riskbudget._cli.settings import NO_HINTS, Hints

#: In a column of text, NA is North America or Namibia.
_TEXT_GAPS = ("", "#N/A", "N/A", "n/a")
_MOST_TITLE_ROWS = 10
#: #REF!, #NAME?, #DIV/0! and their translations, and LibreOffice's Err:502.
_SHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|Err:\d{3}")


def read_attributes(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.DataFrame]:
    """Columns of text or numbers by asset. Known `assets` help to find the column of names."""
    grid = open_grid(path, hints, ("attributes", "sectors", "assets", "groups", "universe"))
    filled = [sum(map(bool, cells)) for cells in grid.head]
    usual = max(Counter(filled).most_common(1)[0][0], 2)
    full = [row for row, count in enumerate(filled) if count >= usual - (not grid.head[row][0])]
    full = [row for row in full if filled[row] > 1 or not grid.head[row][0]]
    if not full or len(grid) < 2:
        raise grid.error("it needs a header, a column of assets and a column of attributes.")
    known = set(assets)
    first = next((row for row in full if known.intersection(grid.head[row])), len(grid))
    # Further along a row, Stock or Fund is a value, unless an empty line sets that row apart.
    named = [
        row
        for row in full
        if (column := best_column(grid.head[row], ASSET_HEADERS)) is not None
        and (row == full[0] or not any(grid.head[row][:column]) or _follows_gap(grid, row))
    ]
    top = next((row for row in named if row < first), full[0])
    if top >= first:
        raise grid.error("it needs a header row above this one, such as asset,sector.", top)
    header = grid.head[top][: filled_width(grid.head[top])]
    rows, table, labelled = labelled_rows(grid, top, header, known)
    labels = table.pop(labelled)
    if TOTAL.fullmatch(labels[-1]) and labels[-1] not in known:
        grid.note_skipped([rows.pop()])
    table = {c: cells[: len(rows)] for c, cells in table.items() if any(cells[: len(rows)])}
    names = {column: header[column] for column in table if header[column]}
    require_unique(pd.Index(names.values()), grid.name)
    for column, name in names.items():
        own = [
            (a, c) for a, c in zip(labels, table[column], strict=False) if a in known or not known
        ]
        _report_errors(grid, name, own)
    numeric = {c: name for c, name in names.items() if _is_numeric(grid, name, table[c])}
    values = iter(read_numbers(grid, rows, numeric)[0].T if numeric else ())
    columns = {
        n: next(values) if c in numeric else _groups(grid, table[c]) for c, n in names.items()
    }
    frame = pd.DataFrame(columns, pd.Index(labels[: len(rows)], name=header[labelled] or None))
    frame = frame[~frame.index.duplicated()]
    return grid.loaded(frame, f"{listing(columns)} of {len(frame):,} assets")


def _report_errors(grid: Grid, column: str, cells: Sequence[tuple[str, str]]) -> None:
    """A failed formula takes an asset out of its group, and so out of that group's limits."""
    if failed := [f"{asset} ({cell})" for asset, cell in cells if _SHEET_ERROR.fullmatch(cell)]:
        warnings.warn(
            f"{grid.name}: column {column!r} has a spreadsheet error for {listing(failed)}."
            " Rules and budgets on its groups miss these assets: correct the cells.",
            RiskBudgetWarning,
            stacklevel=3,
        )
    if blank := [asset for asset, cell in cells if cell == "#N/A"]:
        grid.note(f"column {column!r} is #N/A, and so empty, for {listing(blank)}.")


def _follows_gap(grid: Grid, row: int) -> bool:
    return row < _MOST_TITLE_ROWS and grid.line_numbers[row] > grid.line_numbers[row - 1] + 1


def _groups(grid: Grid, cells: Sequence[str]) -> list[str | None]:
    spellings = respellings(Counter(cell for cell in cells if cell not in _TEXT_GAPS))
    return [None if cell in _TEXT_GAPS else cell for cell in grid.respell(cells, spellings)]


def _is_numeric(grid: Grid, name: str, cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell not in GAPS]
    texts = [cell for cell in filled if not is_number(cell)]
    if 0 < len(texts) < len(filled) / 2:
        grid.note(f"column {name!r} is read as text, because {texts[0][:40]!r} is not a number.")
    # Leading zeros mark a code.
    return bool(filled) and not texts and not any(re.match(r"0\d", cell) for cell in filled)
