"""Newton's method on the concave dual of a `BarrierQP`. `dual.py` has the weights that it implies.

The dual's gradient is each limit's excess, and each exposure's error. Its Hessian is −G'HG, less
the identity on the exposures, where G = [A', the balls' gradients, F] and H is the inverse
curvature of each free asset. That is singular where rows are redundant or have no free asset. So
each step maximises the dual less a proximal term, ½·damping·‖change of the multipliers‖².
"""

import math

from riskbudget._base.types import FEASIBILITY, Floats
from riskbudget._kernels.coordinate import truncate
from riskbudget._kernels.dual import (
    Dual,
    add_costs,
    add_slopes,
    cuts_total,
    first_barrier,
    try_step,
)
from riskbudget._kernels.dual_hessian import extend_gram, factorise, set_responses
from riskbudget._kernels.dual_kappa import (
    LONGEST_MOVE,
    SCALE_FREE,
    Equation,
    gap_at,
    next_move,
    set_drift,
)
from riskbudget._kernels.jit import kernel, subroutine
from riskbudget._kernels.newton_system import EQUAL, LOWER, OFF, UPPER, signed_step
from riskbudget._kernels.products import row_products, sparse_product

#: What `Dual.state` carries from one call to the next:
#: IS_RECENTERED  the slopes hold only the quadratic's gradient at a new center;
#: BUILT          how many duals the Gram matrix covers, which is 0 if there is none;
#: IS_FACTORISED  `hessian` is of that Gram matrix;
#: HAS_STEP       Python has set the step that the last call asked for, with that DAMPING;
#: KAPPA          where κ has got to, in so many KAPPA_STEPS. The slopes hold the costs at that κ.
STATE_SIZE = 12
IS_RECENTERED, BUILT, IS_FACTORISED, HAS_STEP, DAMPING, KAPPA, KAPPA_STEPS = range(7)
_LEAST_ERROR, _IDLE_STEPS, _OFFSET, _LAST_MOVE, _STRIDE = range(7, STATE_SIZE)

#: How a call ends.
SOLVED, STALLED, OUT_OF_STEPS, NEEDS_STEP = range(4)

# Errors within this share of what the certificate allows are let stand, once so many steps have
# failed to halve them. They are rounding, or limits that meet only to within rounding.
_NEGLIGIBLE, _MOST_IDLE_STEPS = 0.9, 3

# A Hessian costs many steps, so it is kept while each cuts the least error so far by this factor.
# Judged by the last error, a step that undoes a bad one would keep it, and the two would cycle.
_GOOD_STEP = 0.1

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

# κ moves once the dual's error is below this share of the gap, whose sign can then be trusted.
_TRUST = 0.1

# κ usually needs about four moves. Each takes so many steps, which are no sign of leaping.
_MOST_KAPPA_STEPS, _KAPPA_COST = 16, 2

# The gap's slope is measured over this share of √κ: about the square root of its rounding.
_NUDGE = 1e-7

# The Hessian is kept after a move in ln √κ that is shorter than this.
_SHORT_MOVE = 0.01

# The first guess of a budgeted factor's exposure, as a share of the largest that any asset has.
_FIRST_EXPOSURE = 0.2


