"""The forms of dated attributes and weights, each as rows of a date, an asset and its facts."""

from __future__ import annotations

import re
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
from riskbudget._inputs.date_headers import (
    AS_OF_HEADERS,
    OPEN_END,
    are_snapshot_headers,
    snapshot_columns,
    spell_columns,
)
from riskbudget._inputs.labels import Assets

if TYPE_CHECKING:
    import pandas as pd

#: This many cells show whether a column holds dates.
_SAMPLED = 100
#: A cell that is meant as a date, in whatever form. One that cannot be read is then an error.
_DATE_LIKE = re.compile(r"(?:18|19|20)\d\d(?:\d\d){0,2}$|\d{4}[-/]\d|\w+[-/. ]+\w+[-/., ]+\d\d")


class DatedTable(NamedTuple):
    """A date and a label for each row of `facts`. Neither is checked.

    Attributes:
        ends: The last date of each row's spell, if the table lists spells and not snapshots.
    """

    dates: pd.Index[Any]
    labels: pd.Index[Any]
    facts: pd.DataFrame
    ends: pd.Index[Any] | None = None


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


def weights_by_date(value: object, assets: Assets) -> DatedTable | None:
    """The rows of a benchmark that has dates, long or wide; None for any other value."""
    import pandas as pd

    if (
        isinstance(value, Mapping)
        and value
        and all(is_series(v) or is_frame(v) for v in value.values())
    ):
        value = pd.concat(value, names=["date"])
    table = value if is_series(value) else as_facts(value, "benchmark", None)
    if is_series(table) and table.index.nlevels > assets.index().nlevels:
        table = table.to_frame("weight")
    elif (
        is_series(table) and _holds_dates(table.index) and not len(_assets_in(table.index, assets))
    ):
        raise InputError(
            "benchmark has one figure for each date, as a history of prices does. Give the weights"
            " of the index's members."
        )
    if not is_frame(table):
        return None
    dates = [key for key in _keys(table) if _holds_dates(key.cells)]
    if dates and table.index.nlevels == 1 and len(_assets_in(table.columns, assets)):
        if dates[0].column is not None:
            table = table.set_index(table.columns[dates[0].column])
        return _of_one_fact("weight", table, assets)
    rows = _long(table, assets, "benchmark")
    if isinstance(rows, pd.DataFrame):  # It has one date, and every asset.
        rows = _long(rows.set_index(dates[0].cells.name, append=True), assets, "benchmark")
    if not isinstance(rows, DatedTable):
        return None
    numbers = rows.facts.select_dtypes("number") if rows.facts.shape[1] > 1 else rows.facts
    if numbers.shape[1] != 1:
        raise InputError(
            "A benchmark by date and asset must have one column of numbers, but has"
            f" {listing(numbers.columns) or 'none'}."
        )
    return rows._replace(facts=numbers)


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
    if not is_frame(cells):
        return None
    if not _holds_dates(cells.index):
        return _spells(cells, assets)
    dates, count = cells.shape
    labels = cells.columns[np.tile(np.arange(count), dates)]
    return DatedTable(
        cells.index.repeat(count), labels, pd.DataFrame({name: cells.to_numpy().ravel()})
    )


def _long(
    table: object, assets: Assets, argument: str = "attributes"
) -> DatedTable | pd.DataFrame | None:
    """The rows of a table whose index or columns hold dates and assets.

    An undated table gives None, or a copy of itself where its assets must become its index.
    """
    if is_series(table):
        table = table.to_frame(UNNAMED if table.name is None else table.name)
    if not is_frame(table) or assets.index().nlevels > 1:
        return None
    if (spells := _spells(table, assets)) is not None:
        return spells
    keys = _keys(table)
    if not any(_holds_dates(key.cells) for key in keys):
        return None
    found = [_assets_in(key.cells, assets) for key in keys]
    best = int(np.argmax([len(each) for each in found]))
    if not len(found[best]):
        _require_no_dated_index(table, keys, assets, argument)
        return None
    labels = keys.pop(best)
    dates = [key for key in keys if _holds_dates(key.cells)]
    levels = [key for key in dates if key.column is None]
    named = [key for key in dates if spelling.key(str(key.cells.name)) in AS_OF_HEADERS]
    own = labels.cells.isin(found[best])
    if not levels and own.sum() == len(found[best]):
        # With one row for each asset, a table is undated, whatever dates are among its facts.
        if not named:
            return None
        is_shared = named[0].cells[own].nunique() <= max(own.sum() / 2, 1)
        if own.sum() == assets.count or not is_shared:
            return None if labels.column is None else table.set_index(table.columns[labels.column])
        dates = named  # Some assets have no row, so it can only be a list of members.
    elif len(dates) > 1:
        dates = levels or _telling(dates, labels, own) or named or dates
    if not dates:
        return None
    if len(dates) > 1:
        raise InputError(
            f"{argument} has dates in {listing(key.cells.name for key in dates)}. Index it by the"
            " date of each snapshot and the asset, as with table.set_index(['date', 'ticker'])."
        )
    used = [key.column for key in (dates[0], labels) if key.column is not None]
    facts = table.iloc[:, np.delete(np.arange(table.shape[1]), used)].reset_index(drop=True)
    for key in keys:
        if key.column is None and key is not dates[0] and key.cells.name is not None:
            facts.insert(0, key.cells.name, key.cells, allow_duplicates=True)
    return DatedTable(dates[0].cells, labels.cells, facts)


