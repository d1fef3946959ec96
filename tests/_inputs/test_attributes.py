import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import riskbudget as rb
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.labels import Assets

ASSETS = Assets(3, pd.Index(["AAPL", "XOM", "MSFT"]))
SECTOR = pd.Series({"XOM": "Energy", "MSFT": "Tech", "AAPL": "Tech"}, name="sector")


@pytest.mark.parametrize(
    "value",
    [
        SECTOR,
        SECTOR.to_frame(),
        SECTOR.astype("category"),
        {"sector": SECTOR},
        {"sector": SECTOR.to_dict()},
        {"sector": np.array(["Tech", "Energy", " tech"])},
    ],
)
def test_every_form_gives_the_groups_in_asset_order(value):
    groups = pickle.loads(pickle.dumps(Attributes.of(value, ASSETS))).groups("sector")
    assert groups.names == ("Tech", "Energy")
    assert_array_equal(groups.codes, [0, 1, 0])


def test_unlabelled_assets_take_rows_by_position():
    attributes = Attributes.of(pd.DataFrame({"cluster": [7, 3, 7]}), Assets(3))
    assert attributes.groups("cluster").names == ("7", "3")


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, "", "  "])
def test_a_blank_is_in_no_group_and_is_no_number(blank):
    attributes = Attributes.of({"text": ["NA", blank, "n/a"], "size": [1, blank, 2]}, ASSETS)
    assert_array_equal(attributes.groups("text").codes, [0, -1, 1])
    with pytest.raises(rb.InputError, match="'size' is blank or infinite for XOM"):
        attributes.numbers("size", np.ones(3, dtype=bool))


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "boolean", object])
def test_nullable_columns_are_numeric(dtype):
    column = pd.Series([1, None, 0], index=ASSETS.labels, dtype=dtype, name="flag")
    assert_array_equal(Attributes.of(column, ASSETS).columns["flag"], [1, np.nan, 0])


def test_later_changes_to_the_table_are_not_seen():
    table = {"size": np.ones(3), "sector": np.array(["a", "b", "a"], dtype=object)}
    attributes = Attributes.of(table, ASSETS)
    table["size"][:], table["sector"][:] = 5.0, "c"
    assert_array_equal(attributes.columns["size"], 1.0)
    assert attributes.groups("sector").names == ("a", "b")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (SECTOR.rename({"MSFT": "MSTF"}), "Did you mean 'MSFT'"),
        (SECTOR.rename({"MSFT": "XOM"}), "repeated label: 'XOM'"),
        (SECTOR.drop("XOM"), "no value for XOM"),
        (SECTOR.reset_index(), "set_index"),
        (pd.concat([SECTOR, SECTOR], axis=1), "two columns named 'sector'"),
        (SECTOR.to_dict(), "Map the name of each column"),
        ({"sector": ["Tech"]}, "each of the 3 assets"),
        (["Tech", "Energy", "Tech"], "must be a DataFrame"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(value, message):
    with pytest.raises(rb.InputError, match=message):
        Attributes.of(value, ASSETS)
