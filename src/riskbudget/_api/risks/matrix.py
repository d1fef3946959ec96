"""Reads and checks a covariance that is given as a matrix."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._api.risks.given import GivenRisk, Reading, Request
from riskbudget._base.checks import as_floats, is_frame, is_series, require_unique
from riskbudget._base.errors import InputError, Message, subject
from riskbudget._base.memory import always_fits, require_memory
from riskbudget._base.reductions import greatest, least
from riskbudget._base.types import ROUNDING, Floats, Indices
from riskbudget._diagnosis.explanations import indefinite
from riskbudget._inputs.containers import as_matrix
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.sparse import is_sparse
from riskbudget._kernels import definite
from riskbudget._kernels.unlimited import EXTREME_VARIANCE, SYMMETRIC
from riskbudget._problem.covariance import DenseCovariance

if TYPE_CHECKING:
    import pandas as pd

# Past this size a factorisation costs far more than the solve.
_FULL_CHECK_UP_TO = 512

# Rows handled at once where a whole temporary would be as large as the input.
_BLOCK = 64


class GivenMatrix(GivenRisk):
    """Σ as an array or a DataFrame."""

    is_matrix = True

    def __init__(self, cov: object) -> None:
        self.value = as_matrix(cov, "cov", square=True)

    def assets(self) -> Assets:
        table = self.value
        shape, rows = shape_and_rows(table, "cov")
        if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
            raise InputError(
                Message(subject("cov"), f" must be a square matrix, but has shape {shape}.")
            )
        assets = Assets(shape[0], rows)
        if (
            rows is not None
            and (rows.dtype.kind == "i") != (table.columns.dtype.kind == "i")
            and assets.positions(table.columns, "cov's header").min() < 0
        ):
            raise InputError(
                Message(
                    subject("cov"),
                    f" must have the same labels down and across, but starts with {rows[0]!r}"
                    f" and {table.columns[0]!r}. With pandas.read_csv, pass index_col=0.",
                )
            )
        return assets

    def read(self, request: Request) -> Reading:
        """Σ must be finite and symmetric, and definite where checking that is cheap or asked for.

        The check reads Σ once, and yields the solver's first product, Σ·start, on the way.
        """
        assets = request.assets
        matrix = read_matrix(self.value, assets)
        check_variances(matrix.diagonal(), assets)
        risk = DenseCovariance(matrix, request.signs)
        start, is_small = (
            request.first_iterate(risk.volatilities),
            assets.count <= _FULL_CHECK_UP_TO,
        )
        if not risk.skew(start) <= SYMMETRIC:
            check_entries(risk.matrix, risk.volatilities, assets.name, "cov")
            if is_small:
                risk = DenseCovariance(0.5 * (risk.matrix + risk.matrix.T), risk.signs)
        if is_small if request.check_definite is None else request.check_definite:
            _check_definite(risk, assets)
        return Reading(risk, request.returns, start)

    def among(self, places: Indices) -> Floats:
        return read_matrix(self.value, self.assets())[np.ix_(places, places)]

    def volatility_of(self, assets: Assets) -> Callable[[Floats], float]:
        matrix = read_matrix(self.value, assets)
        return lambda x: math.sqrt(max(x.dot(matrix.dot(x)), 0.0))


def shape_and_rows(table: Any, argument: str) -> tuple[tuple[int, ...], pd.Index[Any] | None]:
    """A dense table's shape, and the labels of its rows if it has any."""
    if isinstance(table, np.ndarray):
        return table.shape, None
    if is_frame(table) or is_series(table):
        require_unique(table.index, argument)
        return table.shape, table.index.view()
    if is_sparse(table) or hasattr(table, "toarray"):
        raise InputError(
            Message(subject(argument), " is sparse: pass a dense array, or a FactorModel.")
        )
    return as_floats(table, argument).shape, None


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


def check_variances(variances: Floats, assets: Assets) -> None:
    """Refuse a variance that is not above 0, or is too extreme to compute with."""
    if least(variances) > 1.0 / EXTREME_VARIANCE and greatest(variances) < EXTREME_VARIANCE:
        return
    usable = (variances > 0.0) & (variances < math.inf)
    if usable.all():
        first = int(np.abs(np.log(variances)).argmax())
        raise InputError(
            Message(
                subject("cov"),
                f" gives {assets.name(first)} a variance of {variances[first]:g}, too extreme to"
                " compute with. Rescale it: its units do not change the weights.",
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


def check_entries(
    matrix: Floats, volatilities: Floats, name: Callable[[int], str], argument: str
) -> None:
    """Refuse a matrix that is not finite, or not symmetric to within a saved file's rounding."""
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
