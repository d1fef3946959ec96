"""Holdings as counts of shares, from a broker's export or from saved orders."""

from __future__ import annotations

import json
from collections.abc import Collection

import numpy as np
import pandas as pd

from riskbudget._base.errors import InputError
from riskbudget._inputs.cash import cash_name
from riskbudget._inputs.spelling import key
from riskbudget._io.formats import PathLike, as_utf8, read_file
from riskbudget._io.grid import Loaded
from riskbudget._io.hints import NO_HINTS, Hints
from riskbudget._io.holdings import by_asset, cash_rows, listing_of, signed, warn_of_cash_above
from riskbudget._io.market_values import Valuation
from riskbudget._io.tables import require_one_row_each
from riskbudget._io.weights import is_json, result_weights

#: The name of the cash that saved orders leave.
CASH = "Cash"


def read_positions(
    path: PathLike, hints: Hints = NO_HINTS, assets: Collection[str] = ()
) -> Loaded[pd.Series[float] | None]:
    """Shares by asset, and amounts under names that `is_cash` knows.

    The value is None if the file counts no shares, and its units are not said to be shares.
    """
    file, is_stated = read_file(path), hints.units == "shares"
    if is_json(file.content):
        weights = result_weights(file.name, file.content, hints)
        entries = json.loads(as_utf8(file.name, file.content, hints)[0])["assets"]
        if all(isinstance(row.get(k), int | float) for row in entries for k in ("shares", "cash")):
            shares = pd.Series([row["shares"] for row in entries], weights.index, float)
            saved = pd.concat([by_asset(shares, assets), pd.Series({CASH: entries[0]["cash"]})])
            return Loaded(saved, f"Read {file.name}: {len(shares):,} positions.", (), file.digests)
        if is_stated:
            raise InputError(f"{file.name} is a result, which has weights but no shares.")
        return Loaded(None, "", (), file.digests)
    rows = listing_of(file, hints, assets)
    grid, valuation, keys = rows.grid, Valuation(rows), list(map(key, rows.header))
    counts = valuation.counts()
    if is_stated and (hints.column or len(counts) != 1):
        column = rows.only_column() if (hinted := rows.headed(())) is None else hinted
    elif len(counts) == 1 and key(hints.column or "") in ("", keys[counts[0]]):
        column = counts[0]
    else:
        return Loaded(None, "", (), file.digests)
    # Totals and cash are told by the market values, where there are any.
    sizes, _ = valuation.values(next(iter(valuation.candidates()), column))
    cash = cash_rows(rows, sizes.index, valuation)
    sizes = signed(
        rows, pd.Series(np.where(cash, sizes, rows.numbers(column, "shares")[0]), sizes.index)
    )
    if sizes.isna().any():
        at = int(np.isnan(sizes.to_numpy()).argmax())
        raise grid.error(f"{sizes.index[at]} has no number of shares.", rows.rows[at])
    if len(set(map(tuple, rows.cells))) < len(rows.cells):
        require_one_row_each(grid, sizes.index[~cash].tolist(), assets)
    names = [cash_name(name) if c else name for name, c in zip(sizes.index, cash, strict=True)]
    positions = by_asset(sizes.set_axis(names), assets)
    if {"order", "target", "cash"} <= set(keys):
        positions[CASH] = rows.numbers(keys.index("cash"), "cash")[0][0]
    elif not cash.any():
        warn_of_cash_above(rows)
    grid.leave_out(grid.seen.unused(), "other details")
    return grid.loaded(positions, f"{np.count_nonzero(~cash):,} positions", "in shares")
