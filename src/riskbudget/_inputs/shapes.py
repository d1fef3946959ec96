"""The user's constraints as checked arrays, each under its own name.

Labels, text rules and signs end here: every shape below speaks of magnitudes, in asset order.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from riskbudget._base.checks import as_floats, as_number, is_frame, is_labelled, is_series
from riskbudget._base.errors import InputError, Message, Term
from riskbudget._base.reductions import every, filled, some
from riskbudget._base.types import Floats, Indices, Mask
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.benchmark import BENCHMARK_ARGUMENT, read_benchmark
from riskbudget._inputs.constraints import (
    Bounds,
    ConvexSet,
    Distance,
    Linear,
    OwnConstraint,
    RiskRule,
    TrackingError,
    Turnover,
)
from riskbudget._inputs.containers import as_rows, as_vector
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.row_scale import row_scales
from riskbudget._inputs.rules import FactorColumns, RuleBounds, RuleRows, rule_limits
from riskbudget._inputs.sparse import compress, is_sparse
from riskbudget._kernels.products import sparse_product

if TYPE_CHECKING:
    import pandas as pd


class Rows(NamedTuple):
    """lower ≤ Ax ≤ upper in compressed rows, each divided by its `scale`: see `row_scales`."""

    starts: Indices
    assets: Indices
    values: Floats
    lower: Floats
    upper: Floats
    scale: Floats

    def levels(self, x: Floats) -> Floats:
        levels = np.empty(len(self.lower))
        if len(levels):
            sparse_product(self.starts, self.assets, self.values, x, levels)
        return levels

    def on_weights(self) -> Mask:
        """Whether each row only adds and subtracts weights: all its coefficients are 1 or −1."""
        others = (np.abs(self.values) != 1.0).nonzero()[0].searchsorted(self.starts)
        return (self.scale == 1.0) & (others[1:] == others[:-1])


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on each asset. `name` is the text of the rule that set them, if one did."""

    name: str | None
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class RowBlock:
    """The rows of one `Linear`. `in_percent` and `doubt` are those of their rule, if any."""

    names: list[str]
    rows: Rows
    in_percent: bool | None = None
    doubt: str | None = None

    def on_weights(self) -> Mask:
        """Whether each row is shown in percent: as its rule tells, or else by its coefficients."""
        if self.in_percent is None:
            return self.rows.on_weights()
        return np.full(len(self.names), self.in_percent)


@dataclass(frozen=True, eq=False)
class Ball:
    """‖x − center‖ₚ + sold ≤ limit, where `sold` totals the holdings that left the universe."""

    name: str
    p: float
    center: Floats
    limit: float
    sold: float
    is_turnover: bool

    def distance(self, x: Floats) -> float:
        return norm(x - self.center, self.p) + self.sold

    @property
    def radius(self) -> float:
        """What the limit leaves for the universe; negative where it leaves nothing."""
        return self.limit - self.sold


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """σ(x − center) ≤ limit: a limit on tracking error or, about a center of 0, on volatility.

    Attributes:
        unit: What the limit is multiplied by to be in the units in which the user stated it.
        is_minimised: Whether σ(x − center) is to be as small as it can, in place of the limit.
    """

    name: str
    center: Floats
    limit: float
    unit: float = 1.0
    is_minimised: bool = False

    @property
    def is_relative(self) -> bool:
        return bool(self.center.any())


@dataclass(frozen=True, eq=False)
class CustomSet:
    """A convex set known only by its Euclidean projection."""

    name: str
    project: Callable[[Floats], Floats]


#: A constraint as checked arrays.
Shape: TypeAlias = Box | RowBlock | Ball | Ellipsoid | CustomSet


def norm(vector: Floats, p: float) -> float:
    if p == 2:
        return math.sqrt(float(np.square(vector).sum()))
    return float(np.abs(vector).sum() if p == 1 else np.abs(vector).max(initial=0.0))


