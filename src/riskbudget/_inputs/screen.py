"""The one screen of a history: the signs that its risk is not that of the assets.

Each cause gives one warning, which names the assets. Nothing is changed, and clean data gets none.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from riskbudget._base.calendar import day_steps, row_text
from riskbudget._base.errors import RiskBudgetWarning
from riskbudget._base.reductions import greatest, least
from riskbudget._base.text import listing
from riskbudget._base.types import ROUNDING, Floats, Indices, Mask
from riskbudget._inputs.labels import Assets

if TYPE_CHECKING:
    import pandas as pd

#: A price stands still once it has not moved for this many dates, over this many days. Where there
#: are no dates, the rows are taken for weekdays.
_STILL_DATES, _STILL_DAYS, _WEEKDAY = 5, 28.0, 1.4
#: Standing still for this share of a window hides a tenth of the volatility.
_HARMFUL_SHARE = 0.2
#: A history with fewer moves than this shows no habit, and no usual size of move.
_FEWEST_MOVES = 20

#: A price that changes this many times over in one step is more often an error than a move.
_WILD_JUMP = 20.0
#: The least ratio of a split, three for two, less an ordinary move.
_LEAST_SPLIT = 1.4
#: In units of the asset's median move, a split is a jump of at least this size, which misses its
#: ratio by an ordinary move and has only ordinary ones beside it. News often takes a third off a
#: price, or doubles it, so three for two and the smaller reverse splits need twice the size.
_SPLIT_SIZE, _ORDINARY, _CALM, _LEAST_REVERSE_SPLIT = 20.0, 5.0, 7.0, 5
#: Beside a median move this large, any jump is within an ordinary move of some ratio.
_WILD_MOVE = 0.025
#: The moves on each side that must be ordinary.
_BESIDE = 3

#: Spacings that differ this many times over are different frequencies.
_OTHER_SPACING = 3.0
#: No market closes for longer than this many days, or misses this many of its dates in a row.
_LONGEST_CLOSURE, _MOST_MISSED = 14.0, 2.5


def screen_prices(
    prices: pd.DataFrame, window: int | None = None, used: Mask | None = None
) -> list[RiskBudgetWarning]:
    """Screen prices with their gaps, oldest first.

    Args:
        window: How many returns an estimate takes; by default, all.
        used: The cells to judge; by default, all.
    """
    values, dates = prices.to_numpy(), prices.index
    is_priced = ~np.isnan(values)
    filled = values if is_priced.all() else prices.ffill().to_numpy()
    if used is not None:
        is_priced &= used
    # A bankrupt asset has a price of 0, and no return after it.
    with np.errstate(invalid="ignore"):
        returns = filled[1:] / filled[:-1] - 1.0
    returns[~is_priced[1:]] = np.nan
    assets = Assets(values.shape[1], prices.columns)
    return [
        *_rarely_priced(is_priced, assets, dates),
        *_uneven_dates(dates),
        *_still(returns, assets, dates[1:], window or len(returns)),
        *_jumps(returns, assets, dates[1:], of_prices=True),
    ]


def screen_returns(
    returns: Floats, assets: Assets, dates: pd.Index[Any] | None
) -> list[RiskBudgetWarning]:
    """Screen returns, oldest first, which may have gaps."""
    return [*_still(returns, assets, dates, len(returns)), *_jumps(returns, assets, dates, False)]


def is_long_after(days: float, dates: pd.Index[Any]) -> bool:
    """Whether so many days without a date are more than a closure of the market."""
    return bool(days > max(_LONGEST_CLOSURE, _MOST_MISSED * np.median(day_steps(dates))))


def stands_still(prices: pd.DataFrame) -> Mask:
    """Whether each asset's last price has stood for so long that it seems to be dead."""
    recent = prices.to_numpy()[-_still_run(prices.index) - 1 :]
    return (recent == recent[-1]).all(axis=0)


