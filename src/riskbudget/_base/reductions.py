"""Reductions that are quick on short arrays too.

NumPy's `min`, `max`, `any` and `all` take some microseconds to set up, which a small solve would
pay a hundred times. These give the same results, NaN included, in a fraction of that.
"""

import math

import numpy as np

from riskbudget._base.types import Floats, Mask


def least(values: Floats) -> float:
    return values.item(values.argmin())


def greatest(values: Floats) -> float:
    return values.item(values.argmax())


def some(mask: Mask) -> bool:
    return bool(mask.size and mask.item(mask.argmax()))


def every(mask: Mask) -> bool:
    return not mask.size or mask.item(mask.argmin())


def filled(count: int, value: float | Floats) -> Floats:
    """As `np.full`."""
    array = np.empty(count)
    array[:] = value
    return array


def norm(vector: Floats, p: float) -> float:
    """The L1, L2 or L∞ norm."""
    if p == 2:
        return math.sqrt(float(np.square(vector).sum()))
    return float(np.abs(vector).sum() if p == 1 else np.abs(vector).max(initial=0.0))
