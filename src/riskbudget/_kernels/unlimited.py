"""Whole solves of small problems with no limits: the checks, the paper's CCD and the certificate.

With no limits x is proportional to λ, so λ needs no search: any minimiser, rescaled, is the answer.
Each step is the kernel that the general way calls from Python, which costs more than they do here.
"""

import math
from typing import Any

import numpy as np

from riskbudget._base.types import FEASIBILITY, Floats, Indices
from riskbudget._kernels.coordinate import Coordinates, dense_sweep
from riskbudget._kernels.definite import is_definite
from riskbudget._kernels.jit import kernel, subroutine
from riskbudget._kernels.optimality import Conditions, risk_sums, stationarity
from riskbudget._kernels.products import probed_product, symmetric_product, worst_skew
from riskbudget._kernels.tiles import Singles

#: Sums of the same terms in another order differ by less than this.
SYMMETRIC = 1e-14

#: The kernels square variances, which must stay within the range of a float.
EXTREME_VARIANCE = 1e120

#: An answer has n weights, n marginal risks ∇σ(x), n multipliers of x ≥ 0, and then these. Its
#: residual is NaN unless it is certified.
FIGURES = 3
RESIDUAL, VOLATILITY, SWEEPS = range(-FIGURES, 0)

#: The vectors that a solve needs as scratch.
VECTORS = 7
_ZEROS, _ONES, _INFINITIES, _VOLATILITIES, _SCALES, _PROBE, _SPARE = range(VECTORS)

# The sweeps' running Σx is a little off, so they stop at this share of the tolerance.
_MARGIN = 0.5

# Typed, or Numba would compile the products once more for the literal 0.
_FIRST_ROW: Any = np.intp(0)


@kernel
def solve_unlimited(
    matrices: Floats,
    budgets: Floats,
    tol: float,
    shift: float,
    most_sweeps: int,
    irregular: Floats,
    answers: Floats,
    vectors: Floats,
    factor: Singles,
    no_rows: Indices,
) -> None:
    """Set a row of `answers` for each matrix.

    `budgets` has one row for all, or a row for each. Each totals 1. Definiteness is checked to
    within `shift`, unless `factor` is empty.
    """
    n = len(irregular)
    for i in range(n):
        vectors[_ZEROS, i], vectors[_ONES, i], vectors[_INFINITIES, i] = 0.0, 1.0, math.inf
    for t in range(len(matrices)):
        matrix, shares = matrices[t], budgets[min(t, len(budgets) - 1)]
        answer = answers[t]
        x, product = answer[:n], answer[n : 2 * n]
        answer[RESIDUAL] = math.nan
        if not _start(matrix, shares, irregular, x, product, vectors):
            continue
        if len(factor) and not is_definite(matrix, vectors[_SCALES], shift, factor):
            continue
        answer[SWEEPS] = _descend(matrix, shares, _MARGIN * tol, most_sweeps, x, product, vectors)
        residual, answer[VOLATILITY] = _certify(matrix, shares, answer, vectors, no_rows)
        if residual <= tol:
            answer[RESIDUAL] = residual


@subroutine
def _start(
    matrix: Floats, budgets: Floats, irregular: Floats, x: Floats, product: Floats, vectors: Floats
) -> bool:
    """Set x and product = Σx. Returns whether Σ is finite and symmetric, with usable variances."""
    volatilities, scales, probe = vectors[_VOLATILITIES], vectors[_SCALES], vectors[_PROBE]
    skew = vectors[_SPARE]
    for i in range(len(x)):
        if not 1.0 / EXTREME_VARIANCE < matrix[i, i] < EXTREME_VARIANCE:
            return False
        volatilities[i] = math.sqrt(matrix[i, i])
        scales[i] = 1.0 / volatilities[i]
        x[i], probe[i], skew[i] = budgets[i] * scales[i], irregular[i] * scales[i], 0.0
    probed_product(matrix, x, probe, _FIRST_ROW, len(x), product, skew)
    return worst_skew(skew, volatilities) <= SYMMETRIC


@subroutine
def _descend(
    matrix: Floats,
    budgets: Floats,
    accuracy: float,
    most_sweeps: int,
    x: Floats,
    product: Floats,
    vectors: Floats,
) -> int:
    """Sweep at λ = 1 until the shares of risk are the budgets. Returns the number of sweeps."""
    zeros = vectors[_ZEROS]
    terms = Coordinates(zeros, zeros, budgets, zeros, vectors[_INFINITIES])
    for sweeps in range(most_sweeps):
        # The minimiser has σ(x) = λ. Rescaling to that saves sweeps (Choi and Chen, 2022).
        variance, _, _, total = risk_sums(x, product, zeros, zeros)
        if not variance > 0.0:
            return sweeps
        scale, misses = 1.0 / math.sqrt(variance), 0
        for i in range(len(x)):
            # An asset with no budget is measured against its weight, and is held if it hedges.
            unit = budgets[i] if budgets[i] > 0.0 else x[i] / total
            x[i] *= scale
            product[i] *= scale
            misses += abs(x[i] * product[i] - budgets[i]) > accuracy * unit
            misses += (x[i] == 0.0) & (product[i] < 0.0)
        if not misses:
            return sweeps
        dense_sweep(matrix, vectors[_ONES], terms, 1.0, 1.0, x, product, vectors[_SPARE])
    return most_sweeps


@subroutine
def _certify(
    matrix: Floats, budgets: Floats, answer: Floats, vectors: Floats, no_rows: Indices
) -> tuple[float, float]:
    """Rescale x to total 1, and judge it from Σ itself. Returns the residual and σ(x).

    The residual is infinite where hedges are so close that rounding could matter.
    """
    n, zeros, volatilities = len(budgets), vectors[_ZEROS], vectors[_VOLATILITIES]
    x, product, gradient = answer[:n], answer[n : 2 * n], answer[2 * n : 3 * n]
    total = risk_sums(x, product, volatilities, zeros)[3]
    for i in range(len(x)):
        x[i], gradient[i], vectors[_SPARE, i] = x[i] / total, 0.0, 0.0
    symmetric_product(matrix, x, _FIRST_ROW, len(x), product)
    variance, undiversified, _, _ = risk_sums(x, product, volatilities, zeros)
    if not variance > 0.0:
        return math.inf, 0.0
    risk, none, no_caps = math.sqrt(variance), zeros[:0], vectors[_INFINITIES]
    conditions = Conditions(
        volatilities, zeros, budgets, zeros, no_caps, no_rows, no_rows, none, vectors[:0], none
    )
    residual, _, rounding = stationarity(
        conditions,
        x,
        product,
        1.0,
        risk,
        undiversified,
        risk,
        none,
        none,
        gradient,
        vectors[_SPARE],
    )
    for i in range(len(x)):
        product[i] /= risk
    return residual if rounding <= FEASIBILITY else math.inf, risk
