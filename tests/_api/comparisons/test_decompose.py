import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._studies.paper.tables import FOUR

COV = FOUR.cov()
NAMED = pd.DataFrame(COV, index=list("abcd"), columns=list("abcd"))


def test_marginal_risk_is_the_gradient_for_any_signs_and_total():
    x, returns = np.array([1.5, -0.7, 0.0, 0.4]), np.array([0.01, 0.02, 0.03, 0.04])

    def risk(y):
        return 2 * np.sqrt(y @ COV @ y) - returns @ y

    portfolio = rb.decompose(COV, x, excess_returns=returns, c=2)
    gradient = [(risk(x + step) - risk(x - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    assert_allclose(portfolio.marginal_risk, gradient, atol=1e-9)
    assert portfolio.risk == pytest.approx(risk(x))
    assert portfolio.budgets is None
    x[0] = 9
    assert portfolio.weights[0] == 1.5


def test_labelled_weights_may_leave_assets_out():
    sectors = pd.DataFrame({"sector": list("xxyy")}, index=NAMED.index)
    portfolio = rb.decompose(NAMED, {"d": -2.0}, attributes=sectors)
    assert portfolio.volatility == pytest.approx(0.6)
    assert portfolio.by_group()["relative_contribution"].to_dict() == {"x": 0, "y": 1}
    assert "net -200.00%" in repr(portfolio)


def test_a_result_can_be_decomposed_under_a_factor_model():
    loadings, specific = np.array([[0.1], [0.2], [0.1], [-0.1]]), np.full(4, 0.01)
    result = rb.solve(NAMED)
    x = result.weights.to_numpy()
    portfolio = rb.decompose(rb.FactorModel(loadings, [[1.0]], specific), result)
    assert portfolio.volatility**2 == pytest.approx((x @ loadings[:, 0]) ** 2 + specific @ x**2)


@pytest.mark.parametrize(
    ("cov", "weights", "message"),
    [
        (COV, np.zeros(4), "all 0"),
        (COV, [1, 2], "one value for each"),
        (COV, [1, 2, np.nan, 0], "nan"),
        (NAMED, {"a": 0.5, "gone": 0.5}, "'gone'"),
        (np.ones((2, 2)), [1, -1], "no volatility"),
    ],
)
def test_bad_input_is_named(cov, weights, message):
    with pytest.raises(rb.InputError, match=message):
        rb.decompose(cov, weights)


@pytest.mark.parametrize("risk", [lambda returns: returns.cov(), rb.Scenarios])
def test_a_benchmark_that_is_cut_draws_a_warning_under_any_risk(risk):
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (100, 2)), columns=["A", "B"])
    facts = pd.DataFrame({"size": [2, 1, 1]}, ["A", "B", "C"])
    with pytest.warns(rb.RiskBudgetWarning, match="25% of the benchmark") as caught:
        rb.decompose(risk(returns), [0.5, 0.5], attributes=facts, benchmark="size")
    assert caught[0].filename == __file__
