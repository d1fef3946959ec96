"""Files of one number a name: such as budgets or costs, and the weights of a saved result."""

from __future__ import annotations

import json
from collections.abc import Collection, Sequence
from functools import partial

import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.errors import InputError, Message
from riskbudget._io.formats import PathLike, as_utf8, open_grid
from riskbudget._io.grid import Grid, Loaded
from riskbudget._io.hints import NO_HINTS, Hints
from riskbudget._io.listings import Listing, unused_columns
from riskbudget._io.messages import hint
from riskbudget._io.names import clean
from riskbudget._io.tables import require_one_row_each
from riskbudget._io.units import SCALES, in_units, named_units

#: The version of riskbudget's JSON results.
FORMAT_VERSION = 1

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
_COST_HEADERS = ("costbps", "cost", "costs", "bps")
_LOT_HEADERS = ("lotsize", "lot", "boardlot", "roundlot")
_SIGN_HEADERS = ("sign", "signs", "side")


def read_budgets(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """A number for each asset or group. Names other than `assets` may be repeated."""
    grid, budgets, _, _ = _read(path, hints, _BUDGET_HEADERS, assets)
    return grid.loaded(budgets, f"{len(budgets):,} budgets")


def read_excess_returns(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """Each asset's expected return a year, as a fraction."""
    grid, returns, header, percent_signs = _read(path, hints, _RETURN_HEADERS, assets)
    hints.require_units(grid.name, SCALES)
    units = "fraction" if percent_signs else hints.units or next(iter(named_units(header)), None)
    if units is None and (largest := returns.abs().max()) >= 1.0:
        fault = f"its returns reach {largest:g}, which means {largest:,.0%} a year. Give "
        raise grid.error(Message(fault, hint("units", "percent", "fraction"), "."))
    phrase = in_units("percent" if percent_signs else units or "fraction")
    return grid.loaded(returns / SCALES[units or "fraction"], f"{len(returns):,} returns", phrase)


def read_costs(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """Each asset's cost of trading, in basis points unless the file says that it is in percent."""
    grid, costs, header, percent_signs = _read(path, hints, _COST_HEADERS, assets)
    units = "fraction" if percent_signs else next(iter(named_units(header)), "bps")
    points = costs * (SCALES["bps"] / SCALES[units])
    return grid.loaded(
        points, f"{len(costs):,} costs", in_units("percent" if percent_signs else units)
    )


def read_lots(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """The number of shares in each asset's lot."""
    grid, lots, _, _ = _read(path, hints, _LOT_HEADERS, assets)
    return grid.loaded(lots, f"{len(lots):,} lots")


def read_signs(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """1 for each long position, and −1 for each short one."""
    grid, signs, _, _ = _read(path, hints, _SIGN_HEADERS, assets)
    return grid.loaded(signs, f"{len(signs):,} signs", f"{(signs < 0).sum():,} short")


def _read(
    path: PathLike, hints: Hints, wanted: Sequence[str], assets: Collection[str]
) -> tuple[Grid, pd.Series[float], str, bool]:
    """The grid, a number a name, the header of their column, and whether they had percent signs."""
    rows = Listing(open_grid(path, hints, wanted, partial(unused_columns, wanted)), wanted, assets)
    column = rows.only_column() if (headed := rows.headed(wanted)) is None else headed
    values, has_signs = rows.values(column, "values")
    require_one_row_each(rows.grid, values.index.tolist(), assets)
    return rows.grid, values, rows.header[column], has_signs


def is_json(content: bytes) -> bool:
    start = content[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return start.startswith(b"{") or b'"format_version":' in start


def result_weights(name: str, content: bytes, hints: Hints) -> pd.Series[float]:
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
