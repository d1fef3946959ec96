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


WIDER = pd.DataFrame(
    {"sector": ["Mining", "Energy", "Tech", "Mining", "Tech"], "cap": [2, 1, 3, "n/a", 4]},
    index=["RIO", "XOM", "MSFT", "RIO", "AAPL"],
)
COV = pd.DataFrame(np.eye(3), ASSETS.labels, ASSETS.labels)


@pytest.mark.parametrize("value", [WIDER, dict(WIDER.items()), WIDER.to_dict()])
def test_rows_outside_the_universe_are_passed_over(value):
    attributes = Attributes.of(value, ASSETS)
    assert attributes.groups("sector").names == ("Tech", "Energy")
    assert_array_equal(attributes.numbers("cap", np.ones(3, dtype=bool)), [4, 1, 3])
    with pytest.raises(rb.InputError, match="'Mining' is in attributes, but has no asset in the"):
        rb.solve(COV, constraints="Mining <= 5%", attributes=value)
    with pytest.raises(rb.InputError, match="'rio' is in attributes, but is not in the universe"):
        rb.solve(COV, {"rio": 1, "Tech": 1, "Energy": 1}, attributes=value)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (WIDER.drop("XOM"), r"no value for XOM\.$"),
        (WIDER.rename({"MSFT": "MSTF"}), "no value for MSFT. It names 'MSTF'"),
        (WIDER.rename({"RIO": "XOM"}), "repeated label: 'XOM'"),
        (WIDER.rename(str.lower), "names 'rio', which is not an asset"),
    ],
)
def test_a_wider_table_must_still_have_one_row_for_each_asset(value, message):
    with pytest.raises(rb.InputError, match=message):
        Attributes.of(value, ASSETS)


def test_row_numbers_are_not_matched_to_assets_whose_labels_are_numbers():
    assets = Assets(2, pd.Index([3, 1]))
    with pytest.raises(rb.InputError, match="set_index"):
        Attributes.of(WIDER.reset_index(), assets)
    table = WIDER.set_axis([5, 4, 3, 2, 1])
    assert_array_equal(Attributes.of(table, assets).columns["cap"], [3, 4])


@pytest.mark.parametrize(
    "arguments", [{"benchmark": "cap"}, {"constraints": rb.TrackingError("CAP", 1.0)}]
)
def test_a_benchmark_that_reaches_outside_the_universe_is_not_cut_in_silence(arguments):
    with pytest.warns(rb.RiskBudgetWarning, match="20% of the benchmark 'cap' cannot be held"):
        result = rb.solve(COV, attributes=WIDER, **arguments)
    assert result.active_weights["AAPL"] == pytest.approx(1 / 3 - 4 / 8)


@pytest.mark.parametrize("rules", [(), "Tech <= 50%"])
def test_a_result_keeps_no_row_outside_the_universe(rules):
    assert not rb.solve(COV, constraints=rules, attributes=WIDER)._attributes.outside
