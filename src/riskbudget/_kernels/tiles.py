"""The inner step of a Cholesky factorisation, on a tile small enough to stay in registers.

This is its definition. Kernels run the equivalent in `vector_code`.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Singles: TypeAlias = NDArray[np.float32]

#: The columns of a tile: as many float32 values as most processors hold in one register.
WIDTH = 8


def update_tile(work: Singles, row: int, column: int, first: int, last: int, scale: float) -> None:
    """Take rows first to last − 1 of the factor out of the tile at (row, column), and scale it."""
    _update(work, slice(row, row + WIDTH), column, work[first:last], scale)


def update_strip(work: Singles, row: int, column: int, first: int, last: int, scale: float) -> None:
    """Do what `update_tile` does, for the tile's first row alone."""
    _update(work, slice(row, row + 1), column, work[first:last], scale)


def _update(work: Singles, rows: slice, column: int, factor: Singles, scale: float) -> None:
    columns = slice(column, column + WIDTH)
    work[rows, columns] = scale * (work[rows, columns] - factor[:, rows].T @ factor[:, columns])
