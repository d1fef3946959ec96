"""Finds a smallest set of limits that cannot all hold, and the least change that mends it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import TypeVar

import numpy as np
from scipy import sparse

from riskbudget._base.errors import InfeasibleError
from riskbudget._base.types import FEASIBILITY, Values
from riskbudget._diagnosis.programs import Clause, Space, least_relaxation
from riskbudget._inputs.shapes import Ball, Box, RowBlock
from riskbudget._problem.problem import Problem
from riskbudget._problem.region import box_of, is_box

_Item = TypeVar("_Item")

# Limits that miss each other by less than this are met within the certificate's tolerance.
_NEGLIGIBLE = 0.1 * FEASIBILITY

# A miss this small does not show in the figures of the message.
_SLIP = 1e-6

# Each mend, and each try for a smaller conflict, costs a few linear programmes.
_MOST_MENDS, _MOST_RETRIES = 5, 4


def clauses_of(problem: Problem) -> list[Clause]:
    """The polyhedral limits, a side at a time."""
    clauses: list[Clause] = []
    for limit in problem.limits:
        if isinstance(limit, Box):
            clauses += _box_clauses(limit, problem)
        elif isinstance(limit, RowBlock):
            clauses += _row_clauses(limit, problem.assets.count)
        elif isinstance(limit, Ball) and limit.limit < math.inf:
            if limit.p == 1:
                about: Values = {"sold": limit.sold, "is_turnover": limit.is_turnover}
                clauses.append(Clause(limit.name, 1, limit.limit, center=limit.center, **about))
            elif is_box(limit):
                clauses.append(Clause(limit.name, 1, np.array(box_of(limit)), is_band=True))
    return clauses


def _box_clauses(box: Box, problem: Problem) -> Iterator[Clause]:
    for (sign, bound), flip in product(((-1, box.lower), (1, box.upper)), (1, -1)):
        is_set = bound > 0.0 if sign < 0 else bound < math.inf
        members = np.flatnonzero(is_set & (problem.covariance.signs == flip))
        word, side = ("at least", "lower") if sign * flip < 0 else ("at most", "upper")
        if not len(members):
            continue
        everyone = len(members) == len(bound)
        whom = "each asset" if everyone else problem.assets.names(members)
        if np.ptp(bound[members]) == 0.0:
            each = "each of " if len(members) > 1 and not everyone else ""
            name = f"{word} {_percent(flip * bound[members[0]])} in {each}{whom}"
        else:
            name = f"the {side} bounds on {whom}"
            name += f", which total {_percent(flip * bound[members].sum())}"
        kept = np.full(len(bound), sign * math.inf)
        kept[members] = bound[members]
        yield Clause(box.name or name, sign, kept, flip=flip)


def _row_clauses(block: RowBlock, n: int) -> Iterator[Clause]:
    rows = block.rows
    matrix = sparse.csr_matrix((rows.values, rows.assets, rows.starts), shape=(len(rows.lower), n))
    for k, name in enumerate(block.names):
        row, unit = matrix[k], float(rows.scale[k])
        is_percent = unit == 1.0
        is_rule = any(word in name for word in ("<", ">", "=", "≤", "≥", " within "))
        for sign, relation, bound in ((-1, ">=", rows.lower[k]), (1, "<=", rows.upper[k])):
            if math.isfinite(bound):
                stated = f"{name} {relation} {_figure(unit * bound, is_percent)}"
                about = {"row": row, "unit": unit, "is_percent": is_percent}
                yield Clause(name if is_rule else stated, sign, unit * bound, **about)


def irreducible(items: Sequence[_Item], conflicts: Callable[[list[_Item]], bool]) -> list[_Item]:
    """A conflicting subset from which no item can be dropped."""
    kept = list(items)
    for item in reversed(items):
        rest = [other for other in kept if other is not item]
        if conflicts(rest):
            kept = rest
    return kept


def _suspects(space: Space, clauses: Sequence[Clause]) -> list[Clause]:
    """Clauses that conflict, few but not yet irreducible; none where all can hold."""
    boxes = [clause for clause in clauses if clause.is_box]
    amount, binding = least_relaxation(space, clauses, [c for c in clauses if not c.is_box])
    return [] if amount <= _NEGLIGIBLE else binding + boxes


def _conflict(space: Space, clauses: Sequence[Clause]) -> list[Clause]:
    return irreducible(_suspects(space, clauses), lambda rest: bool(_suspects(space, rest)))


def check_polyhedron(space: Space, clauses: list[Clause]) -> None:
    """Raise InfeasibleError if no portfolio of the space meets the clauses."""
    if not _suspects(space._replace(play=0.6 * FEASIBILITY), clauses):
        return
    conflict = _conflict(space, clauses)
    # Another conflict may be smaller. Any other one lacks some member of this one.
    for dropped in conflict[: _MOST_RETRIES if len(conflict) > 1 else 0]:
        other = _conflict(space, [clause for clause in clauses if clause is not dropped])
        conflict = other if 0 < len(other) < len(conflict) else conflict

    conflict.sort(key=clauses.index)
    menders = sorted(conflict, key=lambda clause: not clause.is_turnover)[:_MOST_MENDS]
    amounts = {clause: least_relaxation(space, clauses, [clause]).amount for clause in menders}
    is_whole_cure = any(math.isfinite(amount) for amount in amounts.values())
    if not is_whole_cure:
        amounts = {clause: least_relaxation(space, conflict, [clause]).amount for clause in menders}
    mends = {clause: amount for clause, amount in amounts.items() if math.isfinite(amount)}
    turnovers = [c.bound + amount for c, amount in mends.items() if c.is_turnover and is_whole_cure]
    advice = [_mend(clause, amount) for clause, amount in mends.items()]
    note = "" if is_whole_cure else "Other limits conflict too, so more must change after that."
    if is_whole_cure and (least := min(mends.values())) < _SLIP:
        note = f"They miss by only {least:.1e}, so rounded figures may be the cause."
    raise infeasible(
        space, [c.name for c in conflict], advice, note, turnovers[0] if turnovers else None
    )


def infeasible(
    space: Space,
    names: list[str],
    mends: list[str],
    note: str = "",
    least_turnover: float | None = None,
) -> InfeasibleError:
    subject = "this limit cannot hold" if len(names) == 1 else "these limits cannot all hold"
    opening = (
        f"In a fully invested portfolio, {subject}" if space.invested else subject.capitalize()
    )
    lines = [f"{opening}:", *(f"  {name}" for name in names)]
    if mends:
        lines.append("To mend it:" if len(mends) == 1 else "To mend it, do one of these:")
        lines += [f"  {mend}" for mend in mends]
    return InfeasibleError("\n".join([*lines, note]).rstrip(), tuple(names), least_turnover)


def _mend(clause: Clause, amount: float) -> str:
    direction, change = clause.sign * clause.flip, clause.sign * amount * clause.unit
    verb = "raise" if direction > 0 else "lower"
    bounds = np.unique(np.extract(np.isfinite(clause.bound), clause.bound))
    if len(bounds) > 1 or clause.is_band:
        return f'{verb} "{clause.name}" by {_figure(amount, True, 1)} for each asset'
    figure = _figure(clause.flip * (bounds[0] + change), clause.is_percent, direction)
    reason = ", the least turnover that meets the other limits" if clause.is_turnover else ""
    return f'{verb} "{clause.name}" to {figure}{reason}'


def _percent(value: float) -> str:
    return _figure(value, True)


def _figure(value: float, is_percent: bool, direction: int = 0) -> str:
    """Six digits, rounded in the direction that leaves a mended limit feasible."""
    value = 100.0 * value if is_percent else value
    if direction and value:
        digit = 10.0 ** (math.floor(math.log10(abs(value))) - 5)
        value = direction * math.ceil(direction * value / digit - 1e-5) * digit
    return f"{value + 0.0:.6g}{'%' if is_percent else ''}"
