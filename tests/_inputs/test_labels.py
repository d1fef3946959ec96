import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from riskbudget._inputs.labels import Assets

NAMES = ["SPY", "TLT", "0700"]
ASSETS = Assets(3, pd.Index(NAMES))


@pytest.mark.parametrize("container", [dict, pd.Series])
@pytest.mark.parametrize(
    "held",
    [
        {"spy": 0.4, "TLT": 0.3, "0700": 0.2},
        {"spy": 0.4, "tlt": 0.3, 700: 0.2},
        {"SPY": 0.1, "Spy": 0.3, "TLT": 0.3, "700.0": 0.2},
    ],
)
def test_a_holding_spelt_otherwise_is_not_sold(container, held):
    weights, sold = ASSETS.holdings(container(held | {"GLD": 0.1}), "current")
    assert weights.tolist() == pytest.approx([0.4, 0.3, 0.2])
    assert sold.tolist() == [0.1]


def test_assets_that_differ_only_in_case_keep_their_own_holdings():
    assets = Assets(2, pd.Index(["BCpA", "BCPA"]))
    assert assets.holdings({"BCpA": 0.9, "GLD": 0.1}, "current")[0].tolist() == [0.9, 0.0]


def test_holdings_of_none_of_the_assets_are_refused():
    with pytest.raises(rb.InputError, match="names 'SPX', which is not an asset"):
        ASSETS.holdings({"SPX": 1.0}, "current")


def test_turnover_counts_from_a_holding_in_another_case():
    cov = pd.DataFrame(np.diag([0.09, 0.01, 0.01]), NAMES, NAMES)
    limit = rb.Turnover({"spy": 0.4, "TLT": 0.3, "0700": 0.3}, 0.1)
    assert rb.solve(cov, constraints=limit).weights["SPY"] == pytest.approx(0.35)
