"""κ as one more unknown of Newton's method on the dual. Its equation is one of

    absolute     sum(x) = level
    scale-free   √κ = σ(x),   with the total among the limits
    levered      σ(x) = level,   or else κ/σ(x)² at the nearer end of its range

With no limits, x and the duals are proportional to √κ. So steps are taken in √κ, along the tangent
of the path of maximisers, which costs one more solve with the dual's Hessian.
"""

import math
from typing import NamedTuple

from riskbudget._base.types import LEAST_LAMBDA, MOST_LAMBDA, Floats
from riskbudget._kernels.dual import Dual, first_barrier
from riskbudget._kernels.jit import subroutine
from riskbudget._kernels.newton_system import EQUAL, OFF
from riskbudget._kernels.products import row_products, sparse_product

#: The kinds of equation.
ABSOLUTE, SCALE_FREE, LEVERED = range(3)

#: The longest step in ln √κ. A longer one could pass over two roots.
LONGEST_MOVE = math.log(2.0)

# A step back takes at most this share of the last one, and strides then grow again by that factor.
_BACK, _GROWTH = 0.5, 1.5


class Equation(NamedTuple):
    """What κ solves.

    Attributes:
        level: The total, or the volatility, that is sought.
        tolerance: The gap that may be left.
        reach: How far ln √κ may move. With 0, κ is fixed.
    """

    kind: int
    level: float
    tolerance: float
    reach: float


#: The equation of a κ that is given.
FIXED = Equation(ABSOLUTE, 1.0, 0.0, 0.0)


@subroutine
def gap_at(
    dual: Dual, size: int, equation: Equation, x: Floats, kappa: float, length: float
) -> float:
    """The equation's gap at the weights x, which lie this length along the step.

    Near the root it is the logarithm that `LambdaSearch` takes, for the model's σ.
    """
    total = variance = 0.0
    for i in range(len(x)):
        move = x[i] - dual.center[i]
        variance += dual.product[i] * (x[i] + move) + dual.diagonal[i] * move * move
        total += x[i]
    limits = len(dual.caps)
    for j in range(limits, size):
        exposure = dual.exposures[j - limits] + (length * dual.step[j] if length else 0.0)
        variance += exposure * exposure
    if equation.kind == ABSOLUTE:
        return total / equation.level - 1.0
    volatility = math.sqrt(max(variance, 0.0))
    ratio = math.sqrt(kappa) / volatility
    if equation.kind == SCALE_FREE:
        return 2.0 - 2.0 / ratio
    capped = max(volatility / equation.level, ratio / math.sqrt(MOST_LAMBDA))
    return min(capped, ratio / math.sqrt(LEAST_LAMBDA)) - 1.0


@subroutine
def set_drift(dual: Dual, size: int, kappa: float) -> None:
    """Set `step` to the derivative of the dual's gradient in ln √κ.

    The limits with a multiplier are held where they are, and the others are left out.
    """
    moves, b, x, sparse = dual.trial, dual.budgets, dual.x, len(dual.starts) - 1
    for i in range(len(x)):
        moves[i] = 2.0 * kappa * dual.responses[i] * b[i] / x[i] if x[i] > 0.0 else 0.0
    for i in range(len(dual.holdings)):
        cost = math.copysign(dual.costs[0, i], x[i] - dual.holdings[i])
        moves[i] -= 2.0 * kappa * dual.responses[i] * cost
    first_column = sparse + len(dual.dense)
    sparse_product(dual.starts, dual.assets, dual.values, moves, dual.step)
    row_products(dual.dense, moves, dual.step[sparse:first_column])
    row_products(dual.columns, moves, dual.step[first_column:size])
    for j in range(first_barrier(dual), first_column):
        dual.step[j] -= 2.0 * dual.caps[j]
    for j in range(len(dual.sides)):
        dual.sides[j] = EQUAL if dual.duals[j] != 0.0 or dual.sides[j] == EQUAL else OFF


@subroutine
def next_move(gap: float, slope: float, last: float, stride: float) -> tuple[float, float]:
    """The step in ln √κ after the `last`, and the stride that bounds the next.

    It is Newton's where the gap rises, and otherwise a stride. So only a rising root attracts it.
    """
    stride = _BACK * abs(last) if gap * last > 0.0 else min(_GROWTH * stride, LONGEST_MOVE)
    move = abs(math.log1p(-gap / slope)) if slope > max(gap, 0.0) else stride
    return math.copysign(min(move, stride), -gap), stride