def _still_run(dates: pd.Index[Any] | None) -> int:
    """The number of dates with no move after which a price stands still."""
    step = float(np.mean(day_steps(dates))) if _are_times(dates) else _WEEKDAY
    return max(_STILL_DATES, math.ceil(_STILL_DAYS / step))


def _still(
    returns: Floats, assets: Assets, dates: pd.Index[Any] | None, window: int
) -> Iterator[RiskBudgetWarning]:
    """A price that was filled forward looks safe, and so takes most of the portfolio."""
    is_zero = returns == 0.0
    if np.count_nonzero(is_zero) < _STILL_DATES:
        return
    run = _still_run(dates)
    zeros, moves = is_zero.sum(axis=0), len(returns) - np.isnan(returns).sum(axis=0)
    found = {}
    for i in np.flatnonzero((zeros >= run) | (2 * zeros > moves)).tolist():
        rows = np.flatnonzero(~np.isnan(returns[:, i]))
        changes = np.flatnonzero(np.concatenate(([True], ~is_zero[rows, i], [True])))
        lengths = np.diff(changes) - 1
        # A short halt that has ended does little harm. One that goes on is a dead price.
        lengths[:-1] *= lengths[:-1] >= _HARMFUL_SHARE * window
        if lengths[longest := lengths.argmax()] >= run:
            found[i] = f"{lengths[longest]:,} dates from {_when(dates, rows[changes[longest]])}"
        elif 2 * zeros[i] > moves[i] >= _FEWEST_MOVES:
            found[i] = f"{zeros[i]:,} of {moves[i]:,} dates"
    if found:
        yield RiskBudgetWarning(
            f"The price stands still for {_each(found, assets)}. Such an asset seems to have little"
            " risk, and so is given much weight. Leave a gap where there was no price, rather than"
            " the last one.",
            cause="still",
        )


def _jumps(
    returns: Floats, assets: Assets, dates: pd.Index[Any] | None, of_prices: bool
) -> Iterator[RiskBudgetWarning]:
    """A split that is not adjusted for looks like a crash, and so starves the asset of weight."""
    low, high = 1.0 / _LEAST_SPLIT - 1.0, _LEAST_SPLIT - 1.0
    if not returns.size or low < least(returns.ravel("K")) <= greatest(returns.ravel("K")) < high:
        return
    rows, columns = np.nonzero(((returns < low) & (returns > -1.0)) | (returns > high))
    oddness = _oddness(returns, rows, columns, of_prices)
    chosen = np.argsort(-oddness, kind="stable")[: np.count_nonzero(oddness)]
    found: dict[int, str] = {}
    for row, i in zip(rows[chosen].tolist(), columns[chosen].tolist(), strict=True):
        found.setdefault(i, f"times {1.0 + returns[row, i]:.3g} at {_when(dates, row)}")
    if found:
        yield RiskBudgetWarning(
            f"The price jumps as if by a split or an error for {_each(found, assets)}. It counts as"
            " a true gain or loss. If it is none, give adjusted prices.",
            cause="jump",
        )


