"""Any convex set, given by its projection."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from riskbudget._base.checks import is_labelled
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats, PerAsset
from riskbudget._inputs.constraints.constraint import Constraint, Context
from riskbudget._inputs.containers import as_vector
from riskbudget._problem.limits.custom_set import CustomSet


@dataclass(frozen=True, eq=False)
class ConvexSet(Constraint):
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

    def _shape(self, context: Context) -> CustomSet:
        if not callable(self.project):
            raise InputError(f"ConvexSet.project must be a function, not {self.project!r}.")
        name = self.name or "convex set"
        subject, flip = f"The projection on {name}", 1.0 if context.signs is None else context.signs

        def project(x: Floats) -> Floats:
            nearest = as_vector(self.project(flip * x), subject)
            if not is_labelled(nearest) and np.ndim(nearest) == 0:
                raise InputError(f"{subject} must return weights, not {nearest!r}.")
            if getattr(nearest, "dtype", None) in (np.float32, np.float16):
                raise InputError(f"{subject} must return float64: limits hold to 1e-9.")
            return flip * context.assets.vector(nearest, subject)

        return CustomSet(name, project)
