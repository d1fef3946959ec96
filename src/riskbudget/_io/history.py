"""Files of prices or returns: their units, the faults that show in their values, and their join."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from riskbudget._base.calendar import FEWEST_RETURNS, date_text, frequency
from riskbudget._base.errors import InputError, Message
from riskbudget._base.text import listing
from riskbudget._base.types import Floats, Mask
from riskbudget._io.formats import PathLike, open_grid
from riskbudget._io.grid import Grid, require_within
from riskbudget._io.hints import NO_HINTS, Hints
from riskbudget._io.layouts import UNDATED, read_series
from riskbudget._io.messages import AS_PRICES, AS_RETURNS, hint
from riskbudget._io.series import History
from riskbudget._io.units import SCALES, in_units, judged_by_size

#: Codes for a gap in academic data. As returns in percent they would pass for a total loss.
_GAP_CODES = (-99.99, -999.0, -9999.0)
#: A typical asset's yearly volatility, were the returns fractions. Up to the first they are; from
#: the second they are percent. Between them lie both crypto-assets and short bonds in percent.
_FRACTION_BELOW, _PERCENT_ABOVE = 1.25, 2.5
#: Volumes move by more than this factor on most dates, and each move tends to undo the last.
_RESTLESS_MOVE, _RESTLESS_CORRELATION = 1.12, -0.25
_EITHER_UNIT = Message(hint("units", "fraction"), " or ", hint("units", "percent"))


def read_prices(path: PathLike, hints: Hints = NO_HINTS) -> History:
    grid = open_grid(path, hints, ("prices", "price", "adjclose"), contents="numbers")
    frame, percent_signs = _read(grid, "prices")
    values = frame.to_numpy()
    if percent_signs or (values < 0).sum() > 0.1 * np.isfinite(values).sum():
        sign = "they have percent signs" if percent_signs else "many are negative"
        raise grid.error(
            Message(f"these look like returns, not prices: {sign}. Pass it with ", AS_RETURNS, ".")
        )
    if _are_gross_returns(frame):
        raise grid.error(
            Message(
                "these look like 1 + returns, not prices. Subtract 1, and pass it with ",
                AS_RETURNS,
                ".",
            )
        )
    if (wrong := values <= 0).any():
        value, place = _first(frame, wrong)
        raise grid.error(
            Message(
                f"the price of {place} is {value:g}, and must be above 0. Correct it or, if it"
                " stands for a gap, pass ",
                hint("missing", value),
                ".",
            )
        )
    filled = frame.ffill().to_numpy()
    ratios = filled[1:] / filled[:-1]
    if restless := _restless(frame, ratios):
        grid.warn(
            "not_prices",
            f"the values of {listing(restless)} leap up and down as volumes do, and"
            " prices do not. They are taken as assets: remove any column that is not a price.",
        )
    return _history(grid, "prices", frame)


def read_returns(path: PathLike, hints: Hints = NO_HINTS) -> History:
    grid = open_grid(path, hints, ("returns", "return"), contents="numbers")
    hints.require_units(grid.name, ("fraction", "percent"))
    frame, percent_signs = _read(grid, "returns")
    values = frame.to_numpy()
    if (coded := np.isin(values, _GAP_CODES)).any():
        value, place = _first(frame, coded)
        raise grid.error(
            Message(
                f"the return of {place} is {value:g}. If it stands for a gap, pass ",
                hint("missing", value),
                ".",
            )
        )
    if percent_signs:
        grid.assumed.append("in percent")
    else:
        units = hints.units or _guess_units(grid, frame)
        grid.assumed.append(in_units(units) if hints.units else judged_by_size(units, "units"))
        frame = frame if units == "fraction" else frame / SCALES[units]
    if (wrong := frame.to_numpy() < -1).any():
        value, place = _first(frame, wrong)
        raise grid.error(
            Message(
                f"the return of {place} is {value:.1%}, a loss of more than everything. Correct"
                " it, or pass ",
                hint("units", "percent"),
                " if the file is in percent.",
            )
        )
    return _history(grid, "returns", frame)


def joined(histories: Sequence[History]) -> History:
    """Joins files on their dates. An asset may be in several, but may not differ between them."""
    first, dates = histories[0], histories[0].values.index
    for other in histories[1:]:
        if clash := _clash(first, other):
            raise InputError(
                Message(f"{first.source} and {other.source} cannot be joined: ", clash)
            )
        dates = dates.union(other.values.index)
    source = listing((history.source for history in histories), most=3)
    require_within(source, len(dates) * sum(each.values.shape[1] for each in histories), "values")
    values = pd.concat([history.values.reindex(dates) for history in histories], axis=1)
    if values.columns.has_duplicates:
        by_asset = values.T.groupby(level=0, sort=False)
        values, spread = by_asset.first().T, (by_asset.max() - by_asset.min()).T
        if (differ := (spread > 1e-9 * values.abs()).to_numpy()).any():
            raise InputError(
                Message(
                    f"{source}: the files differ on {_first(values, differ)[1]}. Keep one or, if"
                    " that header is a field and each file is an asset, name it with ",
                    hint("field"),
                    ".",
                )
            )
    assumed = dict.fromkeys(phrase for history in histories for phrase in history.assumed)
    remarks = tuple(remark for history in histories for remark in history.remarks)
    digests = {path: digest for each in histories for path, digest in each.digests.items()}
    periods = next(filter(None, (history.stated_periods for history in histories)), None)
    return History(source, first.kind, values, periods, tuple(assumed), remarks, digests)


def _clash(first: History, other: History) -> str | None:
    assumed = {*first.assumed, *other.assumed}
    if UNDATED in assumed or first.values.index.dtype.kind != other.values.index.dtype.kind:
        return "each needs a column of dates."
    if first.kind == "returns" and first.frequency != other.frequency:
        return f"their returns are {first.frequency} and {other.frequency}. Give prices instead."
    if assumed >= {judged_by_size(units, "units") for units in ("fraction", "percent")}:
        return Message(
            "one seems to be in percent and the other not. Write them alike, and give ",
            hint("units"),
            ".",
        )
    return None


def _read(grid: Grid, kind: str) -> tuple[pd.DataFrame, bool]:
    frame, percent_signs = read_series(grid, kind)
    if len(empty := frame.columns[frame.count() == 0]):
        grid.remark(f"left out assets with no values: {listing(empty, most=50)}.")
    frame = frame.drop(columns=empty).dropna(how="all")
    if len(frame) < FEWEST_RETURNS:
        raise grid.error(f"it has {kind} on {len(frame)} dates only. Give a longer history.")
    return frame, percent_signs


def _history(grid: Grid, kind: Literal["prices", "returns"], frame: pd.DataFrame) -> History:
    periods, assumed = grid.hints.periods_per_year, tuple(grid.assumed)
    return History(grid.name, kind, frame, periods, assumed, tuple(grid.remarks), grid.digests)


def _first(frame: pd.DataFrame, where: Mask) -> tuple[float, str]:
    row, column = np.argwhere(where)[0]
    place = f"{frame.columns[column]} at {date_text(frame.index[row])}"
    return frame.to_numpy()[row, column], place


def _are_gross_returns(frame: pd.DataFrame) -> bool:
    """Whether the values scatter about 1 with no memory, where prices would wander."""
    if len(frame) < 50 or not ((frame.mean() - 1).abs() < 0.05).all():
        return False
    # The variance of changes is twice that of the values for noise, and far less for a walk.
    return bool((frame.diff().var() > 1.5 * frame.var()).all())


def _restless(frame: pd.DataFrame, ratios: Floats) -> list[str]:
    """The columns whose moves are large and reversed. A wild price has only the first mark."""
    large = ((ratios > _RESTLESS_MOVE) | (ratios < 1 / _RESTLESS_MOVE)).sum(axis=0)
    names = []
    for name in frame.columns[(large > frame.count().to_numpy() / 2) & (large >= 10)]:
        moves = np.diff(np.log(frame[name].dropna().to_numpy()))
        # Three standard errors, since a short history shows reversal by chance.
        bar = min(_RESTLESS_CORRELATION, -3 / math.sqrt(len(moves)))
        if moves[1:] @ moves[:-1] < bar * (moves @ moves):
            names.append(name)
    return names


def _guess_units(grid: Grid, frame: pd.DataFrame) -> str:
    # Real returns change sign; a column of cash may not, but then the others do.
    if (frame.min() > 0).mean() > 0.75 and frame.count().sum() >= 12:
        raise grid.error(
            Message(
                "these look like prices, not returns: they are above 0 throughout. Pass it with ",
                AS_PRICES,
                " or, if they are returns, say ",
                _EITHER_UNIT,
                ".",
            )
        )
    periods = grid.hints.periods_per_year or frequency(frame.index)[1] or 52
    volatility = float(frame.std().median()) * math.sqrt(periods)
    if volatility < _FRACTION_BELOW:
        return "fraction"
    if volatility > _PERCENT_ABOVE or frame.min().min() < -1:
        return "percent"
    raise grid.error(
        Message(
            f"a typical asset's yearly volatility is {volatility:.0%} if these are fractions, or"
            f" {volatility / 100:.1%} if they are percent. Say which with ",
            _EITHER_UNIT,
            ".",
        )
    )
