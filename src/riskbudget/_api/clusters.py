"""Groups of assets that move together, by SciPy's hierarchical clustering."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskbudget._api.reading import read_problem
from riskbudget._base.checks import as_number
from riskbudget._base.errors import InputError
from riskbudget._base.memory import require_memory
from riskbudget._base.types import Indices
from riskbudget._inputs.factor_model import RiskLike

#: The name of the column that holds each asset's cluster.
CLUSTER = "cluster"


def clusters(cov: RiskLike, count: int) -> Any:
    """Sort the assets into groups by their correlations, for budgets or limits by group.

    It is Ward's linkage on the distance √(1 − correlation), cut into `count` groups.

    Args:
        cov: A matrix, a `FactorModel`, or `Scenarios`, whose sample covariance is used.
        count: The number of groups.

    Returns:
        Each asset's group, from "cluster 1", the largest, on. It is a Series named "cluster" where
            `cov` has labels, and otherwise an array.

    Raises:
        InputError: `cov` is malformed, or `count` is not between 1 and the number of assets.

    Examples:
        >>> cov = [[1.0, 0.1, 0.8], [0.1, 1.0, 0.0], [0.8, 0.0, 1.0]]
        >>> rb.estimation.clusters(cov, 2).tolist()
        ['cluster 1', 'cluster 2', 'cluster 1']
    """
    codes, assets = cluster_codes(cov, count)
    if assets.labels is None:
        return names_of(codes)
    import pandas as pd

    return pd.Series(names_of(codes), assets.labels, name=CLUSTER)


def names_of(codes: Indices) -> NDArray[Any]:
    return np.array([f"{CLUSTER} {code + 1}" for code in range(codes.max() + 1)], object)[codes]


def cluster_codes(cov: object, count: object) -> tuple[Indices, Any]:
    """Each asset's cluster, from 0 for the largest, and the assets."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    statement, problem = read_problem(cov, check_definite=False)
    n, wanted = problem.count, as_number(count, "The number of clusters")
    if not (wanted.is_integer() and 1 <= wanted <= n):
        raise InputError(
            f"The number of clusters must be whole, and from 1 to the {n:,} assets, not {wanted:g}."
        )
    if n == 1:
        return np.zeros(1, np.intp), statement.assets
    require_memory(3 * n * n, f"Clustering {n:,} assets", "Use fewer assets.")
    covariance = problem.risk.as_covariance()
    scale = np.where(covariance.volatilities > 0.0, covariance.volatilities, 1.0)
    correlations = squareform(covariance.as_matrix() / scale / scale[:, None], checks=False)
    tree = linkage(np.sqrt(np.maximum(1.0 - correlations, 0.0)), "ward")
    # Merges at the same height could not be parted, so their order stands for their heights.
    tree[:, 2] = np.arange(len(tree))
    found = fcluster(tree, int(wanted), "maxclust")
    _, first, codes, sizes = np.unique(
        found, return_index=True, return_inverse=True, return_counts=True
    )
    return np.lexsort((first, -sizes)).argsort()[codes], statement.assets
