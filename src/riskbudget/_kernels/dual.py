"""Newton's method on the dual of a factor model's problem. See `_solvers/model.py`.

The duals are a multiplier for each row, one for turnover, and the exposures f = F'(x − center).
Given them, each weight is the root of diagonal_i·x² + buy_i·x − κ·b_i above its holding, or of
the same with sell_i below it, truncated to its bounds. `buy` and `sell` are only ever moved by
small steps, never summed afresh, so a weight stays precise where its terms nearly cancel.
"""

import math
from typing import NamedTuple

from riskbudget._kernels.coordinate import positive_root, truncate
from riskbudget._kernels.jit import kernel, subroutine
from riskbudget._kernels.newton_system import (
    EQUAL,
    LOWER,
    OFF,
    UPPER,
    build_hessian,
    eliminate,
    signed_step,
)
from riskbudget._kernels.products import add_rows, add_sparse_rows, row_products, sparse_product
from riskbudget._types import FEASIBILITY, Floats, Indices

#: Errors below this are let stand once steps no longer reduce them.
NOISE = 0.3 * FEASIBILITY

#: What `Dual.memory` carries from one call to the next. The Hessian's κ is NaN if there is none.
DAMPING, HESSIAN_KAPPA, _LAST_ERROR, _LEAST_ERROR, _IDLE_STEPS = range(5)

# A Hessian is kept while each step cuts the error by this factor.
_GOOD_STEP = 0.1

# After this many steps the dual is taken to be nearly piecewise linear. Only exact line searches
# then free the next asset.
_EASY_STEPS = 12


class Dual(NamedTuple):
    """The model, its state and its scratch space."""

    budgets: Floats
    lower: Floats
    upper: Floats
    current: Floats  # empty without a turnover limit
    starts: Indices
    assets: Indices
    values: Floats
    asset_starts: Indices
    asset_rows: Indices
    asset_values: Floats
    floors: Floats  # of each row, then of turnover
    caps: Floats
    columns: Floats  # sign(x − current), then the factors
    diagonal: Floats
    center: Floats
    duals: Floats
    buy: Floats
    sell: Floats
    x: Floats
    memory: Floats
    hessian: Floats
    by_asset: Floats  # scratch: two rows
    by_dual: Floats  # scratch: two rows
    reduced: Floats
    sides: Indices
    working: Indices


@subroutine
def _respond(
    dual: Dual, kappa: float, push: Floats, length: float, toll: float, out: Floats
) -> float:
    """Set out to the weights after a step that adds push ± toll to buy and sell.

    Returns the change that this makes to the dual's slope along the step, through the weights.
    """
    d, b, lower, upper, x = dual.diagonal, dual.budgets, dual.lower, dual.upper, dual.x
    buy, sell, current = dual.buy, dual.sell, dual.current
    slope = 0.0
    if len(current):
        for i in range(len(x)):
            bought = positive_root(d[i], buy[i] + length * (push[i] + toll), kappa * b[i])
            sold = positive_root(d[i], sell[i] + length * (push[i] - toll), kappa * b[i])
            out[i] = truncate(truncate(current[i], bought, sold), lower[i], upper[i])
        for i in range(len(x)):
            slope += toll * (abs(out[i] - current[i]) - abs(x[i] - current[i]))
    else:
        for i in range(len(x)):
            best = positive_root(d[i], buy[i] + length * push[i], kappa * b[i])
            out[i] = truncate(best, lower[i], upper[i])
    for i in range(len(x)):
        slope += push[i] * (out[i] - x[i])
    return slope


@subroutine
def _accept(dual: Dual, size: int, weights: Floats, gradient: Floats) -> tuple[float, float]:
    """Move to the weights. Set the dual's gradient and the side of each limit that is in play.

    Returns the largest error of a limit, and the norm of the exposures' error.
    """
    x, center, current, limits = dual.x, dual.center, dual.current, len(dual.caps)
    for i in range(len(x)):
        x[i] = weights[i]
    for i in range(len(x)):
        weights[i] -= center[i]
    row_products(dual.columns[1:], weights, gradient[limits:size])
    sparse_product(dual.starts, dual.assets, dual.values, x, gradient)
    turnover = 0.0
    for i in range(len(current)):
        turnover += abs(x[i] - current[i])
    gradient[limits - 1] = turnover

    worst = square = 0.0
    for j in range(limits):
        level, multiplier, floor, cap = gradient[j], dual.duals[j], dual.floors[j], dual.caps[j]
        if floor == cap:
            dual.sides[j], gradient[j] = EQUAL, level - cap
        elif multiplier > 0.0 or (multiplier == 0.0 and level > cap):
            dual.sides[j], gradient[j] = UPPER, level - cap
        elif multiplier < 0.0 or level < floor:
            dual.sides[j], gradient[j] = LOWER, level - floor
        else:
            dual.sides[j], gradient[j] = OFF, 0.0
        worst = max(worst, abs(gradient[j]))
    for j in range(limits, size):
        gradient[j] -= dual.duals[j]
        square += gradient[j] ** 2
    return worst, math.sqrt(square)


