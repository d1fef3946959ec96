import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.budgets import read_budgets
from riskbudget._inputs.labels import Assets
from tests.support.prices import random_prices

ASSETS = Assets(4, pd.Index(["Bund", "Gilt", "DAX", "Gold"]))
ATTRIBUTES = Attributes.of(
    {
        "class": ["Bonds", "Bonds", "Equity", "Other"],
        "region": ["Euro", "Other", "Euro", "Other"],
        "duration": [8, 9, 0, 0],
    },
    ASSETS,
)


@pytest.mark.parametrize(
    "budgets",
    [
        {"Equity": 5, "bonds": 2, "Other": 3},
        pd.Series({"Bonds": 2, "Equity": 5, "Other": 3}),
        {"Bonds": 2, "DAX": 5, "Gold": 3},
        {"Bund": 1, "Gilt": 1, "Equity": 5, "class:Other": 3},
        {"Gold": 3, "DAX": 5, "Gilt": 1, "Bund": 1},
        [1, 1, 5, 3],
    ],
)
def test_a_groups_budget_is_shared_equally(budgets):
    assert_allclose(read_budgets(budgets, ASSETS, ATTRIBUTES).shares, [0.1, 0.1, 0.5, 0.3])


def test_a_groups_budget_goes_to_the_assets_present():
    present = np.array([True, False, False, True])
    budgets = {"Bonds": 2, "Equity": 5, "Other": 3}
    assert_allclose(read_budgets(budgets, ASSETS, ATTRIBUTES, present).shares, [0.4, 0.6])


@pytest.mark.parametrize(
    ("budgets", "message"),
    [
        ({"Bonds": 1, "Equity": 1}, "no value for Gold"),
        ({"Bonds": 1, "Euro": 1, "Gold": 1}, "'Bonds' and 'Euro', which overlap in Bund"),
        ({"Bonds": 1, "Equty": 1}, "Did you mean 'Equity'"),
        ({"Bund": 1, "DAX": 1, "Other": 1}, "class:Other or region:Other"),
        ({"duration": 1}, "numeric column"),
        ({"Euro": -1, "Other": 1}, "budget of 'Euro' must be finite and 0 or more"),
        ({"Euro": "half", "Other": 1}, "budget of 'Euro' must hold real numbers"),
    ],
)
def test_budgets_that_do_not_cover_each_asset_once_are_refused(budgets, message):
    with pytest.raises(rb.InputError, match=message):
        read_budgets(budgets, ASSETS, ATTRIBUTES)


SIZES = {"size": [1.0, 4.0, 4.0], "gappy": [1.0, None, 1.0], "alpha": [1, -1, 1], "kind": [*"abc"]}
# With no correlation and equal variances, weights go as the roots of the budgets.
BY_SIZE = [0.2, 0.4, 0.4]


@pytest.mark.parametrize("function", [rb.solve, rb.naive, rb.least_squares])
def test_budgets_may_name_a_numeric_column(function):
    assert_allclose(function(np.eye(3), "Size", attributes=SIZES).weights, BY_SIZE, atol=1e-6)


def test_stacks_and_batches_take_budgets_from_a_column():
    assert_allclose(rb.solve_stack(np.eye(3)[None], "size", attributes=SIZES).weights, [BY_SIZE])
    (result,) = rb.solve_many([{"cov": np.eye(3), "budgets": "size", "attributes": SIZES}])
    assert_allclose(result.weights, BY_SIZE)


def test_a_column_of_budgets_need_only_cover_the_assets_present():
    attributes, present = Attributes.of(SIZES, Assets(3)), np.array([True, False, True])
    assert_allclose(read_budgets("gappy", Assets(3), attributes, present).shares, [0.5, 0.5])


@pytest.mark.parametrize(
    ("name", "attributes", "message"),
    [
        ("size", None, "so give attributes"),
        ("sise", SIZES, "Did you mean 'size'"),
        ("kind", SIZES, "holds text"),
        ("gappy", SIZES, "blank or infinite for asset 1"),
        ("alpha", SIZES, "must not be negative"),
    ],
)
def test_a_column_that_cannot_be_budgets_is_refused(name, attributes, message):
    with pytest.raises(rb.InputError, match=message):
        rb.solve(np.eye(3), name, attributes=attributes)


KINDS = pd.Series(["Equity", "Rates", "Rates", "Rates"], list("ABCD"), name="kind")
COV = pd.DataFrame(np.diag([0.04, 0.01, 0.0025, 0.0025]), KINDS.index, KINDS.index)
HALVES = {"budgets": {"Equity": 0.5, "Rates": 0.5}, "attributes": KINDS}
# With no correlation, equal shares of risk take weights in inverse proportion to volatility.
WITHOUT_C_AND_D = [1 / 3, 2 / 3, 0, 0]


