"""Attributes through time: which assets were members at a date, and what was known of them."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import tzinfo
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riskbudget._base.calendar import iso_time
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning
from riskbudget._base.text import listing
from riskbudget._base.types import Indices, Mask
from riskbudget._inputs.attributes import ATTRIBUTES, Attributes, Groups
from riskbudget._inputs.date_headers import AS_OF_HEADERS
from riskbudget._inputs.dated_tables import DatedTable, no_assets, split_dated
from riskbudget._inputs.dates import local_times, time_text
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.spelling import fold, key

if TYPE_CHECKING:
    import pandas as pd


class Snapshot(NamedTuple):
    """Attributes for all the assets, blank for those that are not members.

    It knows the groups of every date, so a rule may name one that is empty at this one.
    """

    attributes: Attributes | None
    members: Mask


class Snapshots:
    """`attributes` in any form, read once. Undated ones, or none, are one snapshot for all time.

    Attributes:
        first: When the first snapshot was taken; None if there are no dates.
        undated: The columns that are the same at every date, if any.
    """

    def __init__(self, value: object, assets: Assets, zone: tzinfo | None = None) -> None:
        """Reads the attributes. Their times are converted to `zone`, the prices' time zone."""
        tables, undated = ([], None) if value is None else split_dated(value, assets)
        self._assets = assets
        self.undated = None if undated is None else Attributes.of(undated, assets)
        self._panels = [_Panel(table, assets, zone) for table in tables]
        self.first = max((panel.times[0] for panel in self._panels), default=None)
        parts = [each for each in (self.undated, *(panel.facts for panel in self._panels)) if each]
        names = [name for part in parts for name in part.columns]
        if len(set(map(fold, names))) < len(names):
            raise InputError("attributes has two columns of one name. Keep one of each.")
        self._last: tuple[list[int], Snapshot] = (
            [],
            Snapshot(self.undated, np.ones(assets.count, dtype=bool)),
        )

    def at(self, when: np.datetime64 | None) -> Snapshot:
        """The latest snapshot at or before a local time, or of all. One in use is not rebuilt."""
        places = self._places(when)
        if places != self._last[0]:
            self._last = places, self._built(places)
        return self._last[1]

    def taken(self, when: np.datetime64 | None) -> np.datetime64 | None:
        """When the snapshot of `at` was taken; None if there are no dates."""
        chosen = zip(self._panels, self._places(when), strict=True)
        return max((panel.times[place] for panel, place in chosen), default=None)

    def unmatched(self) -> tuple[list[str], list[str]]:
        """The assets that some dated table never lists, and the labels that are no assets."""
        listed = np.ones(self._assets.count, dtype=bool)
        for panel in self._panels:
            listed &= np.bincount(panel.positions, minlength=len(listed)) > 0
        undated = [rows.assets.index() for rows in self.undated.outside] if self.undated else []
        strangers = chain(*undated, *(panel.strangers for panel in self._panels))
        return [*map(str, self._assets.index()[~listed])], [*dict.fromkeys(map(str, strangers))]

    def outside(self) -> list[Attributes]:
        """The rows of every date that are no assets."""
        dated = (panel.outside(None) for panel in self._panels)
        return [*(self.undated.outside if self.undated else ()), *filter(None, dated)]

    def warnings(self) -> Iterator[RiskBudgetWarning]:
        """Warn of names that may be spelt in two ways, and of dates that list too few members."""
        unlisted, strangers = self.unmatched()
        # Either side may have names to spare, but seldom both.
        if unlisted and strangers:
            yield RiskBudgetWarning(
                f"No snapshot of the attributes has {listing(unlisted, most=3)}, and the universe"
                f" lacks {listing(strangers, most=3)}. None of them is ever held: check that both"
                " spell the assets alike.",
                cause="unmatched",
            )
        for panel in self._panels:
            for place in range(1, len(panel.times)):
                before = panel.rows(place - 1) >= 0
                count, kept = before.sum(), (panel.rows(place)[before] >= 0).sum()
                if 2 * kept < count:
                    yield RiskBudgetWarning(
                        f"The snapshot of {time_text(panel.times[place])} keeps {kept:,} of the"
                        f" {count:,} members of the one before, so the rest are sold. Each date"
                        " must list all its members, not just those with news."
                    )
                    break

    def look_ahead(self, first: np.datetime64) -> Iterator[RiskBudgetWarning]:
        """A warning if undated attributes say that they were known only after `first`."""
        for name, cells in self.undated.columns.items() if self.undated else ():
            texts = set(map(str, cells)) if key(name) in AS_OF_HEADERS else ()
            # A file's 20240131 is a number by now.
            times = filter(None, (iso_time(text.removesuffix(".0")) for text in texts))
            last = max((time.date() for time in times), default=None)
            if last is not None and np.datetime64(last) > first:
                message = Message(
                    ATTRIBUTES,
                    f" has one row for each asset, so it is undated, and its rows of {last} are"
                    f" used from {time_text(first)} on. List every member at each date or, if"
                    f" these facts never change, remove the column {name!r}.",
                )
                yield RiskBudgetWarning(message, cause="look_ahead")

    def _places(self, when: np.datetime64 | None) -> list[int]:
        if self.first is not None and when is not None and when < self.first:
            fault = (
                f" has no snapshot by {time_text(when)}: its first is of {time_text(self.first)}."
            )
            raise InputError(Message(ATTRIBUTES, fault))
        return [panel.place(when) for panel in self._panels]

    def _built(self, places: list[int]) -> Snapshot:
        """The snapshot made of one place in each dated table. A member is in all of them."""
        chosen = list(zip(self._panels, places, strict=True))
        sources = [(panel.facts, panel.rows(place)) for panel, place in chosen]
        members = np.logical_and.reduce([rows >= 0 for _, rows in sources])
        if self.undated is not None:
            sources.append((self.undated, np.arange(len(members))))
        columns, groups = {}, {}
        for facts, rows in sources:
            for name, cells in facts.columns.items():
                columns[name] = np.where(members, cells[rows], np.nan)
                if not facts.is_numeric(name):
                    known = facts.groups(name)
                    groups[name] = Groups(known.names, np.where(members, known.codes[rows], -1))
        outside = tuple(each for panel, place in chosen if (each := panel.outside(place)))
        return Snapshot(Attributes(self._assets, columns, groups, outside), members)


