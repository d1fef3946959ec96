"""The dual's Hessian where there are hundreds of factors, which BLAS builds several times quicker.

It leaves the same array as the kernels of `newton_system` do, so they take the step from it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskbudget._base.types import Floats

# Assets in one block, which bounds the copy of the columns that scaling them needs.
_BLOCK = 4096


def add_gram(parts: Sequence[Floats], weights: Floats, out: Floats) -> None:
    """Add G·diag(weights)·G' to out, for G the parts' rows. A weight of 0 costs nothing."""
    free = np.flatnonzero(weights)
    for first in range(0, len(free), _BLOCK):
        assets = free[first : first + _BLOCK]
        taken = [part.take(assets, axis=1) for part in parts if len(part)]
        scaled = taken[0] if len(taken) == 1 else np.vstack(taken)
        scaled *= np.sqrt(weights[assets])
        out += scaled @ scaled.T


def eliminate(matrix: Floats, kept: int, out: Floats) -> bool:
    """Eliminate the last unknowns, as the kernel of that name does. False if rounding forbids it.

    That is Cholesky's factorisation with the unknowns in reverse order, stopped before the kept.
    """
    out[:] = matrix
    # The kept block may be singular. Raising its diagonal changes no earlier column of the factor.
    block = matrix[:kept, :kept]
    out[np.diag_indices(kept)] += np.abs(block.diagonal()) + 1.0
    try:
        factor = np.linalg.cholesky(out[::-1, ::-1].T).T[::-1, ::-1][kept:]
    except np.linalg.LinAlgError:
        return False
    np.multiply(factor, factor.diagonal(kept)[:, None], out=out[kept:])
    out[:kept, :kept] = block - factor[:, :kept].T @ factor[:, :kept]
    return True
