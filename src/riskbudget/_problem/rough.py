"""A copy of a large Σ in float32, whose products take under half the time.

It holds correlations, and scales each vector to at most 1, so no units of Σ can overflow it. Its
products only steer a solve: the certificate never sees one.
"""

from __future__ import annotations

import numpy as np

from riskbudget._base import threads
from riskbudget._base.memory import always_fits, available_bytes
from riskbudget._base.reductions import norm
from riskbudget._base.types import Floats
from riskbudget._kernels.products import dot
from riskbudget._kernels.rough import NEGLIGIBLE, pack_triangle, packed_product
from riskbudget._problem.thin import read_only

# Rounding moves an eigenvalue of the correlations by up to about 1e-6. A portfolio's variance is
# trusted down to this share of what it would be if its assets were uncorrelated.
_LEAST_SHARE = 1e-3

# The copy is a luxury, so it may take only this share of the free memory.
_MEMORY_SHARE = 0.5


class RoughCopy:
    """The lower triangle of S·Σ·S, in a quarter of Σ's memory. Threads share it at the `cuts`."""

    def __init__(self, matrix: Floats, signed_volatilities: Floats, cuts: list[int]) -> None:
        matrix, n, inverse = read_only(matrix), len(matrix), 1.0 / signed_volatilities
        self._volatilities, self._cuts = np.abs(signed_volatilities), cuts
        self._packed = packed = np.empty(n * (n + 1) // 2, np.float32)
        threads.share(
            lambda i: pack_triangle(matrix, inverse, cuts[i], cuts[i + 1], packed), len(cuts) - 1
        )

    @staticmethod
    def fits(matrix: Floats) -> bool:
        return always_fits(matrix.size / 4) or matrix.nbytes / 4 < _MEMORY_SHARE * available_bytes()

    def times(self, x: Floats) -> Floats:
        """The product Σx, to about seven digits of its undiversified size."""
        risks, cuts = self._volatilities * x, self._cuts
        risks /= (largest := norm(risks, np.inf) or 1.0)
        single = np.where(np.abs(risks) > NEGLIGIBLE, risks, 0.0).astype(np.float32)
        parts = np.zeros((len(cuts) - 1, len(x)), np.float32)
        threads.share(
            lambda i: packed_product(self._packed, single, cuts[i], cuts[i + 1], parts[i]),
            len(parts),
        )
        return largest * self._volatilities * parts.sum(axis=0)

    def resolves(self, x: Floats, product: Floats) -> bool:
        """Whether x is so far from a perfect hedge that a rough product = Σx gives its variance."""
        risks = self._volatilities * x
        return dot(x, product) > _LEAST_SHARE * dot(risks, risks)
