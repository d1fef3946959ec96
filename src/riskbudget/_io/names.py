"""Names in cells: the words that head assets or total them, and the marks to leave out."""

import re
import unicodedata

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
    """A cell's text without its padding and its invisible marks."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_LOOKALIKES))
    cell = cell.strip()
    # The apostrophe that keeps a name from being taken for a formula is not part of the name.
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
