"""The weights of a `BarrierQP` as a closed form of its duals.

The duals are a multiplier for each row, one for each ball, and the exposures f = F'(x − center).
Given them, the Lagrangian separates by asset into ½·a·x² + slope·x − κ·b·ln x. So each weight is
the positive root of a·x² + slope·x − κ·b, truncated to its bounds.

A budgeted factor is a row held to the level κ·β/ν, where ν > 0 is its multiplier, negated.

An L2 ball adds to a. An L1 ball puts a kink at its center, as trading costs do at the holdings. So
there is a slope for each piece between kinks, and a weight stays at a kink while the roots on both
sides point to it.

The slopes are only ever moved by small steps, never summed afresh, so a weight stays precise
where its terms nearly cancel.
"""

import math
from typing import NamedTuple

from riskbudget._base.types import Floats, Indices
from riskbudget._kernels.coordinate import positive_root, truncate
from riskbudget._kernels.jit import subroutine
from riskbudget._kernels.products import add_rows, add_sparse_rows


class Dual(NamedTuple):
    """All the arrays of a `BarrierQP`, since kernels never allocate.

    The limits are the short rows, the other sparse rows, the dense rows, the balls and then the
    cuts. The duals are their multipliers, then the exposures. Less the short rows', they are
    the *core*.
    """

    # The budgets and the region.
    budgets: Floats
    lower: Floats
    upper: Floats
    starts: Indices  # with the next two, the sparse rows, compressed
    assets: Indices
    values: Floats
    asset_starts: Indices  # with the next two, their transpose likewise
    asset_rows: Indices
    asset_values: Floats
    dense: Floats  # the dense rows
    barriers: Floats  # β for each of the last of them, which are budgeted factors
    ball_centers: Floats  # the L1 balls first
    ball_curvatures: Floats  # 0 for L1; 1/radius for L2, stated as ‖x − center‖²/(2·radius)
    kinks: Floats  # the L1 balls' centers and the holdings, sorted for each asset
    holdings: Floats  # empty if there are no costs
    costs: Floats  # their slopes over κ: a row for each piece, or none
    floors: Floats  # of each limit
    caps: Floats
    allowances: Floats  # the breach of each that the certificate allows
    # The objective.
    columns: Floats  # each ball's gradient, the cuts, then the factors
    cuts: int  # how many there are
    softness: float  # how far every cut gives way for each unit of their multipliers' total
    diagonal: Floats
    center: Floats
    product: Floats  # Σ·center, which only the scale-free equation for κ reads
    # The iterate.
    duals: Floats
    slopes: Floats  # a row for each piece, from below all kinks upwards
    x: Floats
    exposures: Floats  # F'(x − center), which the duals only approach
    state: Floats  # see `dual_newton`
    # The Hessian, negated, at some recent iterate.
    responses: Floats  # H: how far each weight falls as its slope rises
    gram: Floats  # G'HG: a row for each dual, and a column for each of the core
    hessian: Floats  # the core's part, with the exposures eliminated
    # Scratch space for one Newton step.
    gradient: Floats
    step: Floats
    slope_steps: Floats  # what the whole step adds to the slopes
    trial: Floats  # the weights after some length of it
    reduced: Floats
    sides: Indices
    working: Indices


@subroutine
def added_curvature(ball_curvatures: Floats, duals: Floats, limits: int) -> float:
    """What these duals add to the diagonal, through the L2 balls."""
    curvature = 0.0
    for ball in range(len(ball_curvatures)):
        curvature += ball_curvatures[ball] * duals[limits - len(ball_curvatures) + ball]
    return curvature


@subroutine
def cuts_total(dual: Dual, duals: Floats) -> float:
    total = 0.0
    for j in range(len(dual.caps) - dual.cuts, len(dual.caps)):
        total += duals[j]
    return total


