"""Newton's method on the concave dual of a `BarrierQP`. `dual.py` has the weights that it implies.

The dual's gradient is each limit's excess, and each exposure's error. Its Hessian is −G'HG, less
the identity on the exposures, where G = [A', the balls' gradients, F] and H is the inverse
curvature of each free asset. That is singular where rows are redundant or have no free asset. So
each step maximises the dual less a proximal term, ½·damping·‖change of the multipliers‖².
"""

import math

from riskbudget._base.types import FEASIBILITY
from riskbudget._kernels.coordinate import truncate
from riskbudget._kernels.dual import Dual, add_slopes, added_curvature, try_step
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
from riskbudget._kernels.products import row_products, sparse_product

#: What `Dual.state` carries from one call to the next.
STATE_SIZE = 4
HESSIAN, _LAST_ERROR, _LEAST_ERROR, _IDLE_STEPS = range(STATE_SIZE)

#: The Hessian: there is none; it is of an earlier point; Python is to finish it; or it has.
NO_HESSIAN, _OLD_HESSIAN, UNFINISHED_HESSIAN, NEW_HESSIAN = range(4)

# Errors within this share of what the certificate allows are let stand, once so many steps have
# failed to halve them. They are rounding, or limits that meet only to within rounding.
_NEGLIGIBLE, _MOST_IDLE_STEPS = 0.9, 3

# A Hessian costs many steps, so it is kept while each cuts the error by this factor.
_GOOD_STEP = 0.1

#: Elimination loses about this share of the diagonal to rounding.
ELIMINATION_ERROR = 1e-14

# Where the dual is flat, the damping lets a step move a multiplier by this many times its scale.
_REACH = 1e3

# That scale is κ, but at least these shares of the undiversified variance and of each multiplier.
_VARIANCE_SHARE, _MULTIPLIER_SHARE = 1e-4, 1e-2

# Once the limits' errors are negligible, a flat dual is rounding, which steps must not chase.
_SETTLED_DAMPING = 1e-6

# The line search ends where the derivative has fallen to between these shares of its first value.
_OVERSHOOT, _UNDERSHOOT = -0.1, 0.3

# After this many steps, they may be leaping to and fro over the narrow range in which some asset is
# free. The search then becomes that much more exact, so as to land in it.
_EASY_STEPS, _EXACTNESS = 12, 3e-3

# It shrinks its bracket by at least this share at each trial, so that many exhaust a float.
_SAFEGUARD, _MOST_TRIALS = 0.2, 60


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
    uses_blas: bool,
) -> tuple[bool, int]:
    """Take Newton steps until both tolerances hold. Returns whether they do, and the step count.

    A call that ends at `last_step` is resumed by one that starts with that many `steps`.
    With `uses_blas`, a call also ends with each UNFINISHED_HESSIAN, which lacks the products of the
    columns with each other. Their weights are then in `trial`.
    `gross` is the center's undiversified volatility, which sets the scale of the exposures.
    """
    size, state = len(dual.caps) + factors, dual.state
    if steps == 0:
        state[_LAST_ERROR], state[_LEAST_ERROR], state[_IDLE_STEPS] = math.inf, math.inf, 0.0
    try_step(dual, kappa, 0.0)
    while True:
        limit_error, breach, exposure_error = _accept_trial(dual, size)
        error = max(limit_error / limit_tolerance, exposure_error / exposure_tolerance)
        is_negligible = breach <= _NEGLIGIBLE or limit_error <= limit_tolerance
        is_negligible &= exposure_error <= max(
            _NEGLIGIBLE * FEASIBILITY * gross, exposure_tolerance
        )
        if error <= 1.0 or (is_negligible and state[_IDLE_STEPS] >= _MOST_IDLE_STEPS):
            return True, steps
        if steps == last_step or not error < math.inf:
            return False, steps

        is_stale = state[HESSIAN] == _OLD_HESSIAN and error > _GOOD_STEP * state[_LAST_ERROR]
        if state[HESSIAN] == NO_HESSIAN or is_stale:
            _renew_hessian(dual, size, kappa, uses_blas)
            if uses_blas:
                state[HESSIAN] = UNFINISHED_HESSIAN
                return False, steps
        state[HESSIAN], steps = _OLD_HESSIAN, steps + 1
        state[_IDLE_STEPS] += is_negligible and error > 0.5 * state[_LEAST_ERROR]
        state[_LAST_ERROR], state[_LEAST_ERROR] = error, min(error, state[_LEAST_ERROR])

        damping = _damping(dual, kappa, gross, limit_error, breach)
        _set_step(dual, size, damping)
        length = _line_search(
            dual, size, kappa, damping, 1.0 if steps < _EASY_STEPS else _EXACTNESS
        )
        if length == 0.0:
            return is_negligible, steps
        _move_duals(dual, size, length)


