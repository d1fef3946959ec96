"""Holdings as shares of an account's net value, from a list of weights or a broker's export."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from riskbudget._base.errors import Message
from riskbudget._base.text import listing
from riskbudget._base.types import Mask
from riskbudget._inputs.cash import CURRENCIES, cash_name, is_cash
from riskbudget._inputs.date_headers import SNAPSHOT_HEADERS
from riskbudget._inputs.spelling import asset_spellings, key
from riskbudget._io.dates import is_date, is_plain_date
from riskbudget._io.formats import File, PathLike, grid_of, read_file
from riskbudget._io.grid import Grid, Loaded
from riskbudget._io.hints import NO_HINTS, Hints
from riskbudget._io.listings import HOLDING, Listing, unused_columns
from riskbudget._io.market_values import AMOUNT_HEADERS, Valuation, refuse_counts
from riskbudget._io.messages import hint
from riskbudget._io.numbers import GAPS, is_number, is_text
from riskbudget._io.tables import require_one_row_each
from riskbudget._io.units import SCALES, in_units, named_units
from riskbudget._io.weights import is_json, result_weights

_WEIGHT_HEADERS = ("weight", "weights", "current", "currentweight", *HOLDING, "allocation")
_HEADERS = (*_WEIGHT_HEADERS, *AMOUNT_HEADERS)
#: Weights as fractions may be levered this far; in percent they total within this range.
MOST_LEVERAGE, _PERCENT_TOTALS = 5, (50, 105)
#: Beside a name, a currency or a class such as Loans does not make a row cash. These do.
_CASH_CLASS = re.compile(r"(?i)cash|money|sweep")
#: These date the purchase of a lot, or a security's own life, and not the holdings.
_LOT_DATE = re.compile(r"acqui|open|purchas|bought|buy|trade|lot|matur|expir")


def read_holdings(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float]]:
    """Weights as fractions, from a table or from one of riskbudget's own results.

    Rows of cash are kept, under names that `is_cash` knows.
    """
    file = read_file(path)
    hints.require_units(file.name, ("fraction", "percent", "amount"))
    if is_json(file.content):
        weights = by_asset(result_weights(file.name, file.content, hints), assets)
        return Loaded(weights, f"Read {file.name}: {len(weights):,} holdings.", (), file.digests)
    rows = listing_of(file, hints, assets)
    grid, valuation = rows.grid, Valuation(rows)
    column = rows.headed(_WEIGHT_HEADERS)
    if column is None or not _holds_weights(rows, column, valuation):
        column = valuation.column()
    if column is None:
        sizes, has_signs, header = valuation.products(), False, ""
    else:
        refuse_counts(grid, header := rows.header[column])
        sizes, has_signs = valuation.values(column)
    sizes, cash = signed(rows, sizes), cash_rows(rows, sizes.index, valuation)
    sizes.index = pd.Index(
        [cash_name(n) if c else n for n, c in zip(sizes.index, cash, strict=True)]
    )
    is_money = column is None or valuation.is_money(column)
    units = "fraction" if has_signs else hints.units or _units(grid, header, sizes, cash, is_money)
    # Lots and accounts add up, but a weight is of one account, and a row may be pasted twice.
    distinct = units == "amount" and len(set(map(tuple, rows.cells))) == len(rows.cells)
    if not distinct:
        require_one_row_each(grid, sizes.index[~cash].tolist(), assets)
    whole, words = SCALES.get(units, 1.0), in_units("percent" if has_signs else units)
    if units == "amount":
        _warn_of_currencies(rows, column is None or valuation.is_in_own_currency(column))
        if not cash.any():
            warn_of_cash_above(rows)
        whole, words = _net_value(grid, sizes, cash)
    grid.leave_out(grid.seen.unused(), "other details")
    weights = by_asset(sizes, assets) / whole
    return grid.loaded(
        weights, f"{len(weights):,} holdings", words, f"totalling {weights.sum():.2%}"
    )


def listing_of(file: File, hints: Hints, assets: Collection[str]) -> Listing:
    """The rows of a table of holdings at one date."""
    sheets = (*_WEIGHT_HEADERS, "portfolio", "positions")
    grid = grid_of(file, hints, sheets, partial(unused_columns, _HEADERS))
    refuse_history(rows := Listing(grid, _HEADERS, assets))
    return rows


def by_asset(weights: pd.Series[float], assets: Collection[str]) -> pd.Series[float]:
    """Holdings added up under the universe's spelling, lest spy beside SPY count as sold."""
    spellings = asset_spellings(weights.index, set(assets), assets)
    names = [spellings.get(name, name) for name in weights.index]
    return weights.groupby(pd.Index(names), sort=False).sum()


def refuse_history(rows: Listing) -> None:
    """Refuses a table through time, whose rows must not be added up as if they were lots."""
    names = rows.column(rows.labelled)
    dates = {cell for cell in rows.column(0) if is_plain_date(cell) and cell not in rows.known}
    is_named = any(is_text(c) or c in rows.known for cells in rows.cells[1:] for c in cells[1:])
    if len(dates) > 1 and not is_named:
        raise rows.grid.error(
            "it has a row for each date, as a history does. Give a row for each asset, with its"
            " weight or its market value."
        )
    for column, header in enumerate(rows.header):
        dated = {
            (n, c) for n, c in zip(names, rows.column(column), strict=True) if is_plain_date(c)
        }
        is_dates = key(header) in SNAPSHOT_HEADERS or any(is_date(cell) for _, cell in dated)
        if is_dates and not _LOT_DATE.search(key(header)) and len(dated) > len(dict(dated)):
            raise rows.grid.error(
                f"it lists an asset at several dates, in column {header!r}. Keep the rows of one"
                " date or, if these are lots, head that column 'acquired'."
            )


