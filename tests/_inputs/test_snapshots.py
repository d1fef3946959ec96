import copy

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.snapshots import Snapshots
from tests.support.prices import snapshot_by, snapshots

ASSETS = Assets(5, pd.Index(list("ABCDE")))
TABLE = snapshots()
FLAT = TABLE.reset_index()


def at(value, when, zone=None, assets=ASSETS):
    """The members' rows."""
    attributes, members = Snapshots(value, assets, zone).at(np.datetime64(when))
    return pd.DataFrame(dict(attributes.columns), assets.labels)[members]


def dated(change):
    return FLAT.assign(date=change(FLAT["date"])).set_index(["date", "ticker"])


def in_library(name):
    module = pytest.importorskip(name)
    build = module.DataFrame if name == "polars" else module.table
    return build({key: column.tolist() for key, column in FLAT.astype({"date": str}).items()})


FORMS = {
    "by date and asset": lambda: TABLE,
    "by asset and date": TABLE.swaplevel,
    "shuffled, with no names": lambda: TABLE.sample(frac=1, random_state=0).rename_axis([None] * 2),
    "in columns": lambda: FLAT,
    "by date": lambda: FLAT.set_index("date"),
    "by asset": lambda: FLAT.set_index("ticker").rename(columns={"date": "month"}),
    "beside another date": lambda: FLAT.assign(listed=pd.Timestamp("1999-01-04")),
    "with a fact in the index": lambda: TABLE.set_index("sector", append=True),
    "text": lambda: dated(lambda dates: dates.astype(str)),
    "numbers": lambda: dated(lambda dates: dates.dt.strftime("%Y%m%d").astype(int)),
    "days": lambda: dated(lambda dates: dates.dt.date),
    "periods": lambda: dated(lambda dates: dates.dt.to_period("D")),
    "in a zone": lambda: dated(lambda dates: dates.dt.tz_localize("Asia/Tokyo")),
    "two offsets": lambda: dated(lambda dates: dates.dt.tz_localize("Europe/Paris").astype(str)),
    "categories": lambda: FLAT.astype({"ticker": "category", "sector": "category"}),
    "rows twice": lambda: pd.concat([TABLE, TABLE[3:7]]),
    "blank rows for the absent": lambda: TABLE.unstack().stack(future_stack=True),
    "a table a date": lambda: {date: TABLE.loc[date] for date in TABLE.index.unique("date")},
    "a table a fact": lambda: {name: column.unstack() for name, column in TABLE.items()},
    "a Series a fact": lambda: dict(TABLE.items()),
    "polars": lambda: in_library("polars"),
    "pyarrow": lambda: in_library("pyarrow"),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_latest_snapshot_and_is_left_unchanged(form):
    value = form()
    before = copy.deepcopy(value)
    for when in ("2021-01-15", "2021-05-30", "2021-05-31", "2021-07-30", "2022-01-01"):
        expected = snapshot_by(TABLE, when).to_dict("index")
        assert at(value, when)[["sector", "size"]].to_dict("index") == expected
    assert repr(value) == repr(before)


def test_a_time_before_the_first_snapshot_is_an_error():
    with pytest.raises(
        rb.InputError, match="no snapshot by 2021-01-14: its first is of 2021-01-15"
    ):
        at(TABLE, "2021-01-14")


@pytest.mark.parametrize(
    ("stamp", "too_early", "known"),
    [
        # As an instant, this midnight is the evening before in New York.
        (pd.Timestamp("2021-06-01", tz="UTC"), "2021-05-31T23:00", "2021-06-01"),
        (pd.Timestamp("2021-06-01 19:00", tz="UTC"), "2021-06-01T14:59", "2021-06-01T15:00"),
        (pd.Timestamp("2021-06-01 18:00"), "2021-06-01", "2021-06-02"),
        (pd.Period("2021-06"), "2021-06-29", "2021-06-30"),
    ],
)
def test_a_snapshot_is_known_from_its_own_day_or_instant(stamp, too_early, known):
    value, zone = {stamp: TABLE.loc["2021-05-31"]}, pd.Timestamp(0, tz="America/New_York").tz
    assert list(at(value, known, zone).index) == list("ABCD")
    with pytest.raises(rb.InputError, match="no snapshot"):
        at(value, too_early, zone)


def test_facts_on_their_own_calendars_are_each_the_latest_and_members_are_in_all():
    sizes = pd.DataFrame([range(5), range(5, 10)], ["2021-02-01", "2021-06-15"], list("ABCDE"))
    value = {"sector": TABLE["sector"], "size": sizes, "rank": [1, 2, 3, 4, 5]}
    assert at(value, "2021-06-01")["size"].to_dict() == {"A": 0, "B": 1, "C": 2, "D": 3}
    assert at(value, "2021-08-01").loc["E"].tolist() == ["Stocks", 9, 5]
    assert Snapshots(value, ASSETS).first == np.datetime64("2021-02-01")


def test_a_table_with_no_columns_gives_membership():
    assert list(at(TABLE[[]], "2021-08-02").index) == list("ACDE")


def test_numbered_assets_are_told_from_row_numbers():
    table = FLAT.assign(ticker=FLAT["ticker"].map("EDCBA".index))
    sizes = at(table, "2021-05-31", assets=Assets(5, pd.Index([4, 3, 2, 1, 0])))["size"]
    assert sizes.to_dict() == {4: 3, 3: 2, 2: 1, 1: 5}


@pytest.mark.parametrize("name", ["date", "listed"])
def test_a_date_among_the_facts_of_each_asset_is_no_snapshot(name):
    table = pd.DataFrame({name: pd.date_range("2030", periods=5), "tags": [[1]] * 5}, ASSETS.labels)
    assert at(table, "2021-01-01").shape == (5, 2)


def test_one_row_for_each_asset_is_undated_as_in_a_file_and_a_backtest_warns(tmp_path):
    dates = pd.bdate_range("2021-01-01", periods=150)
    steps = np.random.default_rng(0).normal(0.0, 0.01, (150, 5))
    prices = pd.DataFrame(np.exp(steps.cumsum(axis=0)), dates, ASSETS.labels)
    table = pd.DataFrame({"as_of": "2021-05-31", "ticker": ASSETS.labels, "size": range(1, 6)})
    table.to_csv(path := tmp_path / "sizes.csv", index=False)
    expected = rb.backtest(prices, window=20, budgets=[1, 2, 3, 4, 5]).weights
    for attributes in (table, rb.io.read_attributes(path)):
        with pytest.warns(rb.RiskBudgetWarning, match="rows of 2021-05-31 are used from 2021-01"):
            result = rb.backtest(prices, window=20, attributes=attributes, budgets="size")
        pd.testing.assert_frame_equal(result.weights, expected)
    assert not list(Snapshots(table, ASSETS).look_ahead(np.datetime64("2021-05-31")))


def test_rows_that_each_have_their_own_date_are_undated_with_a_warning():
    table = pd.DataFrame({"date": pd.date_range("2021-03", periods=5), "ticker": ASSETS.labels})
    read = Snapshots(table, ASSETS)
    (warning,) = read.look_ahead(np.datetime64("2021-03-02"))
    assert (read.first, warning.cause) == (None, "look_ahead")


def test_one_date_that_lacks_some_assets_lists_the_members():
    assert list(at(FLAT[FLAT["date"] == "2021-05-31"], "2021-06-01").index) == list("ABCD")


def test_the_column_that_dates_the_snapshots_is_chosen_as_in_a_file():
    table = FLAT.rename(columns={"date": "review"}).assign(date=pd.Timestamp("2024-01-01"))
    assert Snapshots(table, ASSETS).first == np.datetime64("2021-01-15")


def test_an_asset_spelt_otherwise_at_one_date_stays_a_member():
    respelt = FLAT.assign(ticker=FLAT["ticker"].mask(FLAT.index == 5, "a"))
    assert at(respelt, "2021-05-31").equals(at(FLAT, "2021-05-31"))
    # Beside the asset's own row, it is another security.
    both = pd.concat([respelt[5:6].assign(size=9.0), FLAT], ignore_index=True)
    assert at(both, "2021-05-31").equals(at(FLAT, "2021-05-31"))


def test_a_snapshot_in_use_is_not_built_again():
    read = Snapshots(TABLE, ASSETS)
    assert read.at(np.datetime64("2021-02-01")) is read.at(np.datetime64("2021-03-01"))
    assert read.at(None).members.tolist() == [1, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (pd.concat([TABLE, TABLE[5:6].assign(size=9.0)]), "differ for A at 2021-05-31"),
        (dated(lambda dates: dates.dt.strftime("%d/%m/%Y")), "'15/01/2021' among its dates"),
        (dated(lambda dates: dates.where(dates.index != 3)), "NaT among its dates"),
        (TABLE.rename(index=str.lower, level="ticker"), "no facts about any of the assets"),
        (TABLE["size"].unstack(), "needs a name"),
        (FLAT.rename(columns={"date": "seen"}).assign(sent=FLAT["date"]), "dates in seen, sent"),
        ({"size": TABLE["size"], "Size": [1] * 5}, "two columns"),
    ],
)
def test_bad_snapshots_are_explained(value, message):
    with pytest.raises(rb.InputError, match=message):
        Snapshots(value, ASSETS)
