"""What heads a column of dates, and which such columns date a table's snapshots or spells.

Files and Python's tables share these rules. Headers are listed as `key` spells them, best first.
"""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from riskbudget._base.types import Indices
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
#: The words that head a spell's first and last day, and those that may stand beside them. A
#: listing, an issue or a maturity is a fact about a security, and says nothing of membership.
_STARTS = r"start(?:ing|ed|s)?|begin|from|since|add(?:ed|ition)?|join(?:ed)?|entry|entered|in|first"
_ENDS = r"end(?:ing|ed|s)?|to|thru|through|until|till|left|leave|exit(?:ed)?|out|last|drop(?:ped)?"
_BESIDE = r"(?:date|dt|day|valid|effective|eff|membership|member|mbr|index|of|on|opt)*"
_SPELL = [
    re.compile(f"{_BESIDE}(?:{words}){_BESIDE}")
    for words in (
        f"{_STARTS}|inclu(?:ded|sion)",
        f"{_ENDS}|exclu(?:ded|sion)|remov(?:ed|al)|delet(?:ed|ion)",
    )
]
#: What is written, besides a blank, for a spell that has not ended.
OPEN_END = re.compile(
    r"(?i)|-+|#?n/?a|na[nt]|none|null|present|current|now|today|ongoing|open|active|0"
    r"|(?:.*\D)?(?:2[2-9]|[3-9]\d)99(?:\D.*|1231(?:\.0)?)?"
)
_DATE_WORD = re.compile(r"(?:^|[\W_])dat(?:es?|um)(?:$|[\W_\d])", re.IGNORECASE)
_MODEL_DATE = re.compile(r"asof(?:dt)?|dt|\w*date")


def has_date_word(header: str) -> bool:
    """Whether "date" is a word of the header, as in Date.1. A fund called Mandate has none."""
    return _DATE_WORD.search(header) is not None


def may_date_a_model(header: str) -> bool:
    """Whether the header is one that vendors of risk models give their dates, as ModelDate is."""
    return key(header) in DATE_HEADERS or _MODEL_DATE.fullmatch(key(header)) is not None


def spell_columns(headers: Mapping[int, str]) -> tuple[int, int] | None:
    """The columns headed as the start and the end of a membership, if there is one of each."""
    starts, ends = ([c for c, h in headers.items() if form.fullmatch(key(h))] for form in _SPELL)
    return (starts[0], ends[0]) if len(starts) == len(ends) == 1 else None


def snapshot_columns(assets: Indices, columns: Mapping[int, tuple[str, Indices]]) -> list[int]:
    """The columns whose dates tell an asset's rows apart: the best headed one, or else all.

    So a table with one row for each asset has none.

    Args:
        assets: A code for the asset of each row.
        columns: The header of each column of dates, by its place, and a code for each of its
            cells, with −1 for a blank.
    """
    found = [
        place
        for place, (header, dates) in columns.items()
        if _may_date_snapshots(header, dates) and _differ_within(assets, dates)
    ]
    best = best_column([columns[place][0] for place in found], SNAPSHOT_HEADERS)
    return found if best is None else [found[best]]


def are_snapshot_headers(headers: Iterable[str]) -> bool:
    """Whether any header says that it dates snapshots. Beside one, a start and an end are facts."""
    return best_column(list(headers), SNAPSHOT_HEADERS) is not None


def _differ_within(assets: Indices, dates: Indices) -> bool:
    """Whether any asset has two dates."""
    any_date = np.zeros(assets.max(initial=0) + 1, dates.dtype)
    any_date[assets] = dates
    return bool((any_date[assets] != dates).any())


def _may_date_snapshots(header: str, dates: Indices) -> bool:
    """Whether the header says so, or else the assets share the dates."""
    if key(header) in SNAPSHOT_HEADERS:
        return True
    count = int(np.count_nonzero(np.bincount(dates[dates >= 0])))
    return not _OWN_DATE.search(key(header)) and 1 < count <= len(dates) / 2
