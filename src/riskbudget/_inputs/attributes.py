"""Facts about each asset, such as its sector or duration, for rules, budgets and reports."""

from __future__ import annotations

import difflib
from collections import ChainMap
from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskbudget._base.checks import is_frame, is_labelled, is_series, wrong_length
from riskbudget._base.errors import InputError, Message, message_of, named
from riskbudget._base.text import listing, suggestion
from riskbudget._base.types import Floats, Indices, Mask
from riskbudget._inputs.containers import as_facts, as_vector, has_labels
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.spelling import fold

if TYPE_CHECKING:
    import pandas as pd

#: The name of a column that came without one.
UNNAMED = "group"
#: The argument that gives names to groups and columns, as messages speak of it.
ATTRIBUTES = named("attributes")

Columns: TypeAlias = Mapping[str, NDArray[Any]]
#: Tables, each with the row that each asset takes from it, or −1 for a blank.
Sources: TypeAlias = list[tuple[Columns, Indices]]


class Taken(Columns):
    """Some rows of larger tables. A column is built when it is first asked for."""

    def __init__(self, sources: Sources) -> None:
        self._sources = {name: source for source in sources for name in source[0]}
        self._built: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._built:
            columns, rows = self._sources[name]
            self._built[name] = np.where(rows >= 0, columns[name][rows], np.nan)
        return self._built[name]

    def __contains__(self, name: object) -> bool:
        return name in self._sources

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups in order of appearance. `codes` has each asset's place in `names`, or −1 for none."""

    names: tuple[str, ...]
    codes: Indices

    @cached_property
    def code_of(self) -> dict[str, int]:
        """Each group's code, by its folded name."""
        return {fold(name): code for code, name in enumerate(self.names)}


@dataclass(frozen=True, eq=False)
class Attributes:
    """A private copy of the user's table, in asset order.

    A numeric column is a float array with NaN for a blank; any other is an object array.
    `outside` has the rows that are no assets, which serve only to word errors and warnings.
    """

    assets: Assets
    columns: Columns
    _groups: dict[str, Groups] = field(default_factory=dict, repr=False)
    outside: tuple[Attributes, ...] = ()

    @classmethod
    def of(cls, value: object, assets: Assets, argument: str = "attributes") -> Attributes:
        """Reads a DataFrame, a Series, or a mapping of each column's name to its values."""
        if isinstance(value, Attributes):
            return value
        value = as_facts(value, argument, assets.labels)
        if is_series(value):
            value = value.to_frame(UNNAMED if value.name is None else value.name)
        if is_frame(value):
            rows = _row_order(value.index, assets, argument)
            columns = [(str(name), _cells_at(column, rows)) for name, column in value.items()]
        elif isinstance(value, Mapping):
            columns = [
                (str(name), _column(values, assets, f"{argument}[{name!r}]"))
                for name, values in value.items()
            ]
        else:
            raise InputError(
                f"{argument} must be a DataFrame, a Series or a mapping such as"
                f" {{'sector': [...]}}, not {type(value).__name__}."
            )
        require_distinct([name for name, _ in columns], argument)
        return cls(assets, dict(columns), outside=_outside(value, assets))

    @classmethod
    def of_rows(cls, table: pd.DataFrame, rows: Indices) -> Attributes:
        """Some rows of a table that may have millions. Each distinct text is looked at once."""
        require_distinct(list(map(str, table.columns)), "attributes")
        columns, groups = {}, {}
        for label, whole in table.items():
            name, column = str(label), whole.iloc[rows]
            if column.dtype.kind in "biuf":
                columns[name] = column.to_numpy(np.float64, na_value=np.nan)
                continue
            try:
                places, distinct = column.factorize(use_na_sentinel=False)
            except TypeError:  # Lists have no hash, and are refused only if they are grouped.
                columns[name] = _cells(column)
                continue
            cells = _cells(distinct)
            columns[name] = cells[places]
            if cells.dtype == object:
                found = _group(cells)
                groups[name] = Groups(found.names, found.codes[places])
        return cls(Assets(len(rows)), columns, groups)

    def for_results(self) -> Attributes:
        """The attributes without the rows outside the universe, which may be most of them."""
        return replace(self, outside=()) if self.outside else self

    def with_column(self, name: str, cells: NDArray[Any]) -> Attributes:
        """The same attributes with one more column. The others are still built only if used."""
        return Attributes(self.assets, ChainMap({name: cells}, self.columns), outside=self.outside)  # type: ignore[arg-type]

    def sizes(self, column: str) -> Floats:
        """A column's finite numbers above 0. Any other cell is 0, as is a column that it lacks."""
        cells = self.columns.get(column, np.zeros(self.assets.count))
        if cells.dtype == object:
            cells = np.array([float(cell) if _is_number(cell) else 0.0 for cell in cells.tolist()])
        return np.where((cells > 0.0) & (cells < np.inf), cells, 0.0)

    def is_numeric(self, column: str) -> bool:
        return self.columns[column].dtype != object

    def text_columns(self) -> list[str]:
        return [column for column in self.columns if not self.is_numeric(column)]

    def find(self, name: object) -> str | None:
        """The column of that name, in any case."""
        folded = fold(name)
        return next((column for column in self.columns if fold(column) == folded), None)

    def column(self, name: object) -> str:
        """The column of that name, in any case. It is an error if there is none."""
        if (column := self.find(name)) is None:
            hint = suggestion(name, self.columns) or f" They are: {listing(self.columns)}."
            raise InputError(f"{name!r} is not among the columns of attributes.{hint}")
        return column

    def groups(self, column: str) -> Groups:
        """A column's groups. Spellings that differ only in case or spacing are one group."""
        if column not in self._groups:
            self._groups[column] = _group(self.columns[column])
        return self._groups[column]

    def numbers(self, column: str, needed: Mask) -> Floats:
        """A numeric column, which must be filled for the needed assets. It is 0 for the rest."""
        cells = self.columns[column]
        unusable = np.flatnonzero(needed & ~np.isfinite(cells))
        if unusable.size:
            raise InputError(
                f"{column!r} is blank or infinite for {self.assets.names(unusable)}."
                " Give each asset a number."
            )
        return np.where(needed, cells, 0.0)


