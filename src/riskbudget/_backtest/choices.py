"""The choices that `backtest` offers."""

from collections.abc import Callable
from typing import Literal, TypeAlias, get_args

from numpy.typing import ArrayLike

from riskbudget._base.types import MEASURE_NAMES, Floats, MeasureName

Rebalance: TypeAlias = Literal["daily", "weekly", "monthly", "quarterly", "semiannual", "annual"]
OnError: TypeAlias = Literal["raise", "hold"]
Risk: TypeAlias = Literal["volatility"] | MeasureName | Callable[[Floats], ArrayLike]

REBALANCES: tuple[Rebalance, ...] = get_args(Rebalance)
ON_ERRORS: tuple[OnError, ...] = get_args(OnError)
RISKS = ("volatility", *MEASURE_NAMES)

#: The returns behind each estimate, unless the user says otherwise: a year of trading days.
DEFAULT_WINDOW = 252
