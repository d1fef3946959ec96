"""The Hessian of a `BarrierQP`'s dual, negated: G'HG, plus the identity on the exposures, and
the softness on each pair of cuts.

G has a column for each dual: the rows, the balls' gradients, the cuts and the factors.
"""

import math

from riskbudget._kernels.dual import Dual, added_curvature, first_barrier
from riskbudget._kernels.jit import subroutine
from riskbudget._kernels.newton_system import (
    ELIMINATION_ERROR,
    add_sparse_cross,
    add_sparse_gram,
    eliminate,
)
from riskbudget._kernels.products import add_gram


@subroutine
def set_responses(dual: Dual, kappa: float) -> None:
    """Set H and the balls' gradients at x."""
    d, b, lower, upper, x = dual.diagonal, dual.budgets, dual.lower, dual.upper, dual.x
    responses = dual.responses
    added = added_curvature(dual.ball_curvatures, dual.duals, len(dual.caps) - dual.cuts)
    # An asset at a bound, or at a kink, does not respond to a small step.
    for i in range(len(x)):
        is_free, square = (x[i] > lower[i]) & (x[i] < upper[i]), x[i] * x[i]
        responses[i] = square / ((d[i] + added) * square + kappa * b[i]) if is_free else 0.0
    for i in range(len(dual.holdings)):
        responses[i] = responses[i] if (x[i] != dual.holdings[i]) | (dual.costs[0, i] == 0) else 0.0
    for ball in range(len(dual.ball_curvatures)):
        middle, column = dual.ball_centers[ball], dual.columns[ball]
        curvature = dual.ball_curvatures[ball]
        for i in range(len(x)):
            move = x[i] - middle[i]
            column[i] = curvature * move if curvature else math.copysign(1.0, move)
            responses[i] = responses[i] if (move != 0.0) | (curvature != 0.0) else 0.0


@subroutine
def extend_gram(dual: Dual, built: int, size: int, uses_blas: bool) -> None:
    """Extend G'HG to `size` duals from the first `built`, which are none or all but new factors.

    Its core is set in the lower triangle. With `uses_blas`, the products of the dense rows and the
    columns with each other are left at 0.
    """
    gram, weights, short = dual.gram, dual.responses, len(dual.gram) - len(dual.hessian)
    starts, rows, values = dual.asset_starts, dual.asset_rows, dual.asset_values
    sparse = len(dual.starts) - 1
    first_column = sparse + len(dual.dense)
    for i in range(size):
        for j in range(built - short if i < built else 0, size - short):
            gram[i, j] = 0.0
    if not built:
        add_sparse_gram(starts, rows, values, weights, short, gram)
        # The level of a budgeted factor falls as its multiplier grows.
        for j in range(first_barrier(dual), first_column):
            gram[j, j - short] -= dual.caps[j] / dual.duals[j]
    columns = dual.columns[: size - first_column]
    for vectors, at in ((dual.dense, sparse), (columns, first_column)):
        # Only these are new.
        vectors, at = vectors[max(built - at, 0) :], max(built, at)
        add_sparse_cross(starts, rows, values, weights, vectors, gram, at - short)
        for others, place in ((dual.dense, sparse), (columns, first_column)):
            if place <= at and not uses_blas:
                add_gram(vectors, others, weights, gram, (at, place - short), at - place)
    for i in range(short, sparse):
        for j in range(max(i, built), size):
            gram[j, i - short] = gram[i, j - short]


@subroutine
def factorise(dual: Dual, size: int) -> None:
    """Set the Hessian from G'HG, and eliminate the exposures from it."""
    gram, hessian, limits = dual.gram, dual.hessian, len(dual.caps)
    for i in range(size):
        for j in range(i + 1):
            hessian[i, j] = gram[i, j]
        hessian[i, i] += ELIMINATION_ERROR * gram[i, i] + (i >= limits)
    for i in range(limits - dual.cuts, limits):
        for j in range(limits - dual.cuts, i + 1):
            hessian[i, j] += dual.softness
        hessian[i, i] += ELIMINATION_ERROR * dual.softness
    eliminate(hessian, size, limits, 1.0)
