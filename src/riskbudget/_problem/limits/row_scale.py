"""The unit in which each linear limit is solved and checked."""

from __future__ import annotations

import numpy as np

from riskbudget._base.reductions import greatest, least
from riskbudget._base.types import Floats, Indices

# A row is rescaled once its largest coefficient is this many times both its smallest, and the terms
# that it can have where it binds.
_WIDE = 1e6

# HiGHS refuses coefficients not much larger than this.
_LARGEST = 1e13


def row_scales(starts: Indices, values: Floats, lower: Floats, upper: Floats) -> Floats:
    """A row's scale is its largest coefficient, unless that dwarfs all that counts.

    In 3e12·x₀ + 1000·x₁ ≥ 500, x₀ is next to 0 wherever the limit binds. In units of 3e12, the rest
    of the row would be lost within the tolerance.
    """
    scales, nonempty = np.ones(len(lower)), starts[1:] > starts[:-1]
    sizes = np.abs(values)
    if not len(values) or least(sizes) == greatest(sizes) == 1.0:
        return scales
    firsts = starts[:-1][nonempty]
    scales[nonempty] = largest = np.maximum.reduceat(sizes, firsts)
    if greatest(sizes) <= _WIDE * least(sizes):
        return scales
    # Terms of one sign total the side, plus at most what those of the other sign can cancel.
    cancelling = np.minimum(
        np.maximum.reduceat(values, firsts), -np.minimum.reduceat(values, firsts)
    )
    sides = np.abs([lower[nonempty], upper[nonempty]])
    terms = np.where(sides < largest, sides, 0.0).max(axis=0) + np.maximum(cancelling, 0.0)
    is_wide = (terms > 0.0) & (
        np.maximum(terms, np.minimum.reduceat(sizes, firsts)) < largest / _WIDE
    )
    scales[nonempty] = np.where(is_wide, np.maximum(terms, largest / _LARGEST), largest)
    return scales