def cash_rows(rows: Listing, names: pd.Index[str], valuation: Valuation) -> Mask:
    """The rows that are no assets, and are cash by their name or else by another of their cells."""
    outside = ~names.isin({*rows.known, *asset_spellings(names, rows.known, rows.known)})
    cash = outside & np.array(list(map(is_cash, names)), bool)
    if not rows.known:  # A fund that is classed as cash may yet be one of the assets.
        return cash
    has_no_price = ~valuation.priced()
    for column, header in enumerate(rows.header):
        says = np.array([is_cash(c) and bool(_CASH_CLASS.search(c)) for c in rows.column(column)])
        # An account, too, is called Cash or Margin, and then so are the assets in it.
        if "account" not in key(header) and not (says & ~outside).any():
            cash |= says & has_no_price
    return cash


def _holds_weights(rows: Listing, column: int, valuation: Valuation) -> bool:
    """Whether a column that is headed as weights is to be read, and not the market values."""
    header = key(rows.header[column])
    if header == key(rows.grid.hints.column or ""):
        return True
    if not header.startswith("weight") and column in valuation.factors:
        return False
    # Where an asset is in several accounts, each weight is a share of its own account.
    names = [name for name in rows.column(rows.labelled) if name in rows.known]
    accounts = [
        {cell for cell in rows.column(c) if cell}
        for c, name in enumerate(rows.header)
        if "account" in key(name) and not any("%" in cell for cell in rows.column(c))
    ]
    is_several = len(set(names)) < len(names) or any(len(each) > 1 for each in accounts)
    lacks_cash = any(is_cash(row[rows.labelled]) and row[column] in GAPS for row in rows.cells)
    return not ((is_several or lacks_cash) and valuation.candidates())


def signed(rows: Listing, sizes: pd.Series[float]) -> pd.Series[float]:
    """The sizes, below 0 where a column of sides says that they are short."""
    for column in range(len(rows.header)):
        sides = np.array([cell.lower() for cell in rows.column(column)])
        is_side = re.search("side|direction|position|longshort|^ls$", key(rows.header[column]))
        if is_side and set(sides) <= {"long", "short", *GAPS} and "short" in sides:
            rows.grid.seen.take([column], "sides")
            return sizes.mask(sides == "short", -sizes.abs())
    return sizes


def _units(grid: Grid, header: str, sizes: pd.Series[float], cash: Mask, is_money: bool) -> str:
    gross, net = sizes[~cash].abs().sum(), sizes.sum()
    if is_money:
        return "amount"
    # Our own results are in fractions, whatever their leverage.
    is_own = any("relative_contribution" in row for row in grid.head[:3])
    if max(gross, abs(net)) <= MOST_LEVERAGE or is_own or (cash.any() and abs(net - 1) < 0.01):
        return "fraction"
    low, high = _PERCENT_TOTALS
    if "percent" in named_units(header) or low <= (net if cash.any() else gross) <= high:
        return "percent"
    if key(header) in AMOUNT_HEADERS:
        return "amount"
    raise grid.error(
        Message(
            f"its holdings total {net if cash.any() else gross:,g}, which is neither 1 nor 100."
            " Say what they are with ",
            hint("current_units", "fraction", "percent", "amount"),
            ".",
        )
    )


def _net_value(grid: Grid, amounts: pd.Series[float], cash: Mask) -> tuple[float, str]:
    """What the amounts are shares of, and the words for it."""
    if not cash.any() and (amounts < 0).any():
        gross = float(amounts.abs().sum())
        grid.remark(
            "it has short positions and no row of cash, so its net value is not known. Weights are"
            " shares of the gross value, as those of a solve are. Or add a row of cash."
        )
        return gross, f"as amounts, with a gross value of {gross:,.2f}"
    if (net := float(amounts.sum())) <= 0.0 and amounts.any():
        raise grid.error(
            f"its net value is {net:,.2f}, after {listing(amounts.index[cash])}. Weights are shares"
            " of that, so it must be above 0: check that no position is missing."
        )
    return net or 1.0, f"as amounts, with a net value of {net:,.2f}"


def warn_of_cash_above(rows: Listing) -> None:
    for name, amount in (pair for cells in rows.above for pair in pairwise(cells)):
        if is_cash(name) and is_number(amount) and amount.strip("0.,$€£ "):
            rows.grid.warn(
                "total",
                f"{name!r}, of {amount}, is above the header, so the net value leaves it out. Give"
                " it a row in the table.",
            )


def _warn_of_currencies(rows: Listing, is_in_own: bool) -> None:
    for column in range(len(rows.header) * is_in_own):
        codes = {cell for cell in rows.column(column) if cell.lower() in CURRENCIES}
        if column != rows.labelled and len(codes) > 1:
            rows.grid.warn(
                "units",
                f"its values are in {listing(sorted(codes))}, and are added up as if in one"
                " currency. Give a column of values in the account's currency.",
            )
            return
