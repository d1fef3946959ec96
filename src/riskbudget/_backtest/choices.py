"""The choices that `backtest` offers."""

from typing import Literal, TypeAlias, get_args

Rebalance: TypeAlias = Literal["daily", "weekly", "monthly", "quarterly"]
OnError: TypeAlias = Literal["raise", "hold"]

REBALANCES: tuple[Rebalance, ...] = get_args(Rebalance)
ON_ERRORS: tuple[OnError, ...] = get_args(OnError)
