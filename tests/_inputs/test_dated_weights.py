import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import riskbudget as rb
from tests.support.prices import random_prices

PRICES = random_prices()
WIDE = pd.DataFrame(
    [[0.5, 0.3, 0.2, np.nan], [0.1, np.nan, 0.5, 0.4]],
    PRICES.index[[0, 110]].rename("date"),
    pd.Index(list("ABCD"), name="ticker"),
)
LONG = WIDE.stack().dropna().rename("weight")
PLAIN = {"window": 40, "estimator": "sample", "formulation": "scale_free"}
RULE = "tracking error <= 3%"


def fixed(row):
    return WIDE.iloc[row].dropna()


@pytest.mark.parametrize(
    "benchmark",
    [
        WIDE,
        WIDE.reset_index(),
        100 * WIDE[::-1],
        LONG,
        LONG.swaplevel(),
        LONG.reset_index(),
        {date: row.dropna() for date, row in WIDE.iterrows()},
    ],
)
def test_each_date_takes_the_latest_weights_by_then(benchmark):
    found = rb.backtest(PRICES, benchmark=benchmark, constraints=RULE, **PLAIN).weights
    early, late = (
        rb.backtest(PRICES, benchmark=fixed(r), constraints=RULE, **PLAIN) for r in (0, 1)
    )
    is_late = found.index >= WIDE.index[1]
    assert 0 < is_late.sum() < len(found)
    assert_allclose(found[~is_late], early.weights[~is_late], atol=1e-6)
    assert_allclose(found[is_late], late.weights[is_late], atol=1e-6)
    assert (found["E"] > 0).all()


def test_every_way_in_agrees(tmp_path):
    LONG.to_csv(path := tmp_path / "index.csv")
    expected = rb.backtest(PRICES, benchmark=WIDE, constraints=RULE, **PLAIN).weights
    date = expected.index[1]
    for terms in (
        {"benchmark": WIDE, "rules": RULE},
        {"benchmark": path, "rules": RULE},
        {"rules": rb.TrackingError(LONG, 0.03)},
    ):
        mandate = rb.Mandate(prices=PRICES, **terms, **PLAIN)
        assert_frame_equal(mandate.backtest().weights, expected, atol=1e-6)
        assert_allclose(mandate.solve(as_of=date).weights, expected.loc[date], atol=1e-6)
        assert not mandate.check(current=fixed(0), as_of=date).breaches
        assert mandate.check(current=fixed(0)).breaches


def test_dates_before_the_first_weights_are_skipped_or_refused():
    with pytest.warns(rb.RiskBudgetWarning, match="before the first snapshot of the benchmark"):
        assert rb.backtest(PRICES, benchmark=WIDE[1:], **PLAIN).weights.index[0] >= WIDE.index[1]
    with pytest.raises(rb.InputError, match="has no weights by"):
        rb.Mandate(prices=PRICES, benchmark=WIDE[1:]).solve(as_of=PRICES.index[100])


def test_a_member_with_no_prices_is_left_out_with_a_warning():
    mandate = rb.Mandate(prices=PRICES, rules=RULE, **PLAIN)
    with pytest.warns(rb.RiskBudgetWarning, match="20% of the benchmark cannot be held.*GONE"):
        found = mandate.solve(benchmark=WIDE.assign(GONE=0.25))
    assert_allclose(found.weights, mandate.solve(benchmark=fixed(1)).weights, atol=1e-6)


def test_a_solve_has_no_date_to_choose_by():
    with pytest.raises(rb.InputError, match="Mandate"):
        rb.solve(PRICES.pct_change().cov(), benchmark=LONG)


def test_a_history_of_prices_is_queried_or_refused():
    with pytest.warns(rb.RiskBudgetWarning, match="history of prices"):
        rb.backtest(PRICES, benchmark=PRICES, **PLAIN)
    with pytest.raises(rb.InputError, match="history of prices"):
        rb.backtest(PRICES, benchmark=PRICES["A"], **PLAIN)
