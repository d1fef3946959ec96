"""The types and rounding constants that the whole package shares."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, SupportsFloat, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import TypeVar

    DataFrame: TypeAlias = pd.DataFrame
    Series: TypeAlias = pd.Series[float]
else:
    import typing

    # Importing pandas is slow, yet `typing.get_type_hints` must be able to resolve these names.
    DataFrame = Series = Any

    def TypeVar(name, *, default, **arguments):
        """Only type checkers need the default, which Python takes from 3.13 on."""
        return typing.TypeVar(name, **arguments)


class PandasObject(Protocol):
    """A Series or a DataFrame.

    Overloads ask for this, because pandas' own classes would match every argument for a user who
    has not installed pandas' stubs.
    """

    @property
    def iloc(self) -> object: ...
    def __array__(self) -> NDArray[Any]: ...


class SparseMatrix(Protocol):
    """Any of SciPy's sparse arrays and matrices."""

    def tocsr(self) -> object: ...


#: A number for each asset: one for all, an array in asset order, or a Series or mapping by label.
PerAsset: TypeAlias = ArrayLike | Mapping[Any, SupportsFloat]

#: Rows with a column for each asset, dense or sparse. One row may be given as any `PerAsset`.
Coefficients: TypeAlias = PerAsset | SparseMatrix

#: The name of a column of the attributes, or each asset's group.
Grouping: TypeAlias = str | ArrayLike | Sequence[object] | Mapping[Any, object]

#: Facts about the assets: a DataFrame, a Series, or a mapping of each column's name to its values.
AttributeTable: TypeAlias = PandasObject | Mapping[Any, object]

#: A number for each asset as users receive it: a Series where the assets have labels.
Vector: TypeAlias = Floats | Series

# The defaults let users write a bare `Result` or `FactorModel`, even under strict checking.
VectorT = TypeVar("VectorT", covariant=True, default=Any)
TableT = TypeVar("TableT", covariant=True, default=Any)
LoadingsT = TypeVar("LoadingsT", bound=ArrayLike, covariant=True, default=Any)
FactorCovT = TypeVar("FactorCovT", bound=ArrayLike, covariant=True, default=Any)
SpecificT = TypeVar("SpecificT", bound=PerAsset, covariant=True, default=Any)
ReturnsT = TypeVar("ReturnsT", bound=ArrayLike, covariant=True, default=Any)

#: A formulation that a result can be of: "auto" ends as one of them.
SolvedFormulation: TypeAlias = Literal["absolute", "scale_free", "levered"]
Formulation: TypeAlias = Literal["auto", SolvedFormulation]
Method: TypeAlias = Literal[
    "auto", "subspace", "ccd", "admm_ccd", "admm_newton", "admm_bfgs", "admm_qp", "newton", "bundle"
]
MeasureName: TypeAlias = Literal[
    "cvar",
    "evar",
    "worst_loss",
    "semi_deviation",
    "mean_absolute_deviation",
    "gini",
    "cdar",
    "edar",
    "max_drawdown",
    "average_drawdown",
    "ulcer",
]
Search: TypeAlias = Literal["secant", "accelerated", "bisection"]
#: The estimators that give a matrix unless they are asked for its factors.
MatrixEstimatorName: TypeAlias = Literal["sample", "ewma", "ledoit-wolf"]
EstimatorName: TypeAlias = Literal[MatrixEstimatorName, "pca"]

FORMULATIONS: tuple[Formulation, ...] = get_args(Formulation)
METHODS: tuple[Method, ...] = get_args(Method)
MEASURE_NAMES: tuple[MeasureName, ...] = get_args(MeasureName)
SEARCHES: tuple[Search, ...] = get_args(Search)
ESTIMATORS: tuple[EstimatorName, ...] = get_args(EstimatorName)

EPSILON = float(np.finfo(np.float64).eps)

#: Limits and the total hold to this much in every returned portfolio.
FEASIBILITY = 1e-9

#: The range of λ/R(x) under a target volatility. Beyond it, the weights hardly move.
LEAST_LAMBDA, MOST_LAMBDA = 1e-4, 100.0

#: Errors in a correlation up to this size are the rounding of a saved file.
ROUNDING = 1e-5
