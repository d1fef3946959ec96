"""Reductions that are quick on short arrays too.

NumPy's `min`, `max`, `any` and `all` take some microseconds to set up, which a small solve would
pay a hundred times. These give the same results, NaN included, in a fraction of that.
"""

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
