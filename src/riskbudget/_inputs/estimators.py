"""The functions of `riskbudget.estimation`, which the backtest and the command line call too."""

from __future__ import annotations

import copy
import math
import numbers
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, Literal, Protocol, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from riskbudget._base.calendar import FEWEST_RETURNS
from riskbudget._base.checks import as_floats, as_number, is_frame, require_unique
from riskbudget._base.errors import InputError
from riskbudget._base.text import suggestion
from riskbudget._base.types import (
    EPSILON,
    ESTIMATORS,
    DataFrame,
    EstimatorName,
    Floats,
    MatrixEstimatorName,
    PandasObject,
    Series,
)
from riskbudget._inputs.factor_model import CovarianceLike, FactorModel
from riskbudget._inputs.labels import Assets

#: Fewer dates than this can look like prices by chance.
_SHORTEST_WALK = 30

#: Returns of prices that grow at a fixed rate differ by a few roundings of 1 + r.
_CONSTANT_SPREAD = 16 * EPSILON


class ScikitEstimator(Protocol):
    """A scikit-learn estimator that has a `covariance_` once it is fitted."""

    def fit(self, X: Any, /) -> object: ...


#: A name, a function of the returns, or a scikit-learn covariance estimator.
Estimator: TypeAlias = EstimatorName | Callable[[Any], CovarianceLike] | ScikitEstimator

#: What an estimator gives. Where only the values of its arguments tell which, an overload returns
#: `FactorModel | Any`, so that callers need not rule out the kind of matrix that cannot occur.
Estimate: TypeAlias = Floats | DataFrame | FactorModel


@overload
def sample(returns: PandasObject, *, factored: Literal[False] = False) -> DataFrame: ...
@overload
def sample(returns: ArrayLike, *, factored: Literal[False] = False) -> Floats: ...
@overload
def sample(returns: ArrayLike, *, factored: bool) -> FactorModel | Any: ...
def sample(returns: ArrayLike, *, factored: bool = False) -> Estimate:
    """Estimate Σ by the sample covariance, with T − 1 in the denominator.

    Args:
        returns: A row for each date, oldest first, and a column for each asset.
        factored: Whether to give the same matrix as a `FactorModel`, with a factor for each date.

    Returns:
        The covariance for one period, with the labels of a DataFrame's columns.

    Raises:
        InputError: The returns have a gap or a constant column, or look like prices.

    Examples:
        >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
        >>> rb.estimation.sample(returns)
        array([[0.01, 0.01],
               [0.01, 0.04]])
    """
    values, assets = _checked(returns)
    return _covariance(_deviations(values), np.zeros(assets.count), assets, factored)


@overload
def ewma(
    returns: PandasObject, halflife: float = 63, *, factored: Literal[False] = False
) -> DataFrame: ...
@overload
def ewma(
    returns: ArrayLike, halflife: float = 63, *, factored: Literal[False] = False
) -> Floats: ...
@overload
def ewma(returns: ArrayLike, halflife: float = 63, *, factored: bool) -> FactorModel | Any: ...
def ewma(returns: ArrayLike, halflife: float = 63, *, factored: bool = False) -> Estimate:
    """Estimate Σ with weights that fall exponentially with a date's age.

    It is taken about the weighted mean and corrected for bias, as pandas' `ewm().cov()` is.

    Args:
        returns: A row for each date, oldest first, and a column for each asset.
        halflife: A date's weight is halved for every so many rows that follow it. It is at least 1.
        factored: Whether to give the same matrix as a `FactorModel`, with a factor for each date.

    Returns:
        The covariance for one period, with the labels of a DataFrame's columns.

    Raises:
        InputError: The returns have a gap or a constant column, or look like prices.

    Examples:
        >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
        >>> rb.estimation.ewma(returns, halflife=1).round(4)
        array([[0.0071, 0.0114],
               [0.0114, 0.0543]])
    """
    values, assets = _checked(returns)
    halflife = as_number(halflife, "halflife")
    if halflife < 1:
        raise InputError(f"halflife counts periods and must be at least 1, not {halflife:g}.")
    weights = 0.5 ** (np.arange(len(values))[::-1] / halflife)
    weights /= weights.sum()
    root = values - weights @ values
    root *= np.sqrt(weights / (1 - weights @ weights))[:, None]
    return _covariance(root, np.zeros(assets.count), assets, factored)


