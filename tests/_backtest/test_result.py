import pickle

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import riskbudget as rb
from tests.support.prices import random_prices, snapshots


def released(module, name):
    """What a pickle of 0.1.0 finds under a name."""
    return pickle.loads(f"criskbudget.{module}\n{name}\n.".encode())


def test_a_pickle_is_whole_and_names_nothing_private():
    mandate = {"attributes": snapshots(), "benchmark": "size", "target_volatility": 0.2}
    result = rb.backtest(random_prices(), 40, cash_rate=0.03, **mandate)
    stored = pickle.dumps(result)
    assert b"riskbudget._" not in stored
    opened = pickle.loads(stored)
    assert_frame_equal(opened.summary(), result.summary())
    assert repr(opened) == repr(result)
    pytest.importorskip("matplotlib")
    assert len(opened._figure("sector").legends[0].get_texts()) == 3


def test_the_state_that_the_release_pickled_still_reports_and_draws():
    """Its tables are made here, since pandas does not open the pickles of its later versions."""
    prices, kinds = random_prices(), pd.Series(list("xxyyy"), list("ABCDE"), name="kind")
    result = rb.backtest(prices, 40, attributes=kinds)
    track, assets = released("_backtest.result", "Track"), released("_labels", "Assets")
    table = released("_attributes", "Attributes")(
        assets(5, prices.columns), {"kind": kinds.to_numpy(object)}
    )
    fields = ("weights", "risk_shares", "residual", "formulation", "flags", "_periods_per_year")
    state = {name: getattr(result, name) for name in fields}
    state |= {name: track(*getattr(result, name)[:3]) for name in ("_own", "_equal")}
    opened = object.__new__(released("_backtest.result", "Backtest"))
    opened.__setstate__(state | {"_attributes": table})
    assert_frame_equal(opened.summary(), result.summary())
    assert opened.leverage.equals(result.leverage)
    assert b"riskbudget._" not in pickle.dumps(opened)
    pytest.importorskip("matplotlib")
    assert {text.get_text() for text in opened._figure("kind").legends[0].get_texts()} == {"x", "y"}


def test_a_year_given_to_summary_is_not_taken_for_a_count_of_periods():
    result = rb.backtest(random_prices(), 40)
    for date in ("2021", "2021-06", "2021Q3", pd.Timestamp("2021-06-30")):
        with pytest.raises(rb.InputError, match="looks like a date"):
            result.summary(date)
    with pytest.warns(rb.RiskBudgetWarning, match="looks like a date"):
        result.summary(2021)
    assert result.summary("252").equals(result.summary())
    assert not result.summary(1638).equals(result.summary())
