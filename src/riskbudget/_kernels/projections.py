"""Projections, in place, in the metric Σ (x_i − v_i)²/inverse_metric_i.

`inverse_metric` is all ones for the Euclidean projection, and 1/φ within ADMM.
"""

import math

from riskbudget._base.types import Floats, Indices
from riskbudget._kernels.coordinate import truncate
from riskbudget._kernels.jit import kernel

# Both root searches below converge monotonically, in far fewer steps than this.
_MOST_STEPS = 200


@kernel
def project_box(v: Floats, lower: Floats, upper: Floats) -> None:
    """Truncate v to its bounds, which is the projection in any such metric."""
    for i in range(len(v)):
        v[i] = truncate(v[i], lower[i], upper[i])


@kernel
def project_rows(
    v: Floats,
    inverse_metric: Floats,
    starts: Indices,
    assets: Indices,
    values: Floats,
    lower: Floats,
    upper: Floats,
    multipliers: Floats,
) -> float:
    """One of Dykstra's cycles over lower ≤ Ax ≤ upper (the paper's Algorithm 5).

    A row's correction is a multiple of the row, so one multiplier stands for it. Half-spaces have
    an infinite side, and hyperplanes equal sides. Returns how far the corrections moved.
    """
    moved = 0.0
    for row in range(len(lower)):
        level = norm = reach = 0.0
        for p in range(starts[row], starts[row + 1]):
            level += values[p] * v[assets[p]]
            norm += values[p] * values[p] * inverse_metric[assets[p]]
            reach += abs(values[p]) * inverse_metric[assets[p]]
        if norm == 0.0:
            continue
        change = truncate(
            -multipliers[row], (level - upper[row]) / norm, (level - lower[row]) / norm
        )
        if change != 0.0:
            multipliers[row] += change
            moved += abs(change) * reach
            for p in range(starts[row], starts[row + 1]):
                v[assets[p]] -= change * values[p] * inverse_metric[assets[p]]
    return moved


@kernel
def settle_rows(
    v: Floats,
    inverse_metric: Floats,
    starts: Indices,
    assets: Indices,
    values: Floats,
    lower: Floats,
    upper: Floats,
    multipliers: Floats,
    tolerance: float,
    most_cycles: int,
) -> float:
    """Repeat `project_rows` until a cycle moves less than the tolerance. Returns all movement."""
    total = 0.0
    for _ in range(most_cycles):
        moved = project_rows(v, inverse_metric, starts, assets, values, lower, upper, multipliers)
        total += moved
        if moved <= tolerance:
            break
    return total


@kernel
def water_level(v: Floats, inverse_metric: Floats, excess: float) -> float:
    """The s at which Σ max(v_i − s·inverse_metric_i, 0) = excess, for excess ≥ 0."""
    level = -math.inf
    for _ in range(_MOST_STEPS):
        above = slope = 0.0
        for i in range(len(v)):
            counts = v[i] > level * inverse_metric[i]
            above += v[i] if counts else 0.0
            slope += inverse_metric[i] if counts else 0.0
        if slope == 0.0 or (above - excess) / slope <= level:
            break
        level = (above - excess) / slope
    return level


@kernel
def soft_threshold(v: Floats, inverse_metric: Floats, center: Floats, level: float) -> None:
    """Move each v_i towards its center by level·inverse_metric_i, but not past it."""
    for i in range(len(v)):
        v[i] = truncate(
            center[i], v[i] - level * inverse_metric[i], v[i] + level * inverse_metric[i]
        )


@kernel
def project_l1_ball(
    v: Floats, inverse_metric: Floats, center: Floats, radius: float, distances: Floats
) -> float:
    """Project on ‖x − center‖₁ ≤ radius, and return its multiplier. `distances` is scratch."""
    total = 0.0
    for i in range(len(v)):
        distances[i] = abs(v[i] - center[i])
        total += distances[i]
    if total <= radius:
        return 0.0
    level = water_level(distances, inverse_metric, radius)
    soft_threshold(v, inverse_metric, center, level)
    return level


@kernel
def project_l2_ball(v: Floats, inverse_metric: Floats, center: Floats, radius: float) -> float:
    """Project on ‖x − center‖₂ ≤ radius, for radius > 0, and return its multiplier."""
    multiplier = 0.0
    for _ in range(_MOST_STEPS):
        square = slope = 0.0
        for i in range(len(v)):
            shrink = 1.0 / (1.0 + multiplier * inverse_metric[i])
            part = ((v[i] - center[i]) * shrink) ** 2
            square += part
            slope += part * inverse_metric[i] * shrink
        if square <= radius * radius:
            break
        # Newton's step on 1/distance, which is exact where `inverse_metric` is uniform.
        step = square / slope * (math.sqrt(square) / radius - 1.0)
        multiplier += step
        if step <= 1e-15 * multiplier:
            break
    if multiplier > 0.0:
        for i in range(len(v)):
            v[i] = center[i] + (v[i] - center[i]) / (1.0 + multiplier * inverse_metric[i])
    return multiplier * radius
