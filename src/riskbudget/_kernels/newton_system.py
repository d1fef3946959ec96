"""The linear algebra of a Newton step on the model's dual.

Unknowns are ordered: the limits' multipliers, then the factor exposures. Matrices are symmetric,
and only their lower triangle counts.
"""

from riskbudget._base.types import Floats, Indices
from riskbudget._kernels.jit import kernel, subroutine

#: The `sides` of a limit: which of its bounds the step holds it to.
OFF, UPPER, LOWER, EQUAL = 0, 1, -1, 2

#: Elimination loses about this share of the diagonal to rounding.
ELIMINATION_ERROR = 1e-14


@subroutine
def add_sparse_gram(
    asset_starts: Indices,
    asset_rows: Indices,
    asset_values: Floats,
    weights: Floats,
    short: int,
    out: Floats,
) -> None:
    """Add the entries of A·diag(weights)·A' for two rows of which at least one is not `short`.

    The short rows come first. out has a row for each row, and a column for each of the others.
    """
    for i in range(len(weights)):
        for p in range(asset_starts[i], asset_starts[i + 1] if weights[i] else 0):
            weight, column = weights[i] * asset_values[p], asset_rows[p] - short
            for q in range(asset_starts[i], p + 1 if column >= 0 else 0):
                out[asset_rows[q], column] += weight * asset_values[q]


@subroutine
def add_sparse_cross(
    asset_starts: Indices,
    asset_rows: Indices,
    asset_values: Floats,
    weights: Floats,
    columns: Floats,
    out: Floats,
    at: int,
) -> None:
    """Add A·diag(weights)·columns' to out, from column `at` on."""
    for i in range(len(weights) if len(columns) else 0):
        for p in range(asset_starts[i], asset_starts[i + 1] if weights[i] else 0):
            weight, target = weights[i] * asset_values[p], out[asset_rows[p], at:]
            for j in range(len(columns)):
                target[j] += weight * columns[j, i]


@kernel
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


@kernel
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
