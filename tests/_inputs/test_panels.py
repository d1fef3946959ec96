"""Spells of membership, which files and Python's tables share."""

import io

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.snapshots import Snapshots

ASSETS = Assets(4, pd.Index(list("ABCD")))
TEXT = """ticker,start,end,sector
A,2001-03-15,,Oil
B,2012-07-20,2021-03-15,Tech
B,2022-01-14,,Bank
C,,2021-06-30,
X,2001-03-15,2020-01-31,Oil
"""
SPELLS = pd.read_csv(io.StringIO(TEXT), parse_dates=["start", "end"])
MEMBERS = {
    "2001-03-14": "C",
    "2001-03-15": "AC",
    "2021-03-15T16:00": "ABC",
    "2021-03-16": "AC",
    "2022-01-13": "A",
    "2022-01-14": "AB",
    None: "AB",
}


def members(value, when):
    found = Snapshots(value, ASSETS).at(when and np.datetime64(when)).members
    return "".join(ASSETS.labels[found])


def written(form, gap=None):
    dates = {name: SPELLS[name].dt.strftime(form) for name in ("start", "end")}
    return SPELLS.assign(**dates).fillna({"end": gap} if gap else {})


@pytest.fixture
def from_file(tmp_path):
    def read(table, **keywords):
        table.to_csv(path := tmp_path / "members.csv", index=False)
        return rb.io.read_attributes(path, **keywords)

    return read


@pytest.mark.parametrize(
    "table",
    [
        SPELLS,
        SPELLS.iloc[::-1, :3],
        SPELLS.assign(listed=pd.Timestamp("1990-01-02")),
        written("%Y-%m-%d", "9999-12-31"),
        written("%Y-%m-%d", "present"),
        written("%Y%m%d", "99991231").astype({"start": float, "end": float}),
        *(
            SPELLS.rename(columns={"start": start, "end": end})
            for start, end in [
                ("from", "thru"),
                ("Date added", "Date removed"),
                ("valid_from", "valid_to"),
                ("MbrStartDt", "MbrEndDt"),
            ]
        ),
    ],
)
def test_an_asset_is_a_member_from_its_start_through_its_end(table, from_file):
    for value in (table, table.set_index("ticker"), from_file(table), {"members": table}):
        assert {when: members(value, when) for when in MEMBERS} == MEMBERS


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%b %d, %Y"])
def test_a_file_may_write_its_spells_in_any_form_and_python_is_told_to_convert(form, from_file):
    assert members(from_file(written(form, "-")), "2021-03-16") == "AC"
    with pytest.raises(rb.InputError, match="to_datetime"):
        Snapshots(written(form), ASSETS)


def test_spells_may_all_be_open(from_file):
    table = SPELLS[:2].assign(end=np.nan)
    assert members(table, "2010-01-01") == members(from_file(table), "2010-01-01") == "A"


def test_the_later_of_two_spells_gives_the_facts():
    table = SPELLS.assign(end=SPELLS.end.mask(SPELLS.index == 1, pd.Timestamp("2022-01-14")))
    read = Snapshots(table, ASSETS)
    sectors = [read.at(np.datetime64(f"2022-01-{day}")).attributes.columns for day in (13, 14)]
    assert [dict(each)["sector"][1] for each in sectors] == ["Tech", "Bank"]
    assert list(sectors[0]) == ["sector"]


@pytest.mark.parametrize(
    "headers",
    [
        ("listed", "delisted"),
        ("issue_date", "maturity"),
        ("start_date", "maturity"),
        ("added", "x"),
    ],
)
def test_other_dates_make_no_spells(headers, from_file):
    table = pd.DataFrame(dict.fromkeys(headers, "2030-01-15"), ASSETS.labels.rename("ticker"))
    assert members(table, "2020-01-01") == members(from_file(table.reset_index()), None) == "ABCD"


def test_a_start_and_an_end_are_facts_beside_snapshots_or_where_they_are_no_dates(from_file):
    table = pd.concat([SPELLS[:2].assign(date=date) for date in ("2000-01-31", "2000-02-29")])
    sizes = pd.DataFrame({"ticker": list("ABCD"), "from": 1, "to": 30})
    assert members(table, "2000-01-31") == members(from_file(table), "2000-01-31") == "AB"
    assert members(sizes.set_index("ticker"), None) == members(from_file(sizes), None) == "ABCD"


def test_a_spell_that_ends_before_it_starts_is_refused():
    with pytest.raises(rb.InputError, match="spell of B that ends on 2012-07-20"):
        Snapshots(SPELLS[1:2].rename(columns={"start": "end", "end": "start"}), ASSETS)


def test_one_date_that_lacks_some_assets_lists_the_members_from_a_file_too(from_file):
    table = pd.DataFrame({"as_of": "2021-05-31", "ticker": ["A", "C"], "size": [1, 2]})
    local = from_file(table.assign(as_of="31/05/2021"), assets=ASSETS.labels)
    for value in (table, from_file(table), local):
        assert members(value, "2021-06-01") == "AC"
        assert Snapshots(value, ASSETS).first == np.datetime64("2021-05-31")
