"""What all constraints share. They are checked only when they meet the assets."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

from riskbudget._base.errors import InputError
from riskbudget._base.reductions import every
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.labels import Assets
from riskbudget._problem.limits.shape import Shape


@dataclass(eq=False)
class Earlier:
    """The shapes that have been read so far and their count of rows, which default names follow."""

    shapes: list[Shape] = field(default_factory=list)
    rows: int = 0


class Context(NamedTuple):
    """What a constraint is read against. `benchmark` is the call's own, in signed weights."""

    assets: Assets
    attributes: Attributes | None
    signs: Floats | None
    benchmark: Floats | None
    earlier: Earlier

    def magnitudes(self, weights: Floats) -> Floats:
        return weights if self.signs is None else self.signs * weights

    def among(self, present: Mask) -> "Context":
        """The context of a rule that is already resolved, by position, for the assets present."""
        signs, benchmark = (
            None if each is None else each[present] for each in (self.signs, self.benchmark)
        )
        return Context(
            self.assets.among(present.nonzero()[0]), None, signs, benchmark, self.earlier
        )


class Constraint(ABC):
    """A limit on the signed weights, in the user's labels."""

    @abstractmethod
    def _shape(self, context: Context) -> Shape:
        """Check the constraint, and restate it on magnitudes in asset order."""


class SciPyConstraint(Protocol):
    """SciPy's `Bounds` or `LinearConstraint`, described without importing `scipy.optimize`."""

    @property
    def lb(self) -> object: ...
    @property
    def ub(self) -> object: ...


#: One constraint or text rule, or several. Those in a list are checked only when it is read,
#: because mypy takes any list of mixed kinds for a `list[object]`.
Constraints: TypeAlias = Constraint | SciPyConstraint | str | Iterable[object] | None


def require_ordered(lower: Floats, upper: Floats, name: Callable[[int], str]) -> None:
    ordered = (lower <= upper) & (lower < math.inf) & (upper > -math.inf)
    if not every(ordered):
        i = int(ordered.argmin())
        raise InputError(
            f"No value lies between the lower bound {lower[i]:g} and the upper bound"
            f" {upper[i]:g} of {name(i)}."
        )
