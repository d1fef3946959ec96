"""The block of the dual's Hessian for thousands of short rows, A·H·A', which is sparse.

Most such rows share no asset with another, and have only a diagonal entry. The rest are *linked*.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget._base.types import Floats, Indices, Mask
from riskbudget._kernels.newton_system import ELIMINATION_ERROR
from riskbudget._problem.limits.rows import Rows, take_rows


class ShortRows:
    """`weigh` sets H, and must come first."""

    def __init__(self, rows: Rows, count: int, n: int) -> None:
        own = take_rows(rows, np.arange(count))
        self._squares = own._replace(values=own.values**2)
        is_shared = np.bincount(own.assets, minlength=n)[own.assets] > 1
        row_of_entry = np.arange(count).repeat(np.diff(own.starts))
        self._linked = np.unique(row_of_entry[is_shared])
        self._diagonal = np.empty(count)
        self._linked_rows: Any = None
        self._linked_block: Any = None
        if len(self._linked):
            from scipy import sparse

            starts, assets, values = take_rows(own, self._linked)[:3]
            self._linked_rows = sparse.csr_array((values, assets, starts), (len(self._linked), n))

    def weigh(self, responses: Floats) -> None:
        self._diagonal = (1.0 + ELIMINATION_ERROR) * self._squares.levels(responses)
        if (rows := self._linked_rows) is not None:
            weighted = rows.copy()
            weighted.data *= responses[rows.indices]
            self._linked_block = weighted @ rows.T

    def times(self, vector: Floats) -> Floats:
        product = self._diagonal * vector
        if len(self._linked):
            product[self._linked] = self._linked_block @ vector[self._linked]
        return product

    def solve(self, working: Mask, damping: float, right: Floats) -> Floats:
        """The block of the working rows, damped, solved for each row of `right`."""
        diagonal = self._diagonal[working] + damping
        solution = right / diagonal
        if len(among_linked := np.flatnonzero(working[self._linked])) > 1:
            places = working.cumsum()[self._linked[among_linked]] - 1
            factor = self._factorised(among_linked, diagonal[places])
            solution[:, places] = factor.solve(right[:, places].T).T
        return solution

    def _factorised(self, rows: Indices, diagonal: Floats) -> Any:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        block = self._linked_block[rows][:, rows]
        block = sparse.csc_matrix(block + sparse.diags(diagonal - block.diagonal()))
        # It is symmetric and definite, so its diagonal serves for the pivots.
        return splu(block, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
