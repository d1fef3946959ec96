"""Limits as users state them: a file for each kind, which also reads it into its shape."""

from riskbudget._inputs.constraints.bounds import Bounds
from riskbudget._inputs.constraints.constraint import Constraint, Constraints
from riskbudget._inputs.constraints.convex_set import ConvexSet
from riskbudget._inputs.constraints.distance import Distance, Turnover
from riskbudget._inputs.constraints.linear import Linear
from riskbudget._inputs.constraints.tracking_error import TrackingError

__all__ = [
    "Bounds",
    "Constraint",
    "Constraints",
    "ConvexSet",
    "Distance",
    "Linear",
    "TrackingError",
    "Turnover",
]
