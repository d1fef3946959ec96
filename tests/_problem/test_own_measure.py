import numpy as np
import pytest

import riskbudget as rb
from tests.support.scenarios import skewed_returns

RETURNS = skewed_returns(400, 6)


def standard_deviation(losses):
    deviations = losses - losses.mean()
    return deviations / np.linalg.norm(deviations) / np.sqrt(len(losses) - 1)


def value_at_risk(losses):
    return 1.0 * (np.arange(len(losses)) == np.argsort(losses)[-20])


def variance(losses):
    return (losses - losses.mean()) / len(losses)


def best_loss(losses):
    return 1.0 * (losses == losses.min())


@pytest.mark.parametrize("limits", [[], [rb.Bounds(upper=0.2)]])
def test_the_standard_deviation_as_a_function_budgets_volatility(limits):
    result = rb.solve(rb.Scenarios(RETURNS, standard_deviation), constraints=limits, tol=1e-12)
    expected = rb.solve(np.cov(RETURNS.T), constraints=limits)
    assert result.weights == pytest.approx(expected.weights, abs=1e-7)
    assert result.risk == pytest.approx(result.volatility)
    assert "standard_deviation" in repr(result)


def test_a_function_may_change_its_argument_and_reuse_its_answer():
    answer = np.empty(len(RETURNS))

    def careless(losses):
        answer[:] = standard_deviation(losses)
        losses[:] = np.nan
        return answer

    expected = rb.solve(rb.Scenarios(RETURNS, standard_deviation)).weights
    assert np.array_equal(rb.solve(rb.Scenarios(RETURNS, careless)).weights, expected)


@pytest.mark.parametrize("function", [value_at_risk, variance, best_loss])
@pytest.mark.parametrize("call", [rb.solve, lambda risk: rb.decompose(risk, np.full(6, 1 / 6))])
def test_a_function_that_is_no_convex_measure_is_reported(function, call):
    with pytest.raises(rb.InputError, match="not convex, or not proportional"):
        call(rb.Scenarios(RETURNS, function))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (np.max, "a weight for each of the 400 losses"),
        (lambda losses: losses * np.nan, "NaN or infinite"),
        (lambda losses: "cvar", "real numbers only"),
    ],
)
def test_a_malformed_answer_is_named(function, message):
    with pytest.raises(rb.InputError, match=message):
        rb.solve(rb.Scenarios(RETURNS, function))