class _Panel:
    """One dated table, checked and in order of time. A row of nothing but blanks is left out.

    Attributes:
        times: When its snapshots were taken.
        facts: The rows about assets, whose `positions` say which.
        strangers: The labels that are no assets.
    """

    def __init__(self, table: DatedTable, assets: Assets, zone: tzinfo | None) -> None:
        import pandas as pd

        facts = table.facts
        codes, dates = table.dates.factorize(use_na_sentinel=False)
        times = local_times(dates, zone, "attributes")[codes]
        codes, distinct = table.labels.factorize(use_na_sentinel=False)
        labels = pd.Index(distinct)
        known = assets.positions(labels, "attributes")

        rows = times.argsort(kind="stable")
        rows = rows[~blank_rows(facts)[rows]]
        self.times, places = np.unique(times[rows], return_inverse=True)
        positions = known[codes]
        if (respelt := assets.respelt(labels, known)) is not known:
            # An asset spelt otherwise at one date would be sold then. Where one date has both
            # spellings, they are two securities.
            rivals = rows[np.argsort(positions[rows] < 0, kind="stable")]
            pairs = pd.DataFrame({"time": times[rivals], "asset": respelt[codes[rivals]]})
            firsts = rivals[~pairs.duplicated().to_numpy()]
            positions[firsts] = respelt[codes[firsts]]
        keys = pd.Index(places * len(labels) + codes[rows])
        if not keys.is_unique:
            checked = keys.duplicated(keep=False) & (positions[rows] >= 0)
            row = first_to_differ(facts, rows[checked], keys[checked].to_numpy())
            if row is not None:
                raise InputError(
                    f"attributes has rows that differ for {table.labels[row]} at"
                    f" {time_text(times[row])}. Keep one for each date and asset."
                )
            rows, places = rows[~keys.duplicated()], places[~keys.duplicated()]

        inside = positions[rows] >= 0
        if not inside.any():
            raise no_assets(assets)
        self._count, self._table = assets.count, table
        self.facts, self.positions = _read(table, rows[inside]), positions[rows[inside]]
        self.strangers = labels[respelt < 0]
        self._others = rows[~inside]
        edges = np.arange(len(self.times) + 1)
        self._starts = places[inside].searchsorted(edges)
        self._other_starts = places[~inside].searchsorted(edges)

    def place(self, when: np.datetime64 | None) -> int:
        """The place of the latest snapshot at or before a time, or of the last of all."""
        return int(len(self.times) if when is None else self.times.searchsorted(when, "right")) - 1

    def rows(self, place: int) -> Indices:
        """Each asset's row of `facts` in one snapshot, or −1."""
        own = np.arange(*self._starts[place : place + 2])
        rows = np.full(self._count, -1)
        rows[self.positions[own]] = own
        return rows

    def outside(self, place: int | None) -> Attributes | None:
        """The rows that are no assets, in one snapshot or in all."""
        rows = self._others
        if place is not None:
            rows = rows[slice(*self._other_starts[place : place + 2])]
        if not len(rows):
            return None
        labels = self._table.labels[rows]
        return Attributes(Assets(len(rows), labels), _read(self._table, rows).columns)


def _read(table: DatedTable, rows: Indices) -> Attributes:
    return Attributes.of(table.facts.iloc[rows].reset_index(drop=True), Assets(len(rows)))


def blank_rows(facts: pd.DataFrame) -> Mask:
    """The rows with no value, which make no member. A table with no columns lists only members."""
    return facts.isna().all(axis=1).to_numpy() & bool(facts.shape[1])


def first_to_differ(facts: pd.DataFrame, rows: Indices, keys: Indices) -> int | None:
    """The first of these rows whose facts are not those of an earlier one with its key."""
    texts = facts.iloc[rows].astype(str).set_axis(range(facts.shape[1]), axis=1)
    distinct = texts.set_axis(rows).assign(key=keys).drop_duplicates()
    return next(iter(distinct.index[distinct["key"].duplicated()]), None)
