"""Projections and proximal operators: the solvers' own kernels, with checked inputs.

    prox_f(v) = argmin f(x) + ½‖x − v‖₂²

A projection is the proximal operator of a set's indicator. Each function returns a new vector, and
changes no argument. A Series gives a Series, and other labelled arguments are matched to it.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable

import numpy as np

from riskbudget._base.checks import (
    as_count,
    as_floats,
    as_number,
    is_frame,
    is_labelled,
    is_series,
    positive,
    require_unique,
)
from riskbudget._base.errors import ConvergenceError, InputError
from riskbudget._base.types import EPSILON, FEASIBILITY, Floats, Values
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.shapes import norm
from riskbudget._kernels import coordinate, projections
from riskbudget._solvers.dykstra import Dykstra, Operator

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


def project_affine(v: Values, A: Values, b: Values) -> Values:
    """The projection on Ax = b: v − A⁺(Av − b). Rows may be redundant, but must not conflict."""
    point = _Point(v)
    matrix = point.matrix(A)
    rows = Assets(len(matrix), A.index if is_frame(A) else None, "a row of A")
    if not is_labelled(b) and (shape := as_floats(b, "b").shape) not in ((), (rows.count,)):
        raise InputError(f"b must have one value for each of the {rows.count} rows, not {shape}.")
    sides = _vector(rows, b, "b")
    # So that a row in small units is not taken for rounding.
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
    # Orthogonal rows do not disturb each other, so one cycle over them is exact.
    levels = reached / singular[kept]
    return point.within_rows(basis[kept], levels, levels)


def project_hyperplane(v: Values, a: Values, b: float) -> Values:
    """The projection on a'x = b: v − (a'v − b)/‖a‖₂² · a."""
    level = _finite(b, "b")
    return _project_slab(_Point(v), a, level, level)


def project_halfspace(v: Values, a: Values, b: float) -> Values:
    """The projection on a'x ≤ b: v − max(a'v − b, 0)/‖a‖₂² · a."""
    return _project_slab(_Point(v), a, -math.inf, _finite(b, "b"))


def project_box(v: Values, lower: Values = -math.inf, upper: Values = math.inf) -> Values:
    """The projection on lower ≤ x ≤ upper: min(max(v, lower), upper)."""
    point = _Point(v)
    least = _vector(point.assets, lower, "lower", missing=-math.inf, finite=False)
    most = _vector(point.assets, upper, "upper", missing=math.inf, finite=False)
    if (empty := (least > most) | (least == math.inf) | (most == -math.inf)).any():
        i = int(empty.argmax())
        raise InputError(
            f"No value lies between {least[i]:g} and {most[i]:g}, the bounds of"
            f" {point.assets.name(i)}."
        )
    projections.project_box(point.x, least, most)
    return point.result()


def project_l1_ball(v: Values, radius: float = 1.0, center: Values = 0.0) -> Values:
    """The projection on ‖x − center‖₁ ≤ radius: v, soft-thresholded just enough to lie in it."""
    point = _Point(v)
    middle, radius = point.ball(center, radius)
    if radius == 0.0:
        return point.result(middle)
    projections.project_l1_ball(point.x, point.ones, middle, radius, np.empty_like(middle))
    return point.result()


def project_l2_ball(v: Values, radius: float = 1.0, center: Values = 0.0) -> Values:
    """The projection on ‖x − center‖₂ ≤ radius: center + d/max(1, ‖d‖₂/radius), d = v − center."""
    point = _Point(v)
    middle, radius = point.ball(center, radius)
    # The kernel squares lengths, so it gets a d of length near 2 and a radius of at least 1.
    unit = max(0.5 * norm(point.x - middle, math.inf), sys.float_info.min)
    d = (point.x - middle) / unit
    pull = projections.project_l2_ball(d, point.ones, np.zeros_like(d), max(radius / unit, 1.0))
    return point.result(middle + min(radius, unit) * d if pull > 0.0 else None)


def project_linf_ball(v: Values, radius: float = 1.0, center: Values = 0.0) -> Values:
    """The projection on ‖x − center‖∞ ≤ radius: the box center ± radius."""
    point = _Point(v)
    middle, radius = point.ball(center, radius)
    projections.project_box(point.x, middle - radius, middle + radius)
    return point.result()


def l1_norm(v: Values, lam: float = 1.0) -> Values:
    """The proximal operator of λ‖x‖₁: sign(v)·max(|v| − λ, 0)."""
    point = _Point(v)
    projections.soft_threshold(point.x, point.ones, np.zeros_like(point.x), _weight(lam))
    return point.result()


def l2_norm(v: Values, lam: float = 1.0) -> Values:
    """The proximal operator of λ‖x‖₂: (1 − λ/max(λ, ‖v‖₂))·v."""
    point = _Point(v)
    return point.result(point.x - project_l2_ball(point.x, _weight(lam)))


def linf_norm(v: Values, lam: float = 1.0) -> Values:
    """The proximal operator of λ‖x‖∞: v truncated to ±s, where Σ max(|v_i| − s, 0) = λ; or 0."""
    point = _Point(v)
    return point.result(np.sign(point.x) * np.maximum(maximum(np.abs(point.x), lam), 0.0) + 0.0)


def maximum(v: Values, lam: float = 1.0) -> Values:
    """The proximal operator of λ·max x_i: min(v, s), where Σ max(v_i − s, 0) = λ."""
    point, lam = _Point(v), _weight(lam)
    level = projections.water_level(point.x, point.ones, lam) if lam else math.inf
    return point.result(np.minimum(point.x, level))


def log_barrier(v: Values, lam: float = 1.0, budgets: Values = 1.0) -> Values:
    """The proximal operator of −λ·Σ b_i·ln x_i over x ≥ 0: (v + √(v² + 4λb))/2.

    The budgets b are taken as they are, not rescaled. Where λ·b_i = 0, it is max(v_i, 0).
    """
    point = _Point(v)
    shares = _vector(point.assets, budgets, "budgets")
    if shares.min() < 0.0:
        name = point.assets.name(int(shares.argmin()))
        raise InputError(f"budgets must not be negative, but {name} has {shares.min():g}.")
    coordinate.barrier_prox(point.x, _weight(lam) * shares)
    return point.result()


def dykstra(
    v: Values,
    operators: Iterable[Callable[[Values], Values]],
    *,
    tol: float = 1e-12,
    max_cycles: int = 10_000,
) -> Values:
    """The proximal operator of f₁ + … + fₘ, from those of its terms, by Dykstra's algorithm.

    With projections for operators, it is the projection on the intersection of their sets.

    Args:
        operators: Functions of one vector. The result is what the last one returned.
        tol: Stop once a cycle moves the corrections by this share of the size of v or x.

    Raises:
        ConvergenceError: They still move after `max_cycles`, as they do if no point is shared.
    """
    point, tol = _Point(v), positive(tol, "tol")
    max_cycles = as_count(max_cycles, "max_cycles")
    if not isinstance(operators, Iterable):
        raise InputError("operators must be a list of functions, each of one vector.")
    steps = [_in_place(point, each, f"operators[{k}]") for k, each in enumerate(operators)]
    cycles = Dykstra(len(point.x), steps)
    # The first cycle shows the size of the answer, which v alone does not where it is near 0.
    x, settled = cycles.run(point.x, point.ones, 0.0, 1)
    if not settled:
        size = max(norm(point.x, 1), norm(x, 1), norm(cycles.corrections.ravel(), 1))
        x, settled = cycles.run(point.x, point.ones, tol * size, max_cycles - 1)
    if not settled:
        raise ConvergenceError(
            f"Dykstra's algorithm did not settle in {max_cycles:,} cycles. Check that the sets"
            " have a point in common; if they do, raise max_cycles or tol.",
            point.result(x),
        )
    return point.result(x)


class _Point:
    """A checked copy of v, in the one array type that kernels take, and its labels."""

    def __init__(self, v: Values) -> None:
        values = as_floats(v, "v")
        if values.ndim != 1 or not len(values):
            raise InputError(f"v must be a vector of numbers, but has shape {values.shape}.")
        if is_series(v):
            require_unique(v.index, "v")
        self.assets = Assets(len(values), v.index if is_series(v) else None, "a label of v")
        self.x = self.assets.vector(values, "v")
        self.ones = np.ones(len(values))
        self._name: Values = v.name if is_series(v) else None

    def result(self, x: Floats | None = None) -> Values:
        x = self.x if x is None else x
        return x if self.assets.labels is None else self.assets.label(x, self._name)

    def ball(self, center: Values, radius: float) -> tuple[Floats, float]:
        if (radius := as_number(radius, "radius")) < 0.0:
            raise InputError(f"radius must not be negative, but is {radius:g}.")
        return _vector(self.assets, center, "center", missing=0.0), radius

    def matrix(self, A: Values) -> Floats:
        if is_labelled(A):
            return _vector(self.assets, A, "A", missing=0.0)[None, :]
        matrix = np.atleast_2d(as_floats(A.toarray() if hasattr(A, "toarray") else A, "A"))
        if matrix.shape[1:] != self.x.shape:
            raise InputError(
                f"A must have a column for each of the {len(self.x):,} entries of v, but has shape"
                f" {matrix.shape}."
            )
        if not np.isfinite(matrix).all():
            raise InputError("A has a NaN or an infinite value.")
        if is_frame(A) and self.assets.labels is not None:
            return matrix[:, self.assets.order(A.columns, "A")]
        return matrix

    def within_rows(self, rows: Floats, lower: Floats, upper: Floats) -> Values:
        """The result of one cycle of projections on lower ≤ rows·x ≤ upper."""
        count, n = rows.shape
        starts, columns = n * np.arange(count + 1, dtype=np.intp), np.arange(n, dtype=np.intp)
        compressed = starts, np.tile(columns, count), rows.flatten()
        projections.project_rows(self.x, self.ones, *compressed, lower, upper, np.zeros(count))
        return self.result()


def _project_slab(point: _Point, a: Values, lower: float, upper: float) -> Values:
    normal = _vector(point.assets, a, "a", missing=0.0)
    if not normal.any() and not lower <= 0.0 <= upper:
        raise InputError(f"a is all 0 and b is {upper:g}, so the set is empty.")
    scale = norm(normal, math.inf) or 1.0
    sides = np.array([lower / scale]), np.array([upper / scale])
    return point.within_rows(normal[None, :] / scale, *sides)


def _in_place(point: _Point, function: Callable[[Values], Values], name: str) -> Operator:
    if not callable(function):
        raise InputError(f"{name} must be a function of one vector, not {function!r}.")

    def operator(x: Floats, give: Floats) -> None:
        moved = function(point.result(x))
        if not is_labelled(moved) and np.ndim(moved) == 0:
            raise InputError(f"{name} must return a vector, not {moved!r}.")
        x[:] = _vector(point.assets, moved, f"The result of {name}")

    return operator


def _vector(
    assets: Assets, value: Values, name: str, missing: float | None = None, finite: bool = True
) -> Floats:
    """A new array. Where there are no labels to match, a Series is taken in its own order."""
    if assets.labels is None and is_labelled(value):
        value = as_floats(value, name)
    return assets.vector(value, name, missing=missing, finite=finite)


def _finite(value: float, argument: str) -> float:
    if math.isinf(number := as_number(value, argument)):
        raise InputError(f"{argument} must be finite, not {number}.")
    return number


def _weight(lam: float) -> float:
    if (number := _finite(lam, "lam")) < 0.0:
        raise InputError(f"lam must not be negative, but is {number:g}.")
    return number
