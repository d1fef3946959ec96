import numpy as np
import pytest

import riskbudget as rb
from tests.support.accounts import window
from tests.support.prices import ragged_prices

PRICES = ragged_prices()


def worst_four(losses):
    return (losses >= np.sort(losses)[-4]) / 4


@pytest.mark.parametrize(
    ("risk", "measure"),
    [("cvar", "cvar"), ("cdar", "cdar"), ("gini", "gini"), (worst_four, "cvar")],
)
def test_a_tail_risk_is_budgeted_on_the_window_and_the_target_is_still_a_volatility(risk, measure):
    mandate = {"constraints": "A <= 30%", "formulation": "scale_free"}
    result = rb.backtest(
        PRICES, 40, "quarterly", risk=risk, confidence=0.9, target_volatility=0.1, **mandate
    )
    for date, weights in result.weights.iterrows():
        held = weights[weights > 0]
        returns = window(PRICES, date)[held.index]
        expected = rb.solve(rb.Scenarios(returns, measure, confidence=0.9), **mandate)
        np.testing.assert_allclose(held / held.sum(), expected.weights, atol=1e-6)
        assert 252**0.5 * (returns @ held).std() == pytest.approx(0.1)


def test_an_estimator_that_a_tail_risk_does_not_use_gets_a_warning():
    with pytest.warns(rb.RiskBudgetWarning, match="Ignored estimator"):
        rb.backtest(PRICES, 40, "quarterly", estimator="ewma", risk="cvar")
