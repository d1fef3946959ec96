"""An optimiser for skfolio's pipelines and model selection. It needs the `skfolio` extra."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskbudget._base.checks import is_frame, require_choice
from riskbudget._base.errors import RiskBudgetError, RiskBudgetWarning
from riskbudget._base.extras import needs_extra
from riskbudget._base.types import FORMULATIONS, Floats, Formulation, PerAsset
from riskbudget._inputs.containers import as_returns
from riskbudget._results.portfolio import Result

try:
    from skfolio import RiskMeasure
    from skfolio.optimization import BaseOptimization
    from skfolio.prior import BasePrior, EmpiricalPrior, ReturnDistribution
    from skfolio.utils.tools import check_estimator
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError(needs_extra("This optimiser", "skfolio")) from error

from riskbudget._skfolio.errors import FAILURES, as_failures, in_parameters
from riskbudget._skfolio.limits import read_bounds, read_equations, read_inequalities
from riskbudget._skfolio.program import NetReturn, Program, Solution, read_floors, solve_above
from riskbudget._skfolio.risk import beta_parameter, read_measure, read_risk
from riskbudget._skfolio.universe import Universe, by_label

__all__ = ["RiskBudgeting"]

# Pickled errors look their classes up here.
InputError, InfeasibleError, NoSolutionError, ConvergenceError = FAILURES.values()

# The values for each asset that skfolio reads by itself, and by position unless they are a dict.
_PASSED_ON = ("transaction_costs", "management_fees", "previous_weights")


class RiskBudgeting(BaseOptimization):  # type: ignore[misc]
    """skfolio's `RiskBudgeting`, solved by `riskbudget.solve`.

    Parameters have the names and meanings that skfolio gives them. An unknown name in
    `linear_constraints` is an error. Labelled values, such as a Series, are matched to the columns
    of X as a dict is. A label that is no column, while some column has no value, looks mistyped: a
    Series is refused, and a dict warns.

    Args:
        risk_measure: Any of skfolio's. Squared and annualised ones give the plain one's weights.
        risk_budget: Each asset's budget. They are equal by default.
        prior_estimator: What gives the covariance, the expected returns, the scenarios and their
            sample weights. It is an `EmpiricalPrior` by default.
        min_weights: The floor on each weight.
        max_weights: The cap on each weight.
        transaction_costs: They count against `min_return`, and as losses in CVaR, the worst
            realisation and the drawdowns. They are passed to the predicted portfolio.
        management_fees: Likewise, and they count in EVaR too.
        previous_weights: The holdings from which `min_return` and the predicted portfolio reckon
            the costs.
        groups: The groups of each asset, which `linear_constraints` may name.
        linear_constraints: Limits in skfolio's notation, such as "Equity <= 0.5".
        left_inequality: The matrix A of the limits Ax ≤ b.
        right_inequality: The vector b of those limits.
        risk_free_rate: It raises the target of the first lower partial moment, and is passed to the
            predicted portfolio.
        min_return: A floor on the expected return, net of costs and fees. A list of floors gives a
            portfolio for each.
        min_acceptable_return: The target of the semi-deviation, the mean absolute deviation and the
            first lower partial moment. By default it is each asset's expected return.
        cvar_beta: The confidence of CVaR, from 0 to 1.
        evar_beta: That of EVaR.
        cdar_beta: That of CDaR.
        edar_beta: That of EDaR.
        formulation: "scale_free" is the problem that skfolio solves. "absolute" and "auto" are as
            for `solve`.
        raise_on_failure: Whether a fit that fails raises its error, or only warns.
        portfolio_params: More arguments for the predicted portfolio.
        fallback: What skfolio tries where the fit fails.

    Attributes:
        weights_: One for each column of X; 0 for assets that the prior could not estimate. Several
            floors give a row each.
        result_: The `riskbudget.Result` for the other assets, with its certificate. Several floors
            give a list, with None for one that failed.
        prior_estimator_: The fitted prior.

    Examples:
        >>> from riskbudget.skfolio import RiskBudgeting
        >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
        >>> RiskBudgeting(max_weights=0.6).fit(returns).weights_.round(3)
        array([0.6, 0.4])
    """

    previous_weights: PerAsset | None
    result_: Any

    # For estimators that were pickled before these were parameters.
    min_return: ArrayLike | None = None
    min_acceptable_return: PerAsset | None = None
    cvar_beta = evar_beta = cdar_beta = edar_beta = 0.95

    def __init__(
        self,
        risk_measure: RiskMeasure = RiskMeasure.VARIANCE,
        risk_budget: PerAsset | None = None,
        prior_estimator: BasePrior | None = None,
        min_weights: PerAsset | None = 0.0,
        max_weights: PerAsset | None = 1.0,
        transaction_costs: PerAsset = 0.0,
        management_fees: PerAsset = 0.0,
        previous_weights: PerAsset | None = None,
        groups: ArrayLike | Mapping[str, Sequence[str]] | None = None,
        linear_constraints: Sequence[str] | NDArray[Any] | None = None,
        left_inequality: ArrayLike | None = None,
        right_inequality: ArrayLike | None = None,
        risk_free_rate: float = 0.0,
        min_return: ArrayLike | None = None,
        min_acceptable_return: PerAsset | None = None,
        cvar_beta: float = 0.95,
        evar_beta: float = 0.95,
        cdar_beta: float = 0.95,
        edar_beta: float = 0.95,
        *,
        formulation: Formulation = "scale_free",
        raise_on_failure: bool = True,
        portfolio_params: dict[str, Any] | None = None,
        fallback: BaseOptimization | Sequence[BaseOptimization | str] | str | None = None,
    ) -> None:
        super().__init__(
            portfolio_params=portfolio_params,
            fallback=fallback,
            previous_weights=previous_weights,
            raise_on_failure=raise_on_failure,
        )
        self.risk_measure = risk_measure
        self.risk_budget = risk_budget
        self.prior_estimator = prior_estimator
        self.min_weights = min_weights
        self.max_weights = max_weights
        self.transaction_costs = transaction_costs
        self.management_fees = management_fees
        self.groups = groups
        self.linear_constraints = linear_constraints
        self.left_inequality = left_inequality
        self.right_inequality = right_inequality
        self.risk_free_rate = risk_free_rate
        self.min_return = min_return
        self.min_acceptable_return = min_acceptable_return
        self.cvar_beta = cvar_beta
        self.evar_beta = evar_beta
        self.cdar_beta = cdar_beta
        self.edar_beta = edar_beta
        self.formulation = formulation

    def get_metadata_routing(self) -> MetadataRouter:
        """Tell scikit-learn that the arguments of `fit`, such as factor returns, go to the prior.

        Returns:
            The router that passes them on.

        Examples:
            >>> type(rb.skfolio.RiskBudgeting().get_metadata_routing()).__name__
            'MetadataRouter'
        """
        return MetadataRouter(owner=type(self).__name__).add(
            prior_estimator=self.prior_estimator,
            method_mapping=MethodMapping().add(caller="fit", callee="fit"),
        )

    def fit(self, X: ArrayLike, y: ArrayLike | None = None, **fit_params: object) -> Self:
        """Fit the prior to the returns, and solve on what it estimates.

        Args:
            X: The returns, with a row for each date and a column for each asset.
            y: It is passed to the prior.
            **fit_params: They are routed to the prior.

        Returns:
            This estimator, fitted.

        Raises:
            RiskBudgetError: A parameter is malformed, or `solve` found no portfolio. An error from
                `solve` is also skfolio's `OptimizationError`.

        Examples:
            >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
            >>> rb.skfolio.RiskBudgeting().fit(returns).weights_.round(3)
            array([0.667, 0.333])
        """
        self.__dict__.pop("result_", None)
        measure = read_measure(self.risk_measure)
        # A levered fund has no budget of 1, which skfolio's limits and portfolios rely on.
        require_choice(self.formulation, "formulation", [f for f in FORMULATIONS if f != "levered"])
        routed = process_routing(self, "fit", **fit_params)
        X, y = as_returns(X, "X"), as_returns(y, "y")
        validate_data(self, X, skip_check_array=True)
        self._columns = X.columns if is_frame(X) else None
        prior = check_estimator(self.prior_estimator, EmpiricalPrior(), check_type=BasePrior)
        prior.fit(X, y, **routed.prior_estimator.fit)
        self.prior_estimator_, distribution = prior, prior.return_distribution_
        self.investable_mask_ = present = distribution.investable_mask
        if present is None:
            present = np.ones(self.n_features_in_, bool)
        else:
            distribution = distribution.investable_subset(slim=True)
        universe = Universe(self._columns, getattr(self, "feature_names_in_", None), present)
        program = self._program(measure, distribution, universe)
        if self.min_return is None:
            self.result_ = self._result_of(program.solve)
        else:
            floors = read_floors(self.min_return)
            net = NetReturn.of(self, distribution.mu, universe)
            if len(floors) > 1:
                self._solve_above_each(floors, program, net, universe)
                return self
            self.result_ = self._result_of(solve_above, floors[0], program, net)
        self.weights_ = universe.expanded(self.result_.weights)
        return self

    def predict(self, X: ArrayLike | ReturnDistribution) -> Any:
        """Apply the fitted weights to returns.

        Args:
            X: The returns, with the columns that `fit` was given.

        Returns:
            skfolio's `Portfolio`, with the costs, fees and previous weights. Several floors on the
                return give a `Population`.

        Examples:
            >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
            >>> rb.skfolio.RiskBudgeting().fit(returns).predict(returns).weights.round(3)
            array([0.667, 0.333])
        """
        X = as_returns(X, "X")
        columns = X.columns if is_frame(X) else getattr(self, "_columns", None)
        matched = copy.copy(self)
        given = {name: getattr(self, name) for name in _PASSED_ON} | (self.portfolio_params or {})
        matched.portfolio_params = {
            name: by_label(value, name, columns) if name in _PASSED_ON else value
            for name, value in given.items()
        }
        return super(RiskBudgeting, matched).predict(X)

    def _run_fallback_chain(self, X: ArrayLike, *args: object, **kwargs: object) -> None:
        """skfolio's fallbacks take `previous_weights` from this estimator."""
        X, given = as_returns(X, "X"), self.previous_weights
        if self.fallback is not None:
            columns = X.columns if is_frame(X) else None
            self.previous_weights = by_label(given, "previous_weights", columns)
        try:
            super()._run_fallback_chain(X, *args, **kwargs)
        finally:
            self.previous_weights = given

    def _program(
        self, measure: RiskMeasure, distribution: ReturnDistribution, universe: Universe
    ) -> Program:
        given = self.risk_budget
        budgets = None if given is None else universe.vector(given, "risk_budget", 0.0, finite=True)
        lower, upper = read_bounds(self.min_weights, self.max_weights, universe)
        rows = read_equations(self.linear_constraints, self.groups, distribution, universe)
        rows += read_inequalities(self.left_inequality, self.right_inequality, universe)
        risk = read_risk(measure, self, distribution, universe)
        return Program(risk, budgets, lower, upper, rows, self.formulation)

    def _solve_above_each(
        self, floors: Floats, program: Program, net: NetReturn, universe: Universe
    ) -> None:
        """A row of weights for each floor. Those that fail are NaN, unless they all do."""
        weights = np.full((len(floors), self.n_features_in_), np.nan)
        results: list[Result | None] = [None] * len(floors)
        errors: list[str | None] = [None] * len(floors)
        for place, floor in enumerate(floors):
            try:
                results[place] = result = self._result_of(solve_above, floor, program, net)
                weights[place] = universe.expanded(result.weights)
            except RiskBudgetError as error:
                if self.raise_on_failure or errors.count(None) == 1:
                    raise
                errors[place] = str(error)
                warnings.warn(f"min_return={floor:g} failed: {error}", stacklevel=2)
        self.result_, self.weights_, self.error_ = results, weights, errors

    def _result_of(self, solve: Callable[..., Solution], *arguments: object) -> Result:
        """The result, with its errors and warnings in this optimiser's terms."""
        beta = beta_parameter(read_measure(self.risk_measure))
        with as_failures(beta):
            result, pending = solve(*arguments)
        for each in pending:
            warning = RiskBudgetWarning(in_parameters(each, beta), cause=each.cause)
            warnings.warn(warning, stacklevel=2)
        return result
