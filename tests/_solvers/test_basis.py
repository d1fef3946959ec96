import numpy as np
import pytest
from numpy.testing import assert_allclose

from riskbudget._api.reading import read_problem
from riskbudget._solvers.basis import Basis
from riskbudget._solvers.failures import Indefinite
from tests.support.markets import dense, factor_model, stocks

N = 50


def grown(cov, count):
    """A basis, the random steps that it has seen, and its running product with their sum."""
    basis, product = Basis(read_problem(cov, check_definite=False)[1], 0), np.zeros(N)
    steps = np.random.default_rng(0).normal(size=(count, N))
    for step in steps:
        basis.extend(step, product)
    return basis, steps, product


def model_of(basis):
    factors = basis.columns[: basis.size]
    return factors.T @ factors


# 40 steps outgrow the first arrays.
@pytest.mark.parametrize("count", [1, 7, 40])
def test_the_factors_are_the_nystrom_approximation_on_the_steps(count):
    cov = stocks(N)
    basis, steps, product = grown(cov, count)
    images = steps @ cov
    assert_allclose(
        model_of(basis), images.T @ np.linalg.solve(images @ steps.T, images), atol=1e-12
    )
    assert_allclose(basis.unexplained, np.diag(cov - model_of(basis)), atol=1e-12)
    assert_allclose(product, cov @ steps.sum(axis=0), atol=1e-12)


def test_a_step_that_the_basis_spans_still_moves_the_product():
    cov = stocks(N)
    basis, steps, _ = grown(cov, 3)
    product = np.zeros(N)
    basis.extend(steps[0] - 2 * steps[2], product)
    assert_allclose(product, cov @ (steps[0] - 2 * steps[2]), atol=1e-12)


def test_more_steps_than_the_rank_never_explain_more_than_there_is():
    loadings = np.random.default_rng(1).normal(size=(N, 4))
    cov = loadings @ loadings.T
    assert_allclose(model_of(grown(cov, 20)[0]), cov, atol=1e-7)


def test_a_factor_models_specific_variance_is_kept_apart():
    model = factor_model(N)
    basis, steps, product = grown(model, 3)
    assert_allclose(model_of(basis) + np.diag(model.specific_variance), dense(model), atol=1e-10)
    assert_allclose(product, dense(model) @ steps.sum(axis=0), atol=1e-12)


def test_the_exact_factors_leave_nothing():
    basis = grown(stocks(N), 2)[0]
    basis.make_exact()
    assert_allclose(model_of(basis), stocks(N), atol=1e-13)
    assert not basis.unexplained.any()


def test_a_direction_of_negative_variance_is_reported():
    cov = 1.1 * np.eye(N) - 0.1
    with pytest.raises(Indefinite) as caught:
        grown(cov, 0)[0].extend(np.ones(N), np.zeros(N))
    assert caught.value.variance == pytest.approx(cov.mean())