def _oddness(returns: Floats, rows: Indices, columns: Indices, of_prices: bool) -> Floats:
    """Each of these large returns over its asset's usual move, or 0 if it may be a true move.

    One that may not is too wild for a market, or has the marks of a split. A collapse that is
    given as a return is believed, as a bankruptcy is.
    """
    sizes = np.abs(np.log1p(returns[rows, columns]))
    offsets = np.delete(np.arange(-_FEWEST_MOVES, _FEWEST_MOVES + 1), _FEWEST_MOVES)
    around = rows[:, None] + offsets
    near = np.abs(returns[around.clip(0, len(returns) - 1), columns[:, None]])
    near[(around < 0) | (around >= len(returns))] = np.nan
    counts = np.count_nonzero(~np.isnan(near), axis=1)
    usual = np.sort(near, axis=1)[np.arange(len(rows)), counts // 2]  # NaN sorts last.
    beside = np.nan_to_num(near[:, np.abs(offsets) <= _BESIDE]).max(axis=1)
    ratios = np.where(sizes < math.log(1.75), 1.5, np.exp(sizes).round())
    gains = returns[rows, columns] > 0.0
    is_like_news = (ratios < 2) | (gains & (ratios < _LEAST_REVERSE_SPLIT))
    is_split = (
        (counts >= _FEWEST_MOVES)
        & (usual < _WILD_MOVE)
        & (sizes > _SPLIT_SIZE * usual * np.where(is_like_news, 2, 1))
        & (np.abs(sizes - np.log(ratios)) < _ORDINARY * usual)
        & (beside < _CALM * usual)
    )
    is_odd = np.where(sizes > math.log(_WILD_JUMP), gains | of_prices, is_split)
    return is_odd * sizes / np.fmax(usual, ROUNDING)


def _rarely_priced(
    is_priced: Mask, assets: Assets, dates: pd.Index[Any]
) -> Iterator[RiskBudgetWarning]:
    """Assets that move on different rows seem to be unrelated."""
    counts, in_turn = is_priced.sum(axis=0), (is_priced[1:] & is_priced[:-1]).sum(axis=0)
    # Nearly every price of a daily asset follows another, even among assets that never close.
    rare = np.flatnonzero((2 * in_turn < counts - 1) & (counts > _STILL_DATES))
    if not len(rare):
        return
    advice = "Keep the dates that all of them share, or leave out those that are priced rarely."
    if _are_times(dates):
        days = dates.tz_localize(None).to_numpy("M8[D]")
        if len(np.unique(days)) < len(days) and counts.max() <= len(np.unique(days)):
            advice = (
                "Closes seem to be stamped at different hours. Give each day one row, as with"
                " prices.groupby(prices.index.normalize()).last()."
            )
    yield RiskBudgetWarning(
        f"Most prices of {assets.names(rare)} have none on the row before, so their returns do not"
        f" line up with the others', and correlations come out too low. {advice}",
        cause="unaligned",
    )


def _uneven_dates(dates: pd.Index[Any]) -> Iterator[RiskBudgetWarning]:
    """Returns over different lengths of time are taken as alike."""
    if not _are_times(dates) or len(steps := day_steps(dates)) < _FEWEST_MOVES:
        return
    # The median of each stretch passes over weekends and holidays. The last one ends at the end.
    stretch = _FEWEST_MOVES // 2
    starts = np.append(np.arange(0, len(steps) - stretch, stretch), len(steps) - stretch)
    usual = np.median(steps[starts[:, None] + np.arange(stretch)], axis=1)
    other = np.flatnonzero(np.maximum(usual / usual[0], usual[0] / usual) > _OTHER_SPACING)
    if len(other):
        fault = (
            f"are {usual[0]:.3g} days apart at first, but {usual[other[0]]:.3g} from about"
            f" {_when(dates, starts[other[0]])}"
        )
    elif is_long_after(steps.max(), dates):
        row = int(steps.argmax())
        fault = f"leap from {_when(dates, row)} to {_when(dates, row + 1)}"
    else:
        return
    yield RiskBudgetWarning(
        f"The dates {fault}, so a window mixes returns over different lengths of time. Give evenly"
        " spaced dates, or a history that starts later.",
        cause="spacing",
    )


def _are_times(dates: pd.Index[Any] | None) -> TypeGuard[pd.DatetimeIndex]:
    return dates is not None and dates.dtype.kind == "M"


def _when(dates: pd.Index[Any] | None, row: int) -> str:
    label = row if dates is None else dates[row]
    return f"row {label}" if isinstance(label, Integral) else row_text(label)


def _each(found: dict[int, str], assets: Assets) -> str:
    return listing((f"{assets.name(i)} ({text})" for i, text in found.items()), most=5)
