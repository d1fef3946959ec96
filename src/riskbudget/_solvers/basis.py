"""A factor model of Σ that grows by one factor for each product with Σ.

With V the steps taken so far, scaled so that V'ΣV = I, the factors F = ΣV give FF' ⪯ Σ, exact on
every one of those steps. A known specific variance is kept apart, and Σ here is the rest.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.memory import available_bytes
from riskbudget._base.types import ROUNDING, Floats
from riskbudget._kernels.gram_schmidt import add_factor, orthogonalise
from riskbudget._problem.problem import Problem
from riskbudget._problem.rough import RoughCopy
from riskbudget._solvers.failures import Indefinite

#: Σ is factorised at once up to this rank.
FEW_FACTORS = 32

#: A model's diagonal is this share of the variance that the factors leave. With all of it, steps
#: are too short, since most of that variance is shared and the next factors will explain it.
PROXIMAL_SHARE = 0.3

# A basis of k factors has cost about n·k³ to grow, and the exact factors would cost about 4·n·rank²
# to solve on. So at k = rank to this power, switching wastes only a part of what it then spends.
# It is never made before the basis has so many factors.
_BREAK_EVEN_POWER, _MANY_FACTORS = 2 / 3, 48

# Room for the factors of most solves.
_FIRST_CAPACITY = 32

# Exact factors need about this many arrays of their size: to find them, or for the dual's Hessian.
_COPIES = 6


class Basis:
    """The `size` factors, stored in `columns` after the `spare_rows` that a `BarrierQP` uses."""

    def __init__(self, problem: Problem, spare_rows: int) -> None:
        self._problem, self._covariance = problem, problem.covariance
        self._first = spare_rows
        capacity = min(_FIRST_CAPACITY, self._covariance.rank) + 1
        self._vectors = np.empty((capacity, problem.count))
        self.columns = np.empty((spare_rows + capacity, problem.count))
        self.is_exact = False
        self.size = 0
        #: diag(Σ − FF')
        self.unexplained = self._covariance.variances - self._covariance.specific
        #: The copy of Σ that gives the new factors, while it can be trusted with them.
        self.rough: RoughCopy | None = None

    @property
    def has_paid_for_exact(self) -> bool:
        """Whether growing it has cost a fair part of what the exact factors will."""
        rank = self._covariance.rank
        return self.size >= min(max(_MANY_FACTORS, rank**_BREAK_EVEN_POWER), rank)

    def exact_fits(self) -> bool:
        """Whether there is memory for the exact factors, and to solve on them."""
        rank = self._covariance.rank
        return 8 * rank * (self._problem.count + _COPIES * rank) < available_bytes()

    def make_exact(self) -> None:
        """Replace the factors by all of Σ's."""
        self.size, self.is_exact, self.rough = self._covariance.rank, True, None
        self._vectors = np.empty((0, 0))
        self.columns = np.empty((self._first + self.size, self._problem.count))
        self._covariance.write_factors(self.columns[self._first :])
        self.unexplained = np.zeros(len(self.unexplained))

    def extend(self, step: Floats, product: Floats, image: Floats | None = None) -> float:
        """Add Σ·step to the product, and return the step's exposure to the factor that it adds.

        `image` is (Σ − diag(specific))·step, where the basis is empty and that is known already.
        """
        covariance = self._covariance
        if self.size == len(self._vectors):
            self._make_room()
        size, factors = self.size, self.columns[self._first :]
        vector, exposures = self._vectors[size], np.zeros(size)
        vector[:] = step
        orthogonalise(self._vectors, factors, vector, exposures, np.empty(size))
        factors[size] = self._image(vector) if image is None else image
        product += covariance.specific * step
        share, exposure = add_factor(
            factors,
            exposures,
            vector,
            factors[size],
            covariance.variances,
            self.unexplained,
            product,
        )
        if share < -ROUNDING / math.sqrt(len(step)):
            raise Indefinite(vector * covariance.volatilities, share)
        self.size += exposure > 0.0
        return exposure

    def _image(self, vector: Floats) -> Floats:
        """The vector's product with Σ. A hedge too close for the rough copy ends its use."""
        if self.rough is not None:
            self._covariance.products += 1
            if self.rough.resolves(vector, image := self.rough.times(vector)):
                return image
            self.rough = None
        return self._covariance.common_times(vector)

    def _make_room(self) -> None:
        # One array at a time, and by half, to keep the peak low.
        self._vectors = _with_spare_rows(self._vectors, self.size // 2 + 1)
        self.columns = _with_spare_rows(self.columns, self.size // 2 + 1)


def _with_spare_rows(rows: Floats, spare: int) -> Floats:
    grown = np.empty((len(rows) + spare, rows.shape[1]))
    grown[: len(rows)] = rows
    return grown
