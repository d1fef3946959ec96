"""Which of an asset's fields, such as its open, close and volume, holds its prices or returns."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from pathlib import PurePath

import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.errors import Message
from riskbudget._base.text import listing
from riskbudget._inputs.spelling import key
from riskbudget._io.grid import Grid
from riskbudget._io.messages import hint

_CLOSES = (
    *("close", "closeprice", "closingprice", "closelast", "pxlast", "lastprice"),
    *("settle", "schluss", "schlusskurs"),
)
#: What heads a column of interest rates, or names their sheet.
RATE_HEADERS = (
    *("cashrate", "cashrates", "rate", "rates", "cash", "interestrate", "riskfreerate"),
    *("riskfree", "yield", "rf"),
)
# The fields to read, best first, as `field_key` spells them.
FIELDS = {
    "prices": (
        *("adjclose", "adjusted", "totalreturnindex", "totreturnindexgrossdvds", *_CLOSES),
        *("last", "price", "prices", "prc", "px", "kurs", "nav", "value"),
    ),
    "returns": ("totalreturn", "return", "returns", "ret", "value"),
    "rates": (*RATE_HEADERS, *_CLOSES, "last", "value", "obsvalue"),
}
_VOLUMES = {"volume", "pxvolume", "volumen", "umsatz"}
#: Fields that name no investment.
_TELLING = {*_CLOSES, *_VOLUMES, "adjclose", "adjusted", "totreturnindexgrossdvds", "prc"} | {
    *("stocksplits", "marketcap", "mktcap", "aum", "qty", "vwap", "bid", "ask")
}
#: Fields that are as often part of a fund's name, and so are never evidence.
_STYLES = {"value", "dividends", "totalreturn", "totalreturnindex", "high", "low", "turnover"}
ANY_FIELD = {*FIELDS["prices"], *FIELDS["returns"], *_TELLING, *_STYLES} | {
    *("open", "capitalgains", "vol", "change", "shares")
}
_TICKERS = {"open", "last", "nav", "px", "vol", "change", "bid"}
#: Low Vol and Low Price are two strategies, not two fields of Low.
_DEGREES = {"Low", "High", "Min", "low", "high", "min"}
_PRICE_WORDS = "(?:close|closing|last|prices?|prc|px|nav)*"
_ADJUSTED = re.compile(rf"{_PRICE_WORDS}adj(?:usted)?{_PRICE_WORDS}")
_BETWEEN = re.compile(r"[\s._:|/(),'-]+|(?<=[a-z])(?=[A-Z])|(?<=[^\W_])(?=[A-Z][a-z])")


@lru_cache(maxsize=1 << 16)
def field_key(header: str) -> str:
    """`key`, with two spellings for the many of a price that allows for dividends and splits."""
    if not _ADJUSTED.fullmatch(spelling := key(re.sub(r"^\d\. ", "", header))):
        return spelling
    return "adjclose" if "clos" in spelling else "adjusted"


def best_field(grid: Grid, kind: str, fields: Mapping[int, str], owner: str = "the") -> int:
    """The column of the field that is wanted, or else of one that has no field's name."""
    keys = {field_key(field): column for column, field in reversed(list(fields.items()))}
    wanted = [field_key(grid.hints.field)] if grid.hints.field else FIELDS[kind]
    if (best := next((keys[name] for name in (*wanted, "") if name in keys), None)) is None:
        offered = listing(fields.values())
        raise grid.error(
            Message(
                f"say which column holds {owner} {kind}: ",
                hint("field"),
                f" with one of {offered}.",
            )
        )
    return best


def asset_columns(
    grid: Grid, kind: str, names: dict[int, str], fields: list[str] | None
) -> dict[int, str]:
    """The column to read for each asset, in a table that has a row a date."""
    pairs = {c: (name, fields[c]) for c, name in names.items()} if fields else None
    if not (pairs := pairs or _one_asset(grid, kind, names) or _joined(grid, kind, names)):
        volumes = [c for c, name in names.items() if kind == "prices" and key(name) in _VOLUMES]
        if volumes and len(names) > 1:
            grid.leave_out(volumes[:1], "volumes")
            del names[volumes[0]]
        return names
    require_unique(pd.Index([" ".join(pair) for pair in pairs.values()]), grid.name)
    by_asset: dict[str, dict[int, str]] = {}
    for column, (asset, field) in pairs.items():
        by_asset.setdefault(asset, {})[column] = field
    chosen = {best_field(grid, kind, own, f"{asset}'s"): asset for asset, own in by_asset.items()}
    used = Counter(repr(pairs[c][1]) if pairs[c][1] else "unnamed" for c in chosen)
    grid.assumed.append("field " + " or ".join(field for field, _ in used.most_common()))
    return chosen


