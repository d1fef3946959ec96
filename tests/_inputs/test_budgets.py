import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.budgets import budget_vector
from riskbudget._inputs.labels import Assets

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
    assert_allclose(budget_vector(budgets, ASSETS, ATTRIBUTES), [1, 1, 5, 3])


def test_a_groups_budget_goes_to_the_assets_present():
    present = np.array([True, False, False, True])
    budgets = {"Bonds": 2, "Equity": 5, "Other": 3}
    assert_allclose(budget_vector(budgets, ASSETS, ATTRIBUTES, present), [2, 3])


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
        budget_vector(budgets, ASSETS, ATTRIBUTES)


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
    assert_allclose(budget_vector("gappy", Assets(3), attributes, present), [1, 1])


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
