"""Newton's method on the concave dual of a factor model's problem. See `model.py`."""

import math

from riskbudget._base.types import FEASIBILITY
from riskbudget._kernels.coordinate import truncate
from riskbudget._kernels.jit import kernel, subroutine
from riskbudget._kernels.model import Dual, add_slopes, bend_of, respond
from riskbudget._kernels.newton_system import (
    EQUAL,
    LOWER,
    OFF,
    UPPER,
    build_hessian,
    eliminate,
    signed_step,
)
from riskbudget._kernels.products import row_products, sparse_product

#: Errors below this are let stand once steps no longer reduce them.
NOISE = 0.3 * FEASIBILITY

#: What `Dual.memory` carries from one call to the next. The Hessian's κ is NaN if there is none.
DAMPING, HESSIAN_KAPPA, _LAST_ERROR, _LEAST_ERROR, _IDLE_STEPS = range(5)

# A Hessian is kept while each step cuts the error by this factor.
_GOOD_STEP = 0.1

# After this many steps the dual is taken to be nearly piecewise linear. Only exact line searches
# then free the next asset.
_EASY_STEPS = 12


@subroutine
def _accept(dual: Dual, size: int) -> tuple[float, float]:
    """Move to the trial weights. Set the dual's gradient and the side of each limit in play.

    Returns the largest error of a limit, and the norm of the exposures' error.
    """
    x, trial, center, gradient = dual.x, dual.trial, dual.center, dual.gradient
    limits, balls = len(dual.caps), len(dual.bends)
    for i in range(len(x)):
        x[i] = trial[i]
        trial[i] -= center[i]
    row_products(dual.columns[balls:], trial, gradient[limits:size])
    sparse_product(dual.starts, dual.assets, dual.values, x, gradient)
    for ball in range(balls):
        middle, bend, distance, square = dual.ball_centers[ball], dual.bends[ball], 0.0, 0.0
        for i in range(len(x)):
            distance += abs(x[i] - middle[i])
            square += (x[i] - middle[i]) * (x[i] - middle[i])
        gradient[limits - balls + ball] = 0.5 * bend * square if bend else distance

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
        dual.exposures[j - limits] = gradient[j]
        gradient[j] -= dual.duals[j]
        square += gradient[j] ** 2
    return worst, math.sqrt(square)


@subroutine
def _renew_hessian(dual: Dual, size: int, kappa: float) -> None:
    d, b, lower, upper, x = dual.diagonal, dual.budgets, dual.lower, dual.upper, dual.x
    give, limits, balls = dual.trial, len(dual.caps), len(dual.bends)
    bend = bend_of(dual, dual.duals)
    for i in range(len(x)):
        free, square = (x[i] > lower[i]) & (x[i] < upper[i]), x[i] * x[i]
        give[i] = square / ((d[i] + bend) * square + kappa * b[i]) if free else 0.0
    for ball in range(balls):
        middle, column, scale = dual.ball_centers[ball], dual.columns[ball], dual.bends[ball]
        for i in range(len(x)):
            move = x[i] - middle[i]
            column[i] = scale * move if scale else math.copysign(1.0, move)
            give[i] = give[i] if (move != 0.0) | (scale != 0.0) else 0.0
    columns, hessian = dual.columns[: size - limits + balls], dual.hessian
    build_hessian(
        columns, dual.asset_starts, dual.asset_rows, dual.asset_values, give, size, hessian
    )
    for j in range(size):
        # The relative part covers what elimination loses to rounding.
        hessian[j, j] += 1e-14 * hessian[j, j] + (j >= limits)
    eliminate(hessian, size, limits, 1.0)


@subroutine
def _line_search(
    dual: Dual, size: int, kappa: float, usual: float, leeway: float, longest: float
) -> float:
    """The length at which the dual's slope along the step is nearly gone; its weights are left
    in `trial`. Slopes, unlike values, need no logarithms and stay precise near the top.

    `usual` is the size of a multiplier, and `leeway` the share of the slope that may be left.
    """
    gradient, step, limits = dual.gradient, dual.step, len(dual.caps)
    initial = curvature = largest = 0.0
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
        slope += respond(dual, kappa, length)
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
    gradient, step, memory = dual.gradient, dual.step, dual.memory
    respond(dual, kappa, 0.0)
    if steps == 0:
        memory[_LAST_ERROR], memory[_LEAST_ERROR], memory[_IDLE_STEPS] = math.inf, math.inf, 0.0
    while True:
        limit_error, exposure_error = _accept(dual, size)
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
        is_stuck = 0.5 * memory[_LAST_ERROR] < error < 2.0 * memory[_LAST_ERROR]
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
        for i in range(len(dual.x)):
            dual.pushes[0, i] = 0.0
        add_slopes(dual, step, size, dual.pushes)

        leeway = 0.3 if steps < _EASY_STEPS else 1e-3
        # Limits that conflict by a rounding error give a slope that no length would use up, so
        # near the answer a step is stretched only when full steps get nowhere.
        is_far = max(limit_error, exposure_error / gross) > 1e-6
        longest = 1e3 if is_far or (is_stuck and not negligible) else 1.0
        length = _line_search(dual, size, kappa, usual, leeway, longest)
        if length == 0.0:
            return negligible, steps
        for piece in range(len(dual.slopes)):
            slopes, pushes = dual.slopes[piece], dual.pushes[piece]
            for i in range(len(slopes)):
                slopes[i] += length * pushes[i]
        for j in range(size):
            dual.duals[j] += length * step[j]
            if j < limits and dual.sides[j] != EQUAL and dual.sides[j] * dual.duals[j] < 0.0:
                dual.duals[j] = 0.0
        memory[DAMPING] = truncate(memory[DAMPING] * (0.1 if length > 0.1 else 10.0), 1e-13, 0.1)
