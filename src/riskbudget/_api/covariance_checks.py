"""Reads and checks the user's `cov`: an array, a DataFrame or a FactorModel."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._api.scenario_checks import ShapedScenarios
from riskbudget._base.checks import as_floats, is_frame, is_series, require_unique
from riskbudget._base.errors import InputError, Message, subject
from riskbudget._base.memory import always_fits, require_memory
from riskbudget._base.reductions import greatest, least
from riskbudget._base.types import ROUNDING, Floats, Indices
from riskbudget._diagnosis.explanations import indefinite
from riskbudget._inputs.containers import as_matrix, has_labels
from riskbudget._inputs.factor_model import FactorModel, factor_labels
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._inputs.sparse import is_sparse
from riskbudget._kernels import definite
from riskbudget._kernels.unlimited import EXTREME_VARIANCE, SYMMETRIC
from riskbudget._problem.covariance import Covariance, DenseCovariance, FactorCovariance

if TYPE_CHECKING:
    import pandas as pd

# Past this size a factorisation costs far more than the solve.
_FULL_CHECK_UP_TO = 512

# Rows handled at once where a whole temporary would be as large as the input.
_BLOCK = 64
_FACTOR_BLOCK = 4096


def in_pandas(cov: object) -> Any:
    """cov with its labels, if any, in pandas' containers. Scenarios become `ShapedScenarios`."""
    if isinstance(cov, Scenarios):
        return ShapedScenarios.of(cov)
    if not isinstance(cov, FactorModel):
        return as_matrix(cov, "cov", square=True)
    loadings = as_matrix(cov.loadings, "loadings")
    factor_cov = as_matrix(cov.factor_cov, "factor_cov", square=True)
    if loadings is not cov.loadings and is_frame(loadings) and not has_labels(loadings.columns):
        # Loadings that name no factors are in the order of factor_cov.
        named = is_frame(factor_cov) and len(factor_cov) == loadings.shape[1]
        loadings = loadings.set_axis(factor_cov.index, axis=1) if named else loadings
    return FactorModel(loadings, factor_cov, cov.specific_variance)


def assets_of(cov: Any) -> Assets:
    """The universe that cov describes, as `in_pandas` leaves it."""
    if isinstance(cov, ShapedScenarios):
        return cov.returns.assets
    factored = isinstance(cov, FactorModel)
    table, argument = (cov.loadings, "loadings") if factored else (cov, "cov")
    is_array = isinstance(table, np.ndarray)
    is_pandas = not is_array and (is_frame(table) or is_series(table))
    if is_array or is_pandas:
        shape = table.shape
    elif is_sparse(table) or hasattr(table, "toarray"):
        raise InputError(
            Message(subject(argument), " is sparse: pass a dense array, or a FactorModel.")
        )
    else:
        shape = as_floats(table, argument).shape
    if factored and (len(shape) not in (1, 2) or not shape[0]):
        raise InputError(f"loadings must have a row for each asset, but has shape {shape}.")
    if not factored and (len(shape) != 2 or shape[0] != shape[1] or not shape[0]):
        raise InputError(
            Message(subject("cov"), f" must be a square matrix, but has shape {shape}.")
        )
    if not is_pandas:
        return Assets(shape[0])
    require_unique(table.index, argument)
    assets = Assets(shape[0], table.index.view())
    if (
        not factored
        and (table.index.dtype.kind == "i") != (table.columns.dtype.kind == "i")
        and assets.positions(table.columns, "cov's header").min() < 0
    ):
        raise InputError(
            Message(
                subject("cov"),
                f" must have the same labels down and across, but starts with {table.index[0]!r}"
                f" and {table.columns[0]!r}. With pandas.read_csv, pass index_col=0.",
            )
        )
    return assets


def read_covariance(cov: Any, assets: Assets, signs: Floats | None = None) -> Covariance:
    """Σ, as `in_pandas` leaves it, with its diagonal checked. `check_covariance` does the rest."""
    if isinstance(cov, FactorModel):
        return _read_factors(cov, assets, signs)
    matrix = read_matrix(cov, assets)
    _check_variances(matrix.diagonal(), assets)
    return DenseCovariance(matrix, signs)


def check_covariance(
    covariance: Covariance, assets: Assets, start: Floats, check_definite: bool | None
) -> Covariance:
    """Σ once it is known to be finite and symmetric, and definite where that is cheap or asked.

    The check reads Σ once, and yields the solver's first product, Σ·start, on the way.
    """
    if not isinstance(covariance, DenseCovariance):
        return covariance
    small = assets.count <= _FULL_CHECK_UP_TO
    if not covariance.skew(start) <= SYMMETRIC:
        matrix = covariance.matrix
        _check_entries(matrix, covariance.volatilities, assets.name, "cov")
        if small:
            covariance = DenseCovariance(0.5 * (matrix + matrix.T), covariance.signs)
    if small if check_definite is None else check_definite:
        _check_definite(covariance, assets)
    return covariance


