"""Files of one number a name: budgets and holdings."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.errors import InputError
from riskbudget._base.text import listing
from riskbudget._cli.files.dates import is_date
from riskbudget._cli.files.formats import PathLike, decode, grid_of, open_grid, read_bytes
from riskbudget._cli.files.grid import (
    TOTAL,
    Grid,
    Loaded,
    best_column,
    clean,
    filled_width,
    key,
    summary,
)
from riskbudget._cli.files.numbers import GAPS, decimal_mark, is_number, read_cells
from riskbudget._cli.files.tables import LABEL_HEADERS, labelled_rows
from riskbudget._cli.settings import NO_HINTS, Hints

#: The version of riskbudget's JSON results.
FORMAT_VERSION = 1

_WEIGHT_HEADERS = (
    "weight",
    "weights",
    "current",
    "currentweight",
    "holding",
    "holdings",
    "allocation",
)
_AMOUNT_HEADERS = ("marketvalue", "value", "amount")
_COUNT_HEADERS = ("shares", "quantity", "qty", "units")
_BUDGET_HEADERS = (
    "budget",
    "budgets",
    "riskbudget",
    "riskbudgets",
    "riskshare",
    "target",
    "weight",
)
#: A cell such as #REF! or "about 0.25" is a number gone wrong, and never a header.
_SPOILT_NUMBER = re.compile(r"^#\w|^[+-]?inf(?:inity)?$|\d[.,]\d|\d ?%", re.IGNORECASE)
#: Weights as fractions may be levered this far; in percent they total within this range.
_MOST_LEVERAGE, _PERCENT_TOTALS = 5, (50, 105)


def read_budgets(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """A number for each asset or group. Only their proportions matter, so units do not."""
    grid = open_grid(path, hints, _BUDGET_HEADERS)
    budgets, _, _ = _values(grid, _BUDGET_HEADERS, assets)
    return grid.loaded(budgets, f"{len(budgets):,} budgets")


def read_holdings(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """Weights as fractions, from a table or from one of riskbudget's own results."""
    name, content = os.fspath(path), read_bytes(path)
    start = content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    if start.startswith(b"{") or b'"format_version":' in start:
        weights = _result_weights(name, decode(name, content, hints)[0])
        return Loaded(weights, summary(name, [f"{len(weights):,} holdings"]))
    grid = grid_of(name, content, hints, (*_WEIGHT_HEADERS, "portfolio", "positions"))
    weights, header, percent_signs = _values(grid, _WEIGHT_HEADERS + _AMOUNT_HEADERS, assets)
    if key(header) in _COUNT_HEADERS:
        raise grid.error(f"{header!r} counts shares. Give a column of weights or market values.")
    gross = float(weights.abs().sum())
    units = (
        "fraction" if percent_signs else hints.current_units or _weight_units(grid, header, gross)
    )
    weights = weights / {"fraction": 1, "percent": 100, "amount": gross or 1}[units]
    phrase = {"fraction": "as fractions", "percent": "in percent", "amount": "as amounts"}[units]
    facts = ("in percent" if percent_signs else phrase, f"totalling {weights.sum():.2%}")
    return grid.loaded(weights, f"{len(weights):,} holdings", *facts)


def _values(
    grid: Grid, wanted: Sequence[str], assets: Collection[str]
) -> tuple[pd.Series[float], str, bool]:
    """One number a label, the header of their column, and whether they had percent signs."""
    if _runs_across(grid, wanted):
        grid.transpose()
    top, header = _values_header(grid, wanted, assets)
    rows, labels, labelled = labelled_rows(grid, top, header, set(assets))
    others = (column for column in range(len(header)) if column != labelled)
    offered = [column for column in others if any(map(is_number, grid.column(rows, column)))]
    column = _value_column(grid, header, offered, wanted)
    cells = grid.column(rows, column)
    values = read_cells(
        grid, rows, cells, decimal_mark(grid, rows, [column]), header[column] or "it"
    )
    if (gaps := np.isnan(values)).any():
        first = int(gaps.argmax())
        raise grid.error(
            f"{labels[first]} has no value. Give one, even 0, or remove it.", rows[first]
        )
    signs = np.array(["%" in cell for cell in cells])
    if signs.any() and (bare := ~signs & (abs(values) >= 1)).any():
        first = int(bare.argmax())
        raise grid.error(f"{cells[first]!r} has no percent sign, though others have.", rows[first])
    series = pd.Series(values, index=labels)
    # Total is also a company, so the figure must agree too.
    if TOTAL.fullmatch(labels[-1]) and np.isclose(values[-1], values[:-1].sum(), rtol=0.02):
        grid.note_skipped(rows[-1:])
        series = series.iloc[:-1]
    return series, header[column], bool(signs.any())