def constraint_list(constraints: object) -> list[object]:
    """One constraint, several or None, as a list."""
    if constraints is None:
        return []
    if isinstance(constraints, Iterable) and not isinstance(constraints, str | Mapping):
        return list(constraints)
    return [constraints]


def read_shapes(
    constraints: object,
    assets: Assets,
    attributes: Attributes | None,
    signs: Floats | None,
    benchmark: Floats | None = None,
    factors: FactorColumns | None = None,
) -> list[Shape]:
    """Each constraint as a shape that holds the magnitudes, in the order given."""
    shapes: list[Shape] = []
    rows = 0
    for given in constraint_list(constraints):
        constraint: OwnConstraint | RiskRule | Ellipsoid
        if isinstance(given, str):
            constraint = rule_limits(given, assets, attributes, None, benchmark, factors)
        else:
            constraint = _own_form(given)
        if isinstance(constraint, Ellipsoid):
            shapes.append(constraint)
        elif isinstance(constraint, Bounds):
            name = constraint.rule if isinstance(constraint, RuleBounds) else None
            shapes.append(_box(constraint, name, assets, signs))
        elif isinstance(constraint, Linear):
            shapes.append(block := _row_block(constraint, rows, assets, signs))
            rows += len(block.names)
        elif isinstance(constraint, Turnover | Distance):
            ball = _ball(constraint, assets, signs)
            if any(isinstance(other, Ball) and other.name == ball.name for other in shapes):
                ball = replace(ball, name=f"{ball.name} (constraint {len(shapes)})")
            shapes.append(ball)
        elif isinstance(constraint, TrackingError | RiskRule):
            shapes.append(ellipsoid_of(constraint, assets, attributes, signs, benchmark))
        else:
            shapes.append(_custom_set(constraint, assets, signs))
    return shapes


def _own_form(constraint: object) -> OwnConstraint | Ellipsoid:
    """A SciPy constraint as one of ours. A backtest passes its limits on risk as shapes."""
    if isinstance(constraint, (OwnConstraint, Ellipsoid)):
        return constraint
    optimize = sys.modules.get("scipy.optimize")
    if optimize is not None and isinstance(constraint, optimize.Bounds):
        # SciPy stores one number as an array of one.
        return Bounds(np.squeeze(constraint.lb), np.squeeze(constraint.ub))
    if optimize is not None and isinstance(constraint, optimize.LinearConstraint):
        return Linear(constraint.A, constraint.lb, constraint.ub)
    raise InputError(
        f"constraints holds {constraint!r:.40}. Each must be a Bounds, Linear, Turnover,"
        " Distance, TrackingError or ConvexSet, SciPy's Bounds or LinearConstraint, or a text rule."
    )


def _box(bounds: Bounds, name: str | None, assets: Assets, signs: Floats | None) -> Box:
    lower, upper = (
        assets.vector(absent if side is None else side, argument, missing=absent, finite=False)
        for side, absent, argument in (
            (bounds.lower, -math.inf, "Bounds.lower"),
            (bounds.upper, math.inf, "Bounds.upper"),
        )
    )
    _require_ordered(lower, upper, assets.name)
    if signs is None:
        shorts = ((lower < 0.0) & (lower > -math.inf)) | (upper < 0.0)
        if some(shorts):
            raise InputError(
                Message(
                    f"{name or 'Bounds'} gives {assets.name(int(shorts.argmax()))} a negative"
                    " bound. Bounds cannot allow short positions",
                    Term("signs_advice", ": choose the shorts with `signs`"),
                    ".",
                )
            )
        return Box(name, lower, upper)
    least, most = np.where(signs > 0, lower, -upper), np.where(signs > 0, upper, -lower)
    opposed = (most < 0.0) | ((most == 0.0) & (least < 0.0) & (signs < 0))
    if opposed.any():
        i = int(opposed.argmax())
        raise InputError(
            f"signs makes {assets.name(i)} {'long' if signs[i] > 0 else 'short'}, but its bounds"
            f" are {lower[i]:g} and {upper[i]:g}. Bounds speak of signed weights."
        )
    return Box(name, least, most)


