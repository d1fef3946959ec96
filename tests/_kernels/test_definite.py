"""The screen in float32, against eigenvalues that are set by construction."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from riskbudget._kernels import definite

SIZES = (2, 7, 8, 9, 17, 100, 512)


def singular(n):
    """Correlations near 0.9, of half the full rank, and volatilities far beyond float32's range."""
    rng = np.random.default_rng(n)
    root = rng.normal(size=(n, n // 2)) + 3 * rng.normal(size=n // 2)
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T, 10.0 ** rng.uniform(-50, 50, n)


def passes(correlations, volatilities, work=None):
    cov, n = correlations * np.outer(volatilities, volatilities), len(volatilities)
    cov.flags.writeable = False
    work = definite.blank_factor(n) if work is None else work
    work[:] = np.nan
    return definite.is_definite(cov, 1 / volatilities, definite.tolerance(n), work)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize(("share", "expected"), [(0.0, True), (0.8, True), (1.2, False)])
def test_it_tells_an_eigenvalue_within_the_tolerance_from_one_beyond(n, share, expected):
    correlations, volatilities = singular(n)
    shift = share * definite.tolerance(n)
    lowered = (correlations - shift * np.eye(n)) / (1 - shift)
    assert passes(lowered, volatilities) == expected


@pytest.mark.parametrize("n", SIZES)
def test_the_factor_multiplies_back(n):
    (correlations, volatilities), work = singular(n), definite.blank_factor(n)
    assert passes(correlations, volatilities, work)
    factor = np.triu(work[:n, :n]).astype(float)
    assert_allclose(factor.T @ factor, correlations + definite.tolerance(n) * np.eye(n), atol=3e-6)


@pytest.mark.parametrize("entry", [np.nan, np.inf, 1e60])
def test_an_entry_beyond_float32_fails(entry):
    assert not passes(np.array([[1.0, entry], [entry, 1.0]]), np.ones(2))
