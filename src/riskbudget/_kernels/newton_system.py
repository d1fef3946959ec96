"""The linear algebra of a Newton step on the model's dual.

Unknowns are ordered: the limits' multipliers, then the factor exposures. Matrices are symmetric,
and only their lower triangle counts.
"""

from riskbudget._base.types import Floats, Indices
from riskbudget._kernels.jit import subroutine
from riskbudget._kernels.products import add_gram_tile

#: The `sides` of a limit: which of its bounds the step holds it to.
OFF, UPPER, LOWER, EQUAL = 0, 1, -1, 2

# Assets in one block of the Hessian, so that its rows stay in cache.
_BLOCK = 512


@subroutine
def build_hessian(
    columns: Floats,
    asset_starts: Indices,
    asset_rows: Indices,
    asset_values: Floats,
    weights: Floats,
    size: int,
    is_whole: bool,
    out: Floats,
) -> None:
    """Set out to G'·diag(weights)·G for G = [A', columns']. It needs three spare rows.

    Unless it `is_whole`, the block of the columns with each other is left at 0.
    """
    rows = size - len(columns)
    for i in range(size + 3):
        for j in range(size + 3):
            out[i, j] = 0.0
    for first in range(0, len(weights), _BLOCK):
        block = weights[first : first + _BLOCK]
        for i in range(0, len(columns) if is_whole else 0, 4):
            for j in range(0, i + 1, 4):
                add_gram_tile(columns, i, j, block, first, out, rows)
        for i in range(first, min(first + _BLOCK, len(weights)) if rows else 0):
            if weights[i] == 0.0:
                continue
            for p in range(asset_starts[i], asset_starts[i + 1]):
                weight, target = weights[i] * asset_values[p], out[asset_rows[p]]
                for q in range(asset_starts[i], p + 1):
                    target[asset_rows[q]] += weight * asset_values[q]
                cross = target[rows:]
                for j in range(len(columns)):
                    cross[j] += weight * columns[j, i]
    for i in range(rows):
        for j in range(rows, size):
            out[j, i] = out[i, j]


@subroutine
def eliminate(matrix: Floats, size: int, kept: int, least_pivot: float) -> None:
    """Eliminate the last unknowns, leaving the Schur complement of the first `kept`."""
    for p in range(size - 1, kept - 1, -1):
        pivot_row = matrix[p]
        pivot_row[p] = max(pivot_row[p], least_pivot)
        for i in range(p):
            ratio, row = pivot_row[i] / pivot_row[p], matrix[i]
            if ratio != 0.0:
                for j in range(i + 1):
                    row[j] -= ratio * pivot_row[j]


@subroutine
def _reduce(matrix: Floats, size: int, kept: int, vector: Floats) -> None:
    """Apply the same elimination to a right-hand side."""
    for p in range(size - 1, kept - 1, -1):
        ratio = vector[p] / matrix[p, p]
        for i in range(p):
            vector[i] -= ratio * matrix[p, i]


@subroutine
def _substitute(matrix: Floats, size: int, kept: int, vector: Floats) -> None:
    """Solve for the eliminated unknowns, given the first `kept`."""
    for p in range(kept, size):
        total = vector[p]
        for i in range(p):
            total -= matrix[p, i] * vector[i]
        vector[p] = total / matrix[p, p]


@subroutine
def signed_step(
    hessian: Floats,
    size: int,
    multipliers: Floats,
    sides: Indices,
    damping: float,
    step: Floats,
    reduced: Floats,
    working: Indices,
) -> None:
    """Turn step from the gradient into a Newton step that keeps each multiplier's sign.

    The exposures must be eliminated from the Hessian. A multiplier that would change sign stops
    at zero, and the rest are solved again. `damping` covers redundant rows and rows with no free
    asset. `reduced` (two rows more than there are limits) and `working` are scratch.
    """
    limits = len(sides)
    gradient, target = reduced[limits], reduced[limits + 1]
    _reduce(hessian, size, limits, step)
    # Typed, or Numba would compile the calls below once more for the literal 0.
    count = none = len(sides[:0])
    for j in range(limits):
        gradient[j], step[j] = step[j], 0.0
        if sides[j] != OFF:
            working[count] = j
            count += 1
    while count > 0:
        for a in range(count):
            i = working[a]
            target[a] = gradient[i] - damping * step[i]
            for j in range(limits):
                target[a] -= hessian[max(i, j), min(i, j)] * step[j]
            for b in range(a + 1):
                reduced[a, b] = hessian[i, working[b]]
            reduced[a, a] += damping
        eliminate(reduced, count, none, damping)
        _reduce(reduced, count, none, target)
        _substitute(reduced, count, none, target)

        length = 1.0
        for a in range(count):
            i = working[a]
            if sides[i] != EQUAL and sides[i] * target[a] < 0.0:
                length = min(length, abs((multipliers[i] + step[i]) / target[a]))
        kept = 0
        for a in range(count):
            i = working[a]
            shrinks = sides[i] != EQUAL and sides[i] * target[a] < 0.0
            if shrinks and abs((multipliers[i] + step[i]) / target[a]) <= length * (1.0 + 1e-12):
                step[i] = -multipliers[i]
            else:
                step[i] += length * target[a]
                working[kept] = i
                kept += 1
        if kept == count:
            break
        count = kept
    _substitute(hessian, size, limits, step)
