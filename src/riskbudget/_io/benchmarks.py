"""An index's weights: one set, or a set for each date, in a long table or a wide one."""

from __future__ import annotations

import copy
import re
from collections.abc import Collection
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.checks import require_unique
from riskbudget._base.errors import InputError, Message
from riskbudget._base.text import listing
from riskbudget._base.types import Floats
from riskbudget._inputs.cash import is_cash
from riskbudget._inputs.date_headers import SNAPSHOT_HEADERS
from riskbudget._inputs.dated_weights import are_shares, may_be_prices
from riskbudget._inputs.spelling import best_column, key, loose
from riskbudget._io.dates import is_plain_date, is_stamp, read_dates
from riskbudget._io.formats import PathLike, grid_of, read_file
from riskbudget._io.grid import Grid, Loaded
from riskbudget._io.hints import NO_HINTS, Hints
from riskbudget._io.holdings import by_asset, cash_rows, refuse_history
from riskbudget._io.listings import Listing, find_header, unused_columns
from riskbudget._io.market_values import AMOUNT_HEADERS, Valuation, refuse_counts
from riskbudget._io.messages import column_hint, hint, which_column
from riskbudget._io.names import TOTAL
from riskbudget._io.numbers import is_number, is_text, read_numbers
from riskbudget._io.snapshots import (
    by_date_and_asset,
    date_columns,
    known_from,
    snapshot_span,
    take_dates,
)
from riskbudget._io.tables import Table, require_one_row_each, rows_below, spellings_of
from riskbudget._io.weights import is_json, result_weights

_WEIGHT_WORDS = ("weight", "weights", "wgt", "wght", "wt")
#: Beside Bmk Weight, a plain Weight is the portfolio's.
_SURE_HEADERS = (
    *("benchmark", "bmk", "bench"),
    *(
        spelling + unit
        for owner, word, unit in product(
            ("benchmark", "bmk", "bmark", "bench", "bm", "index", "idx"),
            _WEIGHT_WORDS,
            ("", "pct", "percent"),
        )
        for spelling in (owner + word, word + owner)
    ),
    *(*_WEIGHT_WORDS, "marketcap", "mktcap", "marketvalue"),
)
_HEADERS = (*_SURE_HEADERS, *AMOUNT_HEADERS)
_COUNT_OR_PRICE = re.compile(
    r"(?!.*(?:weight|wgt|cap|value)).*(?:shares|quantity|qty|price|clos|px)"
)


def read_benchmark_file(
    path: PathLike,
    hints: Hints = NO_HINTS,
    assets: Collection[str] = (),
    price_dates: pd.Index[Any] | None = None,
) -> Loaded[pd.Series[float]]:
    """Weights by asset, or by date and asset, as written: they are rescaled, so any units do."""
    file = read_file(path)
    if is_json(file.content):
        weights = by_asset(result_weights(file.name, file.content, hints), assets)
        summary = f"Read {file.name}: a benchmark of {len(weights):,} assets."
        return Loaded(weights, summary, (), file.digests)
    sheets = ("benchmark", "index", "constituents", "weights")
    grid, known = grid_of(file, hints, sheets, partial(unused_columns, _HEADERS)), set(assets)
    if (dated := _by_date(grid, known, price_dates)) is None:
        return _undated(Listing(grid, _HEADERS, known))
    names = dated.index.unique(1)
    if cash := [name for name in names.difference(list(known)) if is_cash(name)]:
        dated = dated[~dated.index.isin(cash, level=1)]
        _remark_cash(grid, cash)
    count = len(names) - len(cash)
    return grid.loaded(
        dated, f"a benchmark of {count:,} assets", snapshot_span(dated.index.unique(0))
    )


def _undated(rows: Listing) -> Loaded[pd.Series[float]]:
    grid, valuation = rows.grid, Valuation(rows)
    refuse_history(rows)
    if (column := rows.headed(_SURE_HEADERS)) is None:
        column = found[0] if len(found := valuation.candidates()) == 1 else rows.headed(_HEADERS)
    column = rows.only_column() if column is None else column
    _require_sizes(grid, rows.header[column])
    weights, _ = rows.values(column, "weights")
    cash = cash_rows(rows, weights.index, valuation)
    require_one_row_each(grid, weights.index[~cash].tolist(), rows.known)
    _remark_cash(grid, weights.index[cash])
    grid.leave_out(grid.seen.unused(), "other details")
    weights = by_asset(weights[~cash], rows.known)
    total = f"{weights.sum():,.6g}"
    facts = [f"rescaled from a total of {total}"] * (total != "1")
    return grid.loaded(weights, f"a benchmark of {len(weights):,} assets", *facts)


def _remark_cash(grid: Grid, names: Collection[str]) -> None:
    if len(names):
        grid.remark(f"left out of the benchmark as cash: {listing(names)}.")


def _require_sizes(grid: Grid, header: str) -> None:
    """Refuses a column of shares or prices, unless it was asked for."""
    if key(header) == key(grid.hints.column or "") or not is_text(header):
        return
    refuse_counts(grid, header)
    if _COUNT_OR_PRICE.match(key(header)):
        fault = (
            f"{header!r} holds shares or prices. Give a column of weights or market values or, if"
            " the index is weighted by this one, "
        )
        raise grid.error(Message(fault, column_hint(header), "."))
    if key(header) not in _HEADERS:
        grid.assumed.append(f"column {header!r} taken as weights")


