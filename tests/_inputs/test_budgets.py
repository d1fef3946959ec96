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
