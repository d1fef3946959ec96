"""Products with a matrix that is not square: loadings, or scenarios. It is never copied.

BLAS is as quick on an idle machine, but ten times slower where its threads must share cores.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from riskbudget._base import threads
from riskbudget._base.types import Floats
from riskbudget._kernels.products import chosen_product, thin_product, weighted_squares

#: Below this many entries, reading them is quicker than waking a second thread.
SHARED_FROM = 1500**2 // 2

# A vector is sparse if up to this share of it is not 0; or that share, where its entries pick
# numbers out of each row, since a read fetches eight.
_SPARSE_ROWS, _SPARSE_COLUMNS = 0.6, 0.1


def read_only(array: Floats) -> Floats:
    """Kernels then see one array type, whether or not the user's is writable."""
    view = array.view()
    view.setflags(write=False)
    return view


class ThinMatrix:
    """Kernels take a matrix in either order, and NumPy takes a slice of a larger one."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self._is_slice = not (matrix.flags.forc and matrix.flags.aligned)
        self._is_flipped = not matrix.flags.c_contiguous
        self._rows = read_only(matrix.T if self._is_flipped else matrix)

    def times(self, vector: Floats, *, transposed: bool = False) -> Floats:
        if self._is_slice:
            return vector @ self.matrix if transposed else self.matrix @ vector
        return self._by_rows(thin_product, vector, adds=transposed != self._is_flipped)

    def sparse_transposed_times(self, vector: Floats) -> Floats:
        """The product with the transpose. A vector that is mostly 0 spares most of the matrix."""
        chosen, rows = np.flatnonzero(vector != 0.0), self._rows
        most = (_SPARSE_COLUMNS if self._is_flipped else _SPARSE_ROWS) * len(vector)
        if len(chosen) > most:
            return self.times(vector, transposed=True)
        if self._is_slice:
            return vector[chosen] @ self.matrix[chosen]
        weights, entries = vector[chosen], len(chosen) * self.matrix.shape[1]
        if self._is_flipped:
            return _joined(
                lambda part, out: chosen_product(rows[part], chosen, weights, False, out),
                _parts(len(rows), 8 * entries),
            )
        return _summed(
            lambda part, out: chosen_product(rows, chosen[part], weights[part], True, out),
            _parts(len(chosen), entries),
            rows.shape[1],
        )

    def column_squares(self, weights: Floats) -> Floats:
        """The weighted sum of squares of each column. It is not finite if some entry is not."""
        if self._is_slice:
            return np.einsum("t,ti,ti->i", weights, self.matrix, self.matrix)
        return self._by_rows(weighted_squares, weights, adds=not self._is_flipped)

    def _by_rows(
        self, kernel: Callable[[Floats, Floats, bool, Floats], None], vector: Floats, *, adds: bool
    ) -> Floats:
        """The kernel `adds` the rows up, weighted by the vector, or gives a figure of each."""
        rows, parts = self._rows, _parts(len(self._rows), self._rows.size)
        if adds:
            return _summed(
                lambda part, out: kernel(rows[part], vector[part], True, out), parts, rows.shape[1]
            )
        return _joined(lambda part, out: kernel(rows[part], vector, False, out), parts)


def _parts(count: int, entries: int) -> list[slice]:
    slices = threads.SLICES if entries >= SHARED_FROM else 1
    return [slice(*ends) for ends in pairwise(count * i // slices for i in range(slices + 1))]


def _joined(fill: Callable[[slice, Floats], None], parts: list[slice]) -> Floats:
    out = np.empty(parts[-1].stop)
    threads.share(lambda i: fill(parts[i], out[parts[i]]), len(parts))
    return out


def _summed(add: Callable[[slice, Floats], None], parts: list[slice], width: int) -> Floats:
    if len(parts) == 1:
        add(parts[0], total := np.zeros(width))
        return total
    sums = np.zeros((len(parts), width))
    threads.share(lambda i: add(parts[i], sums[i]), len(parts))
    return sums.sum(axis=0)
