"""Sorts the rows of a `BarrierQP` by how each is quickest to handle.

short    many rows that meet few others, such as issuers: a sparse block of the Hessian
sparse   the other compressed rows, such as sectors
dense    rows on most assets, such as factor exposures: kept whole, like the factors
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskbudget._base.types import Floats, Indices, Mask
from riskbudget._problem.limits.rows import Rows, take_rows

# A row on this share of the assets is dense. Sorting pays once there are a few such rows' entries.
_DENSE_SHARE, _FEW_ENTRIES_AN_ASSET = 0.25, 4

# Up to this many sparse rows, their dense block of the Hessian costs less than a step in Python.
_FEW_ROWS = 128

# A row this many times the median length would link many short ones. So many of the longest such
# rows are not counted short.
_LONG, _MOST_LONG = 4, 64

# A block of the Hessian is sparse if at most this share of it can be nonzero.
_SPARSE_SHARE = 0.1


class RowLayout(NamedTuple):
    """The rows in that order. The first `short` of the `sparse` ones are short.

    `order` has each one's place among the rows that were given; None if they have not moved.
    """

    sparse: Rows
    short: int
    dense: Floats
    order: Indices | None

    @classmethod
    def plain(cls, rows: Rows, n: int) -> RowLayout:
        """The rows as they are given: all compressed, and none short."""
        return cls(rows, 0, np.empty((0, n)), None)

    @classmethod
    def of(cls, rows: Rows, n: int) -> RowLayout:
        if len(rows.lower) <= _FEW_ROWS and len(rows.values) <= _FEW_ENTRIES_AN_ASSET * n:
            return cls.plain(rows, n)
        lengths = np.diff(rows.starts)
        is_dense = lengths >= _DENSE_SHARE * n
        is_short = _short(rows, lengths, ~is_dense)
        sparse = np.concatenate([np.flatnonzero(is_short), np.flatnonzero(~is_short & ~is_dense)])
        dense = np.flatnonzero(is_dense)
        whole = np.zeros((len(dense), n))
        for row, first, last in zip(whole, rows.starts[dense], rows.starts[dense + 1], strict=True):
            row[rows.assets[first:last]] = rows.values[first:last]
        order = np.concatenate([sparse, dense])
        return cls(take_rows(rows, sparse), int(is_short.sum()), whole, order)

    def sorted(self, values: Floats) -> Floats:
        """A value for each of the rows that were given, in this order."""
        return values if self.order is None else values[self.order]

    def unsorted(self, values: Floats) -> Floats:
        if self.order is None:
            return values
        given = np.empty_like(values)
        given[self.order] = values
        return given


def _short(rows: Rows, lengths: Indices, is_sparse: Mask) -> Mask:
    none = np.zeros(len(lengths), bool)
    if np.count_nonzero(is_sparse) <= _FEW_ROWS:
        return none
    long = np.flatnonzero(is_sparse & (lengths > _LONG * np.median(lengths[is_sparse])))
    is_short = is_sparse.copy()
    is_short[long[np.argsort(-lengths[long], kind="stable")[:_MOST_LONG]]] = False
    rows_of_asset = np.bincount(rows.assets[is_short.repeat(lengths)])
    pairs = (rows_of_asset * (rows_of_asset - 1)).sum()
    return is_short if pairs <= _SPARSE_SHARE * np.count_nonzero(is_short) ** 2 else none
