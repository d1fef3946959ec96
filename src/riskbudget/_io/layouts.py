"""Prices or returns by date and asset, from a table that is wide, long or by field."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.checks import require_unique
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.spelling import best_column, key, respellings
from riskbudget._io.bystanders import timekeepers, warn_of_other_measures
from riskbudget._io.dates import as_numbers, is_stamp, is_whole, read_dates
from riskbudget._io.fields import ANY_FIELD, FIELDS, asset_columns, best_field, field_key
from riskbudget._io.grid import Grid, Positions, require_within
from riskbudget._io.messages import hint
from riskbudget._io.names import ASSET_HEADERS
from riskbudget._io.numbers import GAPS, is_number, number, read_block, require_numbers
from riskbudget._io.outline import find_header, find_rows, find_start, undated

#: Rows enough to tell a column of text from one of numbers.
_SAMPLE_ROWS = 20
_SPEAKS_OF_GAPS = re.compile(r"missing|available|no (?:data|value)|\b(?:gaps?|n/?a)\b", re.I)
_IDENTIFIER = re.compile(r"(?:id|key|no|code)$", re.I)
_PRICE = re.compile(r"-?\d*[.,]0*[1-9]\d*")
#: What pandas and R put above the numbers of rows, as `key` spells it.
_ROW_NUMBERS = re.compile(r"|unnamed0|level0|indexlevel0|x|1")
UNDATED = "no dates (taken as oldest first)"


def read_series(grid: Grid, kind: str) -> tuple[pd.DataFrame, bool]:
    """Values by sorted date and asset, and whether they had percent signs."""
    start, dated = find_start(grid)
    names, fields = find_header(grid, start, dated)
    grid.seen.header = (
        [f"{n} {f}".strip() for n, f in zip(names, fields, strict=False)] if fields else names
    )
    spare = set(dated)
    dated, labelled, chosen = _columns(grid, kind, start, dated, names, fields)
    grid.seen.take(
        chosen, kind, hint("column" if kind == "rates" else "field") if labelled or fields else None
    )
    grid.leave_out(sorted(spare.difference(dated)), "further dates")
    grid.leave_out(grid.seen.unused(), "other fields")
    body, labels = np.arange(start, len(grid)), (dated or [0]) + labelled
    values, percent, codes, texts = read_block(grid, body, list(chosen), labels, _gaps(grid))
    rows = find_rows(grid, start, dated, len(names), codes[:, : len(dated) or 1], texts)
    if len(rows) < len(codes):
        values, percent, codes = values[rows - start], percent[rows - start], codes[rows - start]
    require_numbers(grid, rows, chosen, values, may_mean="a gap")
    down, dates = _dates(grid, rows, codes[:, : len(dated)], texts, [names[c] for c in dated])
    if len(chosen) > 1 and (clocks := timekeepers(grid, chosen, values, dates[down[:, 0]])):
        grid.leave_out(clocks, "dates or row numbers")
        kept = ~np.isin(list(chosen), clocks)
        chosen = {column: name for column, name in chosen.items() if column not in clocks}
        if not chosen:
            raise grid.error(f"it has no column of {kind}.")
        values, percent = values[:, kept], percent[:, kept]
    _settle_values(grid, rows, chosen, values, percent)
    if labelled:
        across, assets = _assets(grid, rows, codes[:, -1], texts, down[:, 0])
    else:
        across, assets = np.arange(len(chosen))[np.newaxis], pd.Index(list(chosen.values()))
        require_unique(assets, grid.name)
    if len(dated) > 1:  # Each column takes the dates that stand nearest on its left.
        owners = np.maximum(np.searchsorted(dated, list(chosen)) - 1, 0)
        if (lost := ((down := down[:, owners]) < 0) & ~np.isnan(values)).any():
            row, column = np.argwhere(lost)[0]
            raise undated(grid, rows[row], dated[owners[column]])
        grid.assumed.append(f"{len(dated):,} columns of dates")
    table = _table(grid, rows, values, down, dates, across, assets)
    if kind != "rates":
        warn_of_other_measures(grid, kind, table)
    # A workbook may show the growth of 1 as a percentage.
    is_growth = kind == "prices" and grid.has_percent_format and not (values <= 0).any()
    return table, bool(percent.any()) and not is_growth


def _columns(
    grid: Grid, kind: str, start: int, dated: list[int], names: list[str], fields: list[str] | None
) -> tuple[list[int], list[int], dict[int, str]]:
    """The columns of dates, that of the assets if the table is long, and those of values."""
    rows = np.arange(start, len(grid))
    padded = (grid.row(row) + [""] * len(names) for row in rows[:: len(rows) // _SAMPLE_ROWS + 1])
    sample = [cells for cells in padded if any(is_stamp(cells[c]) for c in dated) or not dated]
    others = sorted(set(range(len(names))).difference(dated))
    # One number makes a column an asset's, and one that is headed for the job is read in any case.
    texts = [c for c in others if not any(is_number(cells[c]) for cells in sample)]
    wanted, gaps = {*FIELDS[kind], field_key(grid.hints.field or kind)}, _gaps(grid)
    texts = [c for c in texts if field_key((fields or names)[c]) not in wanted]
    texts = [c for c in texts if not gaps.issuperset(cells[c] for cells in sample)]
    numeric = {c: names[c] for c in sorted(set(others).difference(texts))}
    # Names may be whole numbers, but ID and CODE above prices are tickers.
    whole = (c for c in numeric if _IDENTIFIER.search(names[c]) and is_whole(sample[0][c]))
    named = best_column(names, ASSET_HEADERS)
    labelled = next(iter(texts or whole), None) if named is None else named
    if dated and not fields and labelled is not None and not _PRICE.fullmatch(sample[0][labelled]):
        is_plain = named in texts and not ANY_FIELD.isdisjoint(map(field_key, names))
        if is_plain or len(set(grid.cells(rows, dated[:1]).flat)) <= 0.75 * len(rows):
            grid.seen.take([labelled], "assets")
            numeric = {c: name for c, name in numeric.items() if name and c != labelled}
            return dated[:1], [labelled], _value_column(grid, kind, numeric)
    grid.leave_out(texts, "text")
    chosen = asset_columns(grid, kind, _named(grid, kind, rows, numeric, dated), fields)
    return _leading_dates(grid, dated, numeric), [], dict(sorted(chosen.items()))


def _gaps(grid: Grid) -> frozenset[str]:
    return GAPS.union(code for code in grid.hints.missing or () if not is_number(code))


def _leading_dates(grid: Grid, dated: list[int], numeric: dict[int, str]) -> list[int]:
    """One of each run of columns of dates, the main one by choice, where values follow it."""
    runs, firsts = np.unique(np.searchsorted(list(numeric), dated), return_index=True)
    leading = [dated[at] for at in firsts[runs < len(numeric)]]
    is_led = len(leading) == 1 and not any(numeric[c] for c in numeric if c < leading[0])
    if len(runs) > max(len(leading), 1) and not is_led:
        raise grid.error("it has several columns of dates. Put each on the left of its values.")
    return leading if len(leading) > 1 else dated[:1]


def _dates(
    grid: Grid, rows: Positions, codes: Positions, texts: Any, names: list[str]
) -> tuple[Positions, pd.Index[Any]]:
    """Each cell's place among the distinct dates, or −1 if it has none, and those dates."""
    if not names:
        grid.assumed.append(UNDATED)
        return np.arange(len(rows))[:, np.newaxis], pd.RangeIndex(1, len(rows) + 1)
    used = [code for code in pd.unique(codes.ravel()) if is_stamp(texts[code])]
    dates = read_dates(grid, texts[used], lambda cell: rows[(texts == cell)[codes].any(1)][0])
    places = np.full(len(texts), -1, np.int32)
    places[used] = range(len(used))
    return places[codes], dates.rename("date" if dates.dtype.kind == "M" else names[0])