@kernel
def maximise(
    dual: Dual,
    factors: int,
    kappa: float,
    equation: Equation,
    undiversified: float,
    limit_tolerance: float,
    exposure_tolerance: float,
    steps: int,
    last_step: int,
    uses_blas: bool,
) -> tuple[int, int]:
    """Take Newton steps until both tolerances hold. Returns how it ended, and the step count.

    A call that ends at `last_step` is resumed by one that starts with that many `steps`. So is one
    that NEEDS_STEP, which is every step of a large system: one with short rows, or that `uses_blas`
    for the products of its columns with each other.
    The center's `undiversified` volatility sets the scale of the exposures.

    κ moves towards the root of its equation, as far as that has reach. A large system has none.
    """
    size, state, step = len(dual.caps) + factors, dual.state, dual.step
    has_step, state[HAS_STEP] = state[HAS_STEP] > 0.0, False
    if steps == 0:
        state[_LEAST_ERROR], state[_IDLE_STEPS] = math.inf, 0.0
        state[KAPPA_STEPS] = state[_OFFSET] = state[_LAST_MOVE] = 0.0
        state[_STRIDE] = LONGEST_MOVE
    if state[IS_RECENTERED]:
        state[IS_RECENTERED], slopes, d, center = False, dual.slopes[0], dual.diagonal, dual.center
        for i in range(len(slopes)):
            slopes[i] -= d[i] * center[i]
        for k in range(len(dual.barriers)):
            j = first_barrier(dual) + k
            if not dual.duals[j] < 0.0:
                dual.duals[j] = -kappa * dual.barriers[k] / _FIRST_EXPOSURE
        add_slopes(dual, dual.duals, size, dual.slopes)
        state[KAPPA] = 0.0
    add_costs(dual.costs, kappa - state[KAPPA], dual.slopes)
    state[KAPPA] = kappa
    try_step(dual, kappa, 0.0)
    while True:
        limit_error, breach, exposure_error = _accept_trial(dual, size, kappa)
        error = max(limit_error / limit_tolerance, exposure_error / exposure_tolerance)
        is_negligible = breach <= _NEGLIGIBLE or limit_error <= limit_tolerance
        is_negligible &= exposure_error <= max(
            _NEGLIGIBLE * FEASIBILITY * undiversified, exposure_tolerance
        )
        is_solved = error <= 1.0 or (is_negligible and state[_IDLE_STEPS] >= _MOST_IDLE_STEPS)
        gap = 0.0
        if abs(state[_OFFSET]) < equation.reach and state[KAPPA_STEPS] < _MOST_KAPPA_STEPS:
            gap = gap_at(dual, size, equation, dual.x, kappa, 0.0)
        doubt = max(limit_error, exposure_error / math.sqrt(kappa))
        moves_kappa = abs(gap) > equation.tolerance and (is_solved or doubt < _TRUST * abs(gap))
        if is_solved and not moves_kappa:
            return SOLVED, steps
        if steps == last_step or not error < math.inf:
            return OUT_OF_STEPS if error < math.inf else STALLED, steps

        state[DAMPING] = damping = _damping(dual, kappa, undiversified, limit_error, breach)
        if not has_step:
            if not state[BUILT] or error > _GOOD_STEP * state[_LEAST_ERROR]:
                set_responses(dual, kappa)
                state[BUILT] = 0
            if state[BUILT] < size:
                extend_gram(dual, int(state[BUILT]), size, uses_blas)
                state[BUILT], state[IS_FACTORISED] = size, False
            if uses_blas or len(dual.gram) > len(dual.hessian):
                return NEEDS_STEP, steps
            if not state[IS_FACTORISED]:
                factorise(dual, size)
            for j in range(size):
                step[j] = dual.gradient[j]
            if moves_kappa:
                set_drift(dual, size, kappa)
            hessian, reduced, working = dual.hessian, dual.reduced, dual.working
            signed_step(hessian, size, dual.duals, dual.sides, damping, step, reduced, working)
        state[IS_FACTORISED], has_step, steps = True, False, steps + 1
        state[_IDLE_STEPS] += is_negligible and error > 0.5 * state[_LEAST_ERROR]
        state[_LEAST_ERROR] = min(error, state[_LEAST_ERROR])

        _set_slope_steps(dual, size)
        if moves_kappa:
            _follow_tangent(dual, size, equation, gap)
            kappa, length = state[KAPPA], 1.0
        else:
            leeway = 1.0 if steps - _KAPPA_COST * state[KAPPA_STEPS] < _EASY_STEPS else _EXACTNESS
            length = _line_search(dual, size, kappa, damping, leeway)
            if length == 0.0:
                return SOLVED if is_negligible else STALLED, steps
        _move_duals(dual.duals[:size], step, dual.slopes, dual.slope_steps, length)


@subroutine
def _set_slope_steps(dual: Dual, size: int) -> None:
    slope_steps = dual.slope_steps[0]
    for i in range(len(slope_steps)):
        slope_steps[i] = 0.0
    add_slopes(dual, dual.step, size, dual.slope_steps)


