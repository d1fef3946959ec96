"""The universe of assets, and how users' values are put in its order.

pandas is never imported for a call that passes no pandas object.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._base.checks import as_floats, is_labelled, require_unique, wrong_length
from riskbudget._base.errors import InputError, Message, subject
from riskbudget._base.reductions import every, filled, some
from riskbudget._base.text import listing, suggestion
from riskbudget._base.types import Floats, Indices, Vector
from riskbudget._inputs.cash import is_cash
from riskbudget._inputs.containers import as_vector
from riskbudget._inputs.spelling import asset_spellings

if TYPE_CHECKING:
    import pandas as pd


# Up to this many assets, Python's dict finds labels before pandas has set out.
_FEW = 200


@dataclass(frozen=True, eq=False)
class Assets:
    """How many assets there are, and their labels where the user gave some."""

    count: int
    labels: pd.Index[Any] | None = None
    noun: str = "an asset"
    #: Their positions in a larger universe, by which they are named where they have no labels.
    places: Indices | None = None

    def name(self, position: int) -> str:
        if self.labels is not None:
            return str(self.labels[position])
        return f"asset {position if self.places is None else self.places[position]}"

    def among(self, places: Indices) -> Assets:
        """The assets at these places, which keep their names."""
        labels = None if self.labels is None else self.labels[places]
        return Assets(len(places), labels, self.noun, places)

    def names(self, positions: Iterable[int]) -> str:
        return listing(self.name(position) for position in positions)

    def index(self) -> pd.Index[Any]:
        """The labels, or the positions where there are none."""
        import pandas as pd

        return pd.RangeIndex(self.count) if self.labels is None else self.labels

    def label(self, values: Floats, name: Hashable) -> Vector:
        """Values as users receive them: a Series of their own, or a read-only array."""
        if self.labels is None:
            view = values.view()
            view.flags.writeable = False
            return view
        import pandas as pd

        return pd.Series(values, index=self.labels.view(), name=name, copy=True)

    def has_order_of(self, labels: pd.Index[Any]) -> bool:
        """Whether these are the assets' own labels, in order, so that none need be sought."""
        return self.labels is not None and (self.labels.is_(labels) or self.labels.equals(labels))

    def positions(self, labels: pd.Index[Any], argument: str) -> Indices:
        """The position of each label, or −1. Whole numbers match their text, as CSV leaves them."""
        own = self.index()
        positions = own.get_indexer(labels)
        if labels.dtype == own.dtype:
            return positions
        if self.labels is not None and not (positions >= 0).any():
            if own.dtype.kind in "iu":
                positions = own.get_indexer(_as_integers(labels))
            elif labels.dtype.kind in "iu" and (numbers := _as_integers(own)).is_unique:
                positions = numbers.get_indexer(labels)
        # Labels of another type can differ and yet mean one asset, as "7" and "07" do.
        require_unique(own[positions[positions >= 0]], argument)
        return positions

    def respelt(self, labels: list[Hashable] | pd.Index[Any], positions: Indices) -> Indices:
        """The `positions` of these labels, with −1 mended where one is an asset spelt otherwise.

        As in files, spy is SPY, and 700 is 0700. If none is mended, this returns `positions`.
        """
        if self.labels is None or not some(positions < 0):
            return positions
        unknown = np.flatnonzero(positions < 0).tolist()
        listed, own = _as_list(labels), list(map(str, self.labels.tolist()))
        strays = {at: str(listed[at]) for at in unknown}
        if not (spellings := asset_spellings(strays.values(), (), own)):
            return positions
        place, mended = dict(zip(own, range(self.count), strict=True)), positions.copy()
        mended[unknown] = [place[spellings[s]] if s in spellings else -1 for s in strays.values()]
        return mended

    def locate(
        self, labels: Iterable[Hashable], argument: str, *, allow_unknown: bool = False
    ) -> Indices:
        """The position of each label; −1 for an unknown one, where that is allowed."""
        import pandas as pd

        wanted = labels if isinstance(labels, pd.Index) else list(labels)
        positions = self._found(wanted, argument)
        unknown = positions < 0
        if some(unknown) and (unknown.all() or not allow_unknown):
            raise self._unknown(_as_list(wanted)[unknown.argmax()], argument)
        return positions

    def _found(self, labels: list[Hashable] | pd.Index[Any], argument: str) -> Indices:
        """The position of each label, or −1, by the quickest way. A repeated label is an error."""
        import pandas as pd

        if isinstance(labels, pd.Index) and self.has_order_of(labels):
            return np.arange(self.count)
        if self.count <= _FEW and (found := self._spelt_exactly(_as_list(labels))) is not None:
            return found
        index = labels if isinstance(labels, pd.Index) else pd.Index(labels)
        require_unique(index, argument)
        return self.positions(index, argument)

    def _unknown(self, label: Hashable, argument: str) -> InputError:
        hint = (
            " cov has no labels: pass it as a DataFrame, or pass plain arrays throughout."
            if self.labels is None
            else suggestion(label, self.labels)
        )
        return InputError(f"{argument} names {label!r}, which is not {self.noun}.{hint}")

    def _spelt_exactly(self, labels: list[Hashable]) -> Indices | None:
        """The positions of distinct, known strings, found without pandas."""
        if self.labels is None or set(map(type, labels)) != {str}:
            return None
        place = dict(zip(_as_list(self.labels), range(self.count), strict=True))
        positions = [place.pop(label, -1) for label in labels]
        return None if -1 in positions else np.array(positions, np.intp)

    def order(
        self, labels: Iterable[Hashable], argument: str, *, allow_unknown: bool = False
    ) -> Indices:
        """The indices that put a complete set of labels in asset order, less any unknown."""
        positions = self.locate(labels, argument, allow_unknown=allow_unknown)
        unknown = np.count_nonzero(positions < 0) if allow_unknown else 0
        if len(positions) - unknown < self.count:
            missing = np.setdiff1d(np.arange(self.count), positions)
            raise InputError(
                Message(subject(argument), f" has no value for {self.names(missing)}.")
            )
        return positions.argsort()[unknown:]

    def vector(
        self, value: object, argument: str, *, missing: float | None = None, finite: bool = True
    ) -> Floats:
        """A new array with one number an asset, from a number, an array or labelled values.

        Labels left out take `missing`, or are an error where that is None.
        """
        value = as_vector(value, argument)
        if is_labelled(value):
            labels, numbers = _items(value, argument)
            if missing is None:
                vector = numbers[self.order(labels, argument)]
            else:
                vector = filled(self.count, missing)
                vector[self.locate(labels, argument)] = numbers
        else:
            numbers = as_floats(value, argument)
            if numbers.shape not in ((), (self.count,)):
                raise wrong_length(argument, numbers.shape, self.count)
            vector = filled(self.count, numbers)
        usable = np.isfinite(vector) if finite else vector == vector
        if not every(usable):
            first = int(usable.argmin())
            raise InputError(f"{argument} is {vector[first]} for {self.name(first)}.")
        return vector

    def holdings(self, value: object, argument: str) -> tuple[Floats, Floats]:
        """Weights held in the universe, and those of holdings that have left it, but for cash."""
        value = as_vector(value, argument)
        if not is_labelled(value):
            return self.vector(value, argument), np.empty(0)
        labels, numbers = _items(value, argument)
        if not np.isfinite(numbers).all():
            first = int(np.isfinite(numbers).argmin())
            raise InputError(f"{argument} is {numbers[first]} for {labels[first]}.")
        positions = self.respelt(labels, self._found(labels, argument))
        known = positions >= 0
        gone = [at for at in np.flatnonzero(~known).tolist() if not is_cash(labels[at])]
        if gone and not some(known):
            raise self._unknown(_as_list(labels)[gone[0]], argument)
        # Holdings under two spellings of one asset add up.
        held = np.bincount(positions[known], numbers[known], self.count)
        return held.astype(np.float64, copy=False), numbers[gone]


def _as_list(labels: pd.Index[Any] | list[Hashable]) -> list[Hashable]:
    return labels if isinstance(labels, list) else labels.tolist()


def _as_integers(labels: pd.Index[Any]) -> pd.Index[Any]:
    return labels.map(
        lambda each: int(each) if isinstance(each, str) and each.isdecimal() else each
    )


def _items(
    value: pd.Series[Any] | Mapping[Any, object], argument: str
) -> tuple[pd.Index[Any] | list[Hashable], Floats]:
    if not isinstance(value, Mapping):
        return value.index, as_floats(value, argument)
    numbers = as_floats(list(value.values()), argument)
    if numbers.ndim != 1:
        raise InputError(f"{argument} must map each label to one number.")
    return list(value), numbers