def _value_column(grid: Grid, kind: str, names: dict[int, str]) -> dict[int, str]:
    is_only = len(names) == 1 and not grid.hints.field
    column = min(names) if is_only else best_field(grid, kind, names)
    if sum(re.sub(r"\.\d+$", "", name) == names[column] for name in names.values()) > 1:
        raise grid.error(f"several columns are headed {names[column]!r}. Stack them in one.")
    grid.assumed.append(f"column {names[column]!r}")
    return {column: names[column]}


def _named(
    grid: Grid, kind: str, rows: Positions, names: dict[int, str], dated: list[int]
) -> dict[int, str]:
    """The columns, less those that are empty or only number the rows."""
    odd = [c for c in names if not names[c] or (dated and c < min(dated[0], 2))]
    for column, cells in zip(odd, grid.cells(rows, odd).T if odd else (), strict=True):
        counts = [cell for cell in cells if is_number(cell)]
        steps = np.diff(as_numbers(counts)) if all(map(is_whole, counts)) else np.array([np.nan])
        # A frame that was filtered or sorted keeps the numbers that its rows had before.
        is_index = column < min(dated, default=0) and _ROW_NUMBERS.fullmatch(key(names[column]))
        if (abs(steps) == 1).all() or (is_index and not np.isnan(steps).any()):
            grid.leave_out([column] * bool(counts), "row numbers")
            del names[column]
        elif not names[column]:
            raise grid.error(f"column {column + 1} has values but no name. Name it or remove it.")
    if not names:
        raise grid.error(f"it has no column of {kind}.")
    return names


