"""The functions of `riskbudget.estimation`, which a rebalance calls too."""

from __future__ import annotations

import copy
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from statistics import NormalDist
from typing import Any, Literal, Protocol, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from riskbudget._base.checks import as_floats, as_number, is_frame
from riskbudget._base.errors import InputError
from riskbudget._base.reporting import issue
from riskbudget._base.text import suggestion
from riskbudget._base.types import (
    ESTIMATORS,
    DataFrame,
    EstimatorName,
    Floats,
    MatrixEstimatorName,
    PandasObject,
    Series,
)
from riskbudget._inputs.containers import as_matrix
from riskbudget._inputs.factor_model import CovarianceLike, FactorModel
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.returns import Returns

#: A quarter of a year of trading days.
HALF_LIFE = 63


class ScikitEstimator(Protocol):
    """A scikit-learn estimator that has a `covariance_` once it is fitted."""

    def fit(self, X: Any, /) -> object: ...


#: A name, a function of the returns, or a scikit-learn covariance estimator.
Estimator: TypeAlias = EstimatorName | Callable[[Any], CovarianceLike] | ScikitEstimator

#: What an estimator gives. Where only the values of its arguments tell which, an overload returns
#: `FactorModel | Any`, so that callers need not rule out the kind of matrix that cannot occur.
Estimate: TypeAlias = Floats | DataFrame | FactorModel


@overload
def sample(
    returns: PandasObject,
    *,
    factored: Literal[False] = False,
    periods_per_year: float | None = None,
) -> DataFrame: ...
@overload
def sample(
    returns: ArrayLike, *, factored: Literal[False] = False, periods_per_year: float | None = None
) -> Floats: ...
@overload
def sample(
    returns: ArrayLike, *, factored: bool, periods_per_year: float | None = None
) -> FactorModel | Any: ...
def sample(
    returns: ArrayLike, *, factored: bool = False, periods_per_year: float | None = None
) -> Estimate:
    """Estimate Σ by the sample covariance, with T − 1 in the denominator.

    Args:
        returns: A row for each date, oldest first, and a column for each asset.
        factored: Whether to give the same matrix as a `FactorModel`, with a factor for each date.
        periods_per_year: Makes the estimate yearly: 252 for daily returns, or 12 for monthly.

    Returns:
        The covariance for one period or a year, with the labels of a DataFrame's columns.

    Raises:
        InputError: The returns have a gap or a constant column, or look like prices.

    Examples:
        >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
        >>> rb.estimation.sample(returns)
        array([[0.01, 0.01],
               [0.01, 0.04]])
    """
    checked = _read(returns, periods_per_year)
    return _labelled(_sample(checked, factored), checked.assets)


@overload
def ewma(
    returns: PandasObject,
    halflife: float = HALF_LIFE,
    *,
    factored: Literal[False] = False,
    periods_per_year: float | None = None,
) -> DataFrame: ...
@overload
def ewma(
    returns: ArrayLike,
    halflife: float = HALF_LIFE,
    *,
    factored: Literal[False] = False,
    periods_per_year: float | None = None,
) -> Floats: ...
@overload
def ewma(
    returns: ArrayLike,
    halflife: float = HALF_LIFE,
    *,
    factored: bool,
    periods_per_year: float | None = None,
) -> FactorModel | Any: ...
def ewma(
    returns: ArrayLike,
    halflife: float = HALF_LIFE,
    *,
    factored: bool = False,
    periods_per_year: float | None = None,
) -> Estimate:
    """Estimate Σ with weights that fall exponentially with a date's age.

    It is taken about the weighted mean and corrected for bias, as pandas' `ewm().cov()` is.

    Args:
        returns: A row for each date, oldest first, and a column for each asset.
        halflife: A date's weight is halved for every so many rows that follow it. It is at least 1.
        factored: Whether to give the same matrix as a `FactorModel`, with a factor for each date.
        periods_per_year: Makes the estimate yearly: 252 for daily returns, or 12 for monthly.

    Returns:
        The covariance for one period or a year, with the labels of a DataFrame's columns.

    Raises:
        InputError: The returns have a gap or a constant column, or look like prices.

    Examples:
        >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
        >>> rb.estimation.ewma(returns, halflife=1).round(4)
        array([[0.0071, 0.0114],
               [0.0114, 0.0543]])
    """
    checked = _read(returns, periods_per_year)
    return _labelled(_ewma(checked, factored, halflife), checked.assets)


