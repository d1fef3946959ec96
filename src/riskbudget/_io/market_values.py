"""Which of a statement's columns holds market values. A value is a quantity times a price."""

from __future__ import annotations

import re
from itertools import combinations

import numpy as np
import pandas as pd

from riskbudget._base.errors import Message
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.cash import is_cash
from riskbudget._inputs.spelling import key
from riskbudget._io.grid import Grid
from riskbudget._io.listings import Listing
from riskbudget._io.messages import hint
from riskbudget._io.numbers import is_number, number, read_numbers

AMOUNT_HEADERS = ("marketvalue", "value", "amount")

_COUNT = re.compile(r"(?:no|numberof|share)?(?:shares|quantity|qty|units)+(?:held|owned)?")
_PRICE = re.compile(r"price|clos|last|kurs|koers|cours|^px|^nav$")
_VALUE = re.compile(r"value|valeur|valor|wert|waarde|val$|^mv|balance|amount")
_MARKET = re.compile(r"market|mkt|current|position")
_LOCAL, _BASE = re.compile(r"lo[ck]al"), re.compile(r"base")
#: These are quantities times a price too, but not today's. Or they are no money at all.
_OTHER = re.compile(
    r"(?i)cost|gain|loss|profit|ch(?:an|n)?ge?\b|book|paid|purchas|buy|av(?:era)?g|open|einstand"
    r"|p[&/n]?l\b|unreal|income|dividend|accru|notional|\bpar\b|face|%|percent|pct"
)
_CURRENCY_SIGN = re.compile(r"[$€£¥]")
#: This many rows and columns are compared.
_MOST = 40
#: A product may miss by this share, since prices are rounded.
_ROUNDING = 0.005


