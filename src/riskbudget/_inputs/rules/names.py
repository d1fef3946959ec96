"""What a name in a rule or a budget stands for: an asset, a group, a column or a factor."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from riskbudget._base.errors import InputError, Message
from riskbudget._base.text import listing, suggestion
from riskbudget._base.types import Floats, Indices, Mask
from riskbudget._inputs.attributes import ATTRIBUTES, Attributes
from riskbudget._inputs.benchmark import BENCHMARK_ARGUMENT
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.factors import FactorColumns
from riskbudget._inputs.spelling import fold
from riskbudget._problem.measures import measure_called

#: The qualifiers of what is not a group, as in "asset:IT" and "column:duration".
ASSET, COLUMN, FACTOR, PORTFOLIO = "asset", "column", "factor", "portfolio"
#: The names that a rule has without any data, where the user's data has no such name.
TRACKING_ERROR, VOLATILITY, BENCHMARK = "tracking error", "volatility", "benchmark"
#: An error repeats at most this much of an unknown name.
LONGEST_ECHO = 200

# Folding thousands of labels costs more than the rest of a rule, so rules share the result.
_positions: WeakKeyDictionary[Assets, dict[str, list[int]]] = WeakKeyDictionary()
_all_labels: WeakKeyDictionary[Assets, str] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Meaning:
    """One reading of a name.

    Attributes:
        source: `ASSET`, `COLUMN`, `FACTOR`, `BENCHMARK`, or the column that holds the group.
        name: The name as the user's data spells it.
        members: The positions of its assets; None for what has a number for each.
    """

    source: str
    name: str
    members: Indices | None

    def qualified(self) -> str:
        return f"{quote(self.source)}:{quote(self.name)}"

    def warning(self, other: str, spelling: str) -> str:
        """The words that say that this reading was taken over another, and how to choose."""
        kind = {ASSET: "asset", COLUMN: "column"}.get(self.source, "group")
        return (
            f"names the {kind} {self.name!r}, not {other}. For that, write {spelling}. To keep"
            f" the {kind}, write {self.qualified()}."
        )


def cappable_risk(name: str) -> str | None:
    """`TRACKING_ERROR`, `VOLATILITY` or a measure's name, if the name is a spelling of one."""
    words = fold(name).replace("_", " ").replace("-", " ")
    if words.startswith((f"{PORTFOLIO}:", f"{PORTFOLIO} ")):
        words = words[len(PORTFOLIO) + 1 :]
    return words if words in (TRACKING_ERROR, VOLATILITY) else measure_called(words)


def quote(name: str) -> str:
    """The name as it can be written in a rule."""
    if re.fullmatch(r"\w+( \w+)*", name) and not {"each", "within"} & set(fold(name).split()):
        return name
    return f"'{name}'" if '"' in name else f'"{name}"'