def _require_ordered(lower: Floats, upper: Floats, name: Callable[[int], str]) -> None:
    ordered = (lower <= upper) & (lower < math.inf) & (upper > -math.inf)
    if not every(ordered):
        i = int(ordered.argmin())
        raise InputError(
            f"No value lies between the lower bound {lower[i]:g} and the upper bound"
            f" {upper[i]:g} of {name(i)}."
        )


def _row_block(linear: Linear, earlier: int, assets: Assets, signs: Floats | None) -> RowBlock:
    if (matrix := as_rows(linear.A, "Linear.A")) is not linear.A:
        linear = replace(linear, A=matrix)
    starts, columns, values = _compressed(linear.A, assets)
    count = len(starts) - 1
    names = _row_names(linear, count, earlier)
    if not every(np.isfinite(values)):
        entry = int(np.isfinite(values).argmin())
        row = int(np.searchsorted(starts, entry, side="right")) - 1
        raise InputError(
            f"Linear.A is {values[entry]} for {assets.name(columns[entry])} in {names[row]}."
        )
    lower = _row_side(linear, linear.lower, -math.inf, count, "Linear.lower")
    upper = _row_side(linear, linear.upper, math.inf, count, "Linear.upper")
    _require_ordered(lower, upper, names.__getitem__)

    scale = row_scales(starts, values, lower, upper)
    if some(scale != 1.0):
        values, lower, upper = values / scale.repeat(np.diff(starts)), lower / scale, upper / scale
    if signs is not None:
        values = values * signs[columns]
    rows = Rows(starts, columns, values, lower, upper, scale)
    if isinstance(linear, RuleRows):
        return RowBlock(names, rows, linear.in_percent, linear.doubt)
    return RowBlock(names, rows)


