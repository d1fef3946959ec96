"""Limits on weighted sums of the weights."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from riskbudget._base.checks import as_floats, is_frame, is_labelled, is_series
from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.reductions import every, filled, some
from riskbudget._base.types import Coefficients, Floats, Indices, PerAsset
from riskbudget._inputs.constraints.constraint import Constraint, Context, require_ordered
from riskbudget._inputs.containers import as_rows, as_vector
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.sparse import compress, is_sparse
from riskbudget._problem.limits.inequality import Within
from riskbudget._problem.limits.row_block import RowBlock
from riskbudget._problem.limits.rows import Rows

if TYPE_CHECKING:
    import pandas as pd

#: A number for each row, given as for each asset. None, whole or in a list, is no limit.
PerRow: TypeAlias = PerAsset | Sequence[float | None] | None


@dataclass(frozen=True, eq=False)
class Linear(Constraint):
    """Limits on weighted sums of the weights: lower ≤ Ax ≤ upper, row by row.

    Attributes:
        A: One row or many. It may be dense, sparse, or labelled by asset, in which case a label
            that is left out is 0.
        lower: The least value of each row. None and −∞ are no limit.
        upper: The greatest value of each row. None and ∞ are no limit.
        name: One name for all the rows, or a name for each. It defaults to a DataFrame's index.

    Examples:
        >>> stocks = rb.Linear([1, 1, 0], lower=0.7, name="stocks")
        >>> rb.solve(np.diag([0.04, 0.04, 0.01]), constraints=stocks).weights.round(3)
        array([0.35, 0.35, 0.3 ])
    """

    A: Coefficients
    lower: PerRow = None
    upper: PerRow = None
    _: KW_ONLY
    name: str | Collection[str] | None = None

    def _shape(self, context: Context) -> RowBlock:
        return RowBlock(*_read(self, context))


@dataclass(frozen=True, eq=False)
class RuleRows(Linear):
    """The rows of a rule. `RowBlock` describes the attributes that it adds."""

    in_percent: bool | None = None
    warning: RiskBudgetWarning | None = None
    within: Within | None = None

    def _shape(self, context: Context) -> RowBlock:
        return RowBlock(*_read(self, context), self.in_percent, self.warning, self.within)


def _read(linear: Linear, context: Context) -> tuple[str, list[str], Rows]:
    """A name for the whole constraint, a name for each row, and the rows on magnitudes."""
    assets = context.assets
    if (matrix := as_rows(linear.A, "Linear.A")) is not linear.A:
        linear = replace(linear, A=matrix)
    starts, columns, values = _compressed(linear.A, assets)
    count = len(starts) - 1
    names = _row_names(linear, count, context.earlier.rows)
    if not every(np.isfinite(values)):
        entry = int(np.isfinite(values).argmin())
        row = int(np.searchsorted(starts, entry, side="right")) - 1
        raise InputError(
            f"Linear.A is {values[entry]} for {assets.name(columns[entry])} in {names[row]}."
        )
    lower = _row_side(linear, linear.lower, -math.inf, count, "Linear.lower")
    upper = _row_side(linear, linear.upper, math.inf, count, "Linear.upper")
    require_ordered(lower, upper, names.__getitem__)

    rows = Rows.of(starts, columns, values, lower, upper)
    if context.signs is not None:
        rows = rows._replace(values=rows.values * context.signs[columns])
    return " to ".join(names[:1] + names[1:][-1:]), names, rows


def _compressed(matrix: Any, assets: Assets) -> tuple[Indices, Indices, Floats]:
    """The row starts, asset positions and values of the matrix's nonzero entries."""
    n = assets.count
    positions = None
    if is_sparse(matrix):
        return compress(matrix, n, "Linear.A", "assets")
    if is_labelled(matrix):
        matrix = assets.vector(matrix, "Linear.A", missing=0.0)
    elif is_frame(matrix):
        positions = assets.locate(matrix.columns, "Linear.A")
        n = len(positions)
    matrix = as_floats(matrix, "Linear.A")
    if matrix.ndim not in (1, 2) or matrix.shape[-1] != n or not n:
        raise InputError(
            f"Linear.A must have a column for each of the {assets.count:,} assets, but has shape"
            f" {matrix.shape}."
        )
    flat = matrix.reshape(-1)
    entries = (flat != 0.0).nonzero()[0]
    starts = entries.searchsorted(np.arange(0, flat.size + 1, n))
    columns = entries - n * (entries // n)
    return starts, columns if positions is None else positions[columns], flat[entries]


def _row_names(linear: Linear, count: int, earlier: int) -> list[str]:
    name = linear.name
    if name is None and is_frame(linear.A) and linear.A.index.dtype.kind != "i":
        return [str(label) for label in linear.A.index.tolist()]
    if name is None:
        return [f"row {earlier + row}" for row in range(count)]
    if isinstance(name, str):
        return [name] if count == 1 else [f"{name} [{row}]" for row in range(count)]
    if not hasattr(name, "__len__") or len(name) != count:
        raise InputError(f"Linear.name must be one name, or one for each of the {count} rows.")
    return [str(each) for each in name]


def _row_labels(
    linear: Linear, side: "pd.Series[Any] | Mapping[Any, Any]"
) -> "pd.Index[Any] | None":
    """What labelled sides are matched to: the index of A, or else the names of the rows."""
    import pandas as pd

    if is_frame(linear.A):
        return linear.A.index
    if linear.name is None or isinstance(linear.name, str):
        return None
    names = pd.Index(list(linear.name))
    return names if names.is_unique and names.isin(list(side.keys())).any() else None


def _row_side(linear: Linear, side: object, absent: float, count: int, argument: str) -> Floats:
    if side is None or (isinstance(side, float) and not math.isnan(side)):
        return filled(count, absent if side is None else side)
    side = as_vector(side, argument)
    if is_labelled(side):
        if (labels := _row_labels(linear, side)) is not None:
            rows = Assets(count, labels, noun="a row of Linear.A")
            return rows.vector(side, argument, missing=absent, finite=False)
        if not is_series(side):
            raise InputError(
                f"{argument} is labelled, so Linear.A must be a DataFrame of those rows."
            )
    elif isinstance(side, (list, tuple)):
        side = [absent if value is None else value for value in side]
    numbers = as_floats(side, argument)
    if numbers.shape not in ((), (1,), (count,)):
        raise InputError(
            f"{argument} must have one value for each of the {count} rows, but has shape"
            f" {numbers.shape}."
        )
    if some(np.isnan(numbers)):
        raise InputError(f"{argument} is NaN. For no limit on that side, pass an infinity.")
    return filled(count, numbers)