def _assets(
    grid: Grid, rows: Positions, codes: Positions, texts: Any, down: Positions
) -> tuple[Positions, pd.Index[str]]:
    """Each row's place among the assets of a long table, and those assets."""
    across, used = pd.factorize(codes)
    if "" in (names := texts[used]):
        raise grid.error("it names no asset.", rows[(names == "")[across].argmax()])
    if spellings := respellings(Counter(dict(zip(names, np.bincount(across), strict=True)))):
        merged, fewer = pd.factorize(np.array([spellings.get(n, n) for n in names], object))
        # With values on one date, they are two assets.
        if pd.Index(merged[across] * len(rows) + down).is_unique:
            grid.respell([], spellings)
            across, names = merged[across], fewer
    return across[:, np.newaxis], pd.Index(list(names))


def _settle_values(
    grid: Grid, rows: Positions, chosen: dict[int, str], values: Floats, percent: Mask
) -> None:
    """Empties what the user or the file's own text calls a gap. The rest must be written alike."""
    codes = list(grid.hints.missing or ())
    around = [*range(rows[0]), *range(rows[-1] + 1, len(grid))[-20:]]
    for line in filter(_SPEAKS_OF_GAPS.search, [*grid.comments, *map(grid.line, around)]):
        codes += re.findall(r"(?<!\d)-9{2,}(?:\.\d+)?", line)
    for code in filter(is_number, codes):
        if (coded := values == (number(code, ".") or number(code, ",") or 0)).any():
            grid.assumed.append(f"{values[coded][0]:g} as a gap")
            values[coded] = np.nan
    if percent.any() and (bare := ~percent & (values != 0) & ~np.isnan(values)).any():
        row, column = np.argwhere(bare)[0]
        name = list(chosen.values())[column]
        raise grid.error(f"a value for {name} has no percent sign, though others have.", rows[row])


def _table(
    grid: Grid,
    rows: Positions,
    values: Floats,
    down: Positions,
    dates: pd.Index[Any],
    across: Positions,
    assets: pd.Index[str],
) -> pd.DataFrame:
    """Puts each value at its date (`down`) and asset (`across`), where only one may go."""
    if isinstance(dates, pd.DatetimeIndex) and not dates.is_normalized:
        # Times of day count only where it is usual for an asset to have several in a day.
        days = dates.normalize().factorize()[0][down[:, 0]]
        seen = pd.Index(days * len(assets) + across[:, 0])[down[:, 0] >= 0]
        dates = dates if seen.duplicated().mean() > 0.4 else dates.normalize()
    order, index = dates.factorize(sort=True)
    require_within(grid.name, len(index) * len(assets), "values")
    height = len(index) + 1  # The spare row takes the empty cells below an asset's last date.
    cells = np.append(order, len(index))[down] + height * across
    is_taken = np.zeros((len(assets), height), bool)
    is_taken.ravel()[cells] = True
    has_date = np.broadcast_to(down >= 0, cells.shape)
    if np.count_nonzero(is_taken[:, :-1]) < np.count_nonzero(has_date):
        cell = int(np.bincount(cells[has_date]).argmax())
        whose = f" for {assets[cell // height]}" * (len(across) > 1 or down.shape[1] > 1)
        message = f"{date_text(index[cell % height])} is repeated{whose}. Keep one row for it."
        raise grid.error(message, rows[np.nonzero(cells == cell)[0][1]])
    table = np.full(is_taken.shape, np.nan)
    table.ravel()[cells] = values
    return pd.DataFrame(table.T[:-1], pd.Index(index, name=dates.name), assets, copy=False)
