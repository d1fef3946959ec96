"""The functions of `riskbudget.estimation`, which the backtest and the command line call too."""

from __future__ import annotations

import copy
import math
import numbers
from statistics import NormalDist
from typing import Any

import numpy as np

from riskbudget._base.calendar import FEWEST_RETURNS
from riskbudget._base.checks import as_floats, as_number, is_frame, require_unique
from riskbudget._base.errors import InputError
from riskbudget._base.text import suggestion
from riskbudget._base.types import EPSILON, ESTIMATORS, Floats, Values
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.labels import Assets

#: Fewer dates than this can look like prices by chance.
_SHORTEST_WALK = 30

#: Returns of prices that grow at a fixed rate differ by a few roundings of 1 + r.
_CONSTANT_SPREAD = 16 * EPSILON


def sample(returns: Values, *, factored: bool = False) -> Values:
    """The sample covariance, with T − 1 in the denominator.

    `factored=True` gives the same matrix as a `FactorModel` with a factor a date.
    """
    values, assets = _checked(returns)
    return _covariance(_deviations(values), np.zeros(assets.count), assets, factored)


def ewma(returns: Values, halflife: float = 63, *, factored: bool = False) -> Values:
    """The covariance with a date's weight halved for every `halflife` rows that follow it.

    It is taken about the weighted mean and corrected for bias, as pandas' `ewm().cov()` is.
    `factored=True` gives the same matrix as a `FactorModel` with a factor a date.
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


def ledoit_wolf(returns: Values, *, factored: bool = False) -> Values:
    """The sample covariance with its correlations shrunk towards zero (Ledoit and Wolf, 2004).

    Every asset keeps its sample variance. `factored=True` gives the same matrix as a
    `FactorModel` with a factor a date, which is far cheaper with fewer dates than assets.
    """
    values, assets = _checked(returns)
    root = _deviations(values)
    variances = np.einsum("ti,ti->i", root, root)
    intensity = _shrinkage_intensity(root / np.sqrt(variances))
    root *= math.sqrt(1 - intensity)
    return _covariance(root, intensity * variances, assets, factored)


def pca(returns: Values, factors: int | None = None) -> FactorModel:
    """A model whose factors are the leading principal components of the correlations.

    Every asset keeps its sample variance. By default the factors are those that stand out from
    noise: eigenvalues above the Marchenko-Pastur edge (1 + √(n/T))², and at least one.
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


_BY_NAME: dict[str, Any] = dict(zip(ESTIMATORS, (sample, ewma, ledoit_wolf, pca), strict=True))


def estimate(returns: Values, estimator: Any = "ledoit-wolf", *, factored: bool = False) -> Values:
    """The covariance of `returns`, in a form that `riskbudget.solve` takes.

    Args:
        returns: A row a date and a column an asset.
        estimator: "sample", "ewma", "ledoit-wolf" or "pca"; a function of the returns; or a
            scikit-learn covariance estimator, of which a copy is fitted.
        factored: Have the named estimators give their matrix as a `FactorModel`. It has no effect
            on the others.
    """
    if isinstance(estimator, str):
        name = estimator.lower().replace("_", "-")
        if name not in _BY_NAME:
            raise InputError(
                f"estimator {estimator!r} is not one of {', '.join(_BY_NAME)}."
                + suggestion(estimator, _BY_NAME)
            )
        estimator = _BY_NAME[name]
    if estimator in (sample, ewma, ledoit_wolf):
        return estimator(returns, factored=factored)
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
    """The c for which c·σ(x) − π'x is the Gaussian value-at-risk: Φ⁻¹(confidence)."""
    return NormalDist().inv_cdf(_confidence(confidence))


def expected_shortfall_c(confidence: float) -> float:
    """The c for which c·σ(x) − π'x is the Gaussian expected shortfall: φ(Φ⁻¹(α))/(1 − α)."""
    level, normal = _confidence(confidence), NormalDist()
    return normal.pdf(normal.inv_cdf(level)) / (1 - level)


def _confidence(confidence: float) -> float:
    level = as_number(confidence, "confidence")
    if not 0.5 < level < 1:
        raise InputError(f"confidence must be between 0.5 and 1, such as 0.99, not {level:g}.")
    return level


def _checked(returns: Values) -> tuple[Floats, Assets]:
    labelled = is_frame(returns)
    if labelled:
        require_unique(returns.columns, "returns")
        for label, dtype in returns.dtypes.items() if returns.dtypes.nunique() > 1 else ():
            if dtype.kind not in "fiu":
                as_floats(returns[label], f"Column {label!r} of returns")
        if all(dtype.kind in "fiu" for dtype in set(returns.dtypes)):
            returns = returns.astype(np.float64)  # Nullable columns: NA becomes NaN.
    values = as_floats(returns, "returns")
    if values.ndim != 2 or values.shape[1] == 0:
        raise InputError(
            f"returns must have a row a date and a column an asset, but has shape {values.shape}."
        )
    if len(values) < FEWEST_RETURNS:
        raise InputError(f"returns needs at least {FEWEST_RETURNS} dates, but has {len(values)}.")
    assets = Assets(values.shape[1], returns.columns if labelled else None)
    highest, lowest = values.max(axis=0), values.min(axis=0)
    if not (np.isfinite(highest) & np.isfinite(lowest)).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        date = str(returns.index[row]).removesuffix(" 00:00:00") if labelled else f"row {row}"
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


def _covariance(root: Floats, specific: Floats, assets: Assets, factored: bool) -> Values:
    """root'·root + diag(specific)."""
    if factored:
        return _factor_model(root.T, specific, assets)
    # NumPy computes one triangle of this product and mirrors it, so it is exactly symmetric.
    matrix = root.T @ root
    matrix[np.diag_indices(assets.count)] += specific
    return _labelled(matrix, assets)


def _labelled(matrix: Floats, assets: Assets) -> Values:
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