@overload
def ledoit_wolf(returns: PandasObject, *, factored: Literal[False] = False) -> DataFrame: ...
@overload
def ledoit_wolf(returns: ArrayLike, *, factored: Literal[False] = False) -> Floats: ...
@overload
def ledoit_wolf(returns: ArrayLike, *, factored: bool) -> FactorModel | Any: ...
def ledoit_wolf(returns: ArrayLike, *, factored: bool = False) -> Estimate:
    """Estimate Σ with the correlations shrunk towards zero (Ledoit and Wolf, 2004).

    Every asset keeps its sample variance.

    Args:
        returns: A row for each date, oldest first, and a column for each asset.
        factored: Whether to give the same matrix as a `FactorModel`, with a factor for each date.
            That is far cheaper where there are fewer dates than assets.

    Returns:
        The covariance for one period, with the labels of a DataFrame's columns.

    Raises:
        InputError: The returns have a gap or a constant column, or look like prices.

    Examples:
        >>> returns = [[0.1, 0.2], [-0.1, -0.2], [0.0, 0.0]]
        >>> rb.estimation.ledoit_wolf(returns).round(4)
        array([[0.01  , 0.0133],
               [0.0133, 0.04  ]])
    """
    values, assets = _checked(returns)
    root = _deviations(values)
    variances = np.einsum("ti,ti->i", root, root)
    intensity = _shrinkage_intensity(root / np.sqrt(variances))
    root *= math.sqrt(1 - intensity)
    return _covariance(root, intensity * variances, assets, factored)


@overload
def pca(
    returns: PandasObject, factors: int | None = None
) -> FactorModel[DataFrame, DataFrame, Series]: ...
@overload
def pca(returns: ArrayLike, factors: int | None = None) -> FactorModel[Floats, Floats, Floats]: ...
def pca(returns: ArrayLike, factors: int | None = None) -> FactorModel:
    """Estimate a model whose factors are the leading principal components of the correlations.

    Every asset keeps its sample variance.

    Args:
        returns: A row for each date, oldest first, and a column for each asset.
        factors: How many to keep. By default they are those that stand out from noise, with
            eigenvalues above the Marchenko-Pastur edge (1 + √(n/T))², and at least one.

    Returns:
        The model for one period, with the labels of a DataFrame's columns.

    Raises:
        InputError: The returns are not usable, as for `sample`, or have too few factors.

    Examples:
        >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
        >>> rb.estimation.pca(returns, factors=1).specific_variance.round(4)
        array([0.0025, 0.01  ])
    """
    values, assets = _checked(returns)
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
    return _factor_model(loadings, specific, assets)


_BY_NAME: dict[str, Callable[..., Estimate]] = dict(
    zip(ESTIMATORS, (sample, ewma, ledoit_wolf, pca), strict=True)
)


@overload
def estimate(
    returns: PandasObject,
    estimator: MatrixEstimatorName = "ledoit-wolf",
    *,
    factored: Literal[False] = False,
) -> DataFrame: ...
@overload
def estimate(
    returns: ArrayLike,
    estimator: MatrixEstimatorName = "ledoit-wolf",
    *,
    factored: Literal[False] = False,
) -> Floats: ...
@overload
def estimate(
    returns: ArrayLike, estimator: Estimator = "ledoit-wolf", *, factored: bool = False
) -> FactorModel | Any: ...
def estimate(
    returns: ArrayLike, estimator: Estimator = "ledoit-wolf", *, factored: bool = False
) -> Estimate:
    """Estimate Σ by any estimator, in a form that `riskbudget.solve` takes.

    Args:
        returns: A row for each date, oldest first, and a column for each asset.
        estimator: "sample", "ewma", "ledoit-wolf" or "pca"; a function of the returns; or a
            scikit-learn covariance estimator, of which a copy is fitted.
        factored: Whether the named estimators give their matrix as a `FactorModel`. It has no
            effect on the others.

    Returns:
        A matrix or a `FactorModel` for one period, with the labels of a DataFrame's columns.

    Raises:
        InputError: The returns are not usable, or the estimator is unknown or gives no covariance.

    Examples:
        >>> returns = [[0.1, 0.0], [-0.1, -0.2], [0.0, 0.2]]
        >>> rb.solve(rb.estimation.estimate(returns, "sample")).weights.round(3)
        array([0.667, 0.333])
    """
    chosen: Any = _named(estimator) if isinstance(estimator, str) else estimator
    if chosen in (sample, ewma, ledoit_wolf):
        return chosen(returns, factored=factored)
    return _run_checked(returns, chosen)


def _named(estimator: str) -> Callable[..., Estimate]:
    name = estimator.lower().replace("_", "-")
    if name not in _BY_NAME:
        raise InputError(
            f"estimator {estimator!r} is not one of {', '.join(_BY_NAME)}."
            + suggestion(estimator, _BY_NAME)
        )
    return _BY_NAME[name]