@pytest.mark.parametrize("function", [rb.solve, rb.naive, rb.least_squares])
@pytest.mark.parametrize("caps", [["C <= 0", "D == 0"], rb.Bounds(upper={"C": 0, "D": 0})])
def test_a_group_keeps_its_budget_when_members_are_capped_at_zero(function, caps):
    assert_allclose(function(COV, constraints=caps, **HALVES).weights, WITHOUT_C_AND_D, atol=1e-6)


@pytest.mark.parametrize("function", [rb.solve, rb.least_squares])
def test_a_group_keeps_its_budget_when_other_limits_force_members_to_zero(function):
    with pytest.warns(rb.RiskBudgetWarning, match="no room for C, D.*rest of its group"):
        result = function(COV, constraints="A + B >= 100%", **HALVES)
    assert_allclose(result.weights, WITHOUT_C_AND_D, atol=1e-6)
    assert_allclose(result.by_group().budget, 0.5)


def test_a_stack_keeps_each_groups_budget():
    covs, caps = {"May": COV, "June": COV}, {"constraints": "C + D <= 0", "attributes": KINDS}
    stack = rb.solve_stack(covs, HALVES["budgets"], **caps)
    assert_allclose(stack.weights, [WITHOUT_C_AND_D] * 2, atol=1e-7)
    rows = pd.DataFrame({"Equity": [1, 4], "Rates": [1, 1]}, list(covs))
    expected = [WITHOUT_C_AND_D, [0.5, 0.5, 0, 0]]
    assert_allclose(rb.solve_stack(covs, rows, **caps).weights, expected, atol=1e-7)


def test_a_mandate_and_its_check_keep_each_groups_budget():
    mandate = rb.Mandate(cov=COV, periods_per_year=1, rules=["C <= 0", "D <= 0"], **HALVES)
    assert_allclose(mandate.solve().weights, WITHOUT_C_AND_D, atol=1e-7)
    checked = mandate.check(current=pd.Series({"A": 0.5, "B": 0.5}))
    assert_allclose(checked.portfolio.budgets, [0.5, 0.5, 0, 0])


def test_a_backtest_keeps_a_groups_budget_between_absent_and_capped_members():
    prices = random_prices(4)
    prices.loc[:"2021-05", "C"] = np.nan
    shares = rb.backtest(prices, 40, constraints="D <= 0", **HALVES).risk_shares
    assert_allclose(shares["A"], 0.5, atol=1e-7)
    assert_allclose(shares["B"].iloc[[0, -1]], [0.5, 0.25], atol=1e-7)


def test_a_group_that_cannot_be_held_at_all_draws_a_warning():
    said = "Nothing of Equity can be held, so 50.0% of the budgets goes to the other groups"
    with pytest.warns(rb.RiskBudgetWarning, match=said):
        assert_allclose(rb.solve(COV, constraints="A <= 0", **HALVES).budgets[1:], 1 / 3)
    prices = random_prices(4)
    prices.loc[:"2021-02", "A"] = np.nan
    with pytest.warns(rb.RiskBudgetWarning, match=f"At 2 of .*{said}"):
        rb.backtest(prices, 40, **HALVES)


@pytest.mark.parametrize("floor", [0.3, 0.4])
def test_an_ordinary_limit_on_a_budgeted_group_draws_no_warning(floor):
    result = rb.solve(COV, constraints=f"Equity >= {floor}", formulation="scale_free", **HALVES)
    assert result.weights["A"] == pytest.approx(floor)


def test_a_floor_on_equities_draws_no_warning_through_a_real_history(data):
    prices = pd.read_csv(data / "etf/prices.csv", index_col=0, parse_dates=True)
    kinds = pd.Series(["Equity"] * 3 + ["Bonds"] * 3 + ["Real"] * 2, name="kind")
    kinds.index = ["SPY", "IWM", "EEM", "TLT", "BND", "HYG", "GLD", "DBC"]
    given = {"budgets": dict.fromkeys(kinds, 1), "attributes": kinds, "formulation": "scale_free"}
    rb.backtest(prices[kinds.index].dropna(), constraints="Equity >= 30%", **given)


def test_a_group_far_from_its_budget_draws_one_warning():
    # At 70% in A and 10% in each other, the variances are 0.0196 and 0.00015.
    limits = {"constraints": ["Equity >= 70%", "each asset >= 10%"], "formulation": "scale_free"}
    with pytest.warns(rb.RiskBudgetWarning) as caught:
        rb.solve(COV, **limits, **HALVES)
    (warning,) = (each.message for each in caught)
    assert warning.cause == "missed_budget"
    assert "Rates carries 0.8% of the risk for a budget of 50.0%" in str(warning)
    prices = random_prices(4).set_axis(list("DCBA"), axis=1)
    with pytest.warns(rb.RiskBudgetWarning, match="dates.*Rates carries") as caught:
        rb.backtest(prices, 40, constraints="A >= 85%", formulation="scale_free", **HALVES)
    assert len(caught) == 1