@subroutine
def _renew_hessian(dual: Dual, size: int, kappa: float) -> None:
    d, b, lower, upper, x = dual.diagonal, dual.budgets, dual.lower, dual.upper, dual.x
    give, trades, current = dual.by_asset[0], dual.columns[0], dual.current
    limits = len(dual.caps)
    for i in range(len(x)):
        free = (x[i] > lower[i]) & (x[i] < upper[i])
        give[i] = x[i] ** 2 / (d[i] * x[i] ** 2 + kappa * b[i]) if free else 0.0
    for i in range(len(current)):
        trades[i] = math.copysign(1.0, x[i] - current[i])
        give[i] = 0.0 if x[i] == current[i] else give[i]
    columns, hessian = dual.columns[: size - limits + 1], dual.hessian
    build_hessian(
        columns, dual.asset_starts, dual.asset_rows, dual.asset_values, give, size, hessian
    )
    for j in range(size):
        # The relative part covers what elimination loses to rounding.
        hessian[j, j] += 1e-14 * hessian[j, j] + (j >= limits)
    eliminate(hessian, size, limits, 1.0)


@subroutine
def _line_search(dual: Dual, size: int, kappa: float, usual: float, leeway: float) -> float:
    """The length at which the dual's slope along the step is nearly gone; its weights are left
    in by_asset[1]. Slopes, unlike values, need no logarithms and stay precise near the top.

    `usual` is the size of a multiplier, and `leeway` the share of the slope that may be left.
    """
    gradient, step, limits = dual.by_dual[0], dual.by_dual[1], len(dual.caps)
    push, weights = dual.by_asset[0], dual.by_asset[1]
    initial, curvature, largest, longest = 0.0, 0.0, 0.0, 1e3
    for j in range(size):
        initial += gradient[j] * step[j]
        if j >= limits:
            curvature += step[j] ** 2
            continue
        largest = max(largest, abs(step[j]))
        if dual.sides[j] != EQUAL and dual.sides[j] * step[j] < 0.0:
            longest = min(longest, -dual.duals[j] / step[j])
    if not 0.0 < initial < math.inf:
        return 0.0

    low, low_slope, high, high_slope, length = 0.0, initial, math.inf, 0.0, 1.0
    for trial in range(60):
        slope = initial - length * curvature
        slope += _respond(dual, kappa, push, length, step[limits - 1], weights)
        # A gentle slope at the end of a very long step can hide a long fall from the top.
        overshoot = 0.3 * leeway * min(1.0, usual / (length * largest + 1e-300))
        if -overshoot * initial <= slope <= leeway * initial or trial == 59:
            break
        if slope > 0.0:
            low, low_slope = length, slope
            if length >= longest:
                break
        else:
            high, high_slope = length, slope
        if high == math.inf:
            length = min(3.0 * length, longest)
        elif trial % 2 == 1 and high > 4.0 * low > 0.0:
            length = math.sqrt(low * high)
        else:
            share = low_slope / (low_slope - high_slope)
            length = low + (high - low) * (min(share, 0.8) if share > 0.2 else 0.2)
    return length


@kernel
def recenter(dual: Dual, factors: int, gradient: Floats) -> None:
    """Set buy and sell from the duals, and from the smooth terms' gradient at the center."""
    buy, sell, limits = dual.buy, dual.sell, len(dual.caps)
    for i in range(len(buy)):
        buy[i] = gradient[i]
    add_sparse_rows(dual.starts, dual.assets, dual.values, dual.duals, buy)
    for j in range(factors):
        exposure, factor = dual.duals[limits + j], dual.columns[1 + j]
        for i in range(len(buy) if exposure != 0.0 else 0):
            buy[i] += exposure * factor[i]
    toll, d, center = dual.duals[limits - 1], dual.diagonal, dual.center
    for i in range(len(buy)):
        sell[i] = buy[i] - toll - d[i] * center[i]
        buy[i] = buy[i] + toll - d[i] * center[i]