def require_distinct(names: list[str], argument: str) -> None:
    seen = set()
    for name in names:
        if fold(name) in seen:
            raise InputError(f"{argument} has two columns named {name!r}. Keep one of each.")
        seen.add(fold(name))


def numeric_column(
    name: str, attributes: Attributes | None, argument: str, needed: Mask | None = None
) -> Floats:
    """The numbers of the column that an argument names. All are needed by default."""
    if attributes is None:
        raise InputError(
            Message(f"{argument} names the column {name!r}, so give ", ATTRIBUTES, ".")
        )
    column = attributes.column(name)
    if not attributes.is_numeric(column):
        raise InputError(f"{argument} names {column!r}, which holds text, not numbers.")
    everyone = np.ones(attributes.assets.count, dtype=bool)
    return attributes.numbers(column, everyone if needed is None else needed)


def grouping(by: object, assets: Assets, attributes: Attributes | None) -> tuple[str, Groups]:
    """A name and groups: from a column's name, each asset's group, or the only text column."""
    by = as_vector(by, "groups")
    if by is not None and not np.isscalar(by):
        name = str(by.name) if is_series(by) and by.name is not None else UNNAMED
        return name, _group(_column(by, assets, "groups"))
    if attributes is None:
        raise InputError(
            "This portfolio has no attributes. Give them to solve, or pass each asset's group."
        )
    if by is None:
        if len(choices := attributes.text_columns()) != 1:
            raise InputError(
                f"Name the column to group by: {listing(choices or attributes.columns)}."
            )
        by = choices[0]
    column = attributes.column(by)
    return column, attributes.groups(column)


def _row_order(index: pd.Index[Any], assets: Assets, argument: str) -> Indices:
    """The rows of a pandas object, in asset order."""
    import pandas as pd

    if index.equals(pd.RangeIndex(len(index))):
        if assets.labels is None:
            _require_length((len(index),), assets, argument)
        # Among enough row numbers, any whole number finds a row.
        elif assets.labels.dtype.kind not in "iu" or (
            len(index) > assets.count and not has_labels(index)
        ):
            raise InputError(
                f"{argument} has row numbers, but the assets have labels."
                " Index it by asset, as with table.set_index('ticker')."
            )
    return _order(index, assets, argument)


