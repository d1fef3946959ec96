"""What a policy says of trading: how much, how little, and at what cost."""

from __future__ import annotations

import math

from riskbudget._base.checks import as_number, require_choice
from riskbudget._base.errors import InputError, Message, named
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.budgets import names_a_column
from riskbudget._inputs.costs import read_aversion, read_rates
from riskbudget._inputs.labels import Assets
from riskbudget._rebalance.turnover import ON_TURNOVERS, OnTurnover

MAX_TURNOVER, MIN_TURNOVER = named("max_turnover"), named("min_turnover")
COST_AVERSION = named("cost_aversion")


class Trading:
    """The arguments of `backtest` of the same names, checked.

    Attributes:
        has_costs: Whether any trade may cost anything.
    """

    def __init__(
        self,
        assets: Assets,
        max_turnover: float | None = None,
        on_turnover: OnTurnover = "give-way",
        min_turnover: float | None = None,
        cost_bps: object = 0.0,
        cost_aversion: float | None = None,
    ) -> None:
        self.max_turnover = _turnover(max_turnover, "max_turnover", math.inf)
        self.min_turnover = _turnover(min_turnover, "min_turnover", 0.0)
        if self.min_turnover > self.max_turnover:
            raise InputError(Message(MIN_TURNOVER, " is above ", MAX_TURNOVER, "."))
        require_choice(on_turnover, "on_turnover", ON_TURNOVERS)
        self.on_turnover, self._assets, self._cost_bps = on_turnover, assets, cost_bps
        is_column = names_a_column(cost_bps, None)
        self._rates = None if is_column else read_rates(cost_bps, assets, None)
        self.has_costs = self._rates is None or bool(self._rates.any())
        self.cost_aversion = read_aversion(cost_aversion or 0.0, "cost_aversion")
        if self.cost_aversion and not self.has_costs:
            fault = Message(" weighs the costs of ", named("cost_bps"), ". Give that too.")
            raise InputError(Message(COST_AVERSION, fault))

    def rates(self, attributes: Attributes | None, present: Mask) -> Floats:
        """The cost of each unit traded, for all the assets, under one snapshot."""
        if self._rates is not None:
            return self._rates
        return read_rates(self._cost_bps, self._assets, attributes, present)


def _turnover(given: float | None, argument: str, default: float) -> float:
    if (turnover := default if given is None else as_number(given, argument)) < 0.0:
        raise InputError(f"{argument} must not be negative, but is {turnover:g}.")
    return turnover
