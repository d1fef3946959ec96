"""One Newton step on the dual, against NumPy's dense algebra."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from riskbudget._kernels.newton_system import (
    EQUAL,
    OFF,
    UPPER,
    build_hessian,
    eliminate,
    signed_step,
)

DAMPING = 1e-3


def interpreted(subroutine):
    """Python cannot call a compiled subroutine, so these tests run the source."""
    if numba.config.DISABLE_JIT:
        return subroutine
    source = subroutine.py_func
    names = {
        name: interpreted(value) if hasattr(value, "py_func") else value
        for name, value in source.__globals__.items()
        if name in source.__code__.co_names
    }
    return type(source)(source.__code__, source.__globals__ | names)


def step_of(hessian, gradient, multipliers, sides):
    size, limits = len(hessian), len(sides)
    lower, step = np.tril(hessian), gradient.copy()
    interpreted(eliminate)(lower, size, limits, 0.0)
    scratch = np.empty((limits + 2, limits)), np.empty(limits, int)
    interpreted(signed_step)(lower, size, multipliers, np.array(sides), DAMPING, step, *scratch)
    return step


def system(seed):
    """A Hessian for three limits and two exposures, a gradient, and the Hessian with damping."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(5, 8))
    return root @ root.T, rng.normal(size=5), root @ root.T + np.diag(3 * [DAMPING] + [0, 0])


@pytest.mark.parametrize("factors", [0, 3, 9])
def test_the_hessian_is_the_weighted_gram_matrix_of_rows_and_factors(factors):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(4, 20)) * (rng.random((4, 20)) < 0.4)
    columns, weights = rng.normal(size=(factors, 20)), rng.random(20) * (rng.random(20) < 0.8)
    by_asset, size = sparse.csr_matrix(rows.T), 4 + factors
    out = np.full((size + 3, size + 3), np.nan)
    compressed = by_asset.indptr, by_asset.indices, by_asset.data
    interpreted(build_hessian)(columns, *compressed, weights, size, True, out)
    both = np.vstack([rows, columns])
    assert_allclose(np.tril(out[:size, :size]), np.tril(both * weights @ both.T), atol=1e-13)


@pytest.mark.parametrize("seed", range(3))
def test_under_equalities_the_step_solves_the_damped_system(seed):
    hessian, gradient, damped = system(seed)
    step = step_of(hessian, gradient, np.zeros(5), 3 * [EQUAL])
    assert_allclose(step, np.linalg.solve(damped, gradient))


def test_a_slack_limit_keeps_its_multiplier_of_zero():
    hessian, gradient, damped = system(0)
    step, rest = step_of(hessian, gradient, np.zeros(5), [EQUAL, OFF, EQUAL]), [0, 2, 3, 4]
    assert step[1] == 0
    assert_allclose(step[rest], np.linalg.solve(damped[np.ix_(rest, rest)], gradient[rest]))


def test_a_multiplier_stops_at_zero_and_the_rest_are_solved_again():
    hessian, _, damped = system(1)
    gradient = damped @ np.array([-2.0, 1, 1, 1, 1])
    step = step_of(hessian, gradient, np.array([0.5, 0, 0, 0, 0]), [UPPER, EQUAL, EQUAL])
    assert step[0] == -0.5
    assert_allclose((damped @ step)[1:], gradient[1:])