def _spells(table: pd.DataFrame, assets: Assets) -> DatedTable | None:
    """The rows of a table that has a start and an end for each member, if it is one."""
    import pandas as pd

    is_counted = table.index.names == [None] and table.index.dtype.kind in "iu"
    headers = [*(() if is_counted else table.index.names), *table.columns]
    if (pair := spell_columns(dict(enumerate(map(str, headers))))) is None:
        return None
    flat = table.reset_index(drop=is_counted, allow_duplicates=True)
    starts, ends = (_spell_dates(flat.iloc[:, column]) for column in pair)
    if starts is None or ends is None or not len(starts.dropna()) + len(ends.dropna()):
        return None
    keys = [key for key in _keys(flat) if key.column not in (None, *pair)]
    keys += [_Key(table.index, None)] * is_counted
    if not keys:
        return None
    labels = max(keys, key=lambda key: len(_assets_in(key.cells, assets)))
    dates = [key for key in keys if _holds_dates(key.cells)]
    telling = _telling(dates, labels, np.asarray(pd.notna(labels.cells)))
    if are_snapshot_headers(str(key.cells.name) for key in telling):
        return None
    others = [c for c in range(flat.shape[1]) if c not in (labels.column, *pair)]
    return DatedTable(starts, labels.cells, flat.iloc[:, others], ends)


def _spell_dates(column: pd.Series[Any]) -> pd.Index[Any] | None:
    """A column's dates, with an open start or end missing; None if it holds no dates."""
    import pandas as pd

    if column.dtype.kind == "M":
        return pd.Index(column)
    cells = [str(cell).strip().removesuffix(".0") for cell in column.tolist()]
    filled = {cell for cell in set(cells) - {"<NA>"} if not OPEN_END.fullmatch(cell)}
    if filled and not any(map(_DATE_LIKE.match, filled)):
        return None
    given = cells if column.dtype.kind in "iuf" else column.tolist()
    return pd.Index(given, dtype=object).where(np.array([cell in filled for cell in cells], bool))


def _telling(dates: list[_Key], labels: _Key, own: Mask) -> list[_Key]:
    """The columns of dates that a file's snapshots would be dated by. `own` marks assets' rows."""
    columns = [(str(key.cells.name), key.cells[own].factorize()[0]) for key in dates]
    found = snapshot_columns(labels.cells[own].factorize()[0], dict(enumerate(columns)))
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
    import pandas as pd

    try:
        # `cells.unique` would first make a Python object of every cell.
        distinct = pd.Index(cells.factorize()[1])
    except TypeError:
        return cells[:0]
    return distinct[assets.positions(distinct, "attributes") >= 0]


def _require_no_dated_index(
    table: pd.DataFrame, keys: list[_Key], assets: Assets, argument: str
) -> None:
    """Refuses a table that is indexed by date, once no level or column has named an asset."""
    if not any(key.column is None and _holds_dates(key.cells) for key in keys):
        return
    if has_labels(table.columns) and len(_assets_in(table.columns, assets)):
        raise InputError(
            "attributes has a row a date and a column an asset, so its fact needs a name. Pass it"
            " as in {'market_cap': table}."
        )
    raise no_assets(assets, argument)


def no_assets(assets: Assets, argument: str) -> InputError:
    return InputError(
        f"{argument} has dates, but no facts about any of the assets, such as {assets.name(0)}."
        " Name them as the prices do."
    )
