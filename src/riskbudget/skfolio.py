"""An optimiser for skfolio's pipelines and model selection. It needs the `skfolio` extra."""

from __future__ import annotations

import copy
import re
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from riskbudget._api.solving import solve
from riskbudget._base.checks import as_floats, is_frame, is_series
from riskbudget._base.errors import InputError, RiskBudgetWarning
from riskbudget._base.extras import needs_extra
from riskbudget._base.text import listing, suggestion
from riskbudget._base.types import Floats, Formulation, Mask, PerAsset
from riskbudget._inputs.constraints import Bounds, Linear
from riskbudget._inputs.containers import as_facts, as_returns, as_rows, as_vector, has_labels
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.names import risk_measure

try:
    from skfolio import RiskMeasure
    from skfolio.exceptions import EquationToMatrixError, GroupNotFoundError
    from skfolio.optimization import BaseOptimization
    from skfolio.prior import BasePrior, EmpiricalPrior, ReturnDistribution
    from skfolio.utils.equations import equations_to_matrix
    from skfolio.utils.tools import check_estimator, input_to_array
    from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError(needs_extra("This optimiser", "skfolio")) from error

__all__ = ["RiskBudgeting"]

# The values for each asset that skfolio reads by itself, and by position unless they are a dict.
_PASSED_ON = ("transaction_costs", "management_fees", "previous_weights")

# How many unknown labels are searched for a near miss, which is slow among thousands of assets.
_MOST_COMPARED = 50

_USE_SOLVE = "For other limits, such as on tracking error or volatility, call riskbudget.solve."


