import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from tests.support.accounts import replay, window
from tests.support.prices import ragged_prices, random_prices, snapshot_by, snapshots

PRICES, TABLE = random_prices(), snapshots()
SIZES = pd.Series([5.0, 1.0, 2.0, 1.0, 1.0], PRICES.columns, name="size")
PLAIN = {"window": 40, "estimator": "sample", "formulation": "scale_free"}


def shares(sizes):
    return sizes.div(sizes.sum(axis=1), axis=0).fillna(0.0)


@pytest.mark.parametrize(
    "arguments",
    [
        {"benchmark": "size"},
        {"benchmark": "size", "target_volatility": 0.2},
        {"benchmark": "size", "signs": {"C": -1}},
        {"benchmark": "size", "risk": "cvar", "estimator": "ledoit-wolf"},
        {"constraints": rb.TrackingError("size", 0.03)},
    ],
)
def test_the_summary_matches_a_plain_recomputation(arguments):
    result = rb.backtest(PRICES, cost_bps=20, attributes=TABLE, **PLAIN | arguments)
    dates, summary = result.weights.index, result.summary()
    sizes = pd.DataFrame([snapshot_by(TABLE, date)["size"] for date in dates], dates)
    index = shares(sizes.reindex(columns=PRICES.columns))
    theirs = replay(PRICES, index, 0.0)[0]

    def predicted(weights):
        return np.sqrt(
            252 * np.mean([(window(PRICES, d) @ x).var() for d, x in weights.iterrows()])
        )

    for column, weights, cost in (
        ("portfolio", result.weights, 0.002),
        ("equal_weights", shares(np.sign(index)), 0.002),
        ("benchmark", index, 0.0),
    ):
        returns, turnover = replay(PRICES, weights, cost)
        expected = {
            "return": (1 + returns).prod() ** (252 / len(returns)) - 1,
            "turnover": sum(turnover[1:]) * 252 / len(returns),
            "predicted_volatility": predicted(weights),
            "predicted_tracking_error": predicted(weights - index),
            "realised_tracking_error": 252**0.5 * (returns - theirs).std(),
        }
        assert summary.loc[list(expected), column].to_dict() == pytest.approx(expected)
    assert "realised tracking error a year" in repr(result)


def test_without_a_benchmark_the_summary_has_no_trace_of_one():
    summary = rb.backtest(PRICES, constraints=rb.TrackingError(0.0, 0.5), **PLAIN).summary()
    assert list(summary.columns) == ["portfolio", "equal_weights"]
    assert list(summary.index[4:]) == ["turnover", "sharpe_ratio"]


def test_members_that_cannot_be_held_are_left_out_of_it_with_a_warning():
    table = pd.concat({"2021-01-01": pd.concat([SIZES, pd.Series({"Z": 10.0})]).to_frame("size")})
    prices = ragged_prices()
    # B has no prices yet, and Z never has.
    with pytest.warns(
        rb.RiskBudgetWarning, match="first: 55% of the benchmark 'size' cannot"
    ) as caught:
        result = rb.backtest(prices, attributes=table, benchmark="size", **PLAIN)
    assert len(caught) == 1
    returns = replay(prices, shares((result.weights > 0) * SIZES), 0.0)[0]
    volatility = result.summary().loc["realised_volatility", "benchmark"]
    assert volatility == pytest.approx(252**0.5 * returns.std())


def test_it_is_rebalanced_at_a_date_that_the_portfolio_holds():
    mandate = {"attributes": TABLE, "benchmark": "size", **PLAIN}
    held = rb.backtest(PRICES, constraints="E >= 5%", on_error="hold", **mandate)
    assert (held.formulation == "held").sum() == 3
    one, two = (each.summary()["benchmark"] for each in (held, rb.backtest(PRICES, **mandate)))
    assert one[["return", "turnover"]].equals(two[["return", "turnover"]])


@pytest.mark.parametrize(
    "arguments",
    [
        {"benchmark": "size"},
        {"constraints": rb.TrackingError("SIZE", 0.05)},
        {"constraints": "A within 1% of size"},
        {"constraints": "each asset <= 20 * size", "benchmark": "Size"},
        {"constraints": "each asset <= 3 * size", "attributes": {"size": SIZES, "a": TABLE.sector}},
    ],
)
def test_an_undated_column_is_said_once_to_look_ahead(arguments):
    with pytest.warns(rb.RiskBudgetWarning, match="benchmark 'size' has no dates") as caught:
        rb.backtest(PRICES, **{"attributes": SIZES} | arguments, **PLAIN)
    assert [each.message.cause for each in caught] == ["look_ahead"]


def test_fixed_weights_and_other_uses_of_a_column_do_not_look_ahead(recwarn):
    rb.backtest(
        PRICES, attributes=SIZES, benchmark=SIZES, budgets="size", constraints="size <= 3", **PLAIN
    )
    assert not [each for each in recwarn if each.category is rb.RiskBudgetWarning]