def _order(labels: Collection[Hashable], assets: Assets, argument: str) -> Indices:
    """The place of each asset among labels that may hold others too."""
    if assets.labels is None:
        return assets.order(labels, argument)
    if len(labels) == assets.count:
        # The usual case, which is the quickest. Its faults are explained below.
        with suppress(InputError):
            return assets.order(labels, argument)
    import pandas as pd

    index = labels if isinstance(labels, pd.Index) else pd.Index(list(labels))
    positions = assets.positions(index, argument)
    inside = np.flatnonzero(positions >= 0)
    try:
        return inside[assets.order(index[inside] if inside.size else index.unique(), argument)]
    except InputError as error:
        missing = np.setdiff1d(np.arange(assets.count), positions)
        if inside.size and missing.size and index[inside].is_unique:
            hint = _misspelling(assets.name(missing[0]), index[positions < 0])
            raise InputError(Message(message_of(error), hint)) from None
        raise


def _misspelling(missing: str, others: pd.Index[Any]) -> str:
    near = difflib.get_close_matches(missing, [str(label) for label in others], n=1)
    return (
        f" It names {near[0]!r}, which is not an asset. Did you mean {missing!r}?" if near else ""
    )


def _outside(value: object, assets: Assets) -> tuple[Attributes, ...]:
    """The rows that are no assets: a table for each index that has some."""
    if isinstance(value, Mapping):
        wider = {name: v for name, v in value.items() if is_labelled(v) and len(v) > assets.count}
        if not wider:
            return ()
        import pandas as pd

        frames = (pd.Series(v if is_series(v) else dict(v)).to_frame(k) for k, v in wider.items())
        return tuple(table for frame in frames for table in _outside(frame, assets))
    if not is_frame(value) or len(value) <= assets.count:
        return ()
    others = value[assets.positions(value.index, "attributes") < 0]
    columns = {str(name): _cells(column) for name, column in others.items()}
    return (Attributes(Assets(len(others), others.index), columns),)


def _require_length(shape: tuple[int, ...], assets: Assets, argument: str) -> None:
    if shape != (assets.count,):
        raise wrong_length(argument, shape, assets.count)


def _column(values: object, assets: Assets, argument: str) -> NDArray[Any]:
    values = as_vector(values, argument)
    if is_series(values):
        return _cells_at(values, _row_order(values.index, assets, argument))
    if isinstance(values, Mapping):
        given = list(values.values())
        return _column([given[row] for row in _order(values, assets, argument)], assets, argument)
    if np.isscalar(values):
        raise InputError(
            f"{argument} is the single value {values!r}. Map the name of each column to its"
            " values, as in {'sector': {'AAPL': 'Technology', ...}}."
        )
    cells = _cells(values)
    _require_length(cells.shape, assets, argument)
    return cells


def _cells_at(column: pd.Series[Any], rows: Indices) -> NDArray[Any]:
    """A column's cells at these rows. Text in another row does not make it a column of text."""
    return _cells(column)[rows] if len(rows) == len(column) else _cells(column.iloc[rows])


def _cells(values: object) -> NDArray[Any]:
    """A new array: of floats where the values are numbers and blanks, else of objects."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return np.array(values, dtype=np.float64)
    cells = np.array(values, dtype=object)
    # A categorical column names groups even where its categories are numbers.
    if str(dtype) == "category" or not all(_is_number(c) or _is_blank(c) for c in cells.flat):
        return cells
    numbers = [float(cell) if _is_number(cell) else np.nan for cell in cells.flat]
    return np.array(numbers).reshape(cells.shape)


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real | np.bool_ | Decimal)


def _is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    # Going by the text covers the missing values of pandas without importing it.
    return str(cell) in ("None", "nan", "<NA>", "NaT")


def _group(cells: NDArray[Any]) -> Groups:
    values = cells.tolist()
    names: list[str] = []
    code_of_name: dict[str, int] = {}
    code_of_value = {}
    try:
        distinct = dict.fromkeys(values)
    except TypeError as error:
        raise InputError(f"Each cell of attributes must hold one value: {error}.") from None
    for value in distinct:
        if not _is_blank(value):
            whole = isinstance(value, float) and value.is_integer()
            name = str(int(value) if whole else value).strip()
            code_of_value[value] = code_of_name.setdefault(fold(name), len(names))
            if code_of_value[value] == len(names):
                names.append(name)
    codes = np.array([code_of_value.get(value, -1) for value in values], dtype=np.intp)
    return Groups(tuple(names), codes)
