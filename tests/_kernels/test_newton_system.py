"""One Newton step on the dual, against NumPy's dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from riskbudget._kernels.newton_system import EQUAL, OFF, UPPER, eliminate, signed_step

DAMPING = 1e-3


def step_of(hessian, gradient, multipliers, sides):
    size, limits = len(hessian), len(sides)
    lower, step = np.tril(hessian), gradient.copy()
    eliminate(lower, size, limits, 0.0)
    scratch = np.empty((limits + 2, limits)), np.empty(limits, int)
    signed_step(lower, size, multipliers, np.array(sides), DAMPING, step, *scratch)
    return step


def system(seed):
    """A Hessian for three limits and two exposures, a gradient, and the Hessian with damping."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(5, 8))
    return root @ root.T, rng.normal(size=5), root @ root.T + np.diag(3 * [DAMPING] + [0, 0])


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