@overload
def ledoit_wolf(
    returns: PandasObject,
    *,
    factored: Literal[False] = False,
    periods_per_year: float | None = None,
) -> DataFrame: ...
@overload
def ledoit_wolf(
    returns: ArrayLike, *, factored: Literal[False] = False, periods_per_year: float | None = None
) -> Floats: ...
@overload
def ledoit_wolf(
    returns: ArrayLike, *, factored: bool, periods_per_year: float | None = None
) -> FactorModel | Any: ...
def ledoit_wolf(
    returns: ArrayLike, *, factored: bool = False, periods_per_year: float | None = None
) -> Estimate:
    """Estimate Σ with the correlations shrunk towards zero (Ledoit and Wolf, 2004).

    Every asset keeps its sample variance.

    Args:
        returns: A row for each date, oldest first, and a column for each asset.
        factored: Whether to give the same matrix as a `FactorModel`, with a factor for each date.
            That is far cheaper where there are fewer dates than assets.
        periods_per_year: Makes the estimate yearly: 252 for daily returns, or 12 for monthly.

    Returns:
        The covariance for one period or a year, with the labels of a DataFrame's columns.

    Raises:
        InputError: The returns have a gap or a constant column, or look like prices.

    Examples:
        >>> returns = [[0.1, 0.2], [-0.1, -0.2], [0.0, 0.0]]
        >>> rb.estimation.ledoit_wolf(returns).round(4)
        array([[0.01  , 0.0133],
               [0.0133, 0.04  ]])
    """
    checked = _read(returns, periods_per_year)
    return _labelled(_ledoit_wolf(checked, factored), checked.assets)


@overload
def pca(
    returns: PandasObject, factors: int | None = None, *, periods_per_year: float | None = None
) -> FactorModel[DataFrame, DataFrame, Series]: ...
@overload
def pca(
    returns: ArrayLike, factors: int | None = None, *, periods_per_year: float | None = None
) -> FactorModel[Floats, Floats, Floats]: ...
def pca(
    returns: ArrayLike, factors: int | None = None, *, periods_per_year: float | None = None
) -> FactorModel:
    """Estimate a model whose factors are the leading principal components of the correlations.

    Every asset keeps its sample variance.

    Args:
        returns: A row for each date, oldest first, and a column for each asset.
        factors: How many to keep. By default they are those that stand out from noise, with
            eigenvalues above the Marchenko-Pastur edge (1 + √(n/T))², and at least one.
        periods_per_year: Makes the estimate yearly: 252 for daily returns, or 12 for monthly.

    Returns:
        The model for one period or a year, with the labels of a DataFrame's columns.

    Raises:
        InputError: The returns are not usable, as for `sample`, or have too few factors.

    Examples:
        >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
        >>> rb.estimation.pca(returns, factors=1).specific_variance.round(4)
        array([0.0025, 0.01  ])
    """
    checked = _read(returns, periods_per_year)
    return _labelled(_pca(checked, factors), checked.assets)


_BY_NAME: dict[EstimatorName, Callable[..., Estimate]] = dict(
    zip(ESTIMATORS, (sample, ewma, ledoit_wolf, pca), strict=True)
)


@overload
def estimate(
    returns: PandasObject,
    estimator: MatrixEstimatorName = "ledoit-wolf",
    *,
    factored: Literal[False] = False,
    periods_per_year: float | None = None,
) -> DataFrame: ...
@overload
def estimate(
    returns: ArrayLike,
    estimator: MatrixEstimatorName = "ledoit-wolf",
    *,
    factored: Literal[False] = False,
    periods_per_year: float | None = None,
) -> Floats: ...
@overload
def estimate(
    returns: ArrayLike,
    estimator: Estimator = "ledoit-wolf",
    *,
    factored: bool = False,
    periods_per_year: float | None = None,
) -> FactorModel | Any: ...
def estimate(
    returns: ArrayLike,
    estimator: Estimator = "ledoit-wolf",
    *,
    factored: bool = False,
    periods_per_year: float | None = None,
) -> Estimate:
    """Estimate Σ by any estimator, in a form that `riskbudget.solve` takes.

    Args:
        returns: A row for each date, oldest first, and a column for each asset.
        estimator: "sample", "ewma", "ledoit-wolf" or "pca"; a function of the returns; or a
            scikit-learn covariance estimator, of which a copy is fitted.
        factored: Whether the named estimators give their matrix as a `FactorModel`. It has no
            effect on the others.
        periods_per_year: Makes the estimate yearly: 252 for daily returns, or 12 for monthly.

    Returns:
        A matrix or a `FactorModel` for one period or a year, with a DataFrame's labels.

    Raises:
        InputError: The returns are not usable, or the estimator is unknown or gives no covariance.

    Examples:
        >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
        >>> rb.solve(rb.estimation.estimate(returns, "sample")).weights.round(3)
        array([0.667, 0.333])
    """
    checked = _read(returns, periods_per_year)
    if (name := name_of(estimator)) is not None:
        return _labelled(estimate_by_name(checked, name, factored), checked.assets)
    return as_estimate(run_on_a_copy(checked, estimator), checked)


