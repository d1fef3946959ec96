"""A factor model's weights as a closed form of its duals. See `_solvers/model.py`.

The duals are a multiplier for each row, one for each ball, and the exposures f = F'(x − center).
Given them, a weight is the root of a·x² + slope·x − κ·b_i, truncated to its bounds. L1 balls
put kinks in its cost, so there is a slope for each piece between kinks; an L2 ball adds to a.

The slopes are only ever moved by small steps, never summed afresh, so a weight stays precise
where its terms nearly cancel.
"""

from typing import NamedTuple

from riskbudget._base.types import Floats, Indices
from riskbudget._kernels.coordinate import positive_root, truncate
from riskbudget._kernels.jit import kernel, subroutine
from riskbudget._kernels.products import add_rows, add_sparse_rows


class Dual(NamedTuple):
    """The model, its state and its scratch space."""

    budgets: Floats
    lower: Floats
    upper: Floats
    starts: Indices
    assets: Indices
    values: Floats
    asset_starts: Indices
    asset_rows: Indices
    asset_values: Floats
    ball_centers: Floats  # the L1 balls first
    bends: Floats  # 1/radius for an L2 ball, which is stated as ‖x − center‖²/(2·radius)
    kinks: Floats  # the L1 balls' centers, sorted for each asset
    floors: Floats  # of each row, then of each ball
    caps: Floats
    columns: Floats  # each ball's gradient, then the factors
    diagonal: Floats
    center: Floats
    duals: Floats
    slopes: Floats
    x: Floats
    memory: Floats
    exposures: Floats  # F'(x − center), which the duals only approach
    hessian: Floats
    pushes: Floats  # what the step adds to the slopes
    trial: Floats
    gradient: Floats
    step: Floats
    reduced: Floats
    sides: Indices
    working: Indices


@subroutine
def bend_of(dual: Dual, duals: Floats) -> float:
    """What these duals add to the diagonal, through the L2 balls."""
    rows, bend = len(dual.caps) - len(dual.bends), 0.0
    for ball in range(len(dual.bends)):
        bend += dual.bends[ball] * duals[rows + ball]
    return bend


@subroutine
def add_slopes(dual: Dual, duals: Floats, size: int, out: Floats) -> None:
    """Add the duals' terms to out[0], the piece below all kinks, and set the other pieces."""
    balls, limits, first = len(dual.bends), len(dual.caps), out[0]
    add_rows(dual.columns[balls:], duals[limits:size], 1.0, first)
    add_sparse_rows(dual.starts, dual.assets, dual.values, duals, first)
    for piece in range(len(out) - 1, -1, -1):
        slopes = out[piece]
        for i in range(len(first) if piece else 0):
            slopes[i] = first[i]
        for ball in range(balls):
            multiplier, center = duals[limits - balls + ball], dual.ball_centers[ball]
            if dual.bends[ball] or not piece:
                pull = multiplier * dual.bends[ball]
                toll = 0.0 if dual.bends[ball] else multiplier
                for i in range(len(first)):
                    slopes[i] -= pull * center[i] + toll
            else:
                kink = dual.kinks[piece - 1]
                for i in range(len(first)):
                    slopes[i] += multiplier if center[i] <= kink[i] else -multiplier


@subroutine
def respond(dual: Dual, kappa: float, length: float) -> float:
    """Set `trial` to the weights after this length of the step.

    Returns the change that this makes to the dual's slope along the step, through the weights.
    """
    d, b, lower, upper, x, out = (
        dual.diagonal,
        dual.budgets,
        dual.lower,
        dual.upper,
        dual.x,
        dual.trial,
    )
    step_bend = bend_of(dual, dual.step)
    bend = bend_of(dual, dual.duals) + length * step_bend
    slopes, pushes = dual.slopes[0], dual.pushes[0]
    for i in range(len(x)):
        out[i] = positive_root(d[i] + bend, slopes[i] + length * pushes[i], kappa * b[i])
    for piece in range(len(dual.kinks)):
        kink, above, push = dual.kinks[piece], dual.slopes[piece + 1], dual.pushes[piece + 1]
        for i in range(len(x)):
            root = positive_root(d[i] + bend, above[i] + length * push[i], kappa * b[i])
            out[i] = truncate(kink[i], root, out[i])
    for i in range(len(x)):
        out[i] = truncate(out[i], lower[i], upper[i])

    change = 0.0
    for i in range(len(x)):
        change += (pushes[i] + 0.5 * step_bend * (out[i] + x[i])) * (out[i] - x[i])
    for ball in range(len(dual.kinks)):
        center, toll = dual.ball_centers[ball], dual.step[len(dual.caps) - len(dual.bends) + ball]
        for i in range(len(x)):
            after = out[i] if out[i] > center[i] else center[i]
            change += 2.0 * toll * (after - (x[i] if x[i] > center[i] else center[i]))
    return change


@kernel
def recenter(dual: Dual, factors: int, gradient: Floats) -> None:
    """Set the slopes from the duals, and from the smooth terms' gradient at the center."""
    first, d, center = dual.slopes[0], dual.diagonal, dual.center
    for i in range(len(first)):
        first[i] = gradient[i] - d[i] * center[i]
    add_slopes(dual, dual.duals, len(dual.caps) + factors, dual.slopes)


@kernel
def model_sums(
    x: Floats, center: Floats, diagonal: Floats, product: Floats, returns: Floats, exposures: Floats
) -> tuple[float, float, float]:
    """The model's x'Σx, given product = Σ·center; π'x; and the total of x."""
    variance = gain = total = 0.0
    for i in range(len(x)):
        move = x[i] - center[i]
        variance += product[i] * (x[i] + move) + diagonal[i] * move * move
        gain += returns[i] * x[i]
        total += x[i]
    for j in range(len(exposures)):
        variance += exposures[j] * exposures[j]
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
