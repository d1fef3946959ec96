"""Limits that can be met, with no risk to budget."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.cases import Case
from tests.support.judges import fault
from tests.support.markets import GENERAL_METHODS, covariance

NAMES = ["index", "inverse", "gold"]
PERFECT_HEDGE = covariance([0.1, 0.3, 0.2], [-1, 0.2, -0.2])

# For independent assets the best Sharpe ratio is the root of the sum of squares: here 1.3.
VOLATILITIES = np.array([0.1, 0.2, 0.25])
RETURNS = VOLATILITIES * [0.3, 0.4, 1.2]


def refusal(cov, **arguments):
    with pytest.raises(rb.NoSolutionError) as caught:
        rb.solve(cov, **arguments)
    return caught.value


@pytest.mark.parametrize("method", [*GENERAL_METHODS, "ccd", "newton"])
def test_a_perfect_hedge_is_named_with_its_weights(method):
    error = refusal(pd.DataFrame(PERFECT_HEDGE, NAMES, NAMES), method=method)
    assert error.cause == "riskless"
    assert "index (75.0%), inverse (25.0%)" in str(error)
    assert_allclose(error.weights[NAMES], [0.75, 0.25, 0], atol=1e-4)


@pytest.mark.parametrize("formulation", ["absolute", "scale_free"])
def test_too_few_dates_are_refused_and_shrinkage_mends_it(formulation):
    cov = np.cov(np.random.default_rng(0).normal(size=(120, 15)))
    error = refusal(cov, formulation=formulation)
    assert error.cause == "riskless"
    assert "shrink" in str(error)
    assert error.weights.min() >= 0
    assert error.weights.sum() == pytest.approx(1)
    assert error.weights @ cov @ error.weights < 1e-12
    shrunk = Case.of(0.9 * cov + 0.1 * np.diag(cov.diagonal()))
    assert fault(shrunk, shrunk.solve(formulation=formulation)) is None


def test_a_perfect_hedge_that_the_limits_forbid_is_no_obstacle():
    case = Case.of(PERFECT_HEDGE, upper=[1, 0.05, 1], formulation="scale_free")
    assert fault(case, case.solve()) is None


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd", "newton"])
@pytest.mark.parametrize("c", [0.5, 1.29])
def test_c_below_the_best_sharpe_ratio_gives_both_numbers(c, method):
    error = refusal(np.diag(VOLATILITIES**2), excess_returns=RETURNS, c=c, method=method)
    assert error.cause == "sharpe"
    assert re.search(rf"c = {c} .* Sharpe ratio[^.]* 1\.3,", str(error))
    best = RETURNS / VOLATILITIES**2
    assert_allclose(error.weights, best / best.sum(), atol=1e-3)


def test_c_just_above_the_best_sharpe_ratio_is_solved():
    case = Case.of(np.diag(VOLATILITIES**2), returns=RETURNS, c=1.301)
    assert fault(case, case.solve()) is None


def test_only_the_sharpe_ratios_within_the_limits_count():
    case = Case.of(np.diag(VOLATILITIES**2), upper=[1, 1, 0.05], returns=RETURNS, c=1.0)
    assert fault(case, case.solve(formulation="scale_free")) is None


@pytest.mark.parametrize("formulation", ["auto", "absolute", "scale_free"])
@pytest.mark.parametrize("c", [0.3, 0.97])
def test_caps_do_not_hide_a_c_below_the_best_sharpe_ratio(c, formulation):
    # The best ratio is 1, at weights of 2/3 and 1/3, which the caps allow.
    case = Case.of(np.diag([0.01, 0.04]), [0.1, 0.9], upper=0.7, returns=[0.1, 0.2] / np.sqrt(2))
    with pytest.raises(rb.NoSolutionError, match="Sharpe") as caught:
        case.solve(c=c, formulation=formulation)
    assert_allclose(caught.value.weights, [2 / 3, 1 / 3], atol=1e-3)


def test_the_best_sharpe_ratio_is_found_within_a_convex_set():
    ball = rb.ConvexSet(lambda v: v * 0.9 / max(np.linalg.norm(v), 0.9))
    error = refusal(np.diag(VOLATILITIES**2), excess_returns=RETURNS, c=0.5, constraints=ball)
    assert "the best Sharpe ratio within the limits, 1.3," in str(error)


def test_a_ratio_whose_search_was_cut_short_is_not_called_the_best():
    options = rb.Options(max_iterations=2)
    error = refusal(np.diag(VOLATILITIES**2), excess_returns=RETURNS, c=0.5, options=options)
    assert error.cause == "sharpe"
    assert "best" not in str(error)
