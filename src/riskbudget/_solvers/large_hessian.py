"""The dual's Hessian where there are hundreds of factors, which BLAS builds several times quicker.

It leaves the same array as the kernels of `newton_system` do, so they take the step from it.
"""

from __future__ import annotations

import numpy as np

from riskbudget._base.types import Floats

# Assets in one block, which bounds the copy of the columns that scaling them needs.
_BLOCK = 4096


def add_gram(columns: Floats, weights: Floats, out: Floats) -> None:
    """Add columns·diag(weights)·columns' to out. Assets with a weight of 0 cost nothing."""
    free = np.flatnonzero(weights)
    for first in range(0, len(free), _BLOCK):
        assets = free[first : first + _BLOCK]
        scaled = columns.take(assets, axis=1)
        scaled *= np.sqrt(weights[assets])
        out += scaled @ scaled.T


def eliminate(matrix: Floats, kept: int) -> bool:
    """Eliminate the last unknowns, as the kernel of that name does. False if rounding forbids it.

    That is Cholesky's factorisation with the unknowns in reverse order, stopped before the kept.
    """
    # The kept block may be singular. Raising its diagonal changes no earlier column of the factor.
    block = matrix[:kept, :kept].copy()
    matrix[np.diag_indices(kept)] += block.diagonal() + 1.0
    try:
        factor = np.linalg.cholesky(matrix[::-1, ::-1].T).T[::-1, ::-1][kept:]
    except np.linalg.LinAlgError:
        return False
    np.multiply(factor, factor.diagonal(kept)[:, None], out=matrix[kept:])
    matrix[:kept, :kept] = block - factor[:, :kept].T @ factor[:, :kept]
    return True
