"""A test of definiteness for small matrices.

LAPACK's Cholesky factorisation is threaded at these sizes, and takes up to a hundred times as long
when the cores are busy. This one is in float32, whose errors are well within the test's tolerance.
"""

import math

import numpy as np

from riskbudget._base.types import ROUNDING, Floats
from riskbudget._kernels.jit import kernel
from riskbudget._kernels.tiles import WIDTH, Singles, update_strip, update_tile

# Added to every correlation, since many processors are slow on numbers that underflow.
_NEGLIGIBLE = 1e-9


def tolerance(n: int) -> float:
    """How far below 0 an eigenvalue of correlations may be: rounding each entry moves it so far."""
    return ROUNDING * math.sqrt(n)


def blank_factor(n: int) -> Singles:
    """Scratch for `is_definite`, in whole tiles.

    An odd number of tiles across keeps the rows from falling in the same sets of the cache.
    """
    tiles = -(-n // WIDTH)
    return np.empty((WIDTH * tiles, WIDTH * (tiles | 1)), np.float32)


@kernel
def is_definite(matrix: Floats, scales: Floats, shift: float, work: Singles) -> bool:
    """Whether the correlations, plus `shift` on their diagonal, have a factorisation U'U.

    `scales` are the inverses of the volatilities. U is built in `work`, a row of tiles at a time.
    """
    n, size = len(matrix), len(work)
    for top in range(0, size, WIDTH):
        for i in range(top, top + WIDTH):
            # Rows and columns past the matrix fill its last tiles, and affect nothing.
            row, source, right = work[i, top:], matrix[min(i, n - 1), top:], scales[top:]
            left = scales[min(i, n - 1)]
            for j in range(WIDTH):
                work[i, size - WIDTH + j] = 0.0
            for j in range(len(source)):
                row[j] = left * source[j] * right[j] + _NEGLIGIBLE
            work[i, i] = 1.0 + shift
        for column in range(top, size, WIDTH):
            update_tile(work, top, column, 0, top, 1.0)
        for i in range(top, min(top + WIDTH, n)):
            update_strip(work, i, top, top, i, 1.0)
            if not work[i, i] > 0.0:
                return False
            scale = 1.0 / math.sqrt(work[i, i])
            for column in range(top, size, WIDTH):
                update_strip(work, i, column, i if column == top else top, i, scale)
    return True
