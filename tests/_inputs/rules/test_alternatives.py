import re

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb

NAMES = ["CAR", "XOM", "KO", "Total Return Fund"]
COV = pd.DataFrame(np.eye(4), NAMES, NAMES)
TABLE = {"sector": ["Risk Parity", "Energy", "Beverages", "Funds"]}


@pytest.mark.parametrize(
    ("rule", "nearest"),
    [
        ("risk share of Energy <= 20%", "with budgets"),
        ("Energy risk <= 20%", "with budgets"),
        ("risk(Energy) <= 20%", "with budgets"),
        ("Energy <= 20% of risk", "with budgets"),
        ("each sector risk_contribution <= 20%", "with budgets"),
        ("Energy volatility <= 5%", "for the whole portfolio"),
        ("vol <= 10%", "'volatility <= 10%'"),
        ("TE <= 3%", "'tracking error <= 3%'"),
        ("specific risk <= 3%", "Limit an exposure"),
        ("number of holdings <= 50", "a cap of 0"),
        ("at most 50 names", "a cap of 0"),
        ("each position <= 5%", "'each asset <= 5%'"),
        ("top 10 <= 40%", "'each asset <= 5%'"),
        ("lot size == 100", "orders round them"),
        ("minimum position >= 0.5%", "'each asset >= 0.5%'"),
        ("turnover <= 10%", "Turnover(current, limit)"),
        ("active share <= 60%", "Distance(benchmark, 2 * active_share, p=1)"),
        ("0.9 <= beta <= 1.1", "numeric column of attributes"),
        ("tail loss <= 5%", "as in 'cvar <= 2%'"),
        ("VaR(99%) <= 5%", "not convex"),
        ("drawdown <= 20%", "as in 'max drawdown <= 15%'"),
        ("leverage <= 2", "`signs`"),
        ("Sharpe ratio >= 1", "Limit its parts"),
        ("expected return >= 5%", "excess_returns"),
    ],
)
def test_what_no_rule_can_state_is_refused_with_the_nearest_thing(rule, nearest):
    with pytest.raises(rb.InputError, match=re.escape(nearest)):
        rb.solve(COV, constraints=rule, attributes=TABLE)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("Risk Party <= 5%", "Did you mean 'Risk Parity'?"),
        ("Total Return <= 5%", "Did you mean 'Total Return Fund'?"),
        ("Risk Parity <=", "Expected a name or a number in this rule."),
        ("turnover <= 5%", "or limit them all with 'each turnover'."),
    ],
)
def test_a_misspelling_of_the_users_own_name_is_not_taken_for_one(rule, message):
    with pytest.raises(rb.InputError, match=re.escape(f"{message}\n")):
        rb.solve(COV, constraints=rule, attributes=TABLE | {"turnover": list("abab")})


def test_a_column_of_such_a_name_is_limited_as_any_other():
    beta = np.array([0.5, 1.0, 1.5, 2.0])
    result = rb.solve(COV, constraints="beta <= 1", attributes={"beta": beta})
    assert result.weights @ beta == pytest.approx(1.0)
