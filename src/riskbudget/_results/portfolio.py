"""Portfolios as users receive them: immutable, and labelled where the input was."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, cast

import numpy as np

from riskbudget._base.checks import as_number
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning, Term
from riskbudget._base.reporting import issue
from riskbudget._base.types import DataFrame, Floats, Grouping, Series, SolvedFormulation, VectorT
from riskbudget._inputs.attributes import Attributes, grouping
from riskbudget._inputs.labels import Assets
from riskbudget._problem.measures import title_of
from riskbudget._results.active import Active
from riskbudget._results.factors import FactorRisk
from riskbudget._results.records import Limit
from riskbudget._results.report import Basis, Figures, Solved, as_html, as_text
from riskbudget._solvers.stats import Stats

#: Risk parity in bonds levers up to about 10. A daily Σ multiplies that by 16, and percent by 100.
_LEAST_USUAL_SCALING, _MOST_USUAL_SCALING = 1 / 30, 12.0

_NO_BASIS = Basis()

#: The fields that a pickle holds as plain dicts.
_PARTS: dict[str, type[Any]] = {"_active": Active, "_factors": FactorRisk, "_basis": Basis}


def unusual_scaling(target: float, volatility: float) -> Iterator[RiskBudgetWarning]:
    """Warn of a leverage so far from 1 that the target is seldom in the units of Σ."""
    if not _LEAST_USUAL_SCALING <= (leverage := target / volatility) <= _MOST_USUAL_SCALING:
        message = Message(
            f"A volatility of {target:.2%} takes {leverage:.3g} times this portfolio, whose own is"
            f" {volatility:.2%}. Both must be fractions, for the same period. If the covariance is"
            " daily or monthly, make it yearly with ",
            Term("periods_per_year", "the estimator's periods_per_year"),
            ".",
        )
        yield RiskBudgetWarning(message, cause="units")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Portfolio(Generic[VectorT]):
    """Weights and their risk, R(x) = c·σ(x) − π'x. Figures are fractions, never percent.

    A figure for each asset is a Series where `cov` had labels, and otherwise a read-only array.
    To a type checker these are a `Portfolio[pd.Series[float]]` and a
    `Portfolio[NDArray[np.float64]]`, and a bare `Portfolio` is either.

    Attributes:
        volatility: The volatility σ(x), in the units of Σ.
        method: The name of what produced the weights.
        measure: What stands for σ in the risk: "volatility", or the measure of `Scenarios`. With
            those, `volatility` is the standard deviation of the portfolio's returns.
        confidence: The measure's, if it has one.
        record: What made a mandate's portfolio: the `version`, every one of the `settings` as it
            was resolved, and the path and SHA-256 of each of the `inputs`. Otherwise None.

    Examples:
        >>> portfolio = rb.decompose(np.diag([0.04, 0.01]), [0.5, 0.5])
        >>> portfolio.relative_contributions.round(3)
        array([0.8, 0.2])
    """

    volatility: float
    method: str
    measure: str = "volatility"
    confidence: float | None = None
    record: dict[str, Any] | None = None
    _assets: Assets
    _weights: Floats
    _marginal_risk: Floats
    _budgets: Floats | None = None
    _attributes: Attributes | None = None
    _active: Active | None = None
    _factors: FactorRisk | None = None
    #: Whether c or excess returns make the risk other than the measure itself.
    _is_adjusted: bool = False
    _basis: Basis = _NO_BASIS

    @property
    def weights(self) -> VectorT:
        """The weight x of each asset."""
        return self._vector(self._weights, "weight")

    @property
    def risk(self) -> float:
        """The risk R(x), which the risk contributions total."""
        return float(np.sum(self._weights * self._marginal_risk))

    @property
    def marginal_risk(self) -> VectorT:
        """The rise in risk for each unit of an asset's weight, ∂R/∂x."""
        return self._vector(self._marginal_risk, "marginal_risk")

    @property
    def risk_contributions(self) -> VectorT:
        """Each asset's weight times its marginal risk, x·∂R/∂x."""
        return self._vector(self._weights * self._marginal_risk, "risk_contribution")

    @property
    def relative_contributions(self) -> VectorT:
        """Each asset's share of R(x)."""
        shares = self._weights * self._marginal_risk / self.risk
        return self._vector(shares, "relative_contribution")

    @property
    def budgets(self) -> VectorT | None:
        """The budgets, rescaled to total 1; None for a portfolio that was given, not solved."""
        return None if self._budgets is None else self._vector(self._budgets, "budget")

    @property
    def tracking_error(self) -> float | None:
        """The volatility of the active weights, in the units of Σ; None without a benchmark."""
        return None if self._active is None else self._active.tracking_error

    @property
    def active_weights(self) -> VectorT | None:
        """Each asset's weight less the benchmark's; None without a benchmark."""
        if self._active is None:
            return None
        return self._vector(self._weights - self._active.benchmark, "active_weight")

    @property
    def active_share(self) -> float | None:
        """Half the total size of the active weights; None without a benchmark."""
        return None if self._active is None else self._active.share(self._weights)

    @property
    def trades(self) -> Series | None:
        """What to buy and sell, from a mandate's `current` holdings; None without them.

        Holdings that have left the universe come last, as sold.
        """
        if (current := self._basis.current) is None:
            return None
        weights = cast(Series, self.weights)
        departed = current.index[(current != 0.0) & ~current.index.isin(weights.index)]
        weights = weights.reindex(weights.index.append(departed), fill_value=0.0)
        return (weights - current.reindex(weights.index, fill_value=0.0)).rename("trade")

    def to_frame(self) -> DataFrame:
        """Tabulate the figures of each asset.

        Returns:
            A row for each asset, with the columns `weight`, `marginal_risk`, `risk_contribution`,
                `relative_contribution` and, where there are budgets, `budget`. A benchmark adds
                `benchmark_weight` and `active_weight`.

        Examples:
            >>> rb.decompose(np.diag([0.04, 0.01]), [0.5, 0.5]).to_frame().round(3)
                   weight  marginal_risk  risk_contribution  relative_contribution
            asset
            0         0.5          0.179              0.089                    0.8
            1         0.5          0.045              0.022                    0.2
        """
        import pandas as pd

        columns = {
            "weight": self.weights,
            "marginal_risk": self.marginal_risk,
            "risk_contribution": self.risk_contributions,
            "relative_contribution": self.relative_contributions,
            "budget": self.budgets,
            "benchmark_weight": None if self._active is None else self._active.benchmark,
            "active_weight": self.active_weights,
        }
        index = self._assets.index()
        return pd.DataFrame(
            {name: np.array(values) for name, values in columns.items() if values is not None},
            index=index.rename("asset") if index.nlevels == 1 else index,
        )

    def by_group(self, column: Grouping | None = None) -> DataFrame:
        """Total the figures of each group of assets.

        Args:
            column: A column of the attributes, by default the only one of text; or each asset's
                group, as an array or labelled values. Assets with no group are under "(none)".

        Returns:
            A row for each group, with the columns `weight`, `risk_contribution`,
                `relative_contribution` and, where there are budgets, `budget`. A benchmark adds
                `benchmark_weight` and `active_weight`.

        Raises:
            InputError: There is no such column, or it is not clear which one is meant.

        Examples:
            >>> result = rb.solve(np.diag([0.04, 0.04, 0.01]))
            >>> result.by_group(["Stocks", "Stocks", "Bonds"]).round(3)
                    weight  risk_contribution  relative_contribution  budget
            group
            Stocks     0.5              0.058                  0.667   0.667
            Bonds      0.5              0.029                  0.333   0.333
        """
        import pandas as pd

        name, groups = grouping(column, self._assets, self._attributes)
        # Code −1, for no group, picks the last name.
        names = np.array([*groups.names, "(none)"], dtype=object)[groups.codes]
        figures = Portfolio.to_frame(self).drop(columns="marginal_risk")
        return figures.groupby(pd.Index(names, name=name), sort=False).sum()

    def by_factor(self) -> DataFrame:
        """Split the risk among the factors of a `FactorModel`.

        With e the exposures and F the factors' covariance, factor j contributes c·e_j·(Fe)_j/σ.
        The contributions total `risk`.

        Returns:
            A row for each factor, then "specific" for the assets' own risk and, where there are
                excess returns, "excess_returns" for −π'x. A factor with one of those names has
                " (factor)" added to it. The columns are `exposure`, `active_exposure`, which is
                NaN without a benchmark, `risk_contribution` and `relative_contribution`. With
                `factor_budgets`, there are `budget` and `budgeted_share` too. That is the factor's
                share of the least risk that the budgeted exposures need, and is not its share of
                the portfolio's risk.

        Raises:
            InputError: The portfolio did not come from a `FactorModel`.

        Examples:
            >>> loadings = pd.DataFrame({"Market": [1.5, 0.5]}, ["A", "B"])
            >>> model = rb.FactorModel(loadings, [[0.03]], [0.02, 0.02])
            >>> rb.decompose(model, [0.5, 0.5], benchmark=[0.75, 0.25]).by_factor()
                      exposure  active_exposure  risk_contribution  relative_contribution
            factor
            Market         1.0            -0.25               0.15                   0.75
            specific       NaN              NaN               0.05                   0.25
        """
        return self._factor_risk().to_frame()

    def scaled(self, volatility: float = 0.10) -> Self:
        """Lever the portfolio to a given volatility.

        Shares of risk stay as they are. The weights no longer total 1, and a result's limits are
        levered with them. The benchmark is not: active weights and tracking error are those of the
        levered weights against it, while a limit on tracking error shows its figures from before.
        A leverage above 12 or below 1/30 gets a `RiskBudgetWarning`,
        since the target is then seldom in the units of Σ.

        Args:
            volatility: The target, in the units of Σ.

        Returns:
            A new portfolio of the same kind.

        Raises:
            InputError: The volatility is not a finite number above 0.

        Examples:
            >>> rb.solve(np.diag([0.04, 0.01])).scaled(0.2).weights.round(3)
            array([0.707, 1.414])
        """
        target = as_number(volatility, "volatility")
        if not 0.0 < target < math.inf:
            raise InputError(f"volatility must be above 0 and finite, not {target}.")
        issue(*unusual_scaling(target, self.volatility))
        return self._levered(target / self.volatility)

    def __repr__(self) -> str:
        return self._text()

    def _repr_html_(self) -> str:
        return as_html(self, self._basis)

    def __getstate__(self) -> dict[str, object]:
        """Plain labels and columns stand for their classes, so a pickle names nothing private."""
        columns = None if self._attributes is None else dict(self._attributes.columns)
        parts = {name: part._asdict() for name in _PARTS if (part := getattr(self, name))}
        return vars(self) | {"_assets": self._assets.labels, "_attributes": columns} | parts

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        vars(self).update({k: kind(**state[k]) for k, kind in _PARTS.items() if state.get(k)})
        # Pickles from 0.1.0 hold the classes themselves.
        if not isinstance(state["_assets"], Assets):
            assets, columns = Assets(len(self._weights), state["_assets"]), state["_attributes"]
            attributes = None if columns is None else Attributes(assets, columns)
            vars(self).update(_assets=assets, _attributes=attributes)

    def _text(self, by: Grouping | None = None) -> str:
        return as_text(self, periods=self._basis.periods, current=self._basis.current, by=by)

    def _vector(self, values: Floats, name: str) -> VectorT:
        # The overloads of `solve` choose VectorT by whether there are labels, as `label` does.
        return cast(VectorT, self._assets.label(values, name))

    @property
    def _gross_exposure(self) -> float:
        return float(np.abs(self._weights).sum())

    @property
    def _named_factors(self) -> FactorRisk | None:
        """Reports leave out factors with no names: an estimator's may be one for each date."""
        factors = self._factors
        return factors if factors and (factors.labels or factors.budgets is not None) else None

    def _factor_risk(self) -> FactorRisk:
        if self._factors is None:
            raise InputError(
                "This portfolio has no risk by factor, which needs cov to be a FactorModel."
                " For these weights under one, call rb.decompose(model, portfolio).by_factor()."
            )
        return self._factors

    def _figures(self) -> Figures:
        shares = np.asarray(self.relative_contributions) if self.risk != 0.0 else None
        prefix = "risk from " if self._is_adjusted else ""
        title = title_of(self.measure, self.confidence)
        return Figures(
            self._assets,
            self._weights,
            shares,
            self._budgets,
            self.volatility,
            self.risk,
            None if self.measure == "volatility" else prefix + title,
            self._active,
            self._named_factors,
        )

    def _levered(self, leverage: float) -> Self:
        return replace(
            self,
            volatility=leverage * self.volatility,
            record=None,
            _weights=leverage * self._weights,
            _active=None if self._active is None else self._active.levered(leverage),
            _factors=None if self._factors is None else self._factors.levered(leverage),
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Portfolio[VectorT]):
    """A certified risk budgeting portfolio, as `solve` returns it. It is immutable, and pickles.

    Attributes:
        lam: The weight λ of the log barrier.
        limits: Every limit but `Bounds`, in the order given. Any bound that is broken by levering
            to a `target_volatility` follows.
        residual: The worst asset's relative miss of its budget, net of the multipliers.
        formulation: The one that was solved, "absolute", "scale_free" or "levered".
        stats: What the solve cost.
        trading_cost: What the trades cost, as a share of capital; None without costs.

    Examples:
        >>> names = ["Stocks", "Bonds"]
        >>> result = rb.solve(pd.DataFrame(np.diag([0.04, 0.01]), names, names))
        >>> result.weights.round(3)
        Stocks    0.333
        Bonds     0.667
        Name: weight, dtype: float64
        >>> result.residual <= 1e-8
        True
    """

    lam: float
    limits: tuple[Limit, ...]
    residual: float
    formulation: SolvedFormulation
    stats: Stats
    trading_cost: float | None = None
    #: What costs and factors add to the objective, over λ.
    _penalty: float = 0.0
    _budgets: Floats
    _lower_multipliers: Floats
    _upper_multipliers: Floats
    #: The names of the limits that leverage does not simply multiply, as tracking error's.
    _relative_limits: tuple[str, ...] = ()

    @property
    def budgets(self) -> VectorT:
        """The budgets, rescaled to total 1. With `factor_budgets`, they total 1 − θ."""
        return self._vector(self._budgets, "budget")

    @property
    def lagrangian(self) -> float:
        """The objective, R(x) − λ·Σ b_i·ln|x_i|, with the terms of any costs and factors."""
        budgeted = self._budgets > 0.0
        barrier = np.sum(self._budgets[budgeted] * np.log(np.abs(self._weights[budgeted])))
        return self.risk - self.lam * (float(barrier) - self._penalty)

    @property
    def lower_multipliers(self) -> VectorT:
        """The multiplier of each asset's lower bound: positive where it binds, else 0."""
        return self._vector(self._lower_multipliers, "lower_multiplier")

    @property
    def upper_multipliers(self) -> VectorT:
        """The multiplier of each asset's upper bound: positive where it binds, else 0."""
        return self._vector(self._upper_multipliers, "upper_multiplier")

    def to_frame(self) -> DataFrame:
        """Tabulate the figures of each asset, with the multipliers of its bounds.

        Returns:
            The table of `Portfolio.to_frame`, and then `lower_multiplier` and `upper_multiplier`.

        Examples:
            >>> result = rb.solve(np.diag([0.04, 0.01]), constraints=rb.Bounds(upper=0.6))
            >>> result.to_frame()[["weight", "upper_multiplier"]].round(3)
                   weight  upper_multiplier
            asset
            0         0.4             0.000
            1         0.6             0.047
        """
        return (
            super()
            .to_frame()
            .assign(
                lower_multiplier=self._lower_multipliers, upper_multiplier=self._upper_multipliers
            )
        )

    def _figures(self) -> Figures:
        solved = Solved(
            limits=self.limits,
            lower_multipliers=self._lower_multipliers,
            upper_multipliers=self._upper_multipliers,
            method=self.method,
            formulation=self.formulation,
            seconds=self.stats.seconds,
            residual=self.residual,
            trading_cost=self.trading_cost,
        )
        return replace(super()._figures(), solved=solved)

    def _levered(self, leverage: float) -> Self:
        limits = tuple(
            replace(
                limit,
                value=leverage * limit.value,
                lower=leverage * limit.lower,
                upper=leverage * limit.upper,
            )
            if limit.name not in self._relative_limits
            else limit
            for limit in self.limits
        )
        levered = super()._levered(leverage)
        return replace(levered, lam=leverage * self.lam, limits=limits, trading_cost=None)
