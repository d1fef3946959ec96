"""`Costs`, and the reading of each asset's cost of trading."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from riskbudget._base.checks import as_number, is_labelled
from riskbudget._base.errors import InputError, Message, named
from riskbudget._base.types import Floats, Mask, PerAsset
from riskbudget._inputs.attributes import Attributes, numeric_column
from riskbudget._inputs.budgets import names_a_column
from riskbudget._inputs.containers import as_vector
from riskbudget._inputs.labels import Assets
from riskbudget._problem.limits.costs import TradingCosts

_BASIS_POINTS = 10_000


@dataclass(frozen=True, eq=False)
class Costs:
    """Each asset's cost of trading, which `solve` weighs against its budget.

    It adds λ·aversion·Σ (cost_bps_i / 10,000)·|x_i − current_i| to the objective. An asset whose
    weight is near its budget is then not traded until its share of risk is off by about aversion
    times cost: 10% of the budget, for 10 bp and an aversion of 100.

    Attributes:
        current: The weights held now, as `Turnover` takes them.
        cost_bps: The cost of each unit bought or sold, in basis points: one number, one for each
            asset, or the name of a numeric attribute. Holdings outside the universe are sold at
            the greatest of them.
        aversion: The weight of the costs. With 0 they are only reported.

    Examples:
        >>> cov = np.diag([0.04, 0.01])
        >>> rb.solve(cov, costs=rb.Costs([0.34, 0.66], 10)).weights.round(3)
        array([0.34, 0.66])
        >>> result = rb.solve(cov, costs=rb.Costs([0.5, 0.5], 10))
        >>> result.weights.round(3), round(1e4 * result.trading_cost, 1)
        (array([0.357, 0.643]), 2.9)
    """

    current: PerAsset
    cost_bps: PerAsset | str
    _: KW_ONLY
    aversion: float = 100.0


def read_costs(
    costs: object, assets: Assets, attributes: Attributes | None, signs: Floats | None
) -> TradingCosts:
    if not isinstance(costs, Costs):
        raise InputError(
            f"costs must be an rb.Costs, such as rb.Costs(current, 10), not {costs!r:.40}."
        )
    held, gone = assets.holdings(costs.current, "Costs.current")
    rates = read_rates(costs.cost_bps, assets, attributes)
    aversion = read_aversion(costs.aversion, "Costs.aversion")
    return trading_costs(held, float(np.abs(gone).sum()), rates, aversion, signs)


def trading_costs(
    held: Floats, others: float, rates: Floats, aversion: float, signs: Floats | None
) -> TradingCosts:
    """The costs of trading from signed holdings, and from `others` outside the universe."""
    center = held if signs is None else signs * held
    return TradingCosts("the costs", center, rates, aversion, others * float(rates.max()))


def read_aversion(aversion: object, argument: str) -> float:
    if not 0.0 <= (number := as_number(aversion, argument)) < math.inf:
        raise InputError(f"{argument} must be finite and at least 0, not {number:g}.")
    return number


def each_assets_number(
    value: object, argument: str, assets: Assets, attributes: Attributes | None, needed: Mask | None
) -> Floats:
    """Read a number, a number for each asset, or the name of a column of them.

    Labels that are no assets are ignored. In a column, an asset that is not `needed` may have a
    blank, and takes the greatest number of the others.
    """
    if names_a_column(value, attributes):
        numbers = numeric_column(value, attributes, argument, needed)
        cells = numbers if attributes is None else attributes.columns[attributes.column(value)]
        return np.where(np.isfinite(cells), cells, numbers.max())
    if is_labelled(value := as_vector(value, argument)):
        order = assets.order(value.keys(), argument, allow_unknown=True)
        value = np.array([each for _, each in value.items()], object)[order].tolist()
    return assets.vector(value, argument)


def read_rates(
    cost_bps: object, assets: Assets, attributes: Attributes | None, needed: Mask | None = None
) -> Floats:
    """Each asset's cost as a fraction."""
    points = each_assets_number(cost_bps, "cost_bps", assets, attributes, needed)
    if (wrong := (points < 0.0) | (points >= _BASIS_POINTS)).any():
        whose = "" if wrong.all() else f" for {assets.name(int(wrong.argmax()))}"
        fault = f" must be at least 0 and below 10,000, not {points[wrong][0]:g}{whose}."
        raise InputError(Message(named("cost_bps"), fault))
    return points / _BASIS_POINTS
