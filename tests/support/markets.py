"""Small covariance matrices, and closed forms to compare answers with."""

import numpy as np

import riskbudget as rb

#: Methods that take any limit but a ConvexSet.
GENERAL_METHODS = ("subspace", "admm_ccd", "admm_newton", "admm_bfgs", "admm_qp")


def factor_model(n, seed=0, factors=3):
    """Stocks that share a market factor, and some more factors that are correlated with it."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 0.4, (n, factors))
    loadings[:, 0] += 1
    return rb.FactorModel(loadings, 0.02 * np.eye(factors) + 0.002, rng.uniform(0.1, 0.5, n) ** 2)


def dense(model):
    matrix = model.loadings @ model.factor_cov @ model.loadings.T
    matrix[np.diag_indices(len(matrix))] += model.specific_variance
    return matrix


def stocks(n, seed=0):
    return dense(factor_model(n, seed))


def covariance(volatilities, correlations):
    """Σ from the correlations above the diagonal, row by row."""
    upper = np.zeros((len(volatilities), len(volatilities)))
    upper[np.triu_indices(len(upper), 1)] = correlations
    return (upper + upper.T + np.eye(len(upper))) * np.outer(volatilities, volatilities)


def contributions(cov, x):
    return x * (cov @ x) / np.sqrt(x @ cov @ x)


def groups(n, count):
    """A row for each group, to which the assets are dealt in turn."""
    return 1.0 * (np.arange(n) % count == np.arange(count)[:, None])