def _runs_across(grid: Grid, wanted: Sequence[str]) -> bool:
    """Whether the file is a row of names over a row of numbers, which may start with a label."""
    if len(grid) != 2:
        return False
    names, values = grid.head
    first = 0 if is_number(values[0]) else 1
    return (
        len(names) - first > 1
        and all(name and not is_number(name) for name in names[first:])
        and all(map(is_number, values[first:]))
        and best_column(names, (*wanted, *LABEL_HEADERS)) is None
    )


def _values_header(
    grid: Grid, wanted: Sequence[str], assets: Collection[str]
) -> tuple[int, list[str]]:
    """The row above the first value (−1 if none is), and each column's name, which may be ""."""
    head = grid.head
    texts = [sum(map(bool, cells)) > 1 and not any(map(is_number, cells)) for cells in head]
    numeric = [sum(map(bool, cells)) > 1 and any(map(is_number, cells)) for cells in head]
    if not any(numeric):
        raise grid.error("it needs a row for each name, with a number beside it.")
    keys = (*wanted, *LABEL_HEADERS)
    headed = [
        row
        for row, cells in enumerate(head)
        if (texts[row] or not (numeric[row] or cells[0]))
        and best_column(cells, keys) is not None
        and any(numeric[row:])
    ]
    start = numeric.index(True, headed[0] if headed else 0)
    if start == 0 and not head[0][0] and head[0][1:] == ["0"]:  # pandas' unnamed Series.
        start = 1
    width = max(map(filled_width, head[start : start + 1] + [head[row] for row in headed[-1:]]))
    tops = [row for row in headed if row < start] or [row for row in range(start) if texts[row]]
    top = tops[-1] if tops else start - 1
    header = head[top][: filled_width(head[top])] if tops else []
    if not headed and any(cell in assets or _is_failed_number(cell) for cell in header):
        top, header = top - 1, []  # Not a header, but a first row that lacks its number.
    if (
        not tops
        and start
        and sum(map(bool, head[top])) == 1
        and any(c in assets for c in head[top])
    ):
        top -= 1  # Likewise, and not a title.
    return top, header + [""] * (0 if len(header) > 1 else width - len(header))


def _is_failed_number(cell: str) -> bool:
    return bool(cell) and (cell in GAPS or bool(_SPOILT_NUMBER.search(cell))) and not is_date(cell)


def _value_column(grid: Grid, header: list[str], offered: list[int], wanted: Sequence[str]) -> int:
    if not offered:
        raise grid.error("it has no column of numbers beside its names.")
    if len(offered) == 1:
        return offered[0]
    names = [header[column] for column in offered]
    best = best_column(names, (key(grid.hints.column), *wanted) if grid.hints.column else wanted)
    if best is None or not any(names):
        advice = f"give --column one of {listing(names)}" if any(names) else "add a header row"
        raise grid.error(f"it has {len(names)} columns of numbers. To say which to read, {advice}.")
    grid.assumed.append(f"column {names[best]!r}")
    return offered[best]


def _weight_units(grid: Grid, header: str, gross: float) -> str:
    if gross <= _MOST_LEVERAGE:
        return "fraction"
    if "%" in header or _PERCENT_TOTALS[0] <= gross <= _PERCENT_TOTALS[1]:
        return "percent"
    if key(header) in _AMOUNT_HEADERS:
        return "amount"
    raise grid.error(
        f"its holdings total {gross:,g}, which is neither 1 nor 100. Say what they are with"
        " --current-units fraction, percent or amount."
    )


def _result_weights(name: str, text: str) -> pd.Series[float]:
    try:
        result = json.loads(text)
        version = result["format_version"]
        if version == FORMAT_VERSION:
            labels = [clean(str(entry["asset"])) for entry in result["assets"]]
            weights = [float(entry["weight"]) for entry in result["assets"]]
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
        raise InputError(
            f'{name} is not a JSON result of riskbudget, which has "format_version" and "assets",'
            f' each with "asset" and "weight" ({type(error).__name__}: {error}).'
        ) from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{name} has format_version {version!r}, and this riskbudget reads {FORMAT_VERSION}."
        )
    require_unique(pd.Index(labels), name)
    return pd.Series(weights, index=labels, dtype=float)
