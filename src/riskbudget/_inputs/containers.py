"""Labelled containers of other libraries as pandas', whose labels the rest of the package matches.

They are xarray's arrays, the tables of polars and pyarrow, and NumPy's structured arrays. None of
those libraries is imported. Each function returns any other value as it is.

A table has no index, so one of its columns may label the rows. Which one depends on what the table
stands for, and so there is a function for each kind of argument.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._base.checks import is_frame, is_series
from riskbudget._base.errors import InputError, Message, subject
from riskbudget._base.text import listing
from riskbudget._inputs import spelling
from riskbudget._inputs.date_headers import SURE_HEADERS
from riskbudget._inputs.sparse import is_sparse

if TYPE_CHECKING:
    import pandas as pd

_PLAIN = frozenset({float, int, list, tuple, dict, str, type(None)})

_NUMPY = (np.ndarray, np.generic)

_SIGNS_OF_LABELS = ("coords", "columns", "loc")

# What polars and NumPy call columns that were given no names.
_UNNAMED = ("column_{}", "f{}")

_DATE_TYPES = ("date", "datetime", "datetime64", "period")


def as_vector(value: object, argument: str) -> Any:
    """A value for each asset. A table has a column of labels and one of values, or one row."""
    if not _is_foreign(value):
        return value
    table = _converted(value, argument)
    if not is_frame(table) or _is(value, "xarray", "DataArray"):
        return table
    if len(table) == 1 and not _text_columns(table):
        return table.iloc[0] if has_labels(table.columns) else table.to_numpy()[0]
    if table.shape[1] == 2 and not has_labels(table.index):
        text = _text_columns(table)
        first = table.columns[0]
        if text or table[first].dtype.kind in "iu":
            table = table.set_index(text[0] if text else first)
    if table.shape[1] != 1:
        raise InputError(
            f"{argument} must have a column of labels and a column of values, or else one row,"
            f" but has the columns {listing(table.columns)}."
        )
    return table.iloc[:, 0] if has_labels(table.index) else table.to_numpy()[:, 0]


def as_matrix(value: object, argument: str, *, square: bool = False) -> Any:
    """Numbers, whose rows a column of text may label. One axis labels both of a `square` one."""
    if not _is_foreign(value):
        return value
    table = _converted(value, argument)
    if not is_frame(table):
        return table
    text = _text_columns(table)
    if len(text) > (0 if has_labels(table.index) else 1):
        raise InputError(
            Message(
                subject(argument),
                f" has text in {listing(text)}. Keep the numbers, and one column of labels.",
            )
        )
    if text or (square and table.shape[1] == len(table) + 1):
        table = table.set_index(text[0] if text else table.columns[0])
    down, across = has_labels(table.index), has_labels(table.columns)
    if square and down != across and table.shape[0] == table.shape[1]:
        labels = table.index if down else table.columns
        return table.set_axis(labels, axis=0).set_axis(labels, axis=1)
    return table if down or across else table.to_numpy()


def as_slices(value: Any, argument: str) -> tuple[Any, pd.Index[Any] | None]:
    """The matrices along the first of three labelled dimensions, and that dimension's labels."""
    if _is(value, "xarray", "DataArray") and value.ndim == 3:
        return list(value), _axis(value, value.dims[0], argument)
    return _converted(value, argument) if _is_foreign(value) else value, None


def as_rows(value: object, argument: str) -> Any:
    """One row, or several, with a column for each asset."""
    rows = as_matrix(value, argument)
    if rows is not value and is_frame(rows):
        if not has_labels(rows.columns):
            return rows.to_numpy()
        if rows.shape[1] == 1 and len(rows) > 1 and not _is(value, "xarray", "DataArray"):
            return as_vector(value, argument)
    return rows


def as_history(value: object, argument: str) -> Any:
    """Prices or returns, with a row for each date. A column of dates becomes the index."""
    if not _is_foreign(value):
        return value
    table = _converted(value, argument)
    if not is_frame(table):
        return table
    if _are_dates(table.columns) and not _are_dates(table.index):
        table = table.T
    dated = [name for name, column in table.items() if holds_dates(name, column)]
    if len(dated) > 1:
        raise InputError(f"{argument} has dates in {listing(dated)}. Keep one column of dates.")
    if dated:
        table = table.set_index(dated[0])
    table = _without_counters(table)
    return table if has_labels(table.index) or has_labels(table.columns) else table.to_numpy()


def as_returns(value: object, argument: str) -> Any:
    """Returns by date. A return never counts up, so even pandas' tables lose their counters."""
    return _without_counters(value) if is_frame(value) else as_history(value, argument)


def as_facts(value: object, argument: str, labels: pd.Index[Any] | None) -> Any:
    """Columns of any type, with a row for each asset. The one that holds `labels` is the index."""
    if not _is_foreign(value):
        return value
    table = _converted(value, argument)
    if labels is None or not is_frame(table) or has_labels(table.index) or table.empty:
        return table
    names = labels.astype(str)
    found = {key: cells[cells.astype(str).isin(names)].nunique() for key, cells in table.items()}
    best = [key for key, count in found.items() if count == max(found.values())]
    if found[best[0]] < len(labels) and (isinstance(value, Mapping) or not has_labels(labels)):
        return {key: cells.array for key, cells in table.items()}
    if not found[best[0]] or not all(table[key].equals(table[best[0]]) for key in best):
        raise InputError(f"{argument} must have one column that holds the labels of the assets.")
    return table.set_index(best[0])


def has_labels(axis: pd.Index[Any]) -> bool:
    """Whether an axis is anything but the positions that pandas gives by default."""
    import pandas as pd

    return not (isinstance(axis, pd.RangeIndex) and axis.start == 0 and axis.step == 1)


