"""Reads and checks a covariance that is given as a `FactorModel`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._api.risks.given import GivenRisk, Reading, Request
from riskbudget._api.risks.matrix import check_entries, check_variances, shape_and_rows
from riskbudget._base.checks import as_floats, is_frame, require_unique
from riskbudget._base.errors import InputError
from riskbudget._base.memory import require_memory
from riskbudget._base.types import Floats, Indices
from riskbudget._diagnosis.explanations import indefinite
from riskbudget._inputs.containers import as_matrix, has_labels
from riskbudget._inputs.factor_model import FactorModel, factor_labels
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules import FactorColumns
from riskbudget._kernels import definite
from riskbudget._problem.covariance import FactorCovariance

if TYPE_CHECKING:
    import pandas as pd

# Rows handled at once where a whole temporary would be as large as the loadings.
_BLOCK = 4096


class GivenFactors(GivenRisk):
    """Σ by its loadings, the factors' covariance and the specific variances."""

    def __init__(self, model: FactorModel) -> None:
        loadings = as_matrix(model.loadings, "loadings")
        factor_cov = as_matrix(model.factor_cov, "factor_cov", square=True)
        if (
            loadings is not model.loadings
            and is_frame(loadings)
            and not has_labels(loadings.columns)
        ):
            # Loadings that name no factors are in the order of factor_cov.
            named = is_frame(factor_cov) and len(factor_cov) == loadings.shape[1]
            loadings = loadings.set_axis(factor_cov.index, axis=1) if named else loadings
        self.value = FactorModel(loadings, factor_cov, model.specific_variance)
        self.factors = FactorColumns(self.value)

    def assets(self) -> Assets:
        shape, rows = shape_and_rows(self.value.loadings, "loadings")
        if len(shape) not in (1, 2) or not shape[0]:
            raise InputError(f"loadings must have a row for each asset, but has shape {shape}.")
        return Assets(shape[0], rows)

    def read(self, request: Request) -> Reading:
        risk = _read_factors(self.value, request.assets, request.signs)
        return Reading(risk, request.returns, request.first_iterate(risk.volatilities))

    def among(self, places: Indices) -> FactorModel:
        model, assets = self.value, self.assets()
        specific = assets.vector(model.specific_variance, "specific_variance")[places]
        if is_frame(loadings := model.loadings):
            return FactorModel(loadings.iloc[places], model.factor_cov, specific)
        return FactorModel(as_floats(loadings, "loadings")[places], model.factor_cov, specific)

    def volatility_of(self, assets: Assets) -> Callable[[Floats], float]:
        return _read_factors(self.value, assets, None).volatility


def _read_factors(model: FactorModel, assets: Assets, signs: Floats | None) -> FactorCovariance:
    loadings = as_floats(model.loadings, "loadings")
    if loadings.shape[:1] != (assets.count,):
        raise InputError(
            f"loadings must have a row for each asset, but has shape {loadings.shape}."
        )
    loadings = loadings.reshape(assets.count, -1)
    n, k = loadings.shape
    require_memory(n * (k + 40), "This factor model", "Use fewer factors or assets.")
    if not (loadings.flags.forc and loadings.flags.aligned):
        loadings = loadings.copy()
    labels = factor_labels(model)
    root = _factor_root(model.factor_cov, labels, k)
    specific = assets.vector(model.specific_variance, "specific_variance")
    if specific.min() < 0.0:
        first = int(specific.argmin())
        raise InputError(f"specific_variance is {specific[first]:g} for {assets.name(first)}.")

    scales = root.diagonal() ** 2
    with np.errstate(invalid="ignore"):
        if np.count_nonzero(root) == np.count_nonzero(scales):
            variances = np.einsum("ij,ij,j->i", loadings, loadings, scales)
        else:
            blocks = (loadings[i : i + _BLOCK] @ root for i in range(0, n, _BLOCK))
            variances = np.concatenate([np.einsum("ij,ij->i", block, block) for block in blocks])
    if not np.isfinite(variances).all():
        first = int(np.isfinite(variances).argmin())
        raise InputError(f"loadings has a NaN or an infinite value for {assets.name(first)}.")
    variances += specific
    check_variances(variances, assets)
    names = labels.tolist() if labels is not None and has_labels(labels) else None
    return FactorCovariance(loadings, root, specific, variances, signs, names)


def _factor_order(axis: pd.Index[Any], factors: pd.Index[Any]) -> Indices:
    """The indices that put an axis of factor_cov in the order of the factors."""
    require_unique(axis, "factor_cov")
    positions = Assets(len(factors), factors).positions(axis, "factor_cov")
    if odd := [*axis[positions < 0], *factors.delete(positions[positions >= 0])]:
        raise InputError(f"factor_cov and loadings disagree on the factor {odd[0]!r}.")
    return positions.argsort()


def _factor_root(table: Any, labels: pd.Index[Any] | None, k: int) -> Floats:
    """A matrix with root·root' = factor_cov, in the order of the loadings' columns."""
    if labels is not None and is_frame(table):
        table = table.iloc[_factor_order(table.index, labels), _factor_order(table.columns, labels)]
    matrix = np.atleast_2d(as_floats(table, "factor_cov"))
    if matrix.shape != (k, k):
        raise InputError(
            f"factor_cov must be {k} × {k} to match the loadings, but has shape {matrix.shape}."
        )

    def name(position: int) -> str:
        return f"factor {position if labels is None else labels[position]}"

    variances = matrix.diagonal()
    if not (usable := (variances >= 0.0) & (variances < math.inf)).all():
        first = int(usable.argmin())
        raise InputError(f"factor_cov gives {name(first)} a variance of {variances[first]:g}.")
    if np.count_nonzero(matrix) == np.count_nonzero(variances):
        return np.diag(np.sqrt(variances))
    volatilities = np.sqrt(np.maximum(variances, 1e-30 * (variances.max() or 1.0)))
    check_entries(matrix, volatilities, name, "factor_cov")
    values, vectors = np.linalg.eigh(0.5 * (matrix + matrix.T) / np.outer(*2 * [volatilities]))
    if values[0] < -definite.tolerance(k):
        raise indefinite(vectors[:, 0], values[0], name, "factor_cov")
    return volatilities[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))
