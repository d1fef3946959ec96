"""Whole solves of small problems under limits: the checks, one exact model and the certificate.

Σ is split into FF' and a thin diagonal, so the model of `subspace` is the problem itself. One call
of `maximise` then finds x and κ together.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from riskbudget._base.types import FEASIBILITY, Floats
from riskbudget._kernels.dual import Dual
from riskbudget._kernels.dual_kappa import ABSOLUTE, LEVERED, SCALE_FREE, Equation
from riskbudget._kernels.dual_newton import IS_RECENTERED, KAPPA, KAPPA_STEPS, SOLVED, maximise
from riskbudget._kernels.jit import kernel, subroutine
from riskbudget._kernels.newton_system import eliminate
from riskbudget._kernels.optimality import Conditions, risk_sums, stationarity
from riskbudget._kernels.products import probed_product, row_products, sparse_product, worst_skew
from riskbudget._kernels.unlimited import EXTREME_VARIANCE, SYMMETRIC

#: An answer has n weights, Σx, n multipliers of the bounds, one for each limit, and then these.
FIGURES = 8
RESIDUAL, LAMBDA, VARIANCE, UNDIVERSIFIED, TOTAL, BREACH, STEPS, LAMBDA_STEPS = range(-FIGURES, 0)

# The diagonal is this share of each variance. With less, the weights jump with the duals. A matrix
# of correlations with an eigenvalue below it has no such split, and is left to the general way.
_DIAGONAL_SHARE = 1e-6

# A solve usually takes about ten Newton steps. With limits that conflict it would never end.
_MOST_STEPS: Any = np.intp(60)

# Typed, or Numba would compile the kernels once more for each literal.
_ZERO: Any = np.intp(0)
_NO: Any = np.bool_(False)


class Settings(NamedTuple):
    """What a solve is asked for.

    Attributes:
        accuracy: The tolerance of the limits, and of the exposures as a share of their scale.
        probe: A step in ln κ that takes the total further than `level` from 1, unless on a plateau.
        most_multiplier: The largest multiplier, over λ, that is no sign of limits that conflict.
    """

    c: float
    tol: float
    accuracy: float
    probe: float
    level: float
    most_multiplier: float


def solve_limited(
    matrix: Floats,
    start: Floats,
    irregular: Floats,
    dual: Dual,
    conditions: Conditions,
    equation: Equation,
    settings: Settings,
    answer: Floats,
) -> bool:
    """Set the answer, and return whether it is certified and is the formulation's only choice.

    Python runs this for one matrix, as compiling it would compile all of `maximise` once more.
    """
    n, state, accuracy = len(start), dual.state, settings.accuracy
    kappa, scale = split(
        matrix,
        start,
        irregular,
        conditions,
        dual.columns,
        dual.diagonal,
        dual.duals,
        dual.slopes,
        dual.step,
        dual.slope_steps,
        state,
        answer,
    )
    if not kappa > 0.0:
        return False
    end, steps = maximise(
        dual, n, kappa, equation, scale, accuracy, accuracy * scale, _ZERO, _MOST_STEPS, _NO
    )
    if end != SOLVED:
        return False
    kappa, answer[STEPS], answer[LAMBDA_STEPS] = state[KAPPA], steps, state[KAPPA_STEPS] + 1.0
    if not judge(
        matrix,
        conditions,
        dual.x,
        dual.duals,
        dual.floors,
        dual.caps,
        dual.allowances,
        kappa,
        equation,
        settings,
        dual.gradient,
        dual.trial,
        answer,
    ):
        return False
    risk_gap = math.log(kappa / answer[VARIANCE])
    if equation.kind != ABSOLUTE or abs(risk_gap) <= settings.level:
        return True
    kappa *= math.exp(math.copysign(settings.probe, -risk_gap))
    fixed = Equation(equation.kind, 1.0, 0.0, 0.0)
    end, steps = maximise(
        dual, n, kappa, fixed, scale, accuracy, accuracy * scale, _ZERO, _MOST_STEPS, _NO
    )
    answer[STEPS] += steps
    total = risk_sums(dual.x, dual.x, dual.x, dual.x)[3]
    return end == SOLVED and abs(total - 1.0) > settings.level


_solve_limited = subroutine(solve_limited)


@kernel
def solve_each_limited(
    matrices: Floats,
    budgets: Floats,
    starts: Floats,
    irregular: Floats,
    dual: Dual,
    conditions: Conditions,
    equation: Equation,
    settings: Settings,
    answers: Floats,
) -> None:
    """Set a row of `answers` for each matrix. Its residual is NaN unless it is certified.

    `budgets` has one row for all, or a row for each. The dual and the conditions share their own.
    """
    for t in range(len(matrices)):
        for i in range(len(irregular)):
            dual.budgets[i] = budgets[min(t, len(budgets) - 1), i]
        if not _solve_limited(
            matrices[t], starts[t], irregular, dual, conditions, equation, settings, answers[t]
        ):
            answers[t, RESIDUAL] = math.nan


@kernel
def split(
    matrix: Floats,
    start: Floats,
    irregular: Floats,
    conditions: Conditions,
    columns: Floats,
    diagonal: Floats,
    duals: Floats,
    slopes: Floats,
    step: Floats,
    slope_steps: Floats,
    state: Floats,
    scratch: Floats,
) -> tuple[float, float]:
    """Set the volatilities, the factors and the diagonal, and the duals that give x = start.

    Returns the start's variance, which is the first κ, and its undiversified volatility. They are 0
    unless Σ is finite, symmetric and has the split, which proves it definite.
    """
    n, volatilities = len(start), conditions.volatilities
    product, probe, skew = scratch[:n], scratch[n : 2 * n], scratch[2 * n : 3 * n]
    factors, limits = columns[len(columns) - n :], len(duals) - len(columns)
    for i in range(n):
        if not 1.0 / EXTREME_VARIANCE < matrix[i, i] < EXTREME_VARIANCE:
            return 0.0, 0.0
        volatilities[i], diagonal[i] = math.sqrt(matrix[i, i]), _DIAGONAL_SHARE * matrix[i, i]
        probe[i], skew[i] = irregular[i] / volatilities[i], 0.0
        for j in range(n):
            factors[i, j] = matrix[i, j] if j <= i else 0.0
        factors[i, i] -= diagonal[i]
    probed_product(matrix, start, probe, _ZERO, n, product, skew)
    if not worst_skew(skew, volatilities) <= SYMMETRIC:
        return 0.0, 0.0
    kappa, undiversified, _, _ = risk_sums(start, product, volatilities, start)
    # The last solve may have left a step that is not finite.
    for j in range(len(duals)):
        duals[j] = step[j] = 0.0
    for piece in range(len(slopes)):
        for i in range(n):
            slopes[piece, i] = slope_steps[piece, i] = 0.0
    for j in range(len(state)):
        state[j] = j == IS_RECENTERED
    wanted = product
    for i in range(n):
        barrier = kappa * conditions.budgets[i] / start[i] if start[i] > 0.0 else abs(product[i])
        wanted[i] = barrier - diagonal[i] * start[i]
    eliminate(factors, n, _ZERO, 0.0)
    for p in range(n - 1, -1, -1):
        if not factors[p, p] > 0.0:
            return 0.0, 0.0
        scale = 1.0 / math.sqrt(factors[p, p])
        duals[limits + p] = exposure = scale * wanted[p]
        for i in range(p + 1):
            factors[p, i] *= scale
            wanted[i] -= exposure * factors[p, i]
    return kappa, undiversified


@kernel
def judge(
    matrix: Floats,
    conditions: Conditions,
    weights: Floats,
    duals: Floats,
    floors: Floats,
    caps: Floats,
    allowances: Floats,
    kappa: float,
    equation: Equation,
    settings: Settings,
    levels: Floats,
    noise: Floats,
    answer: Floats,
) -> bool:
    """Set the answer from Σ itself, and return whether its certificate holds.

    A scale-free answer is judged at λ = R(x). The limits are the rows, and then the L1 balls.
    """
    n, rows, c = len(weights), len(conditions.starts) - 1, settings.c
    x, product, gradient = answer[:n], answer[n : 2 * n], answer[2 * n : 3 * n]
    multipliers, breach = answer[3 * n : 3 * n + len(caps)], 0.0
    row_products(matrix, weights, product)
    sparse_product(conditions.starts, conditions.assets, conditions.values, weights, levels)
    for i in range(n):
        x[i], gradient[i], noise[i] = weights[i], 0.0, 0.0
        breach = max(breach, max(conditions.lower[i] - x[i], x[i] - conditions.upper[i]))
    variance, undiversified, _, total = risk_sums(x, product, conditions.volatilities, x)
    volatility = math.sqrt(variance)
    lam = c * (variance if equation.kind == SCALE_FREE else kappa) / volatility
    if equation.kind != LEVERED:
        breach = max(breach, abs(total - 1.0))
    elif not abs(volatility / equation.level - 1.0) <= settings.tol:
        return False
    for j in range(len(caps)):
        level = levels[j] if j < rows else 0.0
        for i in range(0 if j < rows else n):
            level += abs(x[i] - conditions.centers[j - rows, i])
        excess = max(floors[j] - level, level - caps[j])
        breach = max(breach, FEASIBILITY * excess / allowances[j])
        is_reached = abs(level - (caps[j] if duals[j] > 0.0 else floors[j])) <= FEASIBILITY
        multipliers[j] = c * duals[j] / volatility if is_reached else 0.0
        if not abs(multipliers[j]) <= settings.most_multiplier * lam:
            return False
    residual, _, rounding = stationarity(
        conditions,
        x,
        product,
        c,
        volatility,
        undiversified,
        lam,
        multipliers[:rows],
        multipliers[rows:],
        gradient,
        noise,
    )
    answer[RESIDUAL], answer[LAMBDA], answer[VARIANCE] = residual, lam, variance
    answer[UNDIVERSIFIED], answer[TOTAL], answer[BREACH] = undiversified, total, breach
    return residual <= settings.tol and breach <= FEASIBILITY and rounding <= FEASIBILITY