@kernel
def maximise(
    dual: Dual,
    factors: int,
    kappa: float,
    gross: float,
    limit_tolerance: float,
    exposure_tolerance: float,
    steps: int,
    last_step: int,
) -> tuple[bool, int]:
    """Take Newton steps until both tolerances hold. Returns whether they do, and the step count.

    A call that ends at `last_step` is resumed by one that starts with that many `steps`.
    `gross` is the center's undiversified volatility, which sets the scale of rounding errors.
    """
    limits = len(dual.caps)
    size = limits + factors
    push, weights = dual.by_asset[0], dual.by_asset[1]
    gradient, step = dual.by_dual[0], dual.by_dual[1]
    buy, sell, memory = dual.buy, dual.sell, dual.memory
    for i in range(len(push)):
        push[i] = 0.0
    _respond(dual, kappa, push, 0.0, 0.0, weights)

    if steps == 0:
        memory[_LAST_ERROR], memory[_LEAST_ERROR], memory[_IDLE_STEPS] = math.inf, math.inf, 0.0
    while True:
        limit_error, exposure_error = _accept(dual, size, weights, gradient)
        error = max(limit_error / limit_tolerance, exposure_error / exposure_tolerance)
        negligible = limit_error <= max(NOISE, limit_tolerance) and exposure_error <= max(
            NOISE * gross, exposure_tolerance
        )
        if error <= 1.0 or (negligible and memory[_IDLE_STEPS] > 2):
            return True, steps
        if steps == last_step or not error < math.inf:
            return False, steps
        memory[_IDLE_STEPS] += negligible and error > 0.5 * memory[_LEAST_ERROR]
        memory[_LEAST_ERROR] = min(error, memory[_LEAST_ERROR])
        is_near = abs(kappa - memory[HESSIAN_KAPPA]) <= 0.3 * kappa
        if not is_near or error > _GOOD_STEP * memory[_LAST_ERROR]:
            _renew_hessian(dual, size, kappa)
            memory[HESSIAN_KAPPA] = kappa
        memory[_LAST_ERROR] = error
        steps += 1

        for j in range(size):
            step[j] = gradient[j]
        # Redundant rows have no curvature. Far from the answer a step along them must stay
        # bounded, and near it the rounding in their gradient must not outweigh the step.
        least = max(1e-3 * limit_error, min(1e-15 / max(limit_error, 1e-15), 1e-5))
        usual = max(kappa, 1e-4 * gross**2)
        for j in range(limits):
            usual = max(usual, 1e-2 * abs(dual.duals[j]))
        damping = max(memory[DAMPING], least) / usual
        signed_step(
            dual.hessian, size, dual.duals, dual.sides, damping, step, dual.reduced, dual.working
        )
        for i in range(len(push)):
            push[i] = 0.0
        add_rows(dual.columns[1:], step[limits:size], 1.0, push)
        add_sparse_rows(dual.starts, dual.assets, dual.values, step, push)

        length = _line_search(dual, size, kappa, usual, 0.3 if steps < _EASY_STEPS else 1e-3)
        if length == 0.0:
            return negligible, steps
        toll = step[limits - 1]
        for i in range(len(buy)):
            buy[i] += length * (push[i] + toll)
        for i in range(len(dual.current)):
            sell[i] += length * (push[i] - toll)
        for j in range(size):
            dual.duals[j] += length * step[j]
            if j < limits and dual.sides[j] != EQUAL and dual.sides[j] * dual.duals[j] < 0.0:
                dual.duals[j] = 0.0
        memory[DAMPING] = truncate(memory[DAMPING] * (0.1 if length > 0.1 else 10.0), 1e-13, 0.1)


@kernel
def model_sums(dual: Dual, factors: int, product: Floats, returns: Floats) -> tuple[float, ...]:
    """The model's x'Σx, given product = Σ·center; π'x; and the total of x."""
    x, center, d, limits = dual.x, dual.center, dual.diagonal, len(dual.caps)
    variance = gain = total = 0.0
    for i in range(len(x)):
        move = x[i] - center[i]
        variance += product[i] * (x[i] + move) + d[i] * move * move
        gain += returns[i] * x[i]
        total += x[i]
    for j in range(limits, limits + factors):
        variance += (dual.duals[j] + dual.by_dual[0, j]) ** 2
    return variance, gain, total


@kernel
def shape_model(
    x: Floats,
    product: Floats,
    budgets: Floats,
    volatilities: Floats,
    specific: Floats,
    unexplained: Floats,
    share: float,
    least: float,
    diagonal: Floats,
) -> tuple[float, float, float]:
    """Set the model's diagonal at the center x, given product = Σx.

    It is the specific variance and a share of the unexplained, but `least` of the whole variance.
    Returns x'Σx, the undiversified volatility, and the error of the exposures, per unit of κ,
    that would cost the most sensitive asset its whole budget.
    """
    variance = gross = sensitivity = 0.0
    for i in range(len(x)):
        variance += x[i] * product[i]
        gross += volatilities[i] * x[i]
    for i in range(len(x)):
        risk = volatilities[i] * x[i]
        if risk > sensitivity * budgets[i] > 0.0 or (sensitivity == 0.0 and budgets[i] > 0.0):
            sensitivity = risk / budgets[i]
    variance = max(variance, 1e-15 * gross**2)
    # The floor keeps the dual smooth. It must stay below the curvature that a hedge leaves.
    floor = least * min(1.0, 100.0 * variance / gross**2)
    for i in range(len(x)):
        diagonal[i] = max(specific[i] + share * unexplained[i], floor * volatilities[i] ** 2)
    return variance, gross, 1.0 / max(sensitivity, gross)
