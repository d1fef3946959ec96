"""What `solve_stack` returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Generic

from riskbudget._base.errors import RiskBudgetError
from riskbudget._base.types import TableT, VectorT


@dataclass(frozen=True, eq=False)
class Stack(Generic[TableT, VectorT]):
    """A certified portfolio for each matrix of a stack. A matrix that has none has NaN.

    Where the matrices had labels or dates, the first two are a DataFrame and a Series by date.
    Otherwise they are arrays.

    Attributes:
        weights: A row for each matrix, and a column for each asset.
        residuals: Each portfolio's worst relative miss of a budget, net of the multipliers.
        errors: What `solve` would have raised, by the date or else the position of the matrix.

    Examples:
        >>> stack = rb.solve_stack([np.diag([0.04, 0.01]), np.eye(2)])
        >>> stack.weights.shape, bool(stack.residuals.max() <= 1e-8), stack.errors
        ((2, 2), True, {})
    """

    weights: TableT
    residuals: VectorT
    errors: dict[Hashable, RiskBudgetError]