def _one_asset(grid: Grid, kind: str, names: dict[int, str]) -> dict[int, tuple[str, str]]:
    """Each column's asset and field, where the headers are the fields of the file's own asset."""
    keys = set(map(field_key, names.values()))
    known = keys & ANY_FIELD - ({"value"} if keys - ANY_FIELD else set())
    plain = known - _STYLES - _TICKERS
    if not (
        keys & {"adjclose", *_CLOSES, field_key(grid.hints.field or "close")}
        or (keys <= set(FIELDS[kind]) and (len(keys) == 1 or keys - _STYLES))
        or keys >= {"bid", "ask"}
        or keys >= {"open", "high", "low"}
        or (keys & set(FIELDS[kind]) and plain and len(known) > max(len(keys) / 2, 1))
    ):
        return {}
    asset = re.sub(
        r"(?i)(\.(csv|tsv|txt|xls[xm]|parquet|pq|gz|zip))+$", "", PurePath(grid.name).name
    )
    return {column: (asset, name) for column, name in names.items()}


def _joined(grid: Grid, kind: str, names: dict[int, str]) -> dict[int, tuple[str, str]]:
    """Each column's asset and field, where headers hold both, as X_Price and Volume X do."""
    hinted = {field_key(grid.hints.field)} if grid.hints.field else set()
    # Among returns, Equity Vol is a strategy.
    telling = _TELLING | hinted | ({"vol"} if kind == "prices" else set())
    for order in (1, -1) if any(map(_BETWEEN.search, names.values())) else ():
        splits = {column: _splits(name, order) for column, name in names.items()}
        found = {
            column: pair
            for column, pairs in splits.items()
            for pair in reversed(pairs)
            if field_key(pair[1]) in ANY_FIELD | hinted and pair[0] not in _DEGREES
        }
        assets = {asset for asset, _ in found.values()}
        # A field that we do not know shows by every asset having it.
        rest = {c: p for c in names.keys() - found for p in splits[c] if p[0] in assets}
        shared = Counter(field for _, field in rest.values())
        found |= {c: pair for c, pair in rest.items() if shared[pair[1]] == len(assets) > 1}
        pairs = {column: found.get(column, (name, "")) for column, name in names.items()}
        own: dict[str, frozenset[str]] = {}
        for asset, field in pairs.values():
            own[asset] = own.get(asset, frozenset()) | {field_key(field)}
        repeats, plain = Counter(own.values()), ANY_FIELD - _STYLES | hinted
        # One word that names no investment shows fields. A weaker one needs a second, or a repeat.
        sure = {
            field
            for keys, count in repeats.items()
            if len(keys) > 1 and (keys & telling or len(keys & plain) * count > 1)
            for field in keys & plain
        }
        if len(found) == len(names) and any(
            "close" in key(field) and names[c] != asset + field
            for c, (asset, field) in pairs.items()
        ):
            sure = plain
        if sure:
            return {c: p if own[p[0]] & sure else (names[c], "") for c, p in pairs.items()}
    return {}


def _splits(name: str, order: int) -> list[tuple[str, str]]:
    """A header cut at each break into an asset and a field (order 1) or the reverse."""
    if pair := re.fullmatch(r"\('(.+)', '(.+)'\)", name):  # pandas' two levels, flattened.
        cuts = [(pair[1], pair[2])]
    else:
        cuts = [(name[: at.start()], name[at.end() :]) for at in _BETWEEN.finditer(name[:200])]
    ordered = [(a, b.rstrip(")")) if order == 1 else (b, a) for a, b in cuts if a and b]
    return ordered[::order]  # The longest field first.
