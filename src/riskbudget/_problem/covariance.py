"""Σ as the solvers use it: products and sweeps, on a dense matrix or on factors.

Solvers work on magnitudes, so both kinds stand for S·Σ·S with S = diag(signs).
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Hashable
from functools import lru_cache
from typing import ClassVar

import numpy as np

from riskbudget._base import threads
from riskbudget._base.memory import require_memory
from riskbudget._base.types import Floats, Indices
from riskbudget._kernels.coordinate import Coordinates, blocked_sweep, dense_sweep, factor_sweep
from riskbudget._kernels.products import dot, probed_product, symmetric_product, worst_skew
from riskbudget._problem.risk_model import FactorParts, RiskModel, Tangent
from riskbudget._problem.rough import RoughCopy
from riskbudget._problem.thin import SHARED_FROM, ThinMatrix, read_only

# A product is kept from the check of symmetry only if it is as exact as one from a triangle.
_NO_SKEW = 1e-15

# Σ⁻¹ is found through the specific variances, so each counts as at least this share of the whole.
_LEAST_SPECIFIC = 1e-9

# Rows handled at once where a whole temporary would be as large as the loadings.
_BLOCK = 4096


@lru_cache(maxsize=4)
def irregular(n: int) -> Floats:
    """Numbers between 1 and 3, against which no pattern of errors cancels."""
    return 2.0 + np.sin(np.arange(n, dtype=np.float64) ** 2)


class Covariance(RiskModel):
    """The risk as volatility, σ(x) = √(x'Σx)."""

    is_quadratic = True

    #: Whether Σ is held as a matrix, so that `as_matrix` costs nothing.
    is_dense: ClassVar[bool] = False

    def __init__(self, variances: Floats, specific: Floats, signs: Floats | None) -> None:
        super().__init__(np.sqrt(variances), signs)
        self.variances = variances
        #: The part of the diagonal that is known to be the asset's own.
        self.specific = specific
        self._last: tuple[bytes, Floats] | None = None
        self._lasting: list[tuple[Floats, tuple[Floats, float]]] = []

    @property
    def ceilings(self) -> Floats:
        return self.volatilities

    def times(self, x: Floats) -> Floats:
        """The product Σx, as a new array. Asking twice in a row costs one product."""
        key = x.tobytes()
        if self._last is None or self._last[0] != key:
            self._last = key, self.common_times(x) + self.specific * x
        return self._last[1].copy()

    def tangent(self, x: Floats) -> Tangent:
        volatility = self.volatility(x)
        return Tangent(x, volatility, self.times(x) / (volatility or math.inf))

    def volatility(self, x: Floats) -> float:
        return math.sqrt(max(dot(x, self.times(x)), 0.0))

    def active_moments(self, x: Floats, benchmark: Floats) -> tuple[float, float, float]:
        image, active = self.lasting(benchmark)[0], x - benchmark
        return dot(active, self.times(x) - image), dot(active, image), dot(benchmark, image)

    def as_covariance(self) -> Covariance:
        return self

    def lasting(self, weights: Floats) -> tuple[Floats, float]:
        """Σw and the undiversified volatility of a benchmark w. They are computed only once."""
        for known, figures in self._lasting:
            if known is weights or np.array_equal(known, weights):
                return figures
        product = self.specific * weights
        if np.count_nonzero(weights):
            product += self.common_times(weights)
        figures = product, dot(self.volatilities, np.abs(weights))
        self._lasting.append((weights, figures))
        return figures

    def common_times(self, x: Floats) -> Floats:
        """The product (Σ − diag(specific))·x."""
        self.products += 1
        if self._signed:
            return self.signs * self._common_times(self.signs * x)
        return self._common_times(x)

    @abstractmethod
    def _common_times(self, x: Floats) -> Floats: ...

    def rough_copy(self) -> RoughCopy | None:
        """A new copy of Σ whose products are quicker, or None where there is none to be had."""
        return None

    @abstractmethod
    def sweep(self, terms: Coordinates, c: float, x: Floats, product: Floats) -> None:
        """One cycle of coordinate descent, which updates x and product = Σx."""

    @property
    @abstractmethod
    def rank(self) -> int:
        """A bound on the rank of Σ − diag(specific)."""

    @abstractmethod
    def write_factors(self, out: Floats) -> None:
        """Set the `rank` rows of out to an F' with FF' = Σ − diag(specific)."""

    @abstractmethod
    def as_matrix(self) -> Floats:
        """Σ as the user stated it, without the signs."""


class DenseCovariance(Covariance):
    """A C-ordered matrix, of which products read the lower triangle. It is never changed."""

    is_dense = True

    def __init__(self, matrix: Floats, signs: Floats | None = None) -> None:
        n = len(matrix)
        super().__init__(matrix.diagonal().copy(), np.zeros(n), signs)
        self.matrix = read_only(matrix)
        # Reading a large matrix takes longer than computing with it.
        self._is_large = n * n // 2 >= SHARED_FROM
        slices = threads.SLICES if self._is_large else 1
        self._cuts = [8 * round(n / 8 * math.sqrt(i / slices)) for i in range(slices)] + [n]

    @property
    def rank(self) -> int:
        return len(self.matrix)

    @property
    def entries(self) -> int:
        return self.matrix.size

    def _common_times(self, x: Floats) -> Floats:
        cuts = self._cuts
        if not self._is_large:
            product = np.empty(len(x))
            symmetric_product(self.matrix, x, 0, len(x), product)
            return product
        parts = np.empty((len(cuts) - 1, len(x)))
        threads.share(
            lambda i: symmetric_product(self.matrix, x, cuts[i], cuts[i + 1], parts[i]), len(parts)
        )
        return parts.sum(axis=0)

    def rough_copy(self) -> RoughCopy | None:
        if self._is_large and RoughCopy.fits(self.matrix):
            return RoughCopy(self.matrix, self.signs * self.volatilities, self._cuts)
        return None

    def skew(self, x: Floats) -> float:
        """An asset's worst mean asymmetry, in units of correlation; infinite if Σ is not finite.

        The same read of Σ gives Σx, which is kept for `times`.
        """
        n, slices = len(x), len(self._cuts) - 1
        probe = irregular(n) / self.volatilities
        signed, product, skews = self._sign(x), np.empty(n), np.zeros((slices, n))
        threads.share(
            lambda i: probed_product(
                self.matrix,
                signed,
                probe,
                i * n // slices,
                (i + 1) * n // slices,
                product,
                skews[i],
            ),
            slices,
        )
        self.products += 1
        with np.errstate(invalid="ignore"):
            skew = worst_skew(skews.sum(axis=0), self.volatilities)
        if skew <= _NO_SKEW:
            self._last = x.tobytes(), self._sign(product)
        return skew

    def sweep(self, terms: Coordinates, c: float, x: Floats, product: Floats) -> None:
        self.sweeps += 1
        variance = dot(x, product)
        signed = self._sign(product)
        sweep = blocked_sweep if self._is_large else dense_sweep
        sweep(self.matrix, self.signs, terms, c, variance, x, signed, np.empty(len(x)))
        if self._signed:
            np.multiply(self.signs, signed, out=product)

    def write_factors(self, out: Floats) -> None:
        require_memory(4 * self.matrix.size, "Factorising cov")
        scale = self.signs * self.volatilities
        correlation = self.matrix / np.outer(self.volatilities, self.volatilities)
        values, vectors = np.linalg.eigh(correlation)
        out[:] = np.sqrt(np.maximum(values, 0.0))[:, None] * vectors.T * scale

    def as_matrix(self) -> Floats:
        return self.matrix


class FactorCovariance(Covariance):
    """Σ = L·root·root'·L' + diag(specific), where the loadings L are the user's own array."""

    def __init__(
        self,
        loadings: Floats,
        root: Floats,
        specific: Floats,
        variances: Floats,
        signs: Floats | None = None,
        labels: list[Hashable] | None = None,
    ) -> None:
        super().__init__(variances, specific, signs)
        self._labels = labels
        self._loadings, self._root = ThinMatrix(loadings), ThinMatrix(root)
        self._whitened: Floats | None = None

    @property
    def rank(self) -> int:
        return self._root.matrix.shape[1]

    @property
    def entries(self) -> int:
        return 2 * self._loadings.matrix.size

    def by_factor(self, x: Floats) -> FactorParts:
        return FactorParts(self._labels, *self._exposures(self._sign(x)), dot(self.specific * x, x))

    def precisions(self, places: Indices) -> Floats:
        """B'Σ⁻¹B for the loadings B of these factors. Its inverse is the M of e'Me."""
        loadings, root = self._loadings.matrix, self._root.matrix
        specific = np.maximum(self.specific, _LEAST_SPECIFIC * self.variances)
        gram = np.zeros((len(root), len(root)))
        for first in range(0, len(loadings), _BLOCK):
            block = loadings[first : first + _BLOCK] / np.sqrt(specific[first:][:_BLOCK, None])
            gram += block.T @ block
        whole = np.linalg.solve(np.eye(len(root)) + gram @ root @ root.T, gram)
        return np.asarray(whole[np.ix_(places, places)], np.float64)

    def _exposures(self, weights: Floats) -> tuple[Floats, Floats]:
        exposures = self._loadings.times(weights, transposed=True)
        return exposures, self._root.times(self._root.times(exposures, transposed=True))

    def _common_times(self, x: Floats) -> Floats:
        return self._loadings.times(self._exposures(x)[1])

    def sweep(self, terms: Coordinates, c: float, x: Floats, product: Floats) -> None:
        self.sweeps += 1
        if self._whitened is None:
            self._whitened = np.ascontiguousarray(self._loadings.matrix @ self._root.matrix)
        exposures = self._sign(x) @ self._whitened
        variance = dot(x, product)
        factor_sweep(self._whitened, self.specific, self.signs, terms, c, variance, x, exposures)
        product[:] = self._sign(self._whitened @ exposures) + self.specific * x

    def write_factors(self, out: Floats) -> None:
        np.matmul(self._root.matrix.T, self._loadings.matrix.T, out=out)
        if self._signed:
            out *= self.signs

    def as_matrix(self) -> Floats:
        factors = self._root.matrix.T @ self._loadings.matrix.T
        return factors.T @ factors + np.diag(self.specific)