def _compressed(matrix: Any, assets: Assets) -> tuple[Indices, Indices, Floats]:
    """The row starts, asset positions and values of the matrix's nonzero entries."""
    n = assets.count
    positions = None
    if is_sparse(matrix):
        return compress(matrix, n, "Linear.A", "assets")
    if is_labelled(matrix):
        matrix = assets.vector(matrix, "Linear.A", missing=0.0)
    elif is_frame(matrix):
        positions = assets.locate(matrix.columns, "Linear.A")
        n = len(positions)
    matrix = as_floats(matrix, "Linear.A")
    if matrix.ndim not in (1, 2) or matrix.shape[-1] != n or not n:
        raise InputError(
            f"Linear.A must have a column for each of the {assets.count:,} assets, but has shape"
            f" {matrix.shape}."
        )
    flat = matrix.reshape(-1)
    entries = (flat != 0.0).nonzero()[0]
    starts = entries.searchsorted(np.arange(0, flat.size + 1, n))
    columns = entries - n * (entries // n)
    return starts, columns if positions is None else positions[columns], flat[entries]


def _row_names(linear: Linear, count: int, earlier: int) -> list[str]:
    name = linear.name
    if name is None and is_frame(linear.A) and linear.A.index.dtype.kind != "i":
        return [str(label) for label in linear.A.index.tolist()]
    if name is None:
        return [f"row {earlier + row}" for row in range(count)]
    if isinstance(name, str):
        return [name] if count == 1 else [f"{name} [{row}]" for row in range(count)]
    if not hasattr(name, "__len__") or len(name) != count:
        raise InputError(f"Linear.name must be one name, or one for each of the {count} rows.")
    return [str(each) for each in name]


def _row_labels(linear: Linear, side: pd.Series[Any] | Mapping[Any, Any]) -> pd.Index[Any] | None:
    """What labelled sides are matched to: the index of A, or else the names of the rows."""
    import pandas as pd

    if is_frame(linear.A):
        return linear.A.index
    if linear.name is None or isinstance(linear.name, str):
        return None
    names = pd.Index(list(linear.name))
    return names if names.is_unique and names.isin(list(side.keys())).any() else None


def _row_side(linear: Linear, side: object, absent: float, count: int, argument: str) -> Floats:
    side = as_vector(side, argument)
    if is_labelled(side):
        if (labels := _row_labels(linear, side)) is not None:
            rows = Assets(count, labels, noun="a row of Linear.A")
            return rows.vector(side, argument, missing=absent, finite=False)
        if not is_series(side):
            raise InputError(
                f"{argument} is labelled, so Linear.A must be a DataFrame of those rows."
            )
    elif isinstance(side, (list, tuple)):
        side = [absent if value is None else value for value in side]
    numbers = as_floats(absent if side is None else side, argument)
    if numbers.shape not in ((), (1,), (count,)):
        raise InputError(
            f"{argument} must have one value for each of the {count} rows, but has shape"
            f" {numbers.shape}."
        )
    if some(np.isnan(numbers)):
        raise InputError(f"{argument} is NaN. For no limit on that side, pass an infinity.")
    return filled(count, numbers)


def _ball(constraint: Turnover | Distance, assets: Assets, signs: Floats | None) -> Ball:
    kind = type(constraint).__name__
    limit = as_number(constraint.limit, f"{kind}.limit")
    if limit < 0.0:
        raise InputError(f"{kind}.limit must not be negative, but is {limit:g}.")
    if isinstance(constraint, Turnover):
        p, name = 1.0, f"turnover <= {100 * limit:.6g}%"
        center, gone = assets.holdings(constraint.current, "Turnover.current")
    else:
        p = as_number(constraint.p, "Distance.p")
        if p not in (1, 2, math.inf):
            raise InputError(f"Distance.p must be 1, 2 or math.inf, not {p:g}.")
        name = f"L{'∞' if p == math.inf else int(p)} distance <= {limit:.6g}"
        center, gone = assets.vector(constraint.center, "Distance.center", missing=0.0), np.empty(0)
    center = center if signs is None else signs * center
    return Ball(constraint.name or name, p, center, limit, norm(gone, 1), kind == "Turnover")


def ellipsoid_of(
    constraint: TrackingError | RiskRule,
    assets: Assets,
    attributes: Attributes | None,
    signs: Floats | None,
    benchmark: Floats | None,
) -> Ellipsoid:
    argument = "TrackingError.benchmark"
    if isinstance(constraint, TrackingError) and isinstance(constraint.benchmark, str):
        center = read_benchmark(constraint.benchmark, assets, attributes, argument)
    elif isinstance(constraint, TrackingError):
        center = assets.vector(constraint.benchmark, argument, missing=0.0)
    elif not constraint.is_relative:
        center = np.zeros(assets.count)
    elif benchmark is None:
        raise InputError(
            Message(f"{constraint.name!r} needs a benchmark: give ", BENCHMARK_ARGUMENT, ".")
        )
    else:
        center = benchmark
    limit = as_number(constraint.limit, "TrackingError.limit")
    subject = "tracking error" if center.any() else "volatility"
    if not limit > 0.0:
        raise InputError(f"A limit on {subject} must be above 0, but is {limit:g}.")
    name = constraint.name or f"{subject} <= {100 * limit:.6g}%"
    return Ellipsoid(name, center if signs is None else signs * center, limit)


def _custom_set(constraint: ConvexSet, assets: Assets, signs: Floats | None) -> CustomSet:
    if not callable(constraint.project):
        raise InputError(f"ConvexSet.project must be a function, not {constraint.project!r}.")
    name = constraint.name or "convex set"
    flip = 1.0 if signs is None else signs

    def project(x: Floats) -> Floats:
        nearest = as_vector(constraint.project(flip * x), f"The projection on {name}")
        if not is_labelled(nearest) and np.ndim(nearest) == 0:
            raise InputError(f"The projection on {name} must return weights, not {nearest!r}.")
        if getattr(nearest, "dtype", None) in (np.float32, np.float16):
            raise InputError(f"The projection on {name} must return float64: limits hold to 1e-9.")
        return flip * assets.vector(nearest, f"The projection on {name}")

    return CustomSet(name, project)
