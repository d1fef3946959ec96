"""Portfolios as users receive them: immutable, and labelled where the input was."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from riskbudget._base.checks import as_number
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats, Values
from riskbudget._inputs.attributes import Attributes, grouping
from riskbudget._inputs.labels import Assets

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Limit:
    """One limit at the solution: lower ≤ value ≤ upper.

    `multiplier` is the fall in the objective for each unit that the limit is raised: positive
    at the upper side, negative at the lower side, and 0 where the limit does not bind.
    """

    name: str
    value: float
    lower: float
    upper: float
    multiplier: float

    @property
    def binding(self) -> bool:
        """Whether the limit changes the portfolio."""
        return self.multiplier != 0.0


@dataclass(frozen=True)
class Stats:
    """What a solve cost.

    Attributes:
        products: Products with Σ, the certificate's included.
        sweeps: Coordinate sweeps, each of which reads Σ once.
        iterations: Steps of the method's main loop, which `Options.max_iterations` limits.
        newton_steps: Newton steps, on Σ or on a model of it.
        lambda_steps: Values of λ tried.
        seconds: Time of the whole call, with any compiling.
    """

    products: int
    sweeps: int
    iterations: int
    newton_steps: int
    lambda_steps: int
    seconds: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Portfolio:
    """Weights and their risk, R(x) = c·σ(x) − π'x. Figures are fractions, never percent.

    Attributes:
        volatility: σ(x), in the units of Σ.
        method: What produced the weights.
    """

    volatility: float
    method: str
    _assets: Assets
    _weights: Floats
    _marginal_risk: Floats
    _budgets: Floats | None = None
    _attributes: Attributes | None = None

    @property
    def weights(self) -> Values:
        """x: an array, or a Series where the assets have labels."""
        return self._assets.label(self._weights, "weight")

    @property
    def risk(self) -> float:
        """R(x), which the risk contributions total."""
        return float(np.sum(self._weights * self._marginal_risk))

    @property
    def marginal_risk(self) -> Values:
        """∂R/∂x."""
        return self._assets.label(self._marginal_risk, "marginal_risk")

    @property
    def risk_contributions(self) -> Values:
        """x·∂R/∂x, asset by asset."""
        return self._assets.label(self._weights * self._marginal_risk, "risk_contribution")

    @property
    def relative_contributions(self) -> Values:
        """Each asset's share of R(x)."""
        shares = self._weights * self._marginal_risk / self.risk
        return self._assets.label(shares, "relative_contribution")

    @property
    def budgets(self) -> Values:
        """The budgets, rescaled to total 1; None for a portfolio that was given, not solved."""
        return None if self._budgets is None else self._assets.label(self._budgets, "budget")

    def to_frame(self) -> pd.DataFrame:
        """A row an asset: weight, marginal risk, risk contribution, share of risk and budget."""
        import pandas as pd

        columns = {
            "weight": self.weights,
            "marginal_risk": self.marginal_risk,
            "risk_contribution": self.risk_contributions,
            "relative_contribution": self.relative_contributions,
            "budget": self.budgets,
        }
        index = self._assets.index()
        return pd.DataFrame(
            {name: np.array(values) for name, values in columns.items() if values is not None},
            index=index.rename("asset") if index.nlevels == 1 else index,
        )

    def by_group(self, column: Values = None) -> pd.DataFrame:
        """A row a group: its weight, risk contribution, share of risk and budget.

        Args:
            column: A column of the attributes, by default the only one of text; or each asset's
                group, as an array or labelled values. Assets with no group are under "(none)".
        """
        import pandas as pd

        name, groups = grouping(column, self._assets, self._attributes)
        # Code −1, for no group, picks the last name.
        names = np.array([*groups.names, "(none)"], dtype=object)[groups.codes]
        figures = Portfolio.to_frame(self).drop(columns="marginal_risk")
        return figures.groupby(pd.Index(names, name=name), sort=False).sum()

    def __repr__(self) -> str:
        from riskbudget._results.report import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from riskbudget._results.report import as_html

        return as_html(self)

    def scaled(self, volatility: float = 0.10) -> Self:
        """The same portfolio, levered to a volatility in the units of Σ.

        Shares of risk stay as they are. The weights no longer total 1, and a result's limits are
        levered with them.
        """
        target = as_number(volatility, "volatility")
        if not 0.0 < target < math.inf:
            raise InputError(f"volatility must be above 0 and finite, not {target}.")
        return self._levered(target / self.volatility)

    def _levered(self, leverage: float) -> Self:
        return replace(
            self, volatility=leverage * self.volatility, _weights=leverage * self._weights
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Portfolio):
    """A certified risk budgeting portfolio.

    Attributes:
        lam: λ, the weight of the log barrier.
        limits: Every limit but `Bounds`, in the order given.
        residual: The worst asset's relative miss of its budget, net of the multipliers.
        formulation: "absolute" or "scale_free": the one that was solved.
        stats: What the solve cost.
    """

    lam: float
    limits: tuple[Limit, ...]
    residual: float
    formulation: str
    stats: Stats
    _budgets: Floats
    _lower_multipliers: Floats
    _upper_multipliers: Floats

    @property
    def lagrangian(self) -> float:
        """The objective, R(x) − λ·Σ b_i·ln|x_i|."""
        budgeted = self._budgets > 0.0
        barrier = np.sum(self._budgets[budgeted] * np.log(np.abs(self._weights[budgeted])))
        return self.risk - self.lam * float(barrier)

    @property
    def lower_multipliers(self) -> Values:
        """The multiplier of each asset's lower bound: positive where it binds, else 0."""
        return self._assets.label(self._lower_multipliers, "lower_multiplier")

    @property
    def upper_multipliers(self) -> Values:
        """The multiplier of each asset's upper bound: positive where it binds, else 0."""
        return self._assets.label(self._upper_multipliers, "upper_multiplier")

    def to_frame(self) -> pd.DataFrame:
        """A row an asset: its weight, risk figures, budget and the multipliers of its bounds."""
        return (
            super()
            .to_frame()
            .assign(
                lower_multiplier=self._lower_multipliers, upper_multiplier=self._upper_multipliers
            )
        )

    def _levered(self, leverage: float) -> Self:
        limits = tuple(
            replace(
                limit,
                value=leverage * limit.value,
                lower=leverage * limit.lower,
                upper=leverage * limit.upper,
            )
            for limit in self.limits
        )
        return replace(super()._levered(leverage), lam=leverage * self.lam, limits=limits)
