"""A stack of covariance matrices as one array, and budgets with a row for each matrix."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from riskbudget._base.checks import as_floats, is_frame, is_labelled, require_unique
from riskbudget._base.errors import InputError
from riskbudget._base.memory import require_memory
from riskbudget._base.types import Floats
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.containers import as_matrix, as_slices, has_labels
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.scenarios import Scenarios, require_covariance

if TYPE_CHECKING:
    import pandas as pd

_FORMS = (
    "covs must be a T × n × n array, a list or a mapping of matrices, or a DataFrame indexed by"
    " date and asset, as returns.rolling(window).cov() gives it."
)
_IN_PARTS = "Solve a part of the stack at a time."

#: An array in asset order, or each row in any form that `solve` takes.
BudgetRows: TypeAlias = Floats | list[object]


@dataclass(frozen=True, eq=False)
class Stacked:
    """T × n × n `matrices`, which may share the user's memory. `dates` are their keys, if any."""

    matrices: Floats
    assets: Assets
    dates: pd.Index[Any] | None

    @classmethod
    def of(cls, covs: object) -> Stacked:
        if is_frame(covs):
            return _from_frame(covs)
        require_covariance(covs, "solve_stack")
        covs, dates = as_slices(covs, "covs")
        if isinstance(covs, Mapping):
            import pandas as pd

            covs, dates = list(covs.values()), pd.Index(list(covs))
        if dates is not None:
            require_unique(dates, "covs")
        if isinstance(covs, list | tuple) and covs:
            return cls(*_from_list(covs), dates)
        if isinstance(covs, np.ndarray) and covs.dtype != np.float64:
            require_memory(covs.size, "A float64 copy of covs", _IN_PARTS)
        matrices = _square(as_floats(covs, "covs"))
        return cls(matrices, Assets(matrices.shape[1]), dates)

    def key(self, position: int) -> Hashable:
        return position if self.dates is None else self.dates[position]

    def budget_rows(self, budgets: object, attributes: Attributes | None) -> BudgetRows | None:
        """The budgets of each matrix, their values unchecked. None if they are one row for all."""
        count, n = len(self.matrices), self.assets.count
        if isinstance(budgets, list | tuple) and any(map(is_labelled, budgets)):
            rows: BudgetRows = list(budgets)
        elif (table := _as_table(budgets, n)) is None:
            return None
        elif is_frame(table):
            rows = _by_asset(self._by_date(table), self.assets, attributes)
        else:
            rows = as_floats(table, "budgets")
        if len(rows) not in (1, count) or (isinstance(rows, np.ndarray) and rows.shape[1:] != (n,)):
            raise InputError(
                f"budgets must have one row or {count:,}, and a column for each of the {n:,}"
                f" assets, but has shape {getattr(rows, 'shape', (len(rows),))}."
            )
        return rows

    def _by_date(self, table: pd.DataFrame) -> pd.DataFrame:
        # Row numbers count as dates only where the dates are numbers too.
        if self.dates is None or not (has_labels(table.index) or self.dates.dtype.kind in "iu"):
            return table
        dates = Assets(len(self.dates), self.dates, noun="a date of covs")
        return table.iloc[dates.order(table.index, "budgets", allow_unknown=True)]


def _as_table(budgets: object, n: int) -> Floats | pd.DataFrame | None:
    if isinstance(budgets, list | tuple):
        budgets = as_floats(budgets, "budgets")
    if len(getattr(budgets, "shape", ())) < 2:
        return None
    table = as_matrix(budgets, "budgets")
    # Another library's table with a column of labels and one of values is one row of budgets.
    if table is not budgets and np.shape(table)[1:] == (1,) and n > 1:
        return None
    return table


def _by_asset(table: pd.DataFrame, assets: Assets, attributes: Attributes | None) -> BudgetRows:
    if attributes is not None and (assets.positions(table.columns, "budgets") < 0).any():
        # Its columns are groups.
        return [row for _, row in table.iterrows()]
    return as_floats(table, "budgets")[:, assets.order(table.columns, "budgets")]


def _square(matrices: Floats) -> Floats:
    if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or not matrices.size:
        hint = " For one matrix, call solve." if matrices.ndim == 2 else ""
        raise InputError(f"{_FORMS} It has shape {matrices.shape}.{hint}")
    return matrices


def _from_list(covs: list[Any] | tuple[Any, ...]) -> tuple[Floats, Assets]:
    """Labelled matrices are put in the order of the first."""
    if any(isinstance(cov, FactorModel | Scenarios) for cov in covs):
        raise InputError(f"{_FORMS} For factor models and scenarios, call solve_many.")
    tables = [as_matrix(cov, "covs", square=True) for cov in covs]
    tables = [table if is_frame(table) else as_floats(table, "covs") for table in tables]
    first = tables[0]
    assets = Assets(len(np.atleast_1d(first)), first.index.view() if is_frame(first) else None)
    if is_frame(first):
        require_unique(first.index, "covs")
    require_memory(len(tables) * assets.count**2, "A copy of covs", _IN_PARTS)
    matrices: list[Floats] = []
    for position, table in enumerate(tables):
        name, matrix = f"Matrix {position} of covs", as_floats(table, "covs")
        if is_frame(table):
            down, across = (assets.order(axis, name) for axis in table.axes)
            matrix = matrix[down][:, across]
        elif assets.labels is not None:
            raise InputError(f"{name} has no labels, but the first has.")
        if matrices and matrix.shape != matrices[0].shape:
            raise InputError(f"{name} has shape {matrix.shape}, unlike the first.")
        matrices.append(matrix)
    return _square(np.array(matrices)), assets


def _from_frame(covs: pd.DataFrame) -> Stacked:
    """The dates are in the order of their first rows. A row that is missing counts as NaN."""
    import pandas as pd

    index, n = covs.index, covs.shape[1]
    if not isinstance(index, pd.MultiIndex) or index.nlevels != 2 or covs.empty:
        hint = " For one matrix, call solve." if index.nlevels == 1 else ""
        raise InputError(f"{_FORMS} The levels of its index number {index.nlevels}.{hint}")
    require_unique(covs.columns, "covs")
    assets, (date_codes, asset_codes) = Assets(n, covs.columns.view()), index.codes
    if min(date_codes.min(), asset_codes.min()) < 0:
        raise InputError("covs has a row with no date or no asset.")
    rows = assets.locate(index.levels[1], "The index of covs", allow_unknown=True)[asset_codes]
    if rows.min() < 0:
        label = index[int(rows.argmin())][1]
        raise InputError(f"covs has a row for {label!r}, but no column. {_FORMS}")
    positions, used = pd.factorize(date_codes)
    places, count = positions * n + rows, len(used)
    values = as_floats(covs, "covs")
    if not np.array_equal(places, np.arange(count * n)):
        require_unique(index, "covs")
        require_memory(count * n * n, "Putting covs in order", _IN_PARTS)
        values, given = np.full((count * n, n), np.nan), values
        values[places] = given
    return Stacked(values.reshape(count, n, n), assets, index.levels[0].take(used))
