"""The check that judges every solver's weights, against portfolios known in closed form."""

import numpy as np
import pytest

from benchmarks import peers

VOLATILITIES = np.array([0.1, 0.2, 0.4])
FIRST_AT_MOST_20 = peers.Problem(np.eye(3), np.zeros(3), np.array([0.2, 1.0, 1.0]))
FIRST_TWO_AT_MOST_40 = peers.Problem(
    np.eye(3), np.zeros(3), np.ones(3), np.array([[1.0, 1.0, 0.0]]), np.array([0.4])
)


@pytest.mark.parametrize(
    ("problem", "weights"),
    [
        (peers.Problem(np.diag(VOLATILITIES**2)), np.array([4, 2, 1]) / 7),
        (FIRST_AT_MOST_20, np.array([0.2, 0.4, 0.4])),
        (FIRST_TWO_AT_MOST_40, np.array([0.2, 0.2, 0.6])),
    ],
)
def test_the_residual_is_zero_at_the_answer_and_grows_with_the_error(problem, weights):
    assert peers.residual(problem, weights) < 1e-12
    assert peers.breach(problem, weights) < 1e-12
    for error in (1e-8, 1e-4):
        assert error < peers.residual(problem, weights + error * np.array([-1, 1, 0])) < 30 * error


def test_a_limit_excuses_nothing_on_its_wrong_side():
    problem = peers.Problem(np.eye(3), np.zeros(3), np.array([0.6, 1.0, 1.0]))
    assert peers.residual(problem, np.array([0.6, 0.2, 0.2])) > 0.1


def test_a_breach_is_reported():
    assert peers.breach(FIRST_AT_MOST_20, np.array([0.3, 0.35, 0.35])) == pytest.approx(0.1)
    assert peers.breach(FIRST_TWO_AT_MOST_40, np.array([0.25, 0.25, 0.5])) == pytest.approx(0.1)