def name_of(estimator: Estimator) -> EstimatorName | None:
    """The name of one of our estimators, given by name or as its function; None for any other."""
    if not isinstance(estimator, str):
        return next((name for name, public in _BY_NAME.items() if public is estimator), None)
    spelt = estimator.lower().replace("_", "-")
    if (name := next((name for name in ESTIMATORS if name == spelt), None)) is None:
        raise InputError(
            f"estimator {estimator!r} is not one of {', '.join(ESTIMATORS)}."
            + suggestion(estimator, ESTIMATORS)
        )
    return name


def estimate_by_name(
    returns: Returns,
    name: EstimatorName,
    factored: bool,
    half_life: float = HALF_LIFE,
    factors: int | None = None,
) -> Floats | FactorModel:
    """Σ with no labels, from returns that have been checked."""
    if name == "pca":
        return _pca(returns, factors)
    if name == "ewma":
        return _ewma(returns, factored, half_life)
    return (_sample if name == "sample" else _ledoit_wolf)(returns, factored)


def as_estimate(cov: object, returns: Returns) -> Estimate:
    """What a user's estimator gave, checked for its kind and size, and made yearly if asked."""
    assets, periods = returns.assets, returns.periods_per_year
    cov = as_matrix(cov, "The estimator's result", square=True)
    if not (isinstance(cov, FactorModel) or is_frame(cov)):
        matrix = as_floats(cov, "The estimator's result")
        if matrix.shape != (assets.count, assets.count):
            raise InputError(
                f"The estimator gave shape {matrix.shape} for {assets.count:,} assets. It must give"
                " a square matrix with a row an asset, or a FactorModel."
            )
        cov = _labelled(matrix, assets)
    return over_periods(cov, periods or 1)


def run_on_a_copy(returns: Returns, estimator: Any) -> object:
    """What the user's own estimator gives, unchecked."""
    if isinstance(estimator, type) or not (hasattr(estimator, "fit") or callable(estimator)):
        raise InputError(
            "estimator must be a name, a function of the returns, or an instance of a"
            f" scikit-learn covariance estimator, not {estimator!r}."
        )
    own = (returns.values if returns.table is None else returns.table()).copy()
    if not hasattr(estimator, "fit"):
        return estimator(own)
    fitted = copy.deepcopy(estimator)
    fitted.fit(own)
    fitted = getattr(fitted, "best_estimator_", fitted)
    if not hasattr(fitted, "covariance_"):
        raise InputError(f"estimator {estimator!r} has no covariance_ once fitted.")
    return fitted.covariance_


def over_periods(cov: Any, periods: float) -> Any:
    """A covariance, or a part of a model, over so many periods. It keeps its labels."""
    if periods == 1:
        return cov
    if isinstance(cov, FactorModel):
        parts = (over_periods(part, periods) for part in (cov.factor_cov, cov.specific_variance))
        return FactorModel(cov.loadings, *parts)
    if isinstance(cov, Mapping):
        return {label: periods * value for label, value in cov.items()}
    return periods * (np.asarray(cov) if isinstance(cov, Sequence) else cov)


def value_at_risk_c(confidence: float) -> float:
    """Find the c for which c·σ(x) − π'x is the Gaussian value-at-risk.

    Args:
        confidence: The level α, between 0.5 and 1.

    Returns:
        The quantile Φ⁻¹(α), to pass to `solve` as `c`.

    Raises:
        InputError: The confidence is out of its range.

    Examples:
        >>> round(rb.estimation.value_at_risk_c(0.99), 3)
        2.326
    """
    return NormalDist().inv_cdf(_confidence(confidence))


def expected_shortfall_c(confidence: float) -> float:
    """Find the c for which c·σ(x) − π'x is the Gaussian expected shortfall.

    Args:
        confidence: The level α, between 0.5 and 1.

    Returns:
        The mean beyond the quantile, φ(Φ⁻¹(α))/(1 − α), to pass to `solve` as `c`.

    Raises:
        InputError: The confidence is out of its range.

    Examples:
        >>> round(rb.estimation.expected_shortfall_c(0.99), 3)
        2.665
    """
    level, normal = _confidence(confidence), NormalDist()
    return normal.pdf(normal.inv_cdf(level)) / (1 - level)


def _confidence(confidence: float) -> float:
    level = as_number(confidence, "confidence")
    if not 0.5 < level < 1:
        raise InputError(f"confidence must be between 0.5 and 1, such as 0.99, not {level:g}.")
    return level