def read_matrix(table: Any, assets: Assets) -> Floats:
    """The matrix in C order, its entries unchecked. One of float64 is not copied."""
    n = assets.count
    is_shuffled = is_frame(table) and not assets.has_order_of(table.columns)
    if not always_fits(n * n) and (is_shuffled or _needs_a_copy(table)):
        require_memory(n * n, "A float64 copy of cov")
    if is_shuffled:
        table = table.iloc[:, assets.order(table.columns, "cov's header")]
    matrix = as_floats(table, "cov")
    if matrix.shape != (n, n):
        raise InputError(Message(subject("cov"), f" must be {n} × {n}, not {matrix.shape}."))
    flags = matrix.flags
    if not (flags.forc and flags.aligned):
        return matrix.copy()
    return matrix if flags.c_contiguous else matrix.T


def _needs_a_copy(table: object) -> bool:
    if is_frame(table):
        return table.iloc[:2].to_numpy().dtype != np.float64
    return isinstance(table, np.ndarray) and not (table.dtype == np.float64 and table.flags.forc)


def _check_variances(variances: Floats, assets: Assets) -> None:
    if least(variances) > 1.0 / EXTREME_VARIANCE and greatest(variances) < EXTREME_VARIANCE:
        return
    usable = (variances > 0.0) & (variances < math.inf)
    if usable.all():
        first = int(np.abs(np.log(variances)).argmax())
        raise InputError(
            Message(
                subject("cov"),
                f" gives {assets.name(first)} a variance of {variances[first]:g}, too extreme to"
                " compute with. Rescale cov: its units do not change the weights.",
            )
        )
    first = int(usable.argmin())
    value = "NaN" if math.isnan(variances[first]) else f"{variances[first]:g}"
    raise InputError(
        Message(
            subject("cov"),
            f" gives {assets.name(first)} a variance of {value}. Every variance must be above 0"
            " and finite: leave out cash, and assets with constant or missing prices.",
        )
    )


def _check_entries(
    matrix: Floats, volatilities: Floats, name: Callable[[int], str], argument: str
) -> None:
    for first in range(0, len(matrix), _BLOCK):
        rows = slice(first, first + _BLOCK)
        with np.errstate(invalid="ignore"):
            gap = np.abs(matrix[rows] - matrix[:, rows].T)
        wrong = ~(gap <= ROUNDING * np.outer(volatilities[rows], volatilities))
        if wrong.any():
            row, j = divmod(int(wrong.argmax()), len(matrix))
            i = first + row
            pair, one, other = f"{name(i)} and {name(j)}", matrix[i, j], matrix[j, i]
            if not (math.isfinite(one) and math.isfinite(other)):
                kind = "NaN" if math.isnan(one) or math.isnan(other) else "infinite"
                raise InputError(
                    Message(
                        subject(argument), f" is {kind} for {pair}. Every entry must be finite."
                    )
                )
            raise InputError(
                Message(
                    subject(argument),
                    f" is not symmetric: it has both {one:.8g} and {other:.8g} for {pair}.",
                )
            )


def _check_definite(covariance: DenseCovariance, assets: Assets) -> None:
    matrix, volatilities, n = covariance.matrix, covariance.volatilities, assets.count
    require_memory(3 * n * n, "Checking that cov is positive semi-definite")
    if not _has_factor(matrix, volatilities, tolerance := definite.tolerance(n)):
        values, vectors = np.linalg.eigh(matrix / np.outer(volatilities, volatilities))
        # A factorisation can also fail by its own rounding.
        if values[0] < -tolerance:
            raise indefinite(vectors[:, 0], values[0], assets.name)


def _has_factor(matrix: Floats, volatilities: Floats, shift: float) -> bool:
    n = len(matrix)
    if n <= _FULL_CHECK_UP_TO:
        return definite.is_definite(matrix, 1.0 / volatilities, shift, definite.blank_factor(n))
    shifted = matrix.copy()
    shifted.reshape(-1)[:: n + 1] *= 1.0 + shift
    try:
        np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return False
    return True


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
            blocks = (loadings[i : i + _FACTOR_BLOCK] @ root for i in range(0, n, _FACTOR_BLOCK))
            variances = np.concatenate([np.einsum("ij,ij->i", block, block) for block in blocks])
    if not np.isfinite(variances).all():
        first = int(np.isfinite(variances).argmin())
        raise InputError(f"loadings has a NaN or an infinite value for {assets.name(first)}.")
    variances += specific
    _check_variances(variances, assets)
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
    _check_entries(matrix, volatilities, name, "factor_cov")
    values, vectors = np.linalg.eigh(0.5 * (matrix + matrix.T) / np.outer(*2 * [volatilities]))
    if values[0] < -definite.tolerance(k):
        raise indefinite(vectors[:, 0], values[0], name, "factor_cov")
    return volatilities[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))
