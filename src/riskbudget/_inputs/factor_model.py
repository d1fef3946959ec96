"""A covariance matrix given by its factors."""

from __future__ import annotations

from dataclasses import dataclass

from riskbudget._base.types import Values

#: The methods whose steps need the whole matrix, and so take no model.
DENSE_METHODS = ("newton", "admm_newton", "admm_bfgs")


@dataclass(frozen=True, eq=False)
class FactorModel:
    """Σ = loadings · factor_cov · loadings' + diag(specific_variance), never formed.

    Attributes:
        loadings: n × k. A DataFrame's index labels the assets, and its columns the factors.
        factor_cov: k × k, positive semi-definite.
        specific_variance: n variances, none negative.
    """

    loadings: Values
    factor_cov: Values
    specific_variance: Values