class RiskBudgeting(BaseOptimization):  # type: ignore[misc]
    """skfolio's variance `RiskBudgeting`, solved by `riskbudget.solve`.

    Parameters have the names and meanings that skfolio gives them. Costs, fees and the risk-free
    rate do not change the weights. An unknown name in `linear_constraints` is an error. Labelled
    values, such as a Series, are matched to the columns of X as a dict is. A label that is no
    column, while some column has no value, looks mistyped: a Series is refused, and a dict warns.

    Args:
        risk_measure: Variance or standard deviation, which give the same weights.
        risk_budget: Each asset's budget. They are equal by default.
        prior_estimator: What estimates the covariance. It is an `EmpiricalPrior` by default.
        min_weights: The floor on each weight.
        max_weights: The cap on each weight.
        transaction_costs: They are passed to the predicted portfolio.
        management_fees: They are passed to the predicted portfolio.
        previous_weights: They are passed to the predicted portfolio.
        groups: The groups of each asset, which `linear_constraints` may name.
        linear_constraints: Limits in skfolio's notation, such as "Equity <= 0.5".
        left_inequality: The matrix A of the limits Ax ≤ b.
        right_inequality: The vector b of those limits.
        risk_free_rate: It is passed to the predicted portfolio.
        formulation: "scale_free" is the problem that skfolio solves. "absolute" and "auto" are as
            for `solve`.
        raise_on_failure: Whether a fit that fails raises its error, or only warns.
        portfolio_params: More arguments for the predicted portfolio.
        fallback: What skfolio tries where the fit fails.

    Attributes:
        weights_: One for each column of X; 0 for assets that the prior could not estimate.
        result_: The `riskbudget.Result` for the other assets, with its certificate.
        prior_estimator_: The fitted prior.

    Examples:
        >>> from riskbudget.skfolio import RiskBudgeting
        >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
        >>> RiskBudgeting(max_weights=0.6).fit(returns).weights_.round(3)
        array([0.6, 0.4])
    """

    previous_weights: PerAsset | None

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
        """Fit the prior to the returns, and solve on its covariance.

        Args:
            X: The returns, with a row for each date and a column for each asset.
            y: It is passed to the prior.
            **fit_params: They are routed to the prior.

        Returns:
            This estimator, fitted.

        Raises:
            RiskBudgetError: A parameter is malformed, or `solve` found no portfolio.

        Examples:
            >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
            >>> rb.skfolio.RiskBudgeting().fit(returns).weights_.round(3)
            array([0.667, 0.333])
        """
        self.__dict__.pop("result_", None)
        if self.risk_measure not in (RiskMeasure.VARIANCE, RiskMeasure.STANDARD_DEVIATION):
            raise InputError(
                f"risk_measure must be RiskMeasure.VARIANCE or STANDARD_DEVIATION, not"
                f" {self.risk_measure!r}. For the others, keep skfolio's RiskBudgeting."
            )
        routed = process_routing(self, "fit", **fit_params)
        X, y = as_returns(X, "X"), as_returns(y, "y")
        validate_data(self, X, skip_check_array=True)
        self._columns = X.columns if is_frame(X) else None
        prior = check_estimator(self.prior_estimator, EmpiricalPrior(), check_type=BasePrior)
        prior.fit(X, y, **routed.prior_estimator.fit)
        self.prior_estimator_, distribution = prior, prior.return_distribution_
        self.investable_mask_ = distribution.investable_mask
        count, cov = self.n_features_in_, distribution.covariance
        present = np.ones(count, bool) if self.investable_mask_ is None else self.investable_mask_
        if not present.all():
            cov = cov[np.ix_(present, present)]
        if (names := self._names) is not None:
            cov = pd.DataFrame(cov, names[present], names[present], copy=False)

        budgets = None if self.risk_budget is None else self._vector("risk_budget", 0.0)[present]
        lower, upper = self._vector("min_weights", 0.0), self._vector("max_weights", 1.0)
        bounds = Bounds(lower[present], np.where(upper == 1.0, np.inf, upper)[present])
        limits = [bounds, *self._equations(distribution, present), *self._inequalities(present)]
        self.result_ = solve(cov, budgets, constraints=limits, formulation=self.formulation)
        self.weights_ = np.zeros(count)
        self.weights_[present] = self.result_.weights
        return self

    def predict(self, X: ArrayLike | ReturnDistribution) -> Any:
        """Apply the fitted weights to returns.

        Args:
            X: The returns, with the columns that `fit` was given.

        Returns:
            skfolio's `Portfolio`, with the costs, fees and previous weights.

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
            name: _by_label(value, name, columns) if name in _PASSED_ON else value
            for name, value in given.items()
        }
        return super(RiskBudgeting, matched).predict(X)

    def _run_fallback_chain(self, X: ArrayLike, *args: object, **kwargs: object) -> None:
        """skfolio's fallbacks take `previous_weights` from this estimator."""
        X, given = as_returns(X, "X"), self.previous_weights
        if self.fallback is not None:
            columns = X.columns if is_frame(X) else None
            self.previous_weights = _by_label(given, "previous_weights", columns)
        try:
            super()._run_fallback_chain(X, *args, **kwargs)
        finally:
            self.previous_weights = given

    @property
    def _names(self) -> NDArray[np.object_] | None:
        return getattr(self, "feature_names_in_", None)

    def _vector(self, name: str, absent: float) -> Floats:
        """A parameter as one number for each column of X."""
        value, count = _by_label(getattr(self, name), name, self._columns), self.n_features_in_
        if value is None or isinstance(value, Real):
            return np.full(count, absent if value is None else float(value))
        return as_floats(input_to_array(value, count, absent, 1, self._columns, name), name)

    def _groups(self) -> object:
        """`groups` as skfolio takes them. A table may have the assets across or down."""
        groups = as_facts(self.groups, "groups", self._columns)
        if is_frame(groups):
            down = self._columns is not None and groups.index.isin(self._columns).any()
            table = groups if down else groups.T
            if not has_labels(table.index):
                return table.T
            groups = pd.Series(table.to_numpy().tolist(), table.index)
        return _by_label(groups, "groups", self._columns)

    def _equations(self, distribution: ReturnDistribution, present: Mask) -> list[Linear]:
        """`linear_constraints` as skfolio reads them, each under its own text."""
        if self.linear_constraints is None:
            return []
        if self.groups is not None:
            groups = input_to_array(self._groups(), len(present), "", 2, self._names, "groups")
        elif self._names is not None:
            groups = np.array([self._names])
        else:
            raise InputError(
                "linear_constraints needs groups, or X as a DataFrame of named assets."
            )
        if isinstance(self.linear_constraints, str):
            raise InputError(f"linear_constraints must be a list: [{self.linear_constraints!r}].")
        factors = {}
        if (model := distribution.factor_model) is not None:
            levels = [row for row in (model.factor_names, model.factor_families) if row is not None]
            factors = {"loading_matrix": model.loading_matrix, "factor_groups": np.array(levels)}
        limits = []
        for text in self.linear_constraints:
            if not isinstance(text, str):
                raise InputError(
                    f"linear_constraints takes text only, not a {type(text).__name__}. {_USE_SOLVE}"
                )
            try:
                equal, level, below, cap = equations_to_matrix(
                    groups, [text], raise_if_group_missing=True, **factors
                )
            except (GroupNotFoundError, EquationToMatrixError) as error:
                sides = (side.strip() for side in re.split("[<>=]", text))
                if any(risk_measure(side) and side not in groups for side in sides):
                    raise InputError(
                        f"linear_constraints cannot hold {text!r}. {_USE_SOLVE}"
                    ) from None
                if isinstance(error, EquationToMatrixError):
                    raise
                raise InputError(f"linear_constraints: {error}") from None
            if len(equal):
                row, lower, upper = equal, level, level
            else:
                # skfolio turns a floor into a cap on the negated row, which reports badly.
                row, lower, upper = (-below, -cap, None) if ">" in text else (below, None, cap)
            limits.append(Linear(row[:, present], lower, upper, name=str(text)))
        return limits

    def _inequalities(self, present: Mask) -> list[Linear]:
        if self.left_inequality is None and self.right_inequality is None:
            return []
        if self.left_inequality is None or self.right_inequality is None:
            raise InputError("Give both left_inequality and right_inequality, or neither.")
        rows = as_rows(self.left_inequality, "left_inequality")
        left = self._in_order_of_columns(rows, "left_inequality")
        if left.shape[1:] != present.shape:
            raise InputError(
                f"left_inequality must have a row a limit and a column for each of the"
                f" {len(present):,} assets, but has shape {left.shape}."
            )
        right = as_vector(self.right_inequality, "right_inequality")
        if is_frame(rows) and is_series(right) and all(map(has_labels, (rows.index, right.index))):
            limits = Assets(len(rows), rows.index, "a row of left_inequality")
            right = limits.vector(right, "right_inequality", finite=False)
        return [Linear(left[:, present], upper=right, name="left_inequality")]

    def _in_order_of_columns(self, rows: object, name: str) -> Floats:
        """A matrix with a column for each of X's. One that a table leaves out is 0."""
        given = as_floats(rows, name)
        if not is_frame(rows) or not (assets := _matched_to(self._columns, rows.columns, name)):
            return given
        matrix = np.zeros((len(given), assets.count))
        matrix[:, assets.locate(rows.columns, name)] = given
        return matrix


