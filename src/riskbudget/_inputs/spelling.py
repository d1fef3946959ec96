"""When two spellings are one name, in files and in Python alike.

Each kind of name has one form in which it is compared: `fold` for what a rule names, `loose` for
an asset in someone else's list, and `key` for a header.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache


def fold(name: object) -> str:
    """A name without regard to its case or its spacing."""
    words = unicodedata.normalize("NFC", str(name)).casefold().split()
    return " ".join(words).replace(" :", ":").replace(": ", ":")


def loose(label: str) -> str:
    """An asset's label without its case, the stop of BP., or the zeros of 0700 and 700.0."""
    if not label[:1].isdecimal():
        return label.casefold().removesuffix(".")
    return re.sub(r"^0*(\d+)(?:\.0+)?$", r"\1", label.casefold())


@lru_cache(maxsize=1 << 16)
def key(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


def best_column(header: Sequence[str], wanted: Iterable[str]) -> int | None:
    """The column headed by the earliest of the wanted keys."""
    keys = [key(cell) for cell in header]
    return next((keys.index(name) for name in wanted if name in keys), None)


def asset_spellings(
    names: Iterable[str], known: Collection[str], candidates: Iterable[str]
) -> dict[str, str]:
    """The candidate that each name outside the `known` assets loosely matches, where one does."""
    strays = {name: loose(name) for name in dict.fromkeys(names) if name not in known}
    spellings = {loose(asset): asset for asset in candidates} if strays else {}
    return {name: spellings[form] for name, form in strays.items() if form in spellings}


def paired(names: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """The known spelling of each name that has one: itself, or a like one that no other took."""
    exact = set(known).intersection(names)
    like = asset_spellings(names, exact, (name for name in known if name not in exact))
    firsts = {spelling: name for name, spelling in reversed(like.items())}
    return {name: name for name in exact} | {name: spelling for spelling, name in firsts.items()}


def respellings(counts: Counter[str]) -> dict[str, str]:
    """The commonest spelling of each name that differs from it in case, spacing or a full stop."""
    usual: dict[str, str] = {}
    spelt = {n: usual.setdefault(fold(n).rstrip("."), n) for n, _ in counts.most_common()}
    return {name: spelling for name, spelling in spelt.items() if name != spelling}