class Valuation:
    """What the columns of a listing show of each other.

    Attributes:
        factors: The columns that are multiplied to give another, as quantities and prices are.
    """

    def __init__(self, rows: Listing) -> None:
        self._rows, self._keys = rows, [key(name) for name in rows.header]
        columns = [c for c in rows.offered[:_MOST] if not any("%" in x for x in rows.column(c))]
        self._triples = {
            tuple(columns[at] for at in triple)
            for mark in ".,"
            for triple in _products(self._sample(columns, mark))
        }
        self._products = {product for *_, product in self._triples}
        self.factors = {c for triple in self._triples for c in triple[:2]} - self._products

    def candidates(self) -> list[int]:
        """The columns that may hold market values: the best, and any that are as good."""
        rows, keys = self._rows, self._keys
        merits = {
            c: (
                bool(_VALUE.search(keys[c])) and keys[c] != "amount",
                not _LOCAL.search(keys[c]),
                bool(_BASE.search(keys[c])),
                keys[c] == "marketvalue",
                bool(_MARKET.search(keys[c])),
                keys[c] == "value",
                c in self._products,
            )
            for c in rows.offered
            if (_VALUE.search(keys[c]) or c in self._products)
            and (c not in self.factors or (_MARKET.search(keys[c]) and not _PRICE.search(keys[c])))
            and not _OTHER.search(rows.header[c])
        }
        return [column for column, merit in merits.items() if merit == max(merits.values())]

    def column(self) -> int | None:
        """The column to read, or None where there are only quantities and their prices."""
        if len(found := self.candidates()) == 1:
            return found[0]
        if not found and len(self.counts()) == len(self._prices()) == 1:
            return None
        # A blank column that is headed for the job is never passed over for another.
        self._rows.headed(AMOUNT_HEADERS)
        return self._rows.only_column()

    def values(self, column: int) -> tuple[pd.Series[float], bool]:
        """A column's number for each name, and whether they had percent signs."""
        rows, grid = self._rows, self._rows.grid
        is_stated = grid.hints.units or grid.hints.column or self.is_money(column)
        if self._keys[column] == "amount" and self._prices() and not (is_stated or self.counts()):
            grid.warn(
                "units",
                Message(
                    f"column {rows.header[column]!r} is taken as money, but stands beside prices."
                    " If it counts shares, head it 'Quantity'. If not, give ",
                    hint("current_units", "amount"),
                    ".",
                ),
            )
        values, signs = rows.numbers(column, "holdings")
        return rows.named(self._with_lone_amounts(values), signs), bool(signs.any())

    def products(self) -> pd.Series[float]:
        """Each name's quantity times its price."""
        rows, columns = self._rows, self.counts() + self._prices()
        rows.grid.seen.take(columns, "quantities and prices")
        rows.grid.assumed.append(" times ".join(repr(rows.header[c]) for c in columns))
        numbers, signs = read_numbers(rows.grid, rows.rows, {c: rows.header[c] for c in columns})
        return rows.named(self._with_lone_amounts(numbers.prod(axis=1)), signs[:, 0])

    def is_money(self, column: int) -> bool:
        """Whether a column holds amounts, whatever they total. A bare "value" may be a weight."""
        if any(map(_CURRENCY_SIGN.search, self._rows.column(column))):
            return True
        name = self._keys[column]
        if name.startswith(("weight", "current")) and not _VALUE.search(name):
            return False
        is_headed = _VALUE.search(name) and name not in AMOUNT_HEADERS[1:]
        return (is_headed or column in self._products) and column in self.candidates()

    def is_in_own_currency(self, column: int) -> bool:
        """Whether each row's value is its quantity times its price, with no rate of exchange."""
        plain = {*self.counts(), *self._prices()}
        triples = [list(t) for t in self._triples if t[2] == column and plain.issuperset(t[:2])]
        samples = (self._sample(triple, mark).T for triple in triples for mark in ".,")
        return any(
            np.nanmax(abs(a * b / c - 1), initial=0) < _ROUNDING and (c > 0).any()
            for a, b, c in samples
        )

    def priced(self) -> Mask:
        """The rows that have a price of their own. Money is priced at 1, or at 100."""
        prices = self._prices()
        found = [
            {number(row[c], m) for c in prices for m in ".,"} - {None} for row in self._rows.cells
        ]
        return np.array([bool(each) and each.isdisjoint({0, 1, 100}) for each in found])

    def counts(self) -> list[int]:
        return [c for c in self._rows.offered if _COUNT.fullmatch(self._keys[c])]

    def _prices(self) -> list[int]:
        header = self._rows.header
        return [
            c
            for c in self._rows.offered
            if _PRICE.search(self._keys[c]) and not _OTHER.search(header[c])
        ]

    def _with_lone_amounts(self, values: Floats) -> Floats:
        """Fills each gap on a row of cash that has one amount, which brokers put in any column."""
        rows = self._rows
        for at in np.flatnonzero(np.isnan(values)).tolist():
            cells = rows.cells[at]
            found = [
                c for c in rows.offered if is_number(cells[c]) and "account" not in self._keys[c]
            ]
            is_money = any(map(is_cash, cells[: rows.labelled + 2])) and rows.known.isdisjoint(
                cells
            )
            if len(found) == 1 and is_money and np.nanmax(abs(values), initial=0) > 100:
                values[at] = read_numbers(rows.grid, [rows.rows[at]], {found[0]: "it"})[0].item()
        return values

    def _sample(self, columns: list[int], mark: str) -> Floats:
        """The sizes in the first rows, with NaN for a 0 and for what is no number."""
        cells = [
            [number(row[c], mark) or np.nan for c in columns] for row in self._rows.cells[:_MOST]
        ]
        return np.abs(np.array(cells, float))


def _products(sample: Floats) -> list[tuple[int, int, int]]:
    """Each two columns and a third that is their product, on at least half the rows that tell."""
    found = []
    for a, b in combinations(range(sample.shape[1]), 2):
        # A price of 1 makes each of the other two columns a product.
        product = np.where(
            (sample[:, [a, b]] == 1).any(axis=1), np.nan, sample[:, a] * sample[:, b]
        )
        misses = abs(product[:, None] / sample - 1)
        agree, tell = (misses < _ROUNDING).sum(axis=0), np.isfinite(misses).sum(axis=0)
        thirds = np.flatnonzero((agree > 0) & (2 * agree >= tell)).tolist()
        found += [(a, b, c) for c in thirds if c not in (a, b)]
    return found


def refuse_counts(grid: Grid, header: str) -> None:
    if _COUNT.fullmatch(key(header)):
        fault = f"{header!r} counts shares. Give a column of weights or market values, or "
        raise grid.error(Message(fault, hint("current_units", "shares"), "."))
