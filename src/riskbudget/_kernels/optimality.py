"""The stationarity conditions, asset by asset."""

import math
from typing import NamedTuple

from riskbudget._base.types import EPSILON, FEASIBILITY, Floats, Indices
from riskbudget._kernels.jit import kernel

# The rounding error of a sum, in units of its terms' total size.
_ROUNDING = 8.0 * EPSILON


class Conditions(NamedTuple):
    """What the conditions take from the problem.

    `centers` has a row for each L1 ball, and then one for the holdings if there are `costs`.
    """

    volatilities: Floats
    returns: Floats
    budgets: Floats
    lower: Floats
    upper: Floats
    starts: Indices
    assets: Indices
    values: Floats
    centers: Floats
    costs: Floats


@kernel
def risk_sums(
    x: Floats, product: Floats, volatilities: Floats, returns: Floats
) -> tuple[float, float, float, float]:
    """x'Σx, the undiversified volatility Σ σ_i·|x_i|, π'x and the total of x."""
    variance = undiversified = gain = total = 0.0
    for i in range(len(x)):
        variance += x[i] * product[i]
        undiversified += volatilities[i] * abs(x[i])
        gain += returns[i] * x[i]
        total += x[i]
    return variance, undiversified, gain, total


@kernel
def stationarity(
    conditions: Conditions,
    x: Floats,
    product: Floats,
    c: float,
    volatility: float,
    undiversified: float,
    lam: float,
    row_multipliers: Floats,
    l1_multipliers: Floats,
    gradient: Floats,
    noise: Floats,
) -> tuple[float, float, float]:
    """Return the residual, the same over assets that miss by more than rounding explains, and
    the rounding error of the whole portfolio's conditions as a share of λ.

    `gradient` comes in as the gradient of any further limits, and leaves as the multipliers of the
    bounds: positive at a lower one, negative at an upper one. `noise` comes in as the size of any
    terms that cancelled within that gradient, and is then scratch.
    """
    volatilities, returns, budgets, lower, upper, starts, assets, values, centers, costs = (
        conditions
    )
    scale, hedging = c / volatility, (undiversified / volatility) ** 2
    for i in range(len(x)):
        marginal = scale * product[i]
        noise[i] += abs(gradient[i]) + abs(returns[i]) + scale * volatilities[i] * undiversified
        noise[i] += hedging * abs(marginal)
        gradient[i] += (
            marginal - returns[i] - (lam * budgets[i] / x[i] if budgets[i] > 0.0 else 0.0)
        )
    for row in range(len(row_multipliers)):
        if row_multipliers[row] != 0.0:
            for p in range(starts[row], starts[row + 1]):
                term = row_multipliers[row] * values[p]
                gradient[assets[p]] += term
                noise[assets[p]] += abs(term)

    residual = excess = rounding = 0.0
    for i in range(len(x)):
        near = FEASIBILITY * x[i]
        error, slack, size = gradient[i], 0.0, noise[i]
        for kink in range(len(centers)):
            trade = x[i] - centers[kink, i]
            multiplier = l1_multipliers[kink] if kink < len(l1_multipliers) else lam * costs[i]
            error += math.copysign(multiplier, trade) if abs(trade) > near else 0.0
            slack += 0.0 if abs(trade) > near else multiplier
            size += multiplier
        error -= min(max(error, -slack), slack)
        held = (error > 0.0) & (x[i] - lower[i] <= near) | (error < 0.0) & (upper[i] - x[i] <= near)
        gradient[i] = error if held else 0.0
        error = 0.0 if held else abs(error)
        # An asset with no budget is measured against λ, like one whose weight is its budget.
        miss = error * (x[i] / (lam * budgets[i]) if budgets[i] > 0.0 else 1.0 / lam)
        if not (miss < math.inf) or (budgets[i] > 0.0 and not x[i] > 0.0):
            return math.inf, math.inf, math.inf
        residual = max(residual, miss)
        excess = max(excess, miss if error > _ROUNDING * size else 0.0)
        rounding += size * x[i]
    return residual, excess, _ROUNDING * rounding / lam
