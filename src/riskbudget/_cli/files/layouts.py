"""Prices or returns by date and asset, from a table that is wide, long or by field."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.checks import require_unique
from riskbudget._base.text import listing
from riskbudget._base.types import Floats
from riskbudget._cli.files.dates import is_stamp, is_whole, read_dates
from riskbudget._cli.files.fields import ANY_FIELD, FIELDS, asset_columns, best_field, field_key
from riskbudget._cli.files.grid import Grid, Positions, require_within
from riskbudget._cli.files.names import ASSET_HEADERS, best_column, respellings
from riskbudget._cli.files.numbers import GAPS, is_number, number, read_numbers
from riskbudget._cli.files.outline import find_header, find_rows, find_start, undated

#: Rows enough to tell a column of text from one of numbers.
_SAMPLE_ROWS = 30
_SPEAKS_OF_GAPS = re.compile(r"missing|available|no (?:data|value)|\b(?:gaps?|n/?a)\b", re.I)
UNDATED = "no dates (taken as oldest first)"


def read_series(grid: Grid, kind: str) -> tuple[pd.DataFrame, bool]:
    """Values by sorted date and asset, and whether they had percent signs."""
    start, dated = find_start(grid)
    names, fields = find_header(grid, start, dated)
    sample = [grid.row(r) for r in range(start, len(grid), len(grid) // _SAMPLE_ROWS + 1)]
    sample = [cells for cells in sample if not dated or any(is_stamp(_at(cells, c)) for c in dated)]
    others = sorted(set(range(len(names))).difference(dated))
    # A column that is headed for the job is read, whatever it holds.
    wanted = {*FIELDS[kind], field_key(grid.hints.field or kind)}
    texts = [c for c in others if _all_text(grid, sample, c)]
    texts = [c for c in texts if field_key((fields or names)[c]) not in wanted]
    numeric = {c: names[c] for c in sorted(set(others).difference(texts))}
    is_long = best_column(names, ASSET_HEADERS) is not None and not fields
    dated = dated[:1] if is_long else _leading_dates(grid, dated, numeric)
    rows, down, stamps = find_rows(grid, start, dated, len(names))
    grid.require_width(rows, len(names))
    down, dates = _dates(grid, rows, down, stamps, names[dated[0]] if dated else None)
    repeats = len(dates) <= 0.75 * len(rows)
    labelled = _asset_column(names, texts, sample, repeats) if dated and not fields else None
    if labelled is None:
        if texts:
            grid.note(f"left out columns of text: {listing(repr(names[c]) for c in texts)}.")
        chosen = asset_columns(grid, kind, _named(grid, kind, rows, numeric, dated), fields)
        require_unique(assets := pd.Index(list(chosen.values())), grid.name)
        across: Positions = np.argsort(list(chosen))[np.newaxis]
    else:
        chosen = _value_column(grid, kind, {c: n for c, n in numeric.items() if c != labelled})
        across, assets = _assets(grid, rows, labelled, down[:, 0])
    require_within(grid.name, len(dates) * len(assets), "values")
    values, percent_signs = _values(grid, rows, dict(sorted(chosen.items())))
    # Each column takes the dates that stand nearest on its left.
    owners = np.maximum(np.searchsorted(dated, sorted(chosen)) - 1, 0) * (labelled is None)
    if (lost := (down < 0)[:, owners] & ~np.isnan(values)).any():
        row, column = np.argwhere(lost)[0]
        raise undated(grid, rows[row], dated[owners[column]])
    return _table(grid, rows, values, (down, owners, dates), (across, assets)), percent_signs


def _at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _all_text(grid: Grid, sample: list[list[str]], column: int) -> bool:
    # One number is enough to make it an asset, whose other cells are then errors.
    if any(is_number(_at(cells, column)) for cells in sample):
        return False
    return bool({_at(cells, column) for cells in sample}.difference(GAPS, grid.hints.missing or ()))


def _leading_dates(grid: Grid, dated: list[int], numeric: dict[int, str]) -> list[int]:
    """The first of each run of columns of dates, if values follow it."""
    runs = np.unique(np.searchsorted(list(numeric), dated), return_index=True)
    leading = [dated[at] for before, at in zip(*runs, strict=True) if before < len(numeric)]
    if len(runs[0]) > max(len(leading), 1) and any(numeric[c] for c in numeric if c < dated[0]):
        raise grid.error("it has several columns of dates. Put each on the left of its values.")
    return leading or dated[:1]


def _dates(
    grid: Grid, rows: Positions, codes: Positions, texts: Any, name: str | None
) -> tuple[Positions, pd.Index[Any]]:
    """Each cell's place among the distinct dates, or −1 if it has none, and those dates."""
    if name is None:
        grid.assumed.append(UNDATED)
        return np.arange(len(rows))[:, np.newaxis], pd.RangeIndex(1, len(rows) + 1)
    used = [code for code in pd.unique(codes.ravel()) if is_stamp(texts[code])]
    dates = read_dates(grid, texts[used], lambda cell: rows[(texts == cell)[codes].any(1)][0])
    places = np.full(len(texts), -1, np.int32)
    places[used] = range(len(used))
    if codes.shape[1] > 1:
        grid.assumed.append(f"{codes.shape[1]:,} columns of dates")
    return places[codes], dates.rename("date" if dates.dtype.kind == "M" else name)


