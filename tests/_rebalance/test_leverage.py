import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from tests.support.accounts import replay, window
from tests.support.prices import ragged_prices, random_prices

PRICES = ragged_prices()
PLAIN = {"window": 40, "estimator": "sample", "formulation": "scale_free"}
RATES = pd.Series([0.05, -0.01, 0.2], pd.to_datetime(["2020-12-31", "2021-05-15", "2021-09-01"]))


def volatilities(weights):
    return np.array([(window(PRICES, d).fillna(0) @ x).std() for d, x in weights.iterrows()])


@pytest.mark.parametrize(
    "arguments",
    [
        {"target_volatility": 0.3},
        {"target_volatility": 0.03},
        {"target_volatility": 0.3, "max_leverage": 2.5, "max_turnover": 0.05},
        {"target_volatility": 0.2, "signs": {"C": -1}},
        {"signs": {"C": -1}},
    ],
)
def test_levered_returns_match_a_count_of_shares_and_cash(arguments):
    result = rb.backtest(PRICES, cost_bps=25, cash_rate=RATES, **arguments, **PLAIN)
    returns, turnover = replay(PRICES, result.weights, 0.0025, RATES)
    np.testing.assert_allclose(result.returns, returns, atol=1e-13)
    np.testing.assert_allclose(result.turnover, turnover, atol=1e-13)
    excess = returns - replay(PRICES, 0 * result.weights, 0, RATES)[0]
    sharpe = result.summary().loc["sharpe_ratio", "portfolio"]
    assert sharpe == pytest.approx(252**0.5 * excess.mean() / excess.std())


def test_the_target_is_yearly_and_multiplies_the_weights_up_to_the_cap():
    plain = rb.backtest(PRICES, constraints="A <= 30%", **PLAIN)
    with pytest.warns(rb.RiskBudgetWarning, match='what is held breaks.*formulation="levered"'):
        result = rb.backtest(
            PRICES, constraints="A <= 30%", target_volatility=0.25, max_leverage=1.8, **PLAIN
        )
    needed = 0.25 / (252**0.5 * volatilities(plain.weights))
    assert needed.min() < 1.8 < needed.max()
    np.testing.assert_allclose(result.leverage, needed.clip(max=1.8))
    assert result.leverage.max() == 1.8
    np.testing.assert_allclose(result.weights, plain.weights.mul(result.leverage, axis=0))
    np.testing.assert_allclose(plain.leverage, 1.0)
    predicted = result.summary().loc["predicted_volatility", "portfolio"]
    assert predicted == pytest.approx(np.sqrt(252 * np.mean(volatilities(result.weights) ** 2)))
    assert result.summary()["equal_weights"].equals(plain.summary()["equal_weights"])
    assert "to 1.80, with a mean of" in repr(result)
    assert "Leverage" not in repr(plain)


def test_turnover_is_limited_and_flagged_before_levering():
    plain = rb.backtest(PRICES, max_turnover=0.03, **PLAIN)
    result = rb.backtest(PRICES, max_turnover=0.03, target_volatility=0.3, cash_rate=0.1, **PLAIN)
    np.testing.assert_allclose(
        result.weights.div(result.leverage, axis=0), plain.weights, atol=1e-7
    )
    assert result.flags.equals(plain.flags)
    assert result.turnover.drop(result.flags.index).min() > 0.03


def test_a_date_that_is_held_keeps_its_shares_and_its_loan():
    result = rb.backtest(
        PRICES, constraints="D >= 5%", target_volatility=0.3, on_error="hold", **PLAIN
    )
    assert result.turnover["2021-08-31":].tolist() == 4 * [0.0]
    bought = result.weights[:"2021-07-30"]
    np.testing.assert_allclose(result.returns, replay(PRICES, bought, 0)[0], atol=1e-13)


@pytest.mark.parametrize("on_error", ["raise", "hold"])
def test_ruin_ends_the_run_even_if_prices_recover(on_error):
    prices = random_prices()
    prices.loc["2021-05-12"] *= 0.6
    message = r"2021-04-30: The portfolio loses all its value by 2021-05-12, at a leverage of 3\."
    with pytest.raises(rb.NoSolutionError, match=message) as caught:
        rb.backtest(prices, 40, target_volatility=0.9, max_leverage=3, on_error=on_error)
    assert caught.value.cause == "ruin"


def test_a_target_on_intraday_prices_needs_the_periods_in_a_year():
    prices = random_prices(freq="h")
    with pytest.raises(rb.InputError, match="Give periods_per_year"):
        rb.backtest(prices, 40, "daily", target_volatility=0.5)
    result = rb.backtest(prices, 40, "daily", target_volatility=0.5, periods_per_year=8760)
    assert result.summary().loc["predicted_volatility", "portfolio"] == pytest.approx(0.5)


def test_real_funds_with_budgets_by_class_and_a_target(data):
    prices = pd.read_csv(data / "etf" / "prices.csv", index_col=0, parse_dates=True)
    kinds = pd.Series(4 * ["Equity"] + 6 * ["Bonds"] + 2 * ["Real"], prices.columns)
    budgets = {"Equity": 0.4, "Bonds": 0.4, "Real": 0.2}
    result = rb.backtest(
        prices, cost_bps=5, attributes=kinds, budgets=budgets, target_volatility=0.1, cash_rate=0.01
    )
    returns, _ = replay(prices, result.weights, 5e-4, pd.Series(0.01, prices.index[:1]))
    np.testing.assert_allclose(result.returns, returns, atol=1e-13)
    assert result.summary().loc["predicted_volatility", "portfolio"] == pytest.approx(0.1)


def test_a_target_that_looks_like_percent_gets_a_warning():
    with pytest.warns(rb.RiskBudgetWarning, match="for 10%, write 0.1") as caught:
        rb.backtest(PRICES, target_volatility=10, max_leverage=2, **PLAIN)
    assert [each.message.cause for each in caught] == ["units"]