class Names:
    """The names of a universe, matched in any case."""

    def __init__(
        self,
        assets: Assets,
        attributes: Attributes | None,
        benchmark: Floats | None = None,
        model: FactorColumns | None = None,
    ) -> None:
        self.assets, self.benchmark, self.model = assets, benchmark, model
        self.attributes = Attributes(assets, {}) if attributes is None else attributes

    def meanings(self, name: str) -> list[Meaning]:
        """Every reading among assets and attributes. A name may be qualified: "sector:Energy"."""
        found = [*self._assets(name), *self._numeric(name)]
        for column in self.attributes.text_columns():
            found += self._group(column, name)
        for qualifier in (ASSET, COLUMN, *self.attributes.columns) if ":" in name else ():
            *head, rest = name.split(":", qualifier.count(":") + 1)
            if fold(":".join(head)) != fold(qualifier):
                continue
            if qualifier in self.attributes.columns:
                found += self._group(qualifier, rest)
            if qualifier in (ASSET, COLUMN):
                found += self._assets(rest) if qualifier == ASSET else self._numeric(rest)
        return found

    def factors(self, name: str) -> list[Meaning]:
        """The factors of that name, which may be qualified as "factor:Size"."""
        if self.model is None:
            return []
        qualifier, _, rest = name.partition(":")
        for wanted in (name, rest) if fold(qualifier) in (FACTOR, COLUMN) else (name,):
            folded = fold(wanted)
            if same := [factor for factor in self.model.names if fold(factor) == folded]:
                exact = [factor for factor in same if factor == wanted]
                return [Meaning(FACTOR, factor, None) for factor in exact or same]
        return []

    def meaning(self, name: str) -> Meaning:
        """The one reading of a name. Readings that cover the same assets are one.

        Assets and attributes come first, so that a rule means the same whatever the form of Σ.
        """
        found = self.meanings(name) or self.factors(name)
        if not found and self.benchmark is not None and fold(name) == BENCHMARK:
            return Meaning(BENCHMARK, BENCHMARK, None)
        if not found:
            raise InputError(self._unknown(name[:LONGEST_ECHO]))
        first = found[0]
        for other in found[1:]:
            if (
                first.members is None
                or other.members is None
                or not np.array_equal(first.members, other.members)
            ):
                ways = " or ".join(meaning.qualified() for meaning in found)
                raise InputError(f"{name!r} is ambiguous. Write {ways}.")
        return first

    def has(self, name: str) -> bool:
        """Whether the user's data has the name anywhere, if only outside the universe."""
        return bool(self.meanings(name) or self.factors(name) or self._outside(name))

    def numbers(self, meaning: Meaning, needed: Mask) -> Floats:
        """Each asset's number in a column, a factor or the benchmark; 0 where it is not needed."""
        if meaning.source == FACTOR and self.model is not None:
            return np.where(needed, self.model.exposures(meaning.name, self.assets), 0.0)
        if meaning.source == BENCHMARK and self.benchmark is not None:
            return np.where(needed, self.benchmark, 0.0)
        return self.attributes.numbers(meaning.name, needed)

    def known(self) -> Iterator[str]:
        """Every unqualified name."""
        yield from self._asset_names()
        yield from self.attributes.columns
        for column in self.attributes.text_columns():
            yield from self.attributes.groups(column).names
        if self.model is not None:
            yield from self.model.names

    def not_found(self, name: str, hint: str) -> str:
        """The words for a name that is none of those known."""
        kinds = "an asset, a group or a numeric column" if self.attributes.columns else "an asset"
        if self.model is not None and self.model.names:
            kinds = f"{kinds.replace(' or', ',')} or a factor"
        advice = Message(" To name groups or columns, give ", ATTRIBUTES, ".")
        return Message(f"{name!r} is not {kinds}.", hint, "" if self.attributes.columns else advice)

    def _asset_names(self) -> list[str]:
        if self.assets.labels is None:
            return [self.assets.name(position) for position in range(self.assets.count)]
        return [str(label) for label in self.assets.labels.tolist()]

    def _assets(self, name: str) -> list[Meaning]:
        if (positions := _positions.get(self.assets)) is None:
            if not self._may_be_an_asset(name):
                return []
            positions = {}
            for position, label in enumerate(self._asset_names()):
                positions.setdefault(fold(label), []).append(position)
            _positions[self.assets] = positions
        found = [
            Meaning(ASSET, self.assets.name(position), np.array([position]))
            for position in positions.get(fold(name), ())
        ]
        # Labels that differ only in case are told apart by their exact spelling.
        return [meaning for meaning in found if meaning.name == name] or found

    def _may_be_an_asset(self, name: str) -> bool:
        """A search of all the labels at once, which spares most rules the folding of each."""
        if self.assets.labels is None:
            return fold(name).startswith(f"{ASSET} ")
        if (text := _all_labels.get(self.assets)) is None:
            text = unicodedata.normalize("NFC", " ".join(self._asset_names())).casefold()
            _all_labels[self.assets] = text
        return all(word in text for word in fold(name).replace(":", " ").split())

    def _numeric(self, name: str) -> list[Meaning]:
        column = self.attributes.find(name)
        if column is None or not self.attributes.is_numeric(column):
            return []
        return [Meaning(COLUMN, column, None)]

    def _group(self, column: str, name: str) -> list[Meaning]:
        groups = self.attributes.groups(column)
        if (code := groups.code_of.get(fold(name))) is None:
            return []
        return [Meaning(column, groups.names[code], np.flatnonzero(groups.codes == code))]

    def _outside(self, name: str) -> list[Meaning]:
        """The readings among the rows of attributes that are no assets."""
        tables = self.attributes.outside
        found = (each for table in tables for each in Names(table.assets, table).meanings(name))
        return [meaning for meaning in found if meaning.members is not None]

    def _unknown(self, name: str) -> str:
        if column := self.attributes.find(name):
            return self._not_numeric(column)
        if outside := self._outside(name):
            is_asset = outside[0].source == ASSET
            return Message(
                f"{name!r} is in ",
                ATTRIBUTES,
                f", but {'is not' if is_asset else 'has no asset'} in the universe."
                f" Take it out, or add {'it' if is_asset else 'its assets'} to the universe.",
            )
        word, _, rest = name.partition(" ")
        if fold(word) in ("every", "all", "any", "per") and self.attributes.find(rest):
            return f"{name!r} is not a name. To limit all the groups, write 'each {rest}'."
        qualifier, colon, rest = name.partition(":")
        if colon and (column := self.attributes.find(qualifier)):
            hint = suggestion(rest, self.attributes.groups(column).names)
            return f"{rest!r} is not a group of {column!r}.{hint}"
        factors = [] if self.model is None else self.model.names
        if colon and fold(qualifier) == FACTOR:
            if not factors:
                return f"{name!r} needs a factor model whose factors have labels."
            hint = suggestion(rest, factors) or f" They are: {listing(factors)}."
            return f"{rest!r} is not among the factors.{hint}"
        if fold(name) == BENCHMARK:
            return Message("This rule needs a benchmark: give ", BENCHMARK_ARGUMENT, ".")
        if re.fullmatch(r"[0-9]+,[0-9,.]+ ?%?", name):
            return f"{name!r} is not a number. Write it with a decimal point and no comma."
        parts = name.split("-")
        if len(parts) == 2 and self.meanings(parts[0]) and self.meanings(parts[1]):
            hint = f" To subtract, write '{parts[0]} - {parts[1]}'."
        else:
            hint = suggestion(name, self.known())
        return self.not_found(name, hint)

    def _not_numeric(self, column: str) -> str:
        groups = self.attributes.groups(column).names
        text = [name for name in groups if not re.fullmatch(r"[-+0-9.eE]+", name)]
        example = (text or groups or ("",))[0]
        return (
            f"The column {column!r} holds text such as {example!r}, not numbers."
            f" Name one of its groups, or limit them all with 'each {column}'."
        )