def _by_label(value: object, name: str, columns: pd.Index[Any] | None) -> Any:
    """Labelled values as the dict that skfolio matches. It may name assets that X has not."""
    value = as_vector(value, name)
    if is_series(value) and (assets := _matched_to(columns, value.index, name)):
        labels = zip(value.index, assets.locate(value.index, name, allow_unknown=True), strict=True)
        keys = [label if place < 0 else assets.index()[place] for label, place in labels]
        if slip := _slip(keys, name, columns):
            raise InputError(slip)
        return dict(zip(keys, value, strict=True))
    if not isinstance(value, Mapping):
        return value
    # skfolio takes such a dict, and programs written for it may rely on that.
    if slip := _slip(list(value), name, columns):
        warnings.warn(RiskBudgetWarning(slip), stacklevel=2)
    return dict(value)


def _slip(labels: list[Any], name: str, columns: pd.Index[Any] | None) -> str | None:
    """Why a label looks mistyped: it is no column, and some column has no value.

    Either alone is ordinary, since a pipeline may drop assets and a parameter may cover a few.
    Holdings have both whenever the universe changes.
    """
    if columns is None or name == "previous_weights":
        return None
    given, known = set(labels), set(columns)
    unknown = [label for label in labels if label not in known]
    missing = [column for column in columns if column not in given]
    if not unknown or not missing:
        return None
    hints = ((label, suggestion(label, missing)) for label in unknown[:_MOST_COMPARED])
    label, hint = next((pair for pair in hints if pair[1]), (unknown[0], ""))
    return (
        f"{name} names {label!r}, which is not a column of X, and has no value for"
        f" {listing(missing)}.{hint} If the labels are right, give every column a value."
    )


def _matched_to(columns: pd.Index[Any] | None, labels: pd.Index[Any], name: str) -> Assets | None:
    """The assets that an axis is matched to; None where it holds mere positions."""
    if not has_labels(labels) and (columns is None or not columns.isin(labels).all()):
        return None
    if columns is None:
        raise InputError(f"{name} has labels, but X has none. Pass X as a DataFrame.")
    return Assets(len(columns), columns, "a column of X")
