"""Array types and rounding constants that the whole package shares."""

from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

#: A number, an array, a pandas object or a mapping: whatever `Assets` can put in asset order.
Values: TypeAlias = Any

Formulation: TypeAlias = Literal["auto", "absolute", "scale_free"]
Method: TypeAlias = Literal[
    "auto", "subspace", "ccd", "admm_ccd", "admm_newton", "admm_bfgs", "admm_qp", "newton"
]

FORMULATIONS: tuple[Formulation, ...] = get_args(Formulation)
METHODS: tuple[Method, ...] = get_args(Method)

EPSILON = float(np.finfo(np.float64).eps)

#: Limits and the total hold to this much in every returned portfolio.
FEASIBILITY = 1e-9


#: Errors in a correlation up to this size are the rounding of a saved file.
ROUNDING = 1e-5
