"""Attributes through time: which assets were members at a date, and what was known of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import chain
from typing import NamedTuple

import numpy as np

from riskbudget._base.calendar import iso_time
from riskbudget._base.errors import InputError, Message, RiskBudgetWarning
from riskbudget._base.text import listing
from riskbudget._base.types import Indices, Mask
from riskbudget._inputs.attributes import (
    ATTRIBUTES,
    Attributes,
    Groups,
    Sources,
    Taken,
    require_distinct,
)
from riskbudget._inputs.date_headers import AS_OF_HEADERS
from riskbudget._inputs.dated_tables import split_dated
from riskbudget._inputs.dates import time_text
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.panels import panel_of
from riskbudget._inputs.spelling import key


@dataclass(frozen=True, eq=False)
class _AtOneDate(Attributes):
    """Attributes whose kinds and groups are those of the tables that they are rows of."""

    sources: dict[str, tuple[Attributes, Indices]] = field(default_factory=dict, repr=False)

    def is_numeric(self, column: str) -> bool:
        return self.sources[column][0].is_numeric(column)

    def groups(self, column: str) -> Groups:
        if column not in self._groups and not self.is_numeric(column):
            table, rows = self.sources[column]
            known = table.groups(column)
            self._groups[column] = Groups(known.names, np.where(rows >= 0, known.codes[rows], -1))
        return super().groups(column)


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
        zone: The prices' time zone.
    """

    def __init__(self, value: object, assets: Assets, zone: tzinfo | None = None) -> None:
        """Reads the attributes. Their times are converted to `zone`, the prices' time zone."""
        tables, undated = ([], None) if value is None else split_dated(value, assets)
        self._assets, self.zone = assets, zone
        self.undated = None if undated is None else Attributes.of(undated, assets)
        self._panels = [panel_of(table, assets, zone, "attributes") for table in tables]
        self.first = max((panel.times[0] for panel in self._panels), default=None)
        parts = [each for each in (self.undated, *(panel.facts for panel in self._panels)) if each]
        require_distinct([name for part in parts for name in part.columns], "attributes")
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

    def kept(self, times: Iterable[np.datetime64]) -> list[Sources]:
        """The attributes at each of these times, in plain arrays that hold only the rows used.

        Times that share a snapshot share its entry. With no attributes there are no entries.
        """
        places = [tuple(self._places(when)) for when in times]
        snapshots = {each: self._sources(each)[0] for each in dict.fromkeys(places)}
        kept: dict[tuple[int, ...], Sources] = {each: [] for each in snapshots}
        for uses in zip(*snapshots.values(), strict=True):
            table, rows = uses[0][0], np.array([rows for _, rows in uses])
            used = np.unique(np.append(rows[rows >= 0], 0))
            columns = {name: cells[used] for name, cells in table.columns.items()}
            for entry, own in zip(kept.values(), rows, strict=True):
                entry.append((columns, np.where(own >= 0, used.searchsorted(own), -1)))
        return [kept[each] for each in places if kept[each]]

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
            yield from panel.warnings()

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

    def _sources(self, places: Iterable[int]) -> tuple[list[tuple[Attributes, Indices]], Mask]:
        """Each table with its row for each asset, and the members, which are in all the tables."""
        chosen = zip(self._panels, places, strict=True)
        sources = [(panel.facts, panel.rows(place)) for panel, place in chosen]
        if self.undated is not None:
            sources.append((self.undated, np.arange(self._assets.count)))
        members = np.logical_and.reduce([rows >= 0 for _, rows in sources])
        return [(table, np.where(members, rows, -1)) for table, rows in sources], members

    def _built(self, places: list[int]) -> Snapshot:
        """The snapshot made of one place in each dated table."""
        sources, members = self._sources(places)
        chosen = zip(self._panels, places, strict=True)
        attributes = _AtOneDate(
            self._assets,
            Taken([(table.columns, rows) for table, rows in sources]),
            outside=tuple(each for panel, place in chosen if (each := panel.outside(place))),
            sources={name: source for source in sources for name in source[0].columns},
        )
        return Snapshot(attributes, members)
