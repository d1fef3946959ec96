"""Limits as users state them. They are checked when `solve` meets the assets."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Protocol, TypeAlias

from riskbudget._base.types import Coefficients, Floats, PerAsset

#: A number for each row, given as for each asset. None, whole or in a list, is no limit.
PerRow: TypeAlias = PerAsset | Sequence[float | None] | None


@dataclass(frozen=True, eq=False)
class Bounds:
    """A floor and a cap on each asset's weight: lower ≤ x ≤ upper.

    Attributes:
        lower: The floors, as one number, an array, or labelled values. None, or a label that is
            left out, is no floor.
        upper: The caps, in the same forms. An asset whose cap is 0 is left out, and the other
            budgets are rescaled.

    Examples:
        >>> cov = np.diag([0.04, 0.04, 0.01])
        >>> rb.solve(cov, constraints=rb.Bounds(upper=0.4)).weights.round(3)
        array([0.3, 0.3, 0.4])
    """

    lower: PerAsset | None = None
    upper: PerAsset | None = None


@dataclass(frozen=True, eq=False)
class Linear:
    """Limits on weighted sums of the weights: lower ≤ Ax ≤ upper, row by row.

    Attributes:
        A: One row or many. It may be dense, sparse, or labelled by asset, in which case a label
            that is left out is 0.
        lower: The least value of each row. None and −∞ are no limit.
        upper: The greatest value of each row. None and ∞ are no limit.
        name: One name for all the rows, or a name for each. It defaults to a DataFrame's index.

    Examples:
        >>> stocks = rb.Linear([1, 1, 0], lower=0.7, name="stocks")
        >>> rb.solve(np.diag([0.04, 0.04, 0.01]), constraints=stocks).weights.round(3)
        array([0.35, 0.35, 0.3 ])
    """

    A: Coefficients
    lower: PerRow = None
    upper: PerRow = None
    _: KW_ONLY
    name: str | Collection[str] | None = None


@dataclass(frozen=True, eq=False)
class Turnover:
    """A cap on purchases plus sales: ‖x − current‖₁ ≤ limit.

    Attributes:
        current: The weights held now. Where they are labelled, an asset that is left out is not
            held, and a holding outside the universe counts as sold.
        limit: The most that may be traded, as a fraction of the portfolio.
        name: Its name in results and errors. By default it is a text such as "turnover <= 10%".

    Examples:
        >>> trading = rb.Turnover([0.5, 0.5], 0.1)
        >>> rb.solve(np.diag([0.04, 0.01]), constraints=trading).weights.round(3)
        array([0.45, 0.55])
    """

    current: PerAsset
    limit: float
    _: KW_ONLY
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Distance:
    """A cap on the distance from given weights: ‖x − center‖ₚ ≤ limit.

    Attributes:
        center: The weights to stay near. A label that is left out is 0.
        limit: The greatest distance.
        p: The norm, which is 1, 2 or `math.inf`.
        name: Its name in results and errors. By default it is a text such as "L2 distance <= 0.1".

    Examples:
        >>> near = rb.Distance([0.5, 0.5], 0.1, p=np.inf)
        >>> rb.solve(np.diag([0.04, 0.01]), constraints=near).weights.round(3)
        array([0.4, 0.6])
    """

    center: PerAsset
    limit: float
    p: float = 2
    _: KW_ONLY
    name: str | None = None


@dataclass(frozen=True, eq=False)
class TrackingError:
    """A cap on the volatility of the active weights: σ(x − benchmark) ≤ limit.

    Attributes:
        benchmark: Its weights, which are not rescaled; a label that is left out is 0. Or the name
            of a numeric attribute, such as "market_cap", which is rescaled to total 1.
        limit: The greatest tracking error, in the units of Σ: yearly if that is.
        name: Its name in results and errors. By default it is a text such as
            "tracking error <= 3%".

    Examples:
        >>> near = rb.TrackingError([0.5, 0.5], 0.01)
        >>> cov = np.diag([0.04, 0.01])
        >>> rb.solve(cov, constraints=near, formulation="scale_free").weights.round(3)
        array([0.455, 0.545])
    """

    benchmark: PerAsset | str
    limit: float
    _: KW_ONLY
    name: str | None = None


@dataclass(frozen=True, eq=False)
class RiskRule:
    """What a text rule says of tracking error against the call's benchmark, or of volatility."""

    limit: float
    is_relative: bool
    name: str


@dataclass(frozen=True, eq=False)
class ConvexSet:
    """Any closed convex set, given by its projection.

    Attributes:
        project: A function that takes an array of weights, and returns the set's nearest point.
        name: Its name in results and errors.

    Examples:
        >>> capped = rb.ConvexSet(lambda v: v.clip(0.0, 0.6))
        >>> rb.solve(np.diag([0.04, 0.01]), constraints=capped).weights.round(3)
        array([0.4, 0.6])
    """

    project: Callable[[Floats], PerAsset]
    _: KW_ONLY
    name: str | None = None


class SciPyConstraint(Protocol):
    """SciPy's `Bounds` or `LinearConstraint`, described without importing `scipy.optimize`."""

    @property
    def lb(self) -> object: ...
    @property
    def ub(self) -> object: ...


OwnConstraint: TypeAlias = Bounds | Linear | Turnover | Distance | TrackingError | ConvexSet

#: One constraint or text rule, or several. Those in a list are checked only when it is read,
#: because mypy takes any list of mixed kinds for a `list[object]`.
Constraints: TypeAlias = OwnConstraint | SciPyConstraint | str | Iterable[object] | None