def _read(returns: object, periods_per_year: float | None) -> Returns:
    """Checked returns, oldest first, once the caller has been warned of what looks wrong."""
    checked = Returns.of(returns, periods_per_year).checked().in_order()
    issue(*checked.warnings())
    return checked


def _scaled(returns: Returns) -> Floats:
    """Values whose covariance is for the period that was asked for."""
    periods = returns.periods_per_year
    return returns.values if periods is None else math.sqrt(periods) * returns.values


def _sample(returns: Returns, factored: bool) -> Floats | FactorModel:
    values, assets = _scaled(returns), returns.assets
    return _covariance(_deviations(values), np.zeros(assets.count), factored)


def _ewma(returns: Returns, factored: bool, halflife: float) -> Floats | FactorModel:
    values, assets = _scaled(returns), returns.assets
    halflife = as_number(halflife, "halflife")
    if halflife < 1:
        raise InputError(f"halflife counts periods and must be at least 1, not {halflife:g}.")
    weights = 0.5 ** (np.arange(len(values))[::-1] / halflife)
    weights /= weights.sum()
    root = values - weights @ values
    root *= np.sqrt(weights / (1 - weights @ weights))[:, None]
    return _covariance(root, np.zeros(assets.count), factored)


def _ledoit_wolf(returns: Returns, factored: bool) -> Floats | FactorModel:
    root = _deviations(_scaled(returns))
    variances = np.einsum("ti,ti->i", root, root)
    intensity = _shrinkage_intensity(root / np.sqrt(variances))
    root *= math.sqrt(1 - intensity)
    return _covariance(root, intensity * variances, factored)


def _pca(returns: Returns, factors: int | None = None) -> FactorModel:
    values = _scaled(returns)
    dates, count = values.shape
    rank = min(dates - 1, count)
    if factors is not None and not (isinstance(factors, numbers.Integral) and 1 <= factors <= rank):
        raise InputError(
            f"factors must be a whole number from 1 to {rank:,} for {count:,} assets"
            f" on {dates:,} dates, not {factors!r}."
        )
    root = _deviations(values)
    variances = np.einsum("ti,ti->i", root, root)
    scores = root / np.sqrt(variances)
    eigenvalues, vectors = np.linalg.eigh(_smaller_gram(scores))
    if factors is None:
        factors = max(1, int((eigenvalues > (1 + math.sqrt(count / dates)) ** 2).sum()))
    leading = vectors[:, ::-1][:, :factors]
    if dates < count:
        loadings = root.T @ leading
    else:
        loadings = np.sqrt(np.outer(variances, eigenvalues[::-1][:factors].clip(0))) * leading
    loadings *= np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)  # An eigenvector's sign is arbitrary.
    specific = (variances - np.einsum("ik,ik->i", loadings, loadings)).clip(0)
    return FactorModel(loadings, np.eye(factors), specific)


def _deviations(values: Floats) -> Floats:
    """A new array D for which D'D is the sample covariance."""
    deviations = values - np.einsum("ti->i", values) / len(values)
    deviations /= math.sqrt(len(values) - 1)
    return deviations


def _smaller_gram(scores: Floats) -> Floats:
    """ZZ' or Z'Z, which have the same norm and the same eigenvalues above zero."""
    return scores @ scores.T if scores.shape[0] < scores.shape[1] else scores.T @ scores


def _shrinkage_intensity(scores: Floats) -> float:
    """min(1, (Σ_t ‖z_t‖⁴ − ‖C‖²/T) / ‖C − I‖²), for the correlations C = Z'Z."""
    dates, count = scores.shape
    gram = _smaller_gram(scores)
    squared_norm = float(np.vdot(gram, gram))
    lengths = np.einsum("ti,ti->t", scores, scores)
    noise = max(float(lengths @ lengths) - squared_norm / dates, 0.0)
    distance = squared_norm - count
    return noise / distance if noise < distance else 1.0


def _covariance(root: Floats, specific: Floats, factored: bool) -> Floats | FactorModel:
    """root'·root + diag(specific)."""
    if factored:
        return FactorModel(root.T, np.eye(len(root)), specific)
    # NumPy computes one triangle of this product and mirrors it, so it is exactly symmetric.
    matrix = root.T @ root
    matrix.reshape(-1)[:: len(matrix) + 1] += specific
    return matrix


def _labelled(cov: Floats | FactorModel, assets: Assets) -> Any:
    if assets.labels is None:
        return cov
    import pandas as pd

    if not isinstance(cov, FactorModel):
        return pd.DataFrame(cov, index=assets.labels, columns=assets.labels, copy=False)
    return FactorModel(
        pd.DataFrame(cov.loadings, index=assets.labels, copy=False),
        pd.DataFrame(cov.factor_cov),
        assets.label(cov.specific_variance, "specific_variance"),
    )