@subroutine
def _accept_trial(dual: Dual, size: int) -> tuple[float, float, float]:
    """Move to the trial weights. Set the dual's gradient and the side of each limit in play.

    Returns the largest error of a limit, the largest as a share of its allowance, and the norm of
    the exposures' error.
    """
    x, move, center, gradient = dual.x, dual.trial, dual.center, dual.gradient
    limits, balls = len(dual.caps), len(dual.ball_curvatures)
    for i in range(len(x)):
        x[i] = move[i]
        move[i] -= center[i]
    row_products(dual.columns[balls:], move, gradient[limits:size])
    sparse_product(dual.starts, dual.assets, dual.values, x, gradient)
    for ball in range(balls):
        middle, curvature = dual.ball_centers[ball], dual.ball_curvatures[ball]
        distance = square = 0.0
        for i in range(len(x)):
            distance += abs(x[i] - middle[i])
            square += (x[i] - middle[i]) * (x[i] - middle[i])
        gradient[limits - balls + ball] = 0.5 * curvature * square if curvature else distance

    worst = breach = square = 0.0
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
        breach = max(breach, abs(gradient[j]) / dual.allowances[j])
    for j in range(limits, size):
        dual.exposures[j - limits] = gradient[j]
        gradient[j] -= dual.duals[j]
        square += gradient[j] ** 2
    return worst, breach, math.sqrt(square)


@subroutine
def _renew_hessian(dual: Dual, size: int, kappa: float, uses_blas: bool) -> None:
    """Build it at x, negated, and eliminate the exposures from it. H is left in `trial`."""
    d, b, lower, upper, x = dual.diagonal, dual.budgets, dual.lower, dual.upper, dual.x
    inverses, limits, balls = dual.trial, len(dual.caps), len(dual.ball_curvatures)
    added = added_curvature(dual, dual.duals)
    # An asset at a bound, or at the kink of an L1 ball, does not respond to a small step.
    for i in range(len(x)):
        is_free, square = (x[i] > lower[i]) & (x[i] < upper[i]), x[i] * x[i]
        inverses[i] = square / ((d[i] + added) * square + kappa * b[i]) if is_free else 0.0
    for ball in range(balls):
        middle, column = dual.ball_centers[ball], dual.columns[ball]
        curvature = dual.ball_curvatures[ball]
        for i in range(len(x)):
            move = x[i] - middle[i]
            column[i] = curvature * move if curvature else math.copysign(1.0, move)
            inverses[i] = inverses[i] if (move != 0.0) | (curvature != 0.0) else 0.0
    columns, hessian = dual.columns[: size - limits + balls], dual.hessian
    build_hessian(
        columns,
        dual.asset_starts,
        dual.asset_rows,
        dual.asset_values,
        inverses,
        size,
        not uses_blas,
        hessian,
    )
    if uses_blas:
        return
    for j in range(size):
        hessian[j, j] += ELIMINATION_ERROR * hessian[j, j] + (j >= limits)
    eliminate(hessian, size, limits, 1.0)


@subroutine
def _damping(dual: Dual, kappa: float, gross: float, limit_error: float, breach: float) -> float:
    """It falls with the error, as in Levenberg and Marquardt's method, to keep Newton's speed."""
    scale = max(kappa, _VARIANCE_SHARE * gross**2)
    for j in range(len(dual.caps)):
        scale = max(scale, _MULTIPLIER_SHARE * abs(dual.duals[j]))
    return (limit_error / _REACH if breach > _NEGLIGIBLE else _SETTLED_DAMPING) / scale


@subroutine
def _set_step(dual: Dual, size: int, damping: float) -> None:
    """Set `step` to Newton's, and `slope_steps` to what it adds to the slopes."""
    step, first = dual.step, dual.slope_steps[0]
    for j in range(size):
        step[j] = dual.gradient[j]
    signed_step(
        dual.hessian, size, dual.duals, dual.sides, damping, step, dual.reduced, dual.working
    )
    for i in range(len(first)):
        first[i] = 0.0
    add_slopes(dual, step, size, dual.slope_steps)


@subroutine
def _line_search(dual: Dual, size: int, kappa: float, damping: float, leeway: float) -> float:
    """The length, up to 1, near which the damped dual peaks; its weights are left in `trial`.

    It works on the derivative, which needs no logarithms and stays precise near the peak.
    """
    step, limits = dual.step, len(dual.caps)
    first = curvature = 0.0
    for j in range(size):
        first += dual.gradient[j] * step[j]
        curvature += (damping if j < limits else 1.0) * step[j] ** 2
    if not 0.0 < first < math.inf:
        return 0.0

    low, at_low, high, at_high, length = 0.0, first, 1.0, 0.0, 1.0
    for trial in range(_MOST_TRIALS):
        if trial:
            share = truncate(at_low / (at_low - at_high), _SAFEGUARD, 1.0 - _SAFEGUARD)
            length = low + share * (high - low)
        derivative = first - length * curvature + try_step(dual, kappa, length)
        if not derivative >= _OVERSHOOT * leeway * first:
            high, at_high = length, derivative
        elif derivative > _UNDERSHOOT * leeway * first and trial:
            low, at_low = length, derivative
        else:
            break
    return length


@subroutine
def _move_duals(dual: Dual, size: int, length: float) -> None:
    for piece in range(len(dual.slopes)):
        slopes, slope_steps = dual.slopes[piece], dual.slope_steps[piece]
        for i in range(len(slopes)):
            slopes[i] += length * slope_steps[i]
    for j in range(size):
        dual.duals[j] += length * dual.step[j]
