"""Ω as the solvers take it: one box, one set of rows, and the remaining balls and sets.

Limits that only bound single assets are folded into the box, where they cost nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from riskbudget._base.reductions import filled, greatest, least, some
from riskbudget._base.types import FEASIBILITY, Floats, Indices, Mask
from riskbudget._inputs.shapes import Ball, Box, CustomSet, Ellipsoid, RowBlock, Rows, Shape

# A row in large units is held to 1e-9 of those units for as long as rounding allows.
_STRICTEST_SCALE = 1e4

# Bounds this close to each other, and a radius this small, differ from exact ones by rounding.
_HAIR = 1e-15

_ONE = np.ones(1)
_NO_ROWS = Rows(np.zeros(1, np.intp), np.empty(0, np.intp), *4 * [np.empty(0)])


@dataclass(frozen=True, eq=False)
class Region:
    """The set that the limits allow, within x ≥ 0. `balls` lists the L1 balls first."""

    lower: Floats
    upper: Floats
    rows: Rows
    balls: tuple[Ball, ...]
    sets: tuple[CustomSet, ...]
    #: Whether the last row is sum(x) = 1.
    invested: bool = False
    #: Only `Problem` can measure these, as it takes Σ.
    ellipsoids: tuple[Ellipsoid, ...] = ()

    @classmethod
    def of(cls, shapes: Sequence[Shape], n: int) -> Region:
        lower, upper = np.zeros(n), filled(n, math.inf)
        blocks, balls, sets, ellipsoids = [], [], [], []
        for shape in shapes:
            if isinstance(shape, RowBlock):
                blocks.append(_fold_rows(shape.rows, lower, upper))
            elif isinstance(shape, CustomSet):
                sets.append(shape)
            elif isinstance(shape, Ellipsoid):
                ellipsoids += [shape] if shape.limit < math.inf else []
            elif isinstance(shape, Box) or is_box(shape):
                floors, caps = box_of(shape)
                np.maximum(lower, floors, out=lower)
                np.minimum(upper, caps, out=upper)
            elif shape.radius < math.inf:
                balls.append(shape)
        if len(shapes) > 1 and some(crossed := lower > upper):
            # Bounds from different limits that meet, but for rounding.
            np.copyto(lower, upper, where=crossed & (lower <= upper + _HAIR))
        balls.sort(key=lambda ball: ball.p)
        return cls(
            lower, upper, stack_rows(blocks), tuple(balls), tuple(sets), False, tuple(ellipsoids)
        )

    def fully_invested(self) -> Region:
        """The same region with sum(x) = 1."""
        if self.invested:
            return self
        n = len(self.lower)
        total = Rows(np.array([0, n], np.intp), np.arange(n), filled(n, 1.0), _ONE, _ONE, _ONE)
        rows = stack_rows([self.rows, total])
        return Region(self.lower, self.upper, rows, self.balls, self.sets, True, self.ellipsoids)

    def bounds_conflict(self, *, invested: bool) -> bool:
        """Whether the bounds alone allow no holding, or no total of 1 if `invested`."""
        if self.is_unlimited:
            return False
        floors, caps = float(self.lower.sum()), float(np.minimum(self.upper, 1.0).sum())
        can_total_one = floors - FEASIBILITY <= 1.0 <= caps + FEASIBILITY
        return some(self.lower > self.upper) or caps <= 0.0 or (invested and not can_total_one)

    @property
    def is_box(self) -> bool:
        """Whether it has nothing but bounds, and perhaps sum(x) = 1."""
        return len(self.rows.lower) == self.invested and not (
            self.balls or self.sets or self.ellipsoids
        )

    @cached_property
    def is_unlimited(self) -> bool:
        return self.is_box and not greatest(self.lower) and least(self.upper) == math.inf

    @cached_property
    def row_tolerances(self) -> Floats:
        return FEASIBILITY / np.minimum(np.maximum(self.rows.scale, 1.0), _STRICTEST_SCALE)

    def breach(self, x: Floats) -> float:
        """The largest breach of a limit but the ellipsoids; NaN if x has one."""
        breaches = [greatest(self.lower - x), greatest(x - self.upper)]
        if len(self.rows.lower):
            levels = self.rows.levels(x)
            excess = np.maximum(self.rows.lower - levels, levels - self.rows.upper)
            breaches.append(FEASIBILITY * greatest(excess / self.row_tolerances))
        breaches += [ball.distance(x) - ball.limit for ball in self.balls]
        breaches += [np.abs(custom.project(x) - x).max() for custom in self.sets]
        return float(max(breaches))


def is_box(ball: Ball) -> bool:
    return ball.p == math.inf or ball.radius <= _HAIR


def box_of(shape: Box | Ball) -> tuple[Floats, Floats]:
    """The bounds that a box, or a ball that is one, puts on each asset."""
    if isinstance(shape, Box):
        return shape.lower, shape.upper
    radius = 0.0 if abs(shape.radius) <= _HAIR else shape.radius
    return shape.center - radius, shape.center + radius


def single_rows(rows: Rows) -> Mask:
    """Which rows speak of one asset only."""
    return rows.starts[1:] - rows.starts[:-1] == 1


def single_bounds(rows: Rows) -> tuple[Indices, Floats, Floats]:
    """The assets of those rows, and the bounds that they put on them."""
    single = single_rows(rows)
    entries = rows.starts[:-1][single]
    lower, upper, positive = rows.lower[single], rows.upper[single], rows.values[entries] > 0.0
    return (
        rows.assets[entries],
        np.where(positive, lower, -upper),
        np.where(positive, upper, -lower),
    )


def _fold_rows(rows: Rows, lower: Floats, upper: Floats) -> Rows:
    """Tighten the bounds by what the rows imply outright, and return the rows that remain."""
    if np.count_nonzero(rows.upper) + np.count_nonzero(rows.lower) < 2 * len(rows.lower):
        for sign, side in ((1.0, rows.upper), (-1.0, rows.lower)):
            for row in np.flatnonzero(side == 0.0):
                entries = slice(rows.starts[row], rows.starts[row + 1])
                if (sign * rows.values[entries] > 0.0).all():
                    members = rows.assets[entries]
                    upper[members] = np.minimum(upper[members], 0.0)
    single = single_rows(rows)
    if not some(single):
        return rows
    assets, floors, caps = single_bounds(rows)
    np.maximum.at(lower, assets, floors)
    np.minimum.at(upper, assets, caps)
    return take_rows(rows, (~single).nonzero()[0])


def take_rows(rows: Rows, chosen: Indices) -> Rows:
    """The rows of these numbers, in this order."""
    firsts, starts = rows.starts[chosen], np.zeros(len(chosen) + 1, np.intp)
    lengths = rows.starts[1:][chosen] - firsts
    np.add.accumulate(lengths, out=starts[1:])
    entries = (firsts - starts[:-1]).repeat(lengths) + np.arange(starts[-1])
    sides = rows.lower[chosen], rows.upper[chosen], rows.scale[chosen]
    return Rows(starts, rows.assets[entries], rows.values[entries], *sides)


def stack_rows(blocks: Sequence[Rows]) -> Rows:
    if len(blocks) < 2:
        return blocks[0] if blocks else _NO_ROWS
    starts, *rest = zip(*blocks, strict=True)
    offsets = accumulate(len(block.values) for block in blocks)
    later = [each[1:] + offset for each, offset in zip(starts[1:], offsets, strict=False)]
    return Rows(np.concatenate([starts[0], *later]), *map(np.concatenate, rest))