@subroutine
def _follow_tangent(dual: Dual, size: int, equation: Equation, gap: float) -> None:
    """Move κ towards its root, and scale the step to match. Its weights are left in `trial`."""
    state, step, kappa = dual.state, dual.step, dual.state[KAPPA]
    nudged = kappa * (1.0 + _NUDGE) ** 2
    add_costs(dual.costs, (nudged - kappa) / _NUDGE, dual.slope_steps)
    try_step(dual, nudged, _NUDGE)
    slope = (gap_at(dual, size, equation, dual.trial, nudged, _NUDGE) - gap) / _NUDGE
    # Times √κ, the scale-free gap is nearly linear in √κ.
    slope += gap if equation.kind == SCALE_FREE else 0.0
    move, state[_STRIDE] = next_move(gap, slope, state[_LAST_MOVE], state[_STRIDE])
    offset = truncate(state[_OFFSET] + move, -equation.reach, equation.reach)
    move = offset - state[_OFFSET] if abs(offset) == equation.reach else move
    length = math.expm1(move)
    state[KAPPA], state[_OFFSET], state[_LAST_MOVE] = kappa * (1.0 + length) ** 2, offset, move
    state[KAPPA_STEPS] += 1.0
    state[BUILT] = state[BUILT] if abs(move) < _SHORT_MOVE else 0.0
    state[_LEAST_ERROR], state[_IDLE_STEPS] = math.inf, 0.0
    # A multiplier that would change sign stops at 0.
    for j in range(size):
        step[j] *= length
        is_signed = j < len(dual.caps) and dual.floors[j] != dual.caps[j]
        if is_signed and dual.duals[j] * (dual.duals[j] + step[j]) < 0.0:
            step[j] = -dual.duals[j]
    # That of a budgeted factor must stay clear of 0.
    for j in range(first_barrier(dual), first_barrier(dual) + len(dual.barriers)):
        step[j] = min(step[j], -0.5 * dual.duals[j])
    _set_slope_steps(dual, size)
    add_costs(dual.costs, state[KAPPA] - kappa, dual.slope_steps)
    try_step(dual, state[KAPPA], 1.0)


@subroutine
def _accept_trial(dual: Dual, size: int, kappa: float) -> tuple[float, float, float]:
    """Move to the trial weights. Set the dual's gradient and the side of each limit in play.

    Returns the largest error of a limit, the largest as a share of its allowance, and the norm of
    the exposures' error.
    """
    x, move, center, gradient = dual.x, dual.trial, dual.center, dual.gradient
    limits, balls = len(dual.caps), len(dual.ball_curvatures)
    first_cut = limits - dual.cuts
    for i in range(len(x)):
        x[i] = move[i]
        move[i] -= center[i]
    row_products(dual.columns[balls:], move, gradient[first_cut:size])
    sparse_product(dual.starts, dual.assets, dual.values, x, gradient)
    row_products(dual.dense, x, gradient[len(dual.starts) - 1 : first_cut - balls])
    for ball in range(balls):
        middle, curvature = dual.ball_centers[ball], dual.ball_curvatures[ball]
        distance = square = 0.0
        for i in range(len(x)):
            distance += abs(x[i] - middle[i])
            square += (x[i] - middle[i]) * (x[i] - middle[i])
        gradient[first_cut - balls + ball] = 0.5 * curvature * square if curvature else distance
    given_way = dual.softness * cuts_total(dual, dual.duals)
    for j in range(first_cut, limits):
        gradient[j] -= given_way
    for k in range(len(dual.barriers)):
        j = first_barrier(dual) + k
        dual.floors[j] = dual.caps[j] = -kappa * dual.barriers[k] / dual.duals[j]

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
def _damping(
    dual: Dual, kappa: float, undiversified: float, limit_error: float, breach: float
) -> float:
    """The damping falls with the error, as in Levenberg–Marquardt, to keep Newton's speed."""
    scale, limits = max(kappa, _VARIANCE_SHARE * undiversified**2), len(dual.caps)
    is_settled = breach <= _NEGLIGIBLE
    for j in range(limits):
        scale = max(scale, _MULTIPLIER_SHARE * abs(dual.duals[j]))
        # Between nearly parallel cuts the dual is nearly flat, and a tiny error moves x far.
        is_settled &= j < limits - dual.cuts or abs(dual.gradient[j]) < limit_error
    return (_SETTLED_DAMPING if is_settled else limit_error / _REACH) / scale


@subroutine
def _line_search(dual: Dual, size: int, kappa: float, damping: float, leeway: float) -> float:
    """The length, up to 1, near which the damped dual peaks; its weights are left in `trial`.

    It works on the derivative, which needs no logarithms and stays precise near the peak.
    """
    step, limits = dual.step, len(dual.caps)
    first, curvature = 0.0, dual.softness * cuts_total(dual, step) ** 2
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
def _move_duals(
    duals: Floats, step: Floats, slopes: Floats, slope_steps: Floats, length: float
) -> None:
    for piece in range(len(slopes)):
        for i in range(slopes.shape[1]):
            slopes[piece, i] += length * slope_steps[piece, i]
    for j in range(len(duals)):
        duals[j] += length * step[j]
