"""Files of one number a name: budgets, holdings and benchmarks."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Collection, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.errors import InputError, Message
from riskbudget._inputs.spelling import asset_spellings, best_column, key
from riskbudget._io.dates import is_date
from riskbudget._io.formats import PathLike, as_utf8, grid_of, open_grid, read_file
from riskbudget._io.grid import Grid, Loaded, filled_width
from riskbudget._io.hints import NO_HINTS, Hints
from riskbudget._io.messages import column_hint, hint, which_column
from riskbudget._io.names import TOTAL, clean
from riskbudget._io.numbers import GAPS, is_number, is_text, read_numbers
from riskbudget._io.tables import LABEL_HEADERS, labelled_rows, require_one_row_each
from riskbudget._io.units import SCALES, in_units, named_units

#: The version of riskbudget's JSON results.
FORMAT_VERSION = 1

#: Headers that may stand above the holdings' names, as well as above their weights.
_HOLDING = ("holding", "holdings")
_WEIGHT_HEADERS = ("weight", "weights", "current", "currentweight", *_HOLDING, "allocation")
_AMOUNT_HEADERS = ("marketvalue", "value", "amount")
_WEIGHT_WORDS = ("weight", "weights", "wgt", "wght", "wt")
#: Beside Bmk Weight, a plain Weight is the portfolio's.
_BENCHMARK_HEADERS = (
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
    *(*_WEIGHT_WORDS, "marketcap", "mktcap", *_AMOUNT_HEADERS),
)
_COUNT_OR_PRICE = re.compile(
    r"(?!.*(?:weight|wgt|cap|value)).*(?:shares|quantity|qty|price|clos|px)"
)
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
_RETURN_HEADERS = ("excessreturn", "excessreturns", "expectedreturn", "return", "returns", "mu")
_SIGN_HEADERS = ("sign", "signs", "side")
#: A cell such as #REF! or "about 0.25" is a number gone wrong, and never a header.
_SPOILT_NUMBER = re.compile(r"^#\w|^[+-]?inf(?:inity)?$|\d[.,]\d|\d ?%", re.IGNORECASE)
#: Weights as fractions may be levered this far; in percent they total within this range.
_MOST_LEVERAGE, _PERCENT_TOTALS = 5, (50, 105)


def read_budgets(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """A number for each asset or group. Names other than `assets` may be repeated."""
    grid = open_grid(path, hints, _BUDGET_HEADERS, partial(_unused, _BUDGET_HEADERS))
    grid = _upright(grid, _BUDGET_HEADERS)
    budgets, _, _ = _values(grid, _BUDGET_HEADERS, assets)
    return grid.loaded(budgets, f"{len(budgets):,} budgets")


def read_excess_returns(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """Each asset's expected return a year, as a fraction."""
    grid = open_grid(path, hints, _RETURN_HEADERS, partial(_unused, _RETURN_HEADERS))
    hints.require_units(grid.name, SCALES)
    grid = _upright(grid, _RETURN_HEADERS)
    returns, header, percent_signs = _values(grid, _RETURN_HEADERS, assets)
    units = "fraction" if percent_signs else hints.units or next(iter(named_units(header)), None)
    if units is None and (largest := returns.abs().max()) >= 1.0:
        fault = f"its returns reach {largest:g}, which means {largest:,.0%} a year. Give "
        raise grid.error(Message(fault, hint("units", "percent", "fraction"), "."))
    phrase = in_units("percent" if percent_signs else units or "fraction")
    return grid.loaded(returns / SCALES[units or "fraction"], f"{len(returns):,} returns", phrase)


