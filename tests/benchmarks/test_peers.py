"""The check that judges every solver's weights, against portfolios known in closed form."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import peers

VOLATILITIES = np.array([0.1, 0.2, 0.4])
FIRST_AT_MOST_20 = peers.Problem(np.eye(3), np.zeros(3), np.array([0.2, 1.0, 1.0]))
FIRST_TWO_AT_MOST_40 = peers.Problem(
    np.eye(3), np.zeros(3), np.ones(3), np.array([[1.0, 1.0, 0.0]]), np.array([0.4])
)
#: The tail is one day in 20, so CVaR is the greater of (3a + b)/100 and (a + 3b)/100.
TWO_BAD_DAYS = peers.Problem(
    None, np.zeros(2), np.ones(2), returns=np.r_[[[-3, -1], [-1, -3]], np.ones((18, 2))] / 100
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


def test_cvar_is_judged_at_a_kink_and_away_from_one():
    assert peers.residual(TWO_BAD_DAYS, np.array([0.5, 0.5])) < 1e-12
    for error in (1e-8, 1e-4):
        assert error < peers.residual(TWO_BAD_DAYS, 0.5 + error * np.array([-1, 1])) < 30 * error
    # With one bad day, the weights are in inverse proportion to its losses.
    smooth = replace(TWO_BAD_DAYS, returns=TWO_BAD_DAYS.returns[[0, *range(2, 20), 2]])
    assert peers.residual(smooth, np.array([0.25, 0.75])) < 1e-12
    assert peers.residual(smooth, np.array([0.5, 0.5])) == pytest.approx(0.5)


def test_a_breach_is_reported():
    assert peers.breach(FIRST_AT_MOST_20, np.array([0.3, 0.35, 0.35])) == pytest.approx(0.1)
    assert peers.breach(FIRST_TWO_AT_MOST_40, np.array([0.25, 0.25, 0.5])) == pytest.approx(0.1)
