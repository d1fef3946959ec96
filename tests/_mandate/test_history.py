import logging

import numpy as np
import pytest

import riskbudget as rb
from riskbudget._io.series import History
from riskbudget._mandate.history import prices_of, shared_returns, with_min_history


def test_gaps_are_kept_until_dates_are_shared(prices, caplog):
    prices.iloc[:180, 0] = prices.iloc[190, 1] = np.nan
    history = History("a.csv", "prices", prices)
    caplog.set_level(logging.INFO, "riskbudget")
    with pytest.warns(rb.RiskBudgetWarning, match=r"181 of 200 are lost.*GOV \(180\), CORP \(1\)"):
        np.testing.assert_allclose(shared_returns(history), prices.dropna().pct_change()[1:])
    assert shared_returns(with_min_history(history, 30)).shape == (198, 4)
    assert "GOV (20)" in caplog.text
    with pytest.raises(rb.InputError, match="leaves no asset"):
        with_min_history(history, 201)


def test_returns_compound_to_prices(prices):
    prices.iloc[:50, 0] = np.nan
    history = History("a.csv", "returns", prices.pct_change()[1:])
    np.testing.assert_allclose(prices_of(history), prices / prices.bfill().iloc[0])


def test_a_price_that_never_moves_is_refused(prices):
    with (
        pytest.warns(rb.RiskBudgetWarning, match="stands still"),
        pytest.raises(rb.InputError, match="Cash are constant"),
    ):
        rb.Mandate(prices=prices.assign(Cash=1.0)).solve()


def test_prices_may_come_in_any_container_with_their_dates_in_a_column(prices):
    arrow, polars = pytest.importorskip("pyarrow"), pytest.importorskip("polars")
    flat, expected = prices.reset_index(), rb.Mandate(prices=prices).solve()
    for table in (flat, flat.astype({"date": str}), arrow.table(flat), polars.from_pandas(flat)):
        result = rb.Mandate(prices=table).solve()
        np.testing.assert_allclose(result.weights, expected.weights)
        assert result.volatility == pytest.approx(expected.volatility)


def test_prices_given_as_returns_are_refused(prices):
    with pytest.raises(rb.InputError, match="looks like prices"):
        rb.Mandate(returns=prices).solve()