@subroutine
def add_slopes(dual: Dual, duals: Floats, size: int, out: Floats) -> None:
    """Add the duals' terms to out[0], the piece below all kinks, and set the other pieces."""
    balls, limits, first = len(dual.ball_curvatures), len(dual.caps) - dual.cuts, out[0]
    add_rows(dual.columns[balls:], duals[limits:size], 1.0, first)
    add_sparse_rows(dual.starts, dual.assets, dual.values, duals, first)
    add_rows(dual.dense, duals[len(dual.starts) - 1 : limits - balls], 1.0, first)
    # From the top down, so that each piece starts from out[0] before the balls change that.
    for piece in range(len(out) - 1, -1, -1):
        slopes = out[piece]
        for i in range(len(first) if piece else 0):
            slopes[i] = first[i]
        for ball in range(balls):
            multiplier, center = duals[limits - balls + ball], dual.ball_centers[ball]
            curvature = multiplier * dual.ball_curvatures[ball]
            if dual.ball_curvatures[ball]:
                for i in range(len(first)):
                    slopes[i] -= curvature * center[i]
            else:
                kink = dual.kinks[max(piece - 1, 0)]
                for i in range(len(first)):
                    is_above = (piece > 0) & (center[i] <= kink[i])
                    slopes[i] += multiplier if is_above else -multiplier


@subroutine
def first_barrier(dual: Dual) -> int:
    """The place of the first budgeted factor among the limits."""
    return len(dual.starts) - 1 + len(dual.dense) - len(dual.barriers)


@subroutine
def add_costs(costs: Floats, kappa: float, out: Floats) -> None:
    """Add the costs' terms at this κ to the slopes of each piece."""
    for piece in range(len(costs)):
        for i in range(costs.shape[1]):
            out[piece, i] += kappa * costs[piece, i]


@subroutine
def try_step(dual: Dual, kappa: float, length: float) -> float:
    """Set `trial` to the weights after this length of the step.

    Returns the change that their move makes to the dual's derivative along the step.
    """
    d, b, x, trial = dual.diagonal, dual.budgets, dual.x, dual.trial
    curvatures, limits = dual.ball_curvatures, len(dual.caps) - dual.cuts
    curvature_step = added_curvature(curvatures, dual.step, limits)
    added = added_curvature(curvatures, dual.duals, limits) + length * curvature_step
    slopes, slope_steps = dual.slopes[0], dual.slope_steps[0]
    for i in range(len(x)):
        trial[i] = positive_root(d[i] + added, slopes[i] + length * slope_steps[i], kappa * b[i])
    for piece in range(len(dual.kinks)):
        kink, above, steps = dual.kinks[piece], dual.slopes[piece + 1], dual.slope_steps[piece + 1]
        for i in range(len(x)):
            root = positive_root(d[i] + added, above[i] + length * steps[i], kappa * b[i])
            trial[i] = truncate(kink[i], root, trial[i])
    lower, upper = dual.lower, dual.upper
    for i in range(len(x)):
        trial[i] = truncate(trial[i], lower[i], upper[i])

    change = 0.0
    for i in range(len(x)):
        change += (slope_steps[i] + 0.5 * curvature_step * (trial[i] + x[i])) * (trial[i] - x[i])
    # The loop above took |x − center| to fall as x rises. Above the center it rises instead.
    rows = limits - len(curvatures)
    for ball in range(len(dual.kinks) - (len(dual.costs) > 0)):
        center, multiplier_step = dual.ball_centers[ball], dual.step[rows + ball]
        for i in range(len(x)):
            after = trial[i] if trial[i] > center[i] else center[i]
            change += 2.0 * multiplier_step * (after - (x[i] if x[i] > center[i] else center[i]))
    first = first_barrier(dual)
    for k in range(len(dual.barriers)):
        before, step = dual.duals[first + k], dual.step[first + k]
        after = before + length * step
        if not after < 0.0:
            return -math.inf
        change += step * kappa * dual.barriers[k] * (1.0 / after - 1.0 / before)
    return change