def _run_checked(returns: object, estimator: Any) -> Estimate:
    """Run an estimator on a checked copy of the returns, and check what it gives."""
    if isinstance(estimator, type) or not (hasattr(estimator, "fit") or callable(estimator)):
        raise InputError(
            "estimator must be a name, a function of the returns, or an instance of a"
            f" scikit-learn covariance estimator, not {estimator!r}."
        )
    values, assets = _checked(returns)
    own = returns.copy() if is_frame(returns) else values.copy()
    if hasattr(estimator, "fit"):
        fitted = copy.deepcopy(estimator)
        fitted.fit(own)
        fitted = getattr(fitted, "best_estimator_", fitted)
        if not hasattr(fitted, "covariance_"):
            raise InputError(f"estimator {estimator!r} has no covariance_ once fitted.")
        cov = fitted.covariance_
    else:
        cov = estimator(own)
    if isinstance(cov, FactorModel) or is_frame(cov):
        return cov
    matrix = as_floats(cov, "The estimator's result")
    if matrix.shape != (assets.count, assets.count):
        raise InputError(
            f"The estimator gave shape {matrix.shape} for {assets.count:,} assets. It must give"
            " a square matrix with a row an asset, or a FactorModel."
        )
    return _labelled(matrix, assets)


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


def _checked(returns: object) -> tuple[Floats, Assets]:
    frame = _numeric(returns) if is_frame(returns) else None
    values = as_floats(returns if frame is None else frame, "returns")
    if values.ndim != 2 or values.shape[1] == 0:
        raise InputError(
            f"returns must have a row a date and a column an asset, but has shape {values.shape}."
        )
    if len(values) < FEWEST_RETURNS:
        raise InputError(f"returns needs at least {FEWEST_RETURNS} dates, but has {len(values)}.")
    assets = Assets(values.shape[1], None if frame is None else frame.columns)
    highest, lowest = values.max(axis=0), values.min(axis=0)
    if not (np.isfinite(highest) & np.isfinite(lowest)).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        date = f"row {row}" if frame is None else str(frame.index[row]).removesuffix(" 00:00:00")
        raise InputError(
            f"returns is {values[row, column]} for {assets.name(column)} at {date}."
            " Drop the dates or the assets that have gaps, as dropna() does."
        )
    if (constant := np.flatnonzero(highest - lowest <= _CONSTANT_SPREAD)).size:
        raise InputError(
            f"returns is constant for {assets.names(constant)}. An asset with no risk cannot"
            " carry a risk budget: leave it out."
        )
    if lowest.min() > 0.0 and _wander(values):
        raise InputError(
            "returns looks like prices: it is above 0 throughout, and each row is near the last."
            " Pass prices.pct_change().dropna()."
        )
    return values, assets


def _numeric(returns: DataFrame) -> DataFrame:
    """The table with NaN for the NA of nullable columns. An error names a column of text."""
    require_unique(returns.columns, "returns")
    for label, dtype in returns.dtypes.items() if returns.dtypes.nunique() > 1 else ():
        if dtype.kind not in "fiu":
            as_floats(returns[label], f"Column {label!r} of returns")
    if all(dtype.kind in "fiu" for dtype in set(returns.dtypes)):
        return returns.astype(np.float64)
    return returns


def _wander(values: Floats) -> bool:
    """Changes have twice the variance of the values for returns, and far less for prices."""
    is_walk = np.diff(values, axis=0).var(axis=0) < 0.5 * values.var(axis=0)
    return bool(len(values) >= _SHORTEST_WALK and is_walk.mean() > 0.75 and values.mean() > 0.5)


def _deviations(values: Floats) -> Floats:
    """A new array D for which D'D is the sample covariance."""
    deviations = values - values.mean(axis=0)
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


def _covariance(root: Floats, specific: Floats, assets: Assets, factored: bool) -> Estimate:
    """root'·root + diag(specific)."""
    if factored:
        return _factor_model(root.T, specific, assets)
    # NumPy computes one triangle of this product and mirrors it, so it is exactly symmetric.
    matrix = root.T @ root
    matrix[np.diag_indices(assets.count)] += specific
    return _labelled(matrix, assets)


def _labelled(matrix: Floats, assets: Assets) -> Floats | DataFrame:
    if assets.labels is None:
        return matrix
    import pandas as pd

    return pd.DataFrame(matrix, index=assets.labels, columns=assets.labels, copy=False)


def _factor_model(loadings: Floats, specific: Floats, assets: Assets) -> FactorModel:
    identity = np.eye(loadings.shape[1])
    if assets.labels is None:
        return FactorModel(loadings, identity, specific)
    import pandas as pd

    return FactorModel(
        pd.DataFrame(loadings, index=assets.labels, copy=False),
        pd.DataFrame(identity),
        assets.label(specific, "specific_variance"),
    )