def _by_date(
    grid: Grid, known: set[str], price_dates: pd.Index[Any] | None
) -> pd.Series[float] | None:
    """The weights of a table that has several dates; None for any other."""
    top, header = find_header(grid, _HEADERS, known)
    # A header of assets is taken for a first row that lacks its numbers, so it may be the next.
    for row in range(max(top, 0), min(top + 2, len(grid) - 2)):
        if (column := _dates_beside_assets(grid.head[row], grid.head[row + 1], known)) is not None:
            return _wide(grid, row, column, known, price_dates)
    first_rows = (zip(header, cells, strict=False) for cells in grid.head[top + 1 : top + 3])
    if not any(_is_date(*pair) for pairs in first_rows for pair in pairs):
        return None
    trial = copy.copy(grid)
    trial.remarks, trial.assumed, trial.seen = [], [], copy.deepcopy(grid.seen)
    try:
        table = Table(trial, top, header, known)
    except InputError:  # A fund's list of holdings has rows of every shape, and is read as a list.
        return None
    headed = [column for column in table.texts if key(header[column]) in SNAPSHOT_HEADERS]
    telling, several = date_columns(table), [c for c in headed if len(table.texts[c].texts) > 1]
    try:
        weights = _long(table, telling or several, price_dates) if telling or several else None
    except InputError:
        if telling:
            raise
        return None
    # Where no asset has two rows, only the totals tell snapshots from the dates of last prices.
    if weights is None or not (
        telling or (len(weights.index.unique(0)) > 1 and are_shares(_totals(weights)))
    ):
        return None
    grid.remarks += trial.remarks
    grid.assumed += trial.assumed
    return weights


def _dates_beside_assets(header: list[str], cells: list[str], known: set[str]) -> int | None:
    """The column of dates, where assets head columns of figures."""
    forms = set(map(loose, known))
    dates = [
        c for c, cell in enumerate(cells) if _is_date(header[c], cell) and not is_stamp(header[c])
    ]
    # In a list whose first row lacks its number, the next row has a name below that row's.
    own = [cell for name, cell in zip(header, cells, strict=True) if loose(name) in forms]
    return dates[0] if dates and own and not any(map(is_text, own)) else None


def _is_date(header: str, cell: str) -> bool:
    return is_stamp(cell) if key(header) in SNAPSHOT_HEADERS else is_plain_date(cell)


def _long(table: Table, dated: list[int], price_dates: pd.Index[Any] | None) -> pd.Series[float]:
    grid, header = table.grid, table.header
    table.merge_spellings()
    dates = take_dates(table, dated, price_dates)
    numeric = [c for c, cells in table.texts.items() if any(map(is_number, cells.texts))]
    offered = [column for column in sorted({*table.figures, *numeric}) if header[column]]
    wanted = (key(grid.hints.column), *_HEADERS) if grid.hints.column else _HEADERS
    if (column := best_column(header, wanted)) is None and len(offered) == 1:
        column = offered[0]
    if column is None or column not in offered:
        fault = "it has a row for each date and asset, but no column of weights. To name one, "
        raise grid.error(Message(fault, which_column(header[column] for column in offered)))
    grid.seen.take([column], "weights", hint("column"))
    grid.leave_out(grid.seen.unused(), "other details")
    values = table.figures.get(column)
    if values is None:
        values = read_numbers(grid, table.rows, {column: header[column]})[0][:, 0]
    weights = by_date_and_asset(table, dates, {"weight": values})["weight"]
    if key(header[column]) not in (*_SURE_HEADERS, key(grid.hints.column or "?")):
        _require_weights(grid, weights)
    return weights


def _wide(
    grid: Grid, top: int, dated: int, known: set[str], price_dates: pd.Index[Any] | None
) -> pd.Series[float]:
    grid.seen.header = header = grid.head[top]
    names = {c: name for c, name in enumerate(header) if name and c != dated}
    rows = rows_below(grid, top, max(*names, dated) + 1)
    if TOTAL.fullmatch(grid.row(rows[-1])[dated]):
        grid.remark_skipped([rows[-1]])
        rows = rows[:-1]
    others = [column for column, name in names.items() if name not in known]
    grid.leave_out([c for c in others if TOTAL.fullmatch(names[c])], "totals")
    grid.leave_out([c for c in others if is_text(grid.head[top + 1][c])], "text")
    names = {column: name for column, name in names.items() if column not in grid.seen.roles}
    grid.seen.take([dated], "dates")
    grid.seen.take(names, "assets")
    cells = grid.cells(rows, [dated])[:, 0].tolist()
    dates = read_dates(grid, cells, lambda cell: rows[cells.index(cell)])
    if not isinstance(dates, pd.DatetimeIndex):
        raise grid.error("its rows are numbered, and not dated. Write dates such as 2024-01-31.")
    dates = known_from(cells, dates, price_dates)
    labels = pd.Index(grid.respell(list(names.values()), spellings_of(names.values(), known)))
    require_unique(labels, grid.name)
    require_unique(dates.map(date_text), grid.name)
    index = pd.MultiIndex.from_product([dates, labels], names=["date", "asset"])
    weights = pd.Series(read_numbers(grid, rows, names)[0].ravel(), index).dropna()
    _require_weights(grid, weights)
    return weights


def _totals(figures: pd.Series[float]) -> Floats:
    return np.asarray(figures.groupby(level=0).sum(), np.float64)


def _require_weights(grid: Grid, figures: pd.Series[float]) -> None:
    """Refuses a history of prices or returns, which its layout does not tell from weights."""
    totals = _totals(figures)
    if grid.hints.units != "amount" and may_be_prices(np.asarray(figures, np.float64), totals):
        raise grid.error(
            f"its dates total from {totals.min():,.4g} to {totals.max():,.4g}, and not 1 or 100, so"
            " it looks like a history of prices or returns. A benchmark is the weights of an"
            " index's members. If these are market values, name the file as {path = \""
            f'{grid.name}", units = "amount"}}.'
        )
