"""A covariance matrix given by its factors, and the types of `cov` with and without labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeAlias

from numpy.typing import ArrayLike, NDArray

from riskbudget._base.checks import is_frame, require_unique
from riskbudget._base.types import FactorCovT, LoadingsT, PandasObject, SpecificT
from riskbudget._inputs.scenarios import Scenarios

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class FactorModel(Generic[LoadingsT, FactorCovT, SpecificT]):
    """The covariance Σ = loadings · factor_cov · loadings' + diag(specific_variance).

    It goes wherever Σ does, and the n × n matrix is never formed. Each attribute is what was
    given, and keeps its type.

    Attributes:
        loadings: The n × k exposures of the assets to the factors. A DataFrame's index labels the
            assets, and its columns the factors.
        factor_cov: The k × k covariance of the factors, which is positive semi-definite.
        specific_variance: The n variances that the factors do not explain. None may be negative.

    Examples:
        >>> model = rb.FactorModel([[1.0], [0.5]], [[0.02]], [0.02, 0.005])
        >>> rb.solve(model).weights.round(3)
        array([0.333, 0.667])
    """

    loadings: LoadingsT
    factor_cov: FactorCovT
    specific_variance: SpecificT


def factor_labels(model: FactorModel) -> "pd.Index[Any] | None":
    if is_frame(model.loadings):
        require_unique(model.loadings.columns, "loadings' header")
        return model.loadings.columns
    if is_frame(model.factor_cov):
        require_unique(model.factor_cov.index, "factor_cov")
        return model.factor_cov.index
    return None


#: Σ in any form.
CovarianceLike: TypeAlias = ArrayLike | FactorModel

#: Σ in a form that labels the assets, so that results hold Series.
LabelledCovariance: TypeAlias = PandasObject | FactorModel[PandasObject, Any, Any]

#: Σ in the other forms. A DataFrame is an `ArrayLike` too, so this overload must come second.
PlainCovariance: TypeAlias = ArrayLike | FactorModel[NDArray[Any] | Sequence[Any], Any, Any]

#: The same three, where scenarios may stand in for Σ.
RiskLike: TypeAlias = CovarianceLike | Scenarios
LabelledRisk: TypeAlias = LabelledCovariance | Scenarios[PandasObject]
PlainRisk: TypeAlias = PlainCovariance | Scenarios[NDArray[Any] | Sequence[Any]]
