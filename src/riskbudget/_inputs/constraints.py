"""Limits as users state them. They are checked when `solve` meets the assets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from riskbudget._base.types import Floats, Values


@dataclass(frozen=True, eq=False)
class Bounds:
    """lower ≤ x ≤ upper, asset by asset.

    Each side is a number, an array, or labelled values. None, or a label left out, is no bound.
    An asset whose upper bound is 0 is left out, and the other budgets are rescaled.
    """

    lower: Values = None
    upper: Values = None


@dataclass(frozen=True, eq=False)
class Linear:
    """lower ≤ Ax ≤ upper, row by row.

    A is one row or many: dense, sparse, or labelled by asset, where a label left out is 0.
    A side may be infinite or None. `name` is one name for all rows or a name for each, and
    defaults to a DataFrame's index.
    """

    A: Values
    lower: Values = None
    upper: Values = None
    _: KW_ONLY
    name: str | list[str] | tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class Turnover:
    """‖x − current‖₁ ≤ limit: purchases plus sales.

    With labelled holdings, an asset left out is not held, and a holding outside the universe
    counts as sold.
    """

    current: Values
    limit: float
    _: KW_ONLY
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Distance:
    """‖x − center‖ₚ ≤ limit, for p = 1, 2 or `math.inf`."""

    center: Values
    limit: float
    p: float = 2
    _: KW_ONLY
    name: str | None = None


@dataclass(frozen=True, eq=False)
class ConvexSet:
    """Any closed convex set. `project(v)` returns the set's nearest point to the array v."""

    project: Callable[[Floats], Values]
    _: KW_ONLY
    name: str | None = None
