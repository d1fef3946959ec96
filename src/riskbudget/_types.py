"""Array types and rounding constants that the whole package shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

#: A number, an array, a pandas object or a mapping: whatever `Assets` can put in asset order.
Values: TypeAlias = Any

EPSILON = float(np.finfo(np.float64).eps)

#: Limits and the total hold to this much in every returned portfolio.
FEASIBILITY = 1e-9
