"""The forms that dated attributes come in, each as rows of a date, an asset and its facts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from riskbudget._base.checks import is_frame, is_series
from riskbudget._base.errors import InputError
from riskbudget._base.text import listing
from riskbudget._base.types import Mask
from riskbudget._inputs import spelling
from riskbudget._inputs.attributes import UNNAMED
from riskbudget._inputs.containers import as_facts, has_labels, holds_dates
from riskbudget._inputs.date_headers import AS_OF_HEADERS, snapshot_columns
from riskbudget._inputs.labels import Assets

if TYPE_CHECKING:
    import pandas as pd

#: This many cells show whether a column holds dates.
_SAMPLED = 100


class DatedTable(NamedTuple):
    """A date and a label for each row of `facts`. Neither is checked."""

    dates: pd.Index[Any]
    labels: pd.Index[Any]
    facts: pd.DataFrame


class _Key(NamedTuple):
    """A level of the index, or a column, that may hold the dates or the assets."""

    cells: pd.Index[Any]
    #: Its place among the columns; None for a level.
    column: int | None


def split_dated(value: object, assets: Assets) -> tuple[list[DatedTable], object]:
    """The dated tables in `attributes`, and what is left undated, or None."""
    import pandas as pd

    if isinstance(value, Mapping) and _is_a_table_by_date(value):
        value = pd.concat(value, names=["date"])
    if not isinstance(value, Mapping):
        table = _long(as_facts(value, "attributes", None), assets)
        if isinstance(table, DatedTable):
            return [table], None
        return [], value if table is None else table
    tables = {name: _of_one_fact(name, cells, assets) for name, cells in value.items()}
    dated = [table for table in tables.values() if table is not None]
    undated = {name: value[name] for name, table in tables.items() if table is None}
    return dated, (undated or None) if dated else value


def _is_a_table_by_date(value: Mapping[Any, Any]) -> bool:
    """Whether a mapping has a table for each date. Text beside a Series always names a column."""
    import pandas as pd

    return all(
        is_frame(table) or (is_series(table) and not isinstance(key, str))
        for key, table in value.items()
    ) and _holds_dates(pd.Index(list(value)))


def _of_one_fact(name: object, cells: object, assets: Assets) -> DatedTable | None:
    """The rows of one dated fact: a Series by date and asset, or a table of dates by assets."""
    import pandas as pd

    if is_series(cells):
        table = _long(cells.to_frame(name), assets)
        return table if isinstance(table, DatedTable) else None
    if not is_frame(cells) or not _holds_dates(cells.index):
        return None
    dates, count = cells.shape
    labels = cells.columns[np.tile(np.arange(count), dates)]
    return DatedTable(
        cells.index.repeat(count), labels, pd.DataFrame({name: cells.to_numpy().ravel()})
    )


def _long(table: object, assets: Assets) -> DatedTable | pd.DataFrame | None:
    """The rows of a table whose index or columns hold dates and assets.

    An undated table gives None, or a copy of itself where its assets must become its index.
    """
    if is_series(table):
        table = table.to_frame(UNNAMED if table.name is None else table.name)
    if not is_frame(table) or assets.index().nlevels > 1:
        return None
    keys = _keys(table)
    if not any(_holds_dates(key.cells) for key in keys):
        return None
    found = [_assets_in(key.cells, assets) for key in keys]
    best = int(np.argmax([len(each) for each in found]))
    if not len(found[best]):
        _require_no_dated_index(table, keys, assets)
        return None
    labels = keys.pop(best)
    dates = [key for key in keys if _holds_dates(key.cells)]
    levels = [key for key in dates if key.column is None]
    named = [key for key in dates if spelling.key(str(key.cells.name)) in AS_OF_HEADERS]
    own = labels.cells.isin(found[best])
    if not levels and own.sum() == len(found[best]):
        # With one row for each asset, a table is undated, whatever dates are among its facts.
        if labels.column is None or not named:
            return None
        if own.sum() == assets.count:
            return table.set_index(table.columns[labels.column])
        dates = named  # Some assets have no row, so it can only be a list of members.
    elif len(dates) > 1:
        dates = levels or _telling(dates, labels, own) or named or dates
    if not dates:
        return None
    if len(dates) > 1:
        raise InputError(
            f"attributes has dates in {listing(key.cells.name for key in dates)}. Index it by the"
            " date of each snapshot and the asset, as with table.set_index(['date', 'ticker'])."
        )
    used = [key.column for key in (dates[0], labels) if key.column is not None]
    facts = table.iloc[:, np.delete(np.arange(table.shape[1]), used)].reset_index(drop=True)
    for key in keys:
        if key.column is None and key is not dates[0] and key.cells.name is not None:
            facts.insert(0, key.cells.name, key.cells, allow_duplicates=True)
    return DatedTable(dates[0].cells, labels.cells, facts)


def _telling(dates: list[_Key], labels: _Key, own: Mask) -> list[_Key]:
    """The columns of dates that a file's snapshots would be dated by. `own` marks assets' rows."""
    columns = [(str(key.cells.name), key.cells[own].factorize()[0].tolist()) for key in dates]
    found = snapshot_columns(labels.cells[own].tolist(), dict(enumerate(columns)))
    return [dates[place] for place in found]


def _keys(table: pd.DataFrame) -> list[_Key]:
    """A table's levels and columns, with the likeliest to hold the assets first."""
    import pandas as pd

    index = table.index
    levels = [_Key(index.get_level_values(level), None) for level in range(index.nlevels)]
    columns = [
        _Key(pd.Index(cells, name=name), place)
        for place, (name, cells) in enumerate(table.items())
        if cells.dtype.kind not in "bf"
    ]
    if index.name is None and index.dtype.kind in "iu":  # These may only count the rows.
        return columns + levels
    return levels + columns


def _holds_dates(cells: pd.Index[Any]) -> bool:
    return cells.nlevels == 1 and holds_dates(cells.name, cells[:_SAMPLED].dropna())


def _assets_in(cells: pd.Index[Any], assets: Assets) -> pd.Index[Any]:
    """The distinct cells that name assets."""
    try:
        distinct = cells.unique()
    except TypeError:
        return cells[:0]
    return distinct[assets.positions(distinct, "attributes") >= 0]


def _require_no_dated_index(table: pd.DataFrame, keys: list[_Key], assets: Assets) -> None:
    """Refuses a table that is indexed by date, once no level or column has named an asset."""
    if not any(key.column is None and _holds_dates(key.cells) for key in keys):
        return
    if has_labels(table.columns) and len(_assets_in(table.columns, assets)):
        raise InputError(
            "attributes has a row a date and a column an asset, so its fact needs a name. Pass it"
            " as in {'market_cap': table}."
        )
    raise no_assets(assets)


def no_assets(assets: Assets) -> InputError:
    return InputError(
        f"attributes has dates, but no facts about any of the assets, such as {assets.name(0)}."
        " Name them as the prices do."
    )
