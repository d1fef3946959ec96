"""Finds a smallest set of limits that cannot all hold, and the least change that mends it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from riskbudget._base.errors import InfeasibleError
from riskbudget._base.types import FEASIBILITY
from riskbudget._diagnosis.programs import Space, least_relaxation
from riskbudget._problem.limits.inequality import Inequality, figure

_Item = TypeVar("_Item")

# Limits that miss each other by less than this are met within the certificate's tolerance.
_NEGLIGIBLE = 0.1 * FEASIBILITY

# A miss this small does not show in the figures of the message.
_UNSEEN = 1e-6

# Each mend, and each try for a smaller conflict, costs a few linear programmes.
_MOST_MENDS, _MOST_RETRIES = 5, 4

# A conflict of more limits than this is not listed in full, and its rows are not tried one by one.
_MANY = 30

# So many of them are shown at each end of the list.
_SHOWN = 5


def irreducible(items: Sequence[_Item], conflicts: Callable[[list[_Item]], bool]) -> list[_Item]:
    """A conflicting subset from which no item can be dropped."""
    kept = list(items)
    for item in reversed(items):
        rest = [other for other in kept if other is not item]
        if conflicts(rest):
            kept = rest
    return kept


def _suspects(space: Space, inequalities: Sequence[Inequality]) -> list[Inequality]:
    """Inequalities that conflict, few but not yet irreducible; none where all can hold."""
    boxes = [inequality for inequality in inequalities if inequality.is_box]
    amount, binding = least_relaxation(
        space, inequalities, [c for c in inequalities if not c.is_box]
    )
    return [] if amount <= _NEGLIGIBLE else binding + boxes


def _conflict(space: Space, inequalities: Sequence[Inequality]) -> list[Inequality]:
    suspects = _suspects(space, inequalities)
    # Rows with multipliers at a vertex are all needed, unless a box can stand in for some.
    rows, others = _split(suspects)
    return rows + irreducible(others, lambda rest: bool(_suspects(space, rows + rest)))


def _split(conflict: list[Inequality]) -> tuple[list[Inequality], list[Inequality]]:
    """The rows that are too many to take one at a time, and the rest."""
    if len(conflict) <= _MANY:
        return [], conflict
    rows = [inequality for inequality in conflict if inequality.row is not None]
    return rows, [inequality for inequality in conflict if inequality.row is None]


def check_polyhedron(space: Space, inequalities: list[Inequality]) -> None:
    """Raise InfeasibleError if no portfolio of the space meets the inequalities."""
    if not _suspects(space._replace(play=0.6 * FEASIBILITY), inequalities):
        return
    conflict = _conflict(space, inequalities)
    # Another conflict may be smaller. Any other one lacks some member of this one.
    for dropped in conflict[: _MOST_RETRIES if len(conflict) > 1 else 0]:
        other = _conflict(
            space, [inequality for inequality in inequalities if inequality is not dropped]
        )
        conflict = other if 0 < len(other) < len(conflict) else conflict

    members = set(conflict)
    conflict = [inequality for inequality in inequalities if inequality in members]
    menders = _menders(conflict, inequalities)
    amounts = {each: least_relaxation(space, inequalities, each).amount for each in menders}
    is_whole_cure = any(math.isfinite(amount) for amount in amounts.values())
    if not is_whole_cure:
        amounts = {each: least_relaxation(space, conflict, each).amount for each in menders}
    mends = {each: amount for each, amount in amounts.items() if math.isfinite(amount)}
    turnovers = [
        first.bound + amount
        for (first, *_), amount in mends.items()
        if first.is_turnover and is_whole_cure
    ]
    advice = [_advice(each, amount) for each, amount in mends.items()]
    remark = "" if is_whole_cure else "Other limits conflict too, so more must change after that."
    if is_whole_cure and (least := min(mends.values())) < _UNSEEN:
        remark = f"They miss by only {least:.1e}, so rounded figures may be the cause."
    raise infeasible(
        space, [c.name for c in conflict], advice, remark, turnovers[0] if turnovers else None
    )


def _menders(
    conflict: list[Inequality], inequalities: list[Inequality]
) -> list[tuple[Inequality, ...]]:
    """The inequalities that each mend relaxes together. A width moves all the sides of its rule."""
    rows, others = _split([each for each in conflict if each.within is None])
    menders: list[tuple[Inequality, ...]] = [
        (each,) for each in sorted(others, key=lambda inequality: not inequality.is_turnover)
    ]
    for within in dict.fromkeys(each.within for each in conflict if each.within is not None):
        menders.append(tuple(each for each in inequalities if each.within == within))
    return menders[:_MOST_MENDS] + ([tuple(rows)] if rows else [])


def infeasible(
    space: Space,
    names: list[str],
    mends: list[str],
    remark: str = "",
    least_turnover: float | None = None,
) -> InfeasibleError:
    subject = "this limit cannot hold" if len(names) == 1 else "these limits cannot all hold"
    opening = subject.capitalize()
    if (total := space.total) is not None:
        where = "In a fully invested portfolio" if total == 1.0 else f"At a leverage of {total:g}"
        opening = f"{where}, {subject}"
    # The last are shown too, since bounds and turnover tend to be stated first or last.
    hidden = f"... {len(names) - 2 * _SHOWN:,} more ..."
    shown = names if len(names) <= _MANY else [*names[:_SHOWN], hidden, *names[-_SHOWN:]]
    lines = [f"{opening}:", *(f"  {name}" for name in shown)]
    if mends:
        lines.append("To mend it:" if len(mends) == 1 else "To mend it, do one of these:")
        lines += [f"  {mend}" for mend in mends]
    return InfeasibleError("\n".join([*lines, remark]).rstrip(), tuple(names), least_turnover)


def _advice(relaxed: Sequence[Inequality], amount: float) -> str:
    if (first := relaxed[0]).advice is not None:
        return first.advice
    if first.within is not None:
        width = figure(first.within.width + amount * first.unit, first.is_percent, 1)
        return f'widen "{first.within.rule}" to {width}'
    return _mend(first, amount) if len(relaxed) == 1 else _mend_of_rows(relaxed, amount)


def _mend(inequality: Inequality, amount: float) -> str:
    direction, change = (
        inequality.sign * inequality.flip,
        inequality.sign * amount * inequality.unit,
    )
    verb = "raise" if direction > 0 else "lower"
    bounds = np.unique(np.extract(np.isfinite(inequality.bound), inequality.bound))
    if len(bounds) > 1 or inequality.is_band:
        return f'{verb} "{inequality.name}" by {figure(amount, True, 1)} for each asset'
    level = figure(inequality.flip * (bounds[0] + change), inequality.is_percent, direction)
    reason = ", the least turnover that meets the other limits" if inequality.is_turnover else ""
    return f'{verb} "{inequality.name}" to {level}{reason}'


def _mend_of_rows(rows: Sequence[Inequality], amount: float) -> str:
    mend = f"loosen each of those {len(rows):,} sums by {figure(amount, True, 1)}"
    return mend if all(row.unit == 1.0 for row in rows) else f"{mend} of its largest coefficient"