def read_signs(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """1 for each long position, and −1 for each short one."""
    grid = open_grid(path, hints, _SIGN_HEADERS, partial(_unused, _SIGN_HEADERS))
    grid = _upright(grid, _SIGN_HEADERS)
    signs, _, _ = _values(grid, _SIGN_HEADERS, assets)
    return grid.loaded(signs, f"{len(signs):,} signs", f"{(signs < 0).sum():,} short")


def read_holdings(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """Weights as fractions, from a table or from one of riskbudget's own results."""
    file = read_file(path)
    hints.require_units(file.name, ("fraction", "percent", "amount"))
    if _is_json(file.content):
        weights = _by_asset(_result_weights(file.name, file.content, hints), assets)
        return Loaded(weights, f"Read {file.name}: {len(weights):,} holdings.", (), file.digests)
    unused = partial(_unused, _WEIGHT_HEADERS + _AMOUNT_HEADERS)
    grid = grid_of(file, hints, (*_WEIGHT_HEADERS, "portfolio", "positions"), unused)
    grid = _upright(grid, _WEIGHT_HEADERS + _AMOUNT_HEADERS)
    weights, header, percent_signs = _values(grid, _WEIGHT_HEADERS + _AMOUNT_HEADERS, assets)
    _refuse_counts(grid, header)
    gross = float(weights.abs().sum())
    units = "fraction" if percent_signs else hints.units or _weight_units(grid, header, gross)
    weights = _by_asset(weights, assets)
    weights /= (gross or 1) if units == "amount" else SCALES[units]
    facts = (in_units("percent" if percent_signs else units), f"totalling {weights.sum():.2%}")
    return grid.loaded(weights, f"{len(weights):,} holdings", *facts)


def read_benchmark_file(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """An index's weights as they are written: they will be rescaled, so any units do."""
    file = read_file(path)
    if _is_json(file.content):
        weights = _by_asset(_result_weights(file.name, file.content, hints), assets)
        summary = f"Read {file.name}: a benchmark of {len(weights):,} assets."
        return Loaded(weights, summary, (), file.digests)
    sheets = ("benchmark", "index", "constituents", "weights")
    grid = grid_of(file, hints, sheets, partial(_unused, _BENCHMARK_HEADERS))
    grid = _upright(grid, _BENCHMARK_HEADERS)
    weights, header, _ = _values(grid, _BENCHMARK_HEADERS, assets)
    _refuse_counts(grid, header)
    if is_text(header) and key(header) not in (*_BENCHMARK_HEADERS, key(hints.column or "")):
        if _COUNT_OR_PRICE.match(key(header)):
            raise grid.error(
                Message(
                    f"{header!r} holds shares or prices. Give a column of weights or market values"
                    " or, if the index is weighted by this one, ",
                    column_hint(header),
                    ".",
                )
            )
        grid.assumed.append(f"column {header!r} taken as weights")
    weights = _by_asset(weights, assets)
    total = f"{weights.sum():,.6g}"
    facts = [f"rescaled from a total of {total}"] * (total != "1")
    return grid.loaded(weights, f"a benchmark of {len(weights):,} assets", *facts)


def _is_json(content: bytes) -> bool:
    start = content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return start.startswith(b"{") or b'"format_version":' in start


def _refuse_counts(grid: Grid, header: str) -> None:
    if key(header) in _COUNT_HEADERS:
        raise grid.error(f"{header!r} counts shares. Give a column of weights or market values.")


def _unused(wanted: Sequence[str], grid: Grid) -> list[int]:
    """The columns headed otherwise, where the names and the values have headers of their own."""
    wanted = [key(grid.hints.column), *wanted] if grid.hints.column else wanted
    for keys in ([key(cell) for cell in row] for row in grid.head):
        if set(keys) & set(LABEL_HEADERS) and set(keys) & set(wanted) - set(_HOLDING):
            return [c for c, name in enumerate(keys) if name not in ("", *wanted, *LABEL_HEADERS)]
    return []


def _by_asset(weights: pd.Series[float], assets: Collection[str]) -> pd.Series[float]:
    """Holdings added up under the universe's spelling, lest spy beside SPY count as sold."""
    spellings = asset_spellings(weights.index, set(assets), assets)
    names = [spellings.get(name, name) for name in weights.index]
    return weights.groupby(pd.Index(names), sort=False).sum()


def _values(
    grid: Grid, wanted: Sequence[str], assets: Collection[str]
) -> tuple[pd.Series[float], str, bool]:
    """One number a label, the header of their column, and whether they had percent signs."""
    top, header = _values_header(grid, wanted, assets)
    rows, table, labelled = labelled_rows(grid, top, header, set(assets))
    labels = table.pop(labelled)
    require_one_row_each(grid, labels, assets)
    offered = [column for column, cells in table.items() if any(map(is_number, cells))]
    column = _value_column(grid, [*header[:labelled], "", *header[labelled + 1 :]], offered, wanted)
    numbers, percent = read_numbers(grid, rows, {column: header[column] or "it"})
    values, signs = numbers[:, 0], percent[:, 0]
    if (gaps := np.isnan(values)).any():
        at = gaps.argmax()
        raise grid.error(f"{labels[at]} has no value. Give one, even 0, or remove it.", rows[at])
    if signs.any() and (bare := ~signs & (abs(values) >= 1)).any():
        at = bare.argmax()
        raise grid.error(f"{values[at]:g} has no percent sign, though others have.", rows[at])
    series = pd.Series(values, index=labels)
    # Total is also a company, so the figure must agree too.
    if TOTAL.fullmatch(labels[-1]) and np.isclose(values[-1], values[:-1].sum(), rtol=0.02):
        grid.remark_skipped(rows[-1:])
        series = series.iloc[:-1]
    return series, header[column], bool(signs.any())


def _upright(grid: Grid, wanted: Sequence[str]) -> Grid:
    """Turns a row of names over a row of numbers, which may start with a label, on its side."""
    if len(grid) != 2 or best_column(grid.head[0], (*wanted, *LABEL_HEADERS)) is not None:
        return grid
    pairs = list(zip(*grid.head, strict=True))
    named = pairs[not is_number(pairs[0][1]) :]
    if len(named) < 2 or not all(n and not is_number(n) and is_number(v) for n, v in named):
        return grid
    csv.writer(text := io.StringIO(), delimiter=grid.delimiter).writerows(pairs)
    turned = Grid(grid.name, text.getvalue().encode(), grid.hints, grid.delimiter)
    turned.assumed, turned.digests = grid.assumed, grid.digests
    return turned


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
    width = max(map(filled_width, head[start : start + 1] + [head[row] for row in headed[-1:]]))
    tops = [row for row in headed if row < start] or [row for row in range(start) if texts[row]]
    top = tops[-1] if tops else start - 1
    header = head[top][: filled_width(head[top])] if tops else []
    if not headed and any(cell in assets or _is_failed_number(cell) for cell in header):
        top, header = top - 1, []  # Not a header, but a first row that lacks its number.
    lone = [cell for cell in head[top] if cell]
    is_series = head[top] == ["", "0"]  # As pandas heads one that has no name.
    if not tops and start and len(lone) == 1 and lone[0] in assets and not is_series:
        top -= 1  # A lone asset is a first row that lacks its number, and no title.
    return top, header + [""] * (0 if len(header) > 1 else width - len(header))


def _is_failed_number(cell: str) -> bool:
    return bool(cell) and (cell in GAPS or bool(_SPOILT_NUMBER.search(cell))) and not is_date(cell)


def _value_column(grid: Grid, header: list[str], offered: list[int], wanted: Sequence[str]) -> int:
    """The column that is headed for the job, whatever it holds, or else the only one of numbers."""
    header = [h if c in offered or key(h) not in _HOLDING else "" for c, h in enumerate(header)]
    best = best_column(header, (key(grid.hints.column), *wanted) if grid.hints.column else wanted)
    if best is None:  # A header such as "Budget 2025" is enough to rule the others out.
        akin = [c for c, name in enumerate(header) if wanted[0] in re.split("[^a-z]", name.lower())]
        best = akin[0] if akin and not set(akin) & set(offered) else None
    advice = which_column(header[column] for column in offered)
    if not offered:
        raise grid.error("it has no column of numbers beside its names.")
    if best is None and len(offered) > 1:
        raise grid.error(
            Message(f"it has {len(offered)} columns of numbers. To say which, ", advice)
        )
    if best is not None and best not in offered:
        raise grid.error(
            Message(f"column {header[best]!r} has no numbers. Fill it in, or ", advice)
        )
    if best is not None and len(offered) > 1:
        grid.assumed.append(f"column {header[best]!r}")
    return offered[0] if best is None else best


def _weight_units(grid: Grid, header: str, gross: float) -> str:
    # Our own results are in fractions, whatever their leverage.
    if gross <= _MOST_LEVERAGE or any("relative_contribution" in row for row in grid.head[:3]):
        return "fraction"
    if "percent" in named_units(header) or _PERCENT_TOTALS[0] <= gross <= _PERCENT_TOTALS[1]:
        return "percent"
    if key(header) in _AMOUNT_HEADERS:
        return "amount"
    raise grid.error(
        Message(
            f"its holdings total {gross:,g}, which is neither 1 nor 100. Say what they are with ",
            hint("current_units", "fraction", "percent", "amount"),
            ".",
        )
    )


def _result_weights(name: str, content: bytes, hints: Hints) -> pd.Series[float]:
    text = as_utf8(name, content, hints)[0]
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
