"""Names as people write them: the headers of columns, and the labels of assets and groups."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

TOTAL = re.compile(r"(?:grand |sub|portfolio )?(?:totals?|sum|summe|gesamt)\W*", re.IGNORECASE)

#: What heads a column of assets' names, as `key` spells it, best first.
ASSET_HEADERS = (
    *("asset", "assets", "ticker", "tickers", "symbol", "symbols", "tic", "ric", "isin", "cusip"),
    *("sedol", "permno", "security", "instrument", "stock", "fund", "code", "name", "id", "gvkey"),
)
#: Invisible marks go; no-break spaces and full-width letters become the plain ones they look like.
_LOOKALIKES = (
    dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
    | {0xA0: ord(" ")}
    | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
)


def clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_LOOKALIKES))
    cell = cell.strip()
    # The apostrophe that keeps a name from being taken for a formula is not part of the name.
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


@lru_cache(maxsize=1 << 16)
def key(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


def loose(label: str) -> str:
    """A label without its case, or the zeros that 0700 loses and 700.0 gains on the way."""
    if not label[:1].isdecimal():
        return label.casefold()
    return re.sub(r"^0*(\d+)(?:\.0+)?$", r"\1", label.casefold())


def best_column(header: Sequence[str], wanted: Iterable[str]) -> int | None:
    """The column headed by the earliest of the wanted keys."""
    keys = [key(cell) for cell in header]
    return next((keys.index(name) for name in wanted if name in keys), None)


def asset_spellings(
    names: Iterable[str], known: set[str], candidates: Iterable[str]
) -> dict[str, str]:
    """The candidate that each name outside the `known` assets loosely matches, where one does."""
    spellings = {loose(asset): asset for asset in candidates}
    strays = (name for name in dict.fromkeys(names) if name not in known)
    return {name: spellings[loose(name)] for name in strays if loose(name) in spellings}


def respellings(counts: Counter[str]) -> dict[str, str]:
    """The usual spelling of each name that differs from it only in case or a full stop."""
    usual: dict[str, str] = {}
    spelt = {n: usual.setdefault(n.casefold().rstrip("."), n) for n, _ in counts.most_common()}
    return {name: spelling for name, spelling in spelt.items() if name != spelling}
