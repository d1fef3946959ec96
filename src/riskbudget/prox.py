"""Projections and proximal operators: the solvers' own kernels, with checked inputs.

    prox_f(v) = argmin f(x) + ½‖x − v‖₂²

A projection is the proximal operator of a set's indicator. Each function returns a new vector, and
changes no argument. A Series gives a Series, and other labelled arguments are matched to it.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from riskbudget._base.checks import as_count, as_floats, as_number, is_frame, is_labelled, positive
from riskbudget._base.errors import ConvergenceError, InputError
from riskbudget._base.reductions import norm
from riskbudget._base.types import (
    EPSILON,
    FEASIBILITY,
    Coefficients,
    Floats,
    PandasObject,
    PerAsset,
    Series,
    Vector,
)
from riskbudget._inputs.containers import as_rows, as_vector
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.point import Point, read_vector
from riskbudget._kernels import coordinate, projections
from riskbudget._solvers.paper.dykstra import Dykstra, Operator

__all__ = [
    "dykstra",
    "l1_norm",
    "l2_norm",
    "linf_norm",
    "log_barrier",
    "maximum",
    "project_affine",
    "project_box",
    "project_halfspace",
    "project_hyperplane",
    "project_l1_ball",
    "project_l2_ball",
    "project_linf_ball",
]


@overload
def project_affine(v: PandasObject, A: Coefficients, b: PerAsset) -> Series: ...
@overload
def project_affine(v: ArrayLike, A: Coefficients, b: PerAsset) -> Floats: ...
def project_affine(v: ArrayLike, A: Coefficients, b: PerAsset) -> Vector:
    """Project on the solutions of Ax = b.

    Args:
        v: The point.
        A: A row for each equation, dense or sparse. Rows may be redundant.
        b: A number for each row.

    Returns:
        The nearest solution, v − A⁺(Av − b).

    Raises:
        InputError: An argument is malformed, or the equations conflict.

    Examples:
        >>> rb.prox.project_affine([1, 2, 3], [[1, 1, 0], [0, 0, 1]], [5, 1])
        array([2., 3., 1.])
    """
    point, A, b = Point(v), as_rows(A, "A"), as_vector(b, "b")
    matrix = point.matrix(A)
    rows = Assets(len(matrix), A.index if is_frame(A) else None, "a row of A")
    if not is_labelled(b) and (shape := as_floats(b, "b").shape) not in ((), (rows.count,)):
        raise InputError(f"b must have one value for each of the {rows.count} rows, not {shape}.")
    sides = read_vector(rows, b, "b")
    # Scale each row to a largest entry of 1, so that the test of rank ignores its units.
    scale = np.abs(matrix).max(axis=1)
    empty = scale == 0.0
    scale[empty] = 1.0
    sides /= scale
    left, singular, basis = np.linalg.svd(matrix / scale[:, None], full_matrices=False)
    kept = singular > EPSILON * max(matrix.shape) * singular.max(initial=0.0)
    reached = sides @ left[:, kept]
    if sides[empty].any() or (
        norm(left[:, kept] @ reached - sides, math.inf) > FEASIBILITY * norm(sides, math.inf)
    ):
        raise InputError("No x has Ax = b: the equations conflict. Remove or correct one of them.")
    # The same set has orthonormal rows, `basis`, and one projection on each of those is exact.
    levels = reached / singular[kept]
    return _project_rows(point, basis[kept], levels, levels)


@overload
def project_hyperplane(v: PandasObject, a: PerAsset, b: float) -> Series: ...
@overload
def project_hyperplane(v: ArrayLike, a: PerAsset, b: float) -> Floats: ...
def project_hyperplane(v: ArrayLike, a: PerAsset, b: float) -> Vector:
    """Project on the hyperplane a'x = b.

    Args:
        v: The point.
        a: The normal. A label that is left out is 0.
        b: The level.

    Returns:
        The nearest point, v − (a'v − b)/‖a‖₂² · a.

    Raises:
        InputError: An argument is malformed, or the set is empty.

    Examples:
        >>> rb.prox.project_hyperplane([1, 2], [1, 1], 1)
        array([0., 1.])
    """
    level = _finite(b, "b")
    return _project_slab(Point(v), a, level, level)


@overload
def project_halfspace(v: PandasObject, a: PerAsset, b: float) -> Series: ...
@overload
def project_halfspace(v: ArrayLike, a: PerAsset, b: float) -> Floats: ...
def project_halfspace(v: ArrayLike, a: PerAsset, b: float) -> Vector:
    """Project on the half-space a'x ≤ b.

    Args:
        v: The point.
        a: The normal. A label that is left out is 0.
        b: The level.

    Returns:
        The nearest point, v − max(a'v − b, 0)/‖a‖₂² · a.

    Raises:
        InputError: An argument is malformed, or the set is empty.

    Examples:
        >>> rb.prox.project_halfspace([1, 2], [1, 1], 2)
        array([0.5, 1.5])
    """
    return _project_slab(Point(v), a, -math.inf, _finite(b, "b"))


@overload
def project_box(
    v: PandasObject, lower: PerAsset = -math.inf, upper: PerAsset = math.inf
) -> Series: ...
@overload
def project_box(
    v: ArrayLike, lower: PerAsset = -math.inf, upper: PerAsset = math.inf
) -> Floats: ...
def project_box(v: ArrayLike, lower: PerAsset = -math.inf, upper: PerAsset = math.inf) -> Vector:
    """Project on the box lower ≤ x ≤ upper.

    Args:
        v: The point.
        lower: The floors. A label that is left out has none.
        upper: The caps. A label that is left out has none.

    Returns:
        The nearest point, min(max(v, lower), upper).

    Raises:
        InputError: An argument is malformed, or a floor is above its cap.

    Examples:
        >>> rb.prox.project_box([-1, 0.5, 2], 0, 1)
        array([0. , 0.5, 1. ])
    """
    point = Point(v)
    least = point.vector(lower, "lower", missing=-math.inf, finite=False)
    most = point.vector(upper, "upper", missing=math.inf, finite=False)
    if (empty := (least > most) | (least == math.inf) | (most == -math.inf)).any():
        i = int(empty.argmax())
        raise InputError(
            f"No value lies between {least[i]:g} and {most[i]:g}, the bounds of"
            f" {point.assets.name(i)}."
        )
    projections.project_box(point.x, least, most)
    return point.result()


@overload
def project_l1_ball(v: PandasObject, radius: float = 1.0, center: PerAsset = 0.0) -> Series: ...
@overload
def project_l1_ball(v: ArrayLike, radius: float = 1.0, center: PerAsset = 0.0) -> Floats: ...
def project_l1_ball(v: ArrayLike, radius: float = 1.0, center: PerAsset = 0.0) -> Vector:
    """Project on the ball ‖x − center‖₁ ≤ radius.

    Args:
        v: The point.
        radius: The radius of the ball, which is not negative.
        center: Its center. A label that is left out is 0.

    Returns:
        The nearest point, which is v soft-thresholded just enough to lie in the ball.

    Raises:
        InputError: An argument is malformed.

    Examples:
        >>> rb.prox.project_l1_ball([3, -2], radius=3)
        array([ 2., -1.])
    """
    point = Point(v)
    middle, radius = point.ball(center, radius)
    if radius == 0.0:
        return point.result(middle)
    projections.project_l1_ball(point.x, _euclidean(point), middle, radius, np.empty_like(middle))
    return point.result()


@overload
def project_l2_ball(v: PandasObject, radius: float = 1.0, center: PerAsset = 0.0) -> Series: ...
@overload
def project_l2_ball(v: ArrayLike, radius: float = 1.0, center: PerAsset = 0.0) -> Floats: ...
def project_l2_ball(v: ArrayLike, radius: float = 1.0, center: PerAsset = 0.0) -> Vector:
    """Project on the ball ‖x − center‖₂ ≤ radius.

    Args:
        v: The point.
        radius: The radius of the ball, which is not negative.
        center: Its center. A label that is left out is 0.

    Returns:
        The nearest point, center + d/max(1, ‖d‖₂/radius), where d = v − center.

    Raises:
        InputError: An argument is malformed.

    Examples:
        >>> rb.prox.project_l2_ball([3, 4])
        array([0.6, 0.8])
    """
    point = Point(v)
    middle, radius = point.ball(center, radius)
    # The kernel squares lengths, which could overflow or underflow. So it works in units that make
    # d's largest entry 2, on a radius of at least 1. A smaller ball is reached by scaling back.
    unit = max(0.5 * norm(point.x - middle, math.inf), sys.float_info.min)
    d = (point.x - middle) / unit
    multiplier = projections.project_l2_ball(
        d, _euclidean(point), np.zeros_like(d), max(radius / unit, 1.0)
    )
    return point.result(middle + min(radius, unit) * d if multiplier > 0.0 else None)


@overload
def project_linf_ball(v: PandasObject, radius: float = 1.0, center: PerAsset = 0.0) -> Series: ...
@overload
def project_linf_ball(v: ArrayLike, radius: float = 1.0, center: PerAsset = 0.0) -> Floats: ...
def project_linf_ball(v: ArrayLike, radius: float = 1.0, center: PerAsset = 0.0) -> Vector:
    """Project on the ball ‖x − center‖∞ ≤ radius.

    Args:
        v: The point.
        radius: The radius of the ball, which is not negative.
        center: Its center. A label that is left out is 0.

    Returns:
        The nearest point of the box center ± radius.

    Raises:
        InputError: An argument is malformed.

    Examples:
        >>> rb.prox.project_linf_ball([3, 0.5])
        array([1. , 0.5])
    """
    point = Point(v)
    middle, radius = point.ball(center, radius)
    projections.project_box(point.x, middle - radius, middle + radius)
    return point.result()


@overload
def l1_norm(v: PandasObject, lam: float = 1.0) -> Series: ...
@overload
def l1_norm(v: ArrayLike, lam: float = 1.0) -> Floats: ...
def l1_norm(v: ArrayLike, lam: float = 1.0) -> Vector:
    """Apply the proximal operator of λ‖x‖₁, which is soft thresholding.

    Args:
        v: The point.
        lam: The weight λ, which is not negative.

    Returns:
        The vector sign(v)·max(|v| − λ, 0).

    Raises:
        InputError: An argument is malformed.

    Examples:
        >>> rb.prox.l1_norm([3, 0.5, -2])
        array([ 2.,  0., -1.])
    """
    point = Point(v)
    projections.soft_threshold(point.x, _euclidean(point), np.zeros_like(point.x), _weight(lam))
    return point.result()


@overload
def l2_norm(v: PandasObject, lam: float = 1.0) -> Series: ...
@overload
def l2_norm(v: ArrayLike, lam: float = 1.0) -> Floats: ...
def l2_norm(v: ArrayLike, lam: float = 1.0) -> Vector:
    """Apply the proximal operator of λ‖x‖₂.

    Args:
        v: The point.
        lam: The weight λ, which is not negative.

    Returns:
        The vector (1 − λ/max(λ, ‖v‖₂))·v.

    Raises:
        InputError: An argument is malformed.

    Examples:
        >>> rb.prox.l2_norm([3, 4])
        array([2.4, 3.2])
    """
    point = Point(v)
    return point.result(point.x - project_l2_ball(point.x, _weight(lam)))


@overload
def linf_norm(v: PandasObject, lam: float = 1.0) -> Series: ...
@overload
def linf_norm(v: ArrayLike, lam: float = 1.0) -> Floats: ...
def linf_norm(v: ArrayLike, lam: float = 1.0) -> Vector:
    """Apply the proximal operator of λ‖x‖∞.

    Args:
        v: The point.
        lam: The weight λ, which is not negative.

    Returns:
        The vector v truncated to ±s, where Σ max(|v_i| − s, 0) = λ; or 0, where ‖v‖₁ ≤ λ.

    Raises:
        InputError: An argument is malformed.

    Examples:
        >>> rb.prox.linf_norm([-3, 1])
        array([-2.,  1.])
    """
    point = Point(v)
    return point.result(np.sign(point.x) * np.maximum(maximum(np.abs(point.x), lam), 0.0) + 0.0)


@overload
def maximum(v: PandasObject, lam: float = 1.0) -> Series: ...
@overload
def maximum(v: ArrayLike, lam: float = 1.0) -> Floats: ...
def maximum(v: ArrayLike, lam: float = 1.0) -> Vector:
    """Apply the proximal operator of λ·max x_i.

    Args:
        v: The point.
        lam: The weight λ, which is not negative.

    Returns:
        The vector min(v, s), where Σ max(v_i − s, 0) = λ.

    Raises:
        InputError: An argument is malformed.

    Examples:
        >>> rb.prox.maximum([3, 2, 0], lam=2)
        array([1.5, 1.5, 0. ])
    """
    point, lam = Point(v), _weight(lam)
    level = projections.water_level(point.x, _euclidean(point), lam) if lam else math.inf
    return point.result(np.minimum(point.x, level))


@overload
def log_barrier(v: PandasObject, lam: float = 1.0, budgets: PerAsset = 1.0) -> Series: ...
@overload
def log_barrier(v: ArrayLike, lam: float = 1.0, budgets: PerAsset = 1.0) -> Floats: ...
def log_barrier(v: ArrayLike, lam: float = 1.0, budgets: PerAsset = 1.0) -> Vector:
    """Apply the proximal operator of −λ·Σ b_i·ln x_i, over x ≥ 0.

    Args:
        v: The point.
        lam: The weight λ, which is not negative.
        budgets: The budgets b, which are taken as they are and not rescaled.

    Returns:
        The vector (v + √(v² + 4λb))/2. Where λ·b_i = 0, that is max(v_i, 0).

    Raises:
        InputError: An argument is malformed, or a budget is negative.

    Examples:
        >>> rb.prox.log_barrier([0, 3], lam=4)
        array([2., 4.])
    """
    point = Point(v)
    shares = point.vector(budgets, "budgets")
    if shares.min() < 0.0:
        name = point.assets.name(int(shares.argmin()))
        raise InputError(f"budgets must not be negative, but {name} has {shares.min():g}.")
    coordinate.barrier_prox(point.x, _weight(lam) * shares)
    return point.result()


@overload
def dykstra(
    v: PandasObject,
    operators: Iterable[Callable[[Series], PerAsset]],
    *,
    tol: float = 1e-12,
    max_cycles: int = 10_000,
) -> Series: ...
@overload
def dykstra(
    v: ArrayLike,
    operators: Iterable[Callable[[Floats], PerAsset]],
    *,
    tol: float = 1e-12,
    max_cycles: int = 10_000,
) -> Floats: ...
def dykstra(
    v: ArrayLike,
    operators: Iterable[Callable[[Any], PerAsset]],
    *,
    tol: float = 1e-12,
    max_cycles: int = 10_000,
) -> Vector:
    """Apply the proximal operator of f₁ + … + fₘ, by Dykstra's algorithm on those of its terms.

    With projections for operators, it is the projection on the intersection of their sets.

    Args:
        v: The point.
        operators: The operator of each term, as a function of one vector.
        tol: It stops once a cycle moves the corrections by this share of the size of v or x.
        max_cycles: The most cycles through the operators.

    Returns:
        What the last operator returned in the last cycle.

    Raises:
        InputError: An argument is malformed, or an operator returns no vector.
        ConvergenceError: The corrections still move after `max_cycles`, as they do where the sets
            share no point.

    Examples:
        >>> simplex = [
        ...     lambda x: rb.prox.project_hyperplane(x, 1, 1),
        ...     lambda x: rb.prox.project_box(x, lower=0),
        ... ]
        >>> rb.prox.dykstra([1.0, 0.5, -1.0], simplex).round(3)
        array([0.75, 0.25, 0.  ])
    """
    point, tol = Point(v), positive(tol, "tol")
    max_cycles = as_count(max_cycles, "max_cycles")
    if not isinstance(operators, Iterable):
        raise InputError("operators must be a list of functions, each of one vector.")
    steps = [_in_place(point, each, f"operators[{k}]") for k, each in enumerate(operators)]
    cycles = Dykstra(len(point.x), steps)
    # The tolerance is relative. v may be near 0, so one cycle first finds the size of the answer.
    x, settled = cycles.run(point.x, _euclidean(point), 0.0, 1)
    if not settled:
        size = max(norm(point.x, 1), norm(x, 1), norm(cycles.corrections.ravel(), 1))
        x, settled = cycles.run(point.x, _euclidean(point), tol * size, max_cycles - 1)
    if not settled:
        raise ConvergenceError(
            f"Dykstra's algorithm did not settle in {max_cycles:,} cycles. Check that the sets"
            " have a point in common; if they do, raise max_cycles or tol.",
            point.result(x),
        )
    return point.result(x)


def _euclidean(point: Point) -> Floats:
    """The kernels measure distance in a diagonal metric. This is the inverse of the usual one."""
    return np.ones(len(point.x))


def _project_rows(point: Point, rows: Floats, lower: Floats, upper: Floats) -> Vector:
    """The result of one cycle of projections on lower ≤ rows·x ≤ upper."""
    count, n = rows.shape
    starts, columns = n * np.arange(count + 1, dtype=np.intp), np.arange(n, dtype=np.intp)
    compressed = starts, np.tile(columns, count), rows.flatten()
    projections.project_rows(point.x, _euclidean(point), *compressed, lower, upper, np.zeros(count))
    return point.result()


def _project_slab(point: Point, a: PerAsset, lower: float, upper: float) -> Vector:
    normal = point.vector(a, "a", missing=0.0)
    if not normal.any() and not lower <= 0.0 <= upper:
        raise InputError(f"a is all 0 and b is {upper:g}, so the set is empty.")
    scale = norm(normal, math.inf) or 1.0
    sides = np.array([lower / scale]), np.array([upper / scale])
    return _project_rows(point, normal[None, :] / scale, *sides)


def _in_place(point: Point, function: object, name: str) -> Operator:
    """A user's function as an operator that changes its point in place, as the kernels do."""
    if not callable(function):
        raise InputError(f"{name} must be a function of one vector, not {function!r}.")

    def operator(x: Floats, inverse_metric: Floats) -> None:
        # A copy, since the function may do anything to its argument, even resize it.
        moved = as_vector(function(point.result(x.copy())), f"The result of {name}")
        if not is_labelled(moved) and np.ndim(moved) == 0:
            raise InputError(f"{name} must return a vector, not {moved!r}.")
        x[:] = point.vector(moved, f"The result of {name}")

    return operator


def _finite(value: float, argument: str) -> float:
    if math.isinf(number := as_number(value, argument)):
        raise InputError(f"{argument} must be finite, not {number}.")
    return number


def _weight(lam: float) -> float:
    if (number := _finite(lam, "lam")) < 0.0:
        raise InputError(f"lam must not be negative, but is {number:g}.")
    return number
