"""Fractions, percent and basis points: their sizes, how files state them, and our words for them.

What size of figure shows which unit depends on what a file holds, so each reader judges that.
"""

import re

from riskbudget._base.errors import Message
from riskbudget._io.messages import hint

#: How many of each unit make 1.
SCALES = {"fraction": 1.0, "percent": 100.0, "bps": 1e4}

_WORDS = {
    "fraction": r"fraction|decimal",
    "percent": r"%|per ?cent|pct",
    "bps": r"(?<!g)bps?(?![a-z])|basis.?point",  # GBP is a currency.
}
_NEW_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])")


def named_units(text: str, after: str = "") -> list[str]:
    """The units that a header or a title names, right after the pattern `after` if one is given."""
    text = _NEW_WORD.sub(" ", text).lower()
    return [units for units, words in _WORDS.items() if re.search(f"{after}(?:{words})", text)]


def in_units(units: str) -> str:
    """The words for a summary, such as "in percent"."""
    return f"in {units}" if units in ("percent", "bps") else f"as {units}s"


def judged_by_size(units: str, setting: str) -> str:
    """The words for units that were guessed, with the hint that overrules the guess."""
    return Message(in_units(units), ", judging by their size (", hint(setting), ")")
