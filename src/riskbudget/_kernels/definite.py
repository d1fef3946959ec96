"""A test of definiteness for small matrices.

LAPACK's Cholesky factorisation is threaded at these sizes. It is about as quick as this one on an
idle machine, but takes up to a hundred times as long when the cores are busy.
"""

from riskbudget._base.types import Floats
from riskbudget._kernels.jit import kernel
from riskbudget._kernels.products import add_gram_tile


@kernel
def is_definite(matrix: Floats, shift: float, work: Floats, weights: Floats) -> bool:
    """Whether the matrix, with its diagonal raised by the share `shift`, is positive definite.

    It is factorised as W·diag(−weights)·W' in `work`, whose size is rounded up to a multiple of 4.
    """
    n, start = len(matrix), len(weights[:0])
    for i in range(0, len(work), 4):
        for row in range(i, i + 4):
            source, target = matrix[min(row, n - 1)], work[row]
            for j in range(row + 1):
                target[j] = source[j] if row < n else 0.0
            for j in range(row + 1, i + 4):
                target[j] = 0.0
            target[row] = (1.0 + shift) * source[row] if row < n else 1.0
        for j in range(0, i + 1, 4):
            add_gram_tile(work, i, j, weights[:j], start, work, start)
            for column in range(j, j + 4):
                for p in range(j, column):
                    scale = weights[p] * work[column, p]
                    for row in range(i, i + 4):
                        work[row, column] += scale * work[row, p]
                if i == j:
                    if not work[column, column] > 0.0:
                        return False
                    weights[column] = -1.0 / work[column, column]
    return True