def _asset_column(
    names: list[str], texts: list[int], sample: list[list[str]], repeats: bool
) -> int | None:
    """The column of assets' names in a long table; None for a wide one."""
    named = best_column(names, ASSET_HEADERS)
    if named in texts and ANY_FIELD & set(map(field_key, names)):
        return named
    if named is not None or not repeats:
        return named if repeats else None
    # Names may be numbers, such as a vendor's identifiers.
    wholes = (c for c, name in enumerate(names) if re.search(r"(?i)(id|key|no|code)$", name))
    return next(iter(texts or [c for c in wholes if is_whole(_at(sample[0], c))]), None)


def _value_column(grid: Grid, kind: str, names: dict[int, str]) -> dict[int, str]:
    names = {column: name for column, name in names.items() if name}
    column = (
        min(names) if len(names) == 1 and not grid.hints.field else best_field(grid, kind, names)
    )
    if sum(re.sub(r"\.\d+$", "", name) == names[column] for name in names.values()) > 1:
        raise grid.error(f"several columns are headed {names[column]!r}. Stack them in one.")
    grid.assumed.append(f"column {names[column]!r}")
    return {column: names[column]}


def _named(
    grid: Grid, kind: str, rows: Positions, names: dict[int, str], dated: list[int]
) -> dict[int, str]:
    """The columns, less those that are empty or only number the rows."""
    if doubtful := [c for c in names if not names[c] or (dated and c < min(dated[0], 2))]:
        codes, texts = grid.labels(rows, doubtful)
        for column, cells in zip(doubtful, texts[codes.T], strict=True):
            counts = all(map(is_whole, cells)) and (abs(np.diff(cells.astype(float))) == 1).all()
            if counts or not any(cells):
                del names[column]
            elif not names[column]:
                raise grid.error(f"column {column + 1} has values but no name. Name or remove it.")
    if not names:
        raise grid.error(f"it has no column of {kind}.")
    return names


def _assets(
    grid: Grid, rows: Positions, column: int, down: Positions
) -> tuple[Positions, pd.Index[str]]:
    """Each row's place among the assets of a long table, and those assets."""
    across, names = grid.labels(rows, [column])
    if "" in names:
        raise grid.error("it names no asset.", rows[(names == "")[across].argmax()])
    counts = Counter(dict(zip(names, np.bincount(across[:, 0]), strict=True)))
    if spellings := respellings(counts):
        merged, fewer = pd.factorize(
            np.array([spellings.get(name, name) for name in names], object)
        )
        # With values on one date, they are two assets.
        if pd.Index(down.astype(np.int64) * len(names) + merged[across[:, 0]]).is_unique:
            grid.respell([], spellings)
            across, names = merged[across], fewer
    return across, pd.Index(list(names))


def _values(grid: Grid, rows: Positions, chosen: dict[int, str]) -> tuple[Floats, bool]:
    """The numbers, less the codes for gaps that the user or the file's own text declares."""
    codes = list(grid.hints.missing or ())
    values, percent = read_numbers(grid, rows, chosen, [c for c in codes if not is_number(c)])
    around = [*range(rows[0]), *range(rows[-1] + 1, len(grid))[-20:]]
    for remark in filter(_SPEAKS_OF_GAPS.search, [*grid.comments, *map(grid.line, around)]):
        codes += re.findall(r"(?<!\d)-9{2,}(?:\.\d+)?", remark)
    for code in filter(is_number, codes):
        if (coded := values == (number(code, ".") or number(code, ","))).any():
            grid.assumed.append(f"{values[coded][0]:g} as a gap")
            values[coded] = np.nan
    if percent.any() and (bare := ~percent & (values != 0) & ~np.isnan(values)).any():
        row, column = np.argwhere(bare)[0]
        name = list(chosen.values())[column]
        raise grid.error(
            f"the value for {name} has no percent sign, though others have.", rows[row]
        )
    return values, bool(percent.any())


def _table(
    grid: Grid,
    rows: Positions,
    values: Floats,
    when: tuple[Positions, Positions, pd.Index[Any]],
    whose: tuple[Positions, pd.Index[str]],
) -> pd.DataFrame:
    """Puts each value at its date and asset, where only one may go."""
    (down, owners, dates), (across, assets) = when, whose
    if isinstance(dates, pd.DatetimeIndex) and not dates.is_normalized:
        # Times of day count only where it is usual for an asset to have several in a day.
        days = dates.normalize().factorize()[0].astype(np.int64)[down[:, 0]]
        seen = pd.Index(days * len(assets) + across[:, 0])[down[:, 0] >= 0]
        dates = dates if seen.duplicated().mean() > 0.4 else dates.normalize()
    order, index = dates.factorize(sort=True)
    # The spare last row takes the empty cells below an asset's last date.
    down = np.append(order, len(index)).astype(np.int32)[down]
    table = np.full((len(index) + 1, len(assets)), np.nan, order="F")
    leaders = set(np.unique(owners, return_index=True)[1].tolist())
    for column, owner in enumerate(owners):
        at, asset = down[:, owner], np.broadcast_to(across[:, column], len(rows))
        if column in leaders:  # Where two rows claim one cell, only one finds itself there.
            table[at, asset] = claims = np.arange(len(rows))
            if (lost := (table[at, asset] != claims) & (at < len(index))).any():
                first = lost.argmax()
                whom = f" for {assets[asset[first]]}" * (len(across) > 1 or len(leaders) > 1)
                message = f"{date_text(index[at[first]])} is repeated{whom}. Keep one row for it."
                raise grid.error(message, rows[int(table[at[first], asset[first]])])
        table[at, asset] = values[:, column]
    return pd.DataFrame(table[:-1], pd.Index(index, name=dates.name), assets, copy=False)
