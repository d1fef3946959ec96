import numpy as np
import pandas as pd
import pytest

import riskbudget as rb

COV = pd.DataFrame(np.diag([0.04, 0.04]), ["A", "B"], ["A", "B"])


@pytest.mark.parametrize("name", ["CASH", "Cash & equivalents", "Margin loan", "EUR", "SPAXX**"])
@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_cash_is_no_trade_no_turnover_and_no_breach(name, kind):
    held = kind({"A": 0.45, "B": 0.45, name: 0.1})
    mandate = rb.Mandate(cov=COV, current=held)
    assert mandate.solve(max_turnover=0.11).trades.to_dict() == pytest.approx(
        {"A": 0.05, "B": 0.05}
    )
    assert not mandate.check().breaches
    assert rb.solve(COV, constraints=rb.Turnover(held, 0.11)).limits[0].value == pytest.approx(0.1)


def test_an_account_may_be_all_cash():
    assert rb.Mandate(cov=COV).solve(current={"Cash": 1}).trades.tolist() == pytest.approx(
        [0.5, 0.5]
    )


def test_an_asset_of_that_name_is_an_asset():
    cov = COV.rename(index={"B": "CASH"}, columns={"B": "CASH"})
    trades = rb.Mandate(cov=cov).solve(current={"A": 0.2, "Cash": 0.8}).trades
    assert trades.to_dict() == pytest.approx({"A": 0.3, "CASH": -0.3})
