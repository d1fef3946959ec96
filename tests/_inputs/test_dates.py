import pandas as pd
import pytest

from riskbudget import InputError
from riskbudget._inputs.dates import date_index

DAYS = pd.to_datetime(["2024-02-29", "2024-03-31", "2024-04-30"])
ZONED = DAYS.tz_localize("America/New_York")


@pytest.mark.parametrize(
    "index",
    [DAYS, DAYS.astype(str), pd.Index(DAYS.date), DAYS.to_period("M"), ZONED.astype(str)],
    ids=["dates", "text", "days", "periods", "text that spans summer time"],
)
def test_a_history_is_dated_by_its_own_clock(index):
    assert date_index(index, "prices").tolist() == DAYS.tolist()


@pytest.mark.parametrize("index", [ZONED, ZONED.astype(object)])
def test_dates_that_share_a_zone_keep_it(index):
    assert str(date_index(index, "prices").tz) == "America/New_York"


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (pd.RangeIndex(3), "Every row of returns must have a date"),
        (pd.Index(["01/02/2024"]), "Every row of returns must have a date"),
        (DAYS[[0, 1, 1]], "more than one row for 2024-03-31"),
    ],
)
def test_an_index_that_is_not_one_date_a_row_is_refused(index, message):
    with pytest.raises(InputError, match=message):
        date_index(index, "returns")
