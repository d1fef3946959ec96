"""The closed-form coordinate update, and cyclical sweeps of it (the paper's Algorithm 3).

A sweep minimises c·σ(x) − linear'x + ½·Σ φ_i·x_i² − Σ barrier_i·ln x_i in each coordinate in
turn, within its bounds. x holds magnitudes: the portfolio is signs·x.
"""

import math
from typing import NamedTuple

from riskbudget._base.types import Floats
from riskbudget._kernels.jit import kernel, subroutine
from riskbudget._kernels.products import add_rows, row_products

# The rows of a sweep's block: few enough to stay in cache until their second use.
_BLOCK = 8


class Coordinates(NamedTuple):
    """The separable terms of a sweep's objective."""

    linear: Floats
    phi: Floats
    barrier: Floats
    lower: Floats
    upper: Floats


@subroutine
def positive_root(a: float, b: float, c: float) -> float:
    """The larger root of a·x² + b·x − c, for a > 0 and c ≥ 0."""
    root = math.sqrt(b * b + 4.0 * a * c)
    # Each form avoids subtracting two nearly equal numbers.
    return (2.0 * c if b > 0.0 else root - b) / (b + root if b > 0.0 else 2.0 * a)


@subroutine
def truncate(value: float, lower: float, upper: float) -> float:
    value = lower if value < lower else value
    return upper if value > upper else value


@subroutine
def _update(
    terms: Coordinates, i: int, x: Floats, own: float, product: float, variance: float, c: float
) -> tuple[float, float]:
    """Move x_i, given Σ_ii, (Σx)_i and σ(x)². Return its change and the new σ(x)²."""
    # Rounding can leave a perfect hedge with no variance at all.
    volatility = math.sqrt(max(variance, 1e-30 * own))
    best = positive_root(
        c * own + terms.phi[i] * volatility,
        c * (product - own * x[i]) - terms.linear[i] * volatility,
        terms.barrier[i] * volatility,
    )
    best = truncate(best, terms.lower[i], terms.upper[i])
    change = best - x[i]
    x[i] = best
    return change, variance + change * (2.0 * product + change * own)


@kernel
def dense_sweep(
    matrix: Floats,
    signs: Floats,
    terms: Coordinates,
    c: float,
    variance: float,
    x: Floats,
    product: Floats,
    changes: Floats,
) -> None:
    """One sweep, which reads the lower triangle of Σ once. Updates x and product = Σ(signs·x).

    Row i brings (Σx)_i up to date with the earlier changes, and in the same loop passes the change
    of coordinate i − 2 back to the earlier assets. That loop leaves out the newest change, so the
    processor runs it while it waits for that one's square roots. `changes` is scratch.
    """
    n, newest, before = len(x), 0.0, 0.0
    for i in range(n + 2):
        row, earlier = matrix[min(i, n - 1)], matrix[max(i - 2, 0)]
        total = 0.0
        for j in range(i - 1):
            total += row[j] * changes[j]
            product[j] += before * earlier[j]
        before = newest
        if i < n:
            product[i] += total + row[max(i - 1, 0)] * newest
            change, variance = _update(terms, i, x, row[i], signs[i] * product[i], variance, c)
            newest = changes[i] = signs[i] * change


@kernel
def blocked_sweep(
    matrix: Floats,
    signs: Floats,
    terms: Coordinates,
    c: float,
    variance: float,
    x: Floats,
    product: Floats,
    changes: Floats,
) -> None:
    """The sweep of `dense_sweep`, for a Σ so large that memory holds it up, not the square roots.

    Several rows at once arrive twice as fast as one. So a block of them takes in all earlier
    changes, moves its own coordinates in turn, and passes their changes back.
    """
    for first in range(0, len(x), _BLOCK):
        last = min(first + _BLOCK, len(x))
        row_products(matrix[first:], changes[:first], changes[first:last])
        for i in range(first, last):
            row, total = matrix[i], changes[i]
            for j in range(first, i):
                total += row[j] * changes[j]
            product[i] += total
            change, variance = _update(terms, i, x, row[i], signs[i] * product[i], variance, c)
            changes[i] = signs[i] * change
            for j in range(first, i + 1):
                product[j] += row[j] * changes[i]
        add_rows(matrix[first:], changes[first:last], 1.0, product[:first])


@kernel
def factor_sweep(
    loadings: Floats,
    specific: Floats,
    signs: Floats,
    terms: Coordinates,
    c: float,
    variance: float,
    x: Floats,
    exposures: Floats,
) -> None:
    """One sweep for Σ = LL' + diag(specific). Updates x and exposures = L'(signs·x)."""
    for i in range(len(x)):
        row = loadings[i]
        common, own = 0.0, specific[i]
        for j in range(len(row)):
            common += row[j] * exposures[j]
            own += row[j] * row[j]
        product = signs[i] * common + specific[i] * x[i]
        change, variance = _update(terms, i, x, own, product, variance, c)
        for j in range(len(row)):
            exposures[j] += signs[i] * change * row[j]


@kernel
def barrier_prox(v: Floats, weights: Floats) -> None:
    """Replace v by the minimiser of ½‖x − v‖² − Σ weights_i·ln x_i."""
    for i in range(len(v)):
        v[i] = positive_root(1.0, -v[i], weights[i])