def _is(value: object, module: str, *classes: str) -> bool:
    library = sys.modules.get(module)
    return isinstance(value, tuple(getattr(library, name, ()) for name in classes))


def _is_foreign(value: object) -> bool:
    """Whether the value may carry labels, in some other way than pandas and mappings do."""
    kind = type(value)
    if kind in _PLAIN:
        return False
    if isinstance(value, _NUMPY):
        return value.dtype.names is not None
    if is_frame(value) or is_series(value):
        return False
    return not is_sparse(value) and any(hasattr(kind, name) for name in _SIGNS_OF_LABELS)


def _converted(value: Any, argument: str) -> Any:
    """A Series or a DataFrame with the same axes, or an array where there are no labels at all."""
    if _is(value, "xarray", "DataArray"):
        return _from_xarray(value, argument)
    if _is(value, "xarray", "Dataset") and len(value.sizes) == 1:
        import pandas as pd

        columns = {name: variable.to_numpy() for name, variable in value.items()}
        return pd.DataFrame(columns, _axis(value, next(iter(value.sizes)), argument))
    if _is(value, "numpy", "ndarray", "void") and value.ndim <= 1:
        return _table({name: np.atleast_1d(value[name]) for name in value.dtype.names}, argument)
    if _is(value, "polars", "DataFrame", "LazyFrame"):
        return _table({each.name: _from_polars(each) for each in value.lazy().collect()}, argument)
    if _is(value, "pyarrow", "Table", "RecordBatch"):
        return value.to_pandas()
    raise InputError(
        Message(
            subject(argument),
            f" is a {type(value).__name__} whose labels cannot be matched. Pass a Series or a"
            " DataFrame of pandas, or a plain array.",
        )
    )


def _from_xarray(array: Any, argument: str) -> Any:
    axes = [_axis(array, dimension, argument) for dimension in array.dims]
    if array.ndim > 2 or all(axis is None for axis in axes):
        return array.to_numpy()
    import pandas as pd

    if array.ndim == 1:
        return pd.Series(array.to_numpy(), axes[0], name=array.name)
    return pd.DataFrame(array.to_numpy(), axes[0], axes[1], copy=False)


def _axis(array: Any, dimension: Hashable, argument: str) -> pd.Index[Any] | None:
    """A dimension's index, or else the only coordinate along it."""
    if dimension in array.indexes:
        return array.indexes[dimension]
    along = [name for name, coordinate in array.coords.items() if coordinate.dims == (dimension,)]
    if len(along) > 1:
        raise InputError(
            f"{argument} has the coordinates {listing(along)} along {dimension!r}. Choose its"
            " labels with set_index."
        )
    return array[along[0]].to_index() if along else None


def _from_polars(column: Any) -> Any:
    """A column of polars as an array that keeps its time zone. `to_pandas` would need pyarrow."""
    import pandas as pd

    if zone := getattr(column.dtype, "time_zone", None):
        return pd.to_datetime(column.to_numpy(), utc=True).tz_convert(zone)
    return column.to_numpy()


def _table(columns: Mapping[str, Any], argument: str) -> pd.DataFrame:
    import pandas as pd

    if nested := [name for name, cells in columns.items() if cells.ndim != 1]:
        raise InputError(f"Each cell of {argument} must hold one value, unlike {listing(nested)}.")
    table = pd.DataFrame(
        {name: c.astype(str) if c.dtype.kind == "S" else c for name, c in columns.items()}
    )
    if any(list(columns) == [form.format(i) for i in range(len(columns))] for form in _UNNAMED):
        table.columns = pd.RangeIndex(len(columns))
    return table


def _text_columns(table: pd.DataFrame) -> list[Any]:
    from pandas.api.types import infer_dtype

    others = [name for name, dtype in table.dtypes.items() if dtype.kind not in "biuf"]
    return [name for name in others if infer_dtype(table[name]) in ("string", "categorical")]


def _without_counters(table: pd.DataFrame) -> pd.DataFrame:
    """The table without its row numbers and dates such as 20240131.

    These are integers that only rise or only fall, among floats. The largest, which is the
    likeliest to be dates, labels the rows if nothing else does.
    """
    kinds = np.array([dtype.kind for dtype in table.dtypes.tolist()], dtype=str)
    if len(table) < 2 or not (kinds == "f").any():
        return table
    integers = {i: table.iloc[:, i] for i in np.flatnonzero(np.isin(kinds, ["i", "u"])).tolist()}
    counters = {
        place: cells
        for place, cells in integers.items()
        if cells.is_unique and (cells.is_monotonic_increasing or cells.is_monotonic_decreasing)
    }
    if not counters:
        return table
    if not has_labels(table.index):
        table = table.set_index(max(counters.values(), key=lambda cells: int(cells.max())))
    return table.iloc[:, np.delete(np.arange(len(kinds)), list(counters))]


def holds_dates(name: Hashable, column: pd.Series[Any] | pd.Index[Any]) -> bool:
    """Whether a column's header or its cells show it to hold dates."""
    if spelling.key(str(name)) in SURE_HEADERS and column.dtype.kind != "f":
        return True
    return _are_dates(column)


def _are_dates(cells: pd.Series[Any] | pd.Index[Any]) -> bool:
    from pandas.api.types import infer_dtype

    if cells.dtype.kind in "biuf":
        return False
    if (kind := infer_dtype(cells)) == "string":
        return all(re.match(r"\d{4}-\d\d", str(cell)) for cell in cells)
    return kind in _DATE_TYPES
