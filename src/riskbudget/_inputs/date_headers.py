"""What heads a column of dates, and which such column dates the snapshots of a table.

Files and Python's tables share these rules. Headers are listed as `key` spells them, best first.
"""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence

from riskbudget._inputs.spelling import best_column, key

#: These head dates whatever their cells look like.
SURE_HEADERS = ("date", "datetime", "time", "timestamp")
#: These head dates or period numbers, unless their cells say otherwise: DAY is a ticker too.
DATE_HEADERS = (
    *("date", "dates", "datetime", "timestamp", "tradedate", "datadate", "datum", "fecha", "data"),
    *("time", "day", "week", "month", "quarter", "year", "period"),
)
#: These say when a row was known, unlike the date of a listing.
AS_OF_HEADERS = ("asof", "asofdate", "date")
SNAPSHOT_HEADERS = ("asof", "asofdate", "snapshot", "snapshotdate", *DATE_HEADERS)

#: Dates in the life of a security. They tell one issuer's bonds apart, and date no snapshot.
_OWN_DATE = re.compile(r"matur|expir|issue|coupon|call")
_DATE_WORD = re.compile(r"(?:^|[\W_])dat(?:es?|um)(?:$|[\W_\d])", re.IGNORECASE)
_MODEL_DATE = re.compile(r"asof(?:dt)?|dt|\w*date")


def has_date_word(header: str) -> bool:
    """Whether "date" is a word of the header, as in Date.1. A fund called Mandate has none."""
    return _DATE_WORD.search(header) is not None


def may_date_a_model(header: str) -> bool:
    """Whether the header is one that vendors of risk models give their dates, as ModelDate is."""
    return key(header) in DATE_HEADERS or _MODEL_DATE.fullmatch(key(header)) is not None


def snapshot_columns(
    assets: Sequence[Hashable], columns: Mapping[int, tuple[str, Collection[Hashable]]]
) -> list[int]:
    """The columns whose dates tell an asset's rows apart: the best headed one, or else all.

    So a table with one row for each asset has none.

    Args:
        assets: The asset of each row.
        columns: The header and the cells of each column of dates, by its place.
    """
    count = len(set(assets))
    found = [
        place
        for place, (header, cells) in columns.items()
        if _may_date_snapshots(header, cells) and len(set(zip(assets, cells, strict=True))) > count
    ]
    best = best_column([columns[place][0] for place in found], SNAPSHOT_HEADERS)
    return found if best is None else [found[best]]


def _may_date_snapshots(header: str, cells: Collection[Hashable]) -> bool:
    """Whether the header says so, or else the assets share the dates."""
    if key(header) in SNAPSHOT_HEADERS:
        return True
    return not _OWN_DATE.search(key(header)) and 1 < len(set(cells) - {""}) <= len(cells) / 2
