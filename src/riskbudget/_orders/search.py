"""A local search among whole lots for the least variance of x − target, within the gauges.

A *move* takes one asset to its next rung, up or down. The search first mends any breach, by the
moves that cost least for what they mend. It then makes moves, or pairs of them, for as long as any
lowers the variance and adds no breach.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from riskbudget._base.types import Floats, Indices
from riskbudget._orders.gauges import Gauges
from riskbudget._orders.ladder import Ladder
from riskbudget._problem.covariance import Covariance

# Up to this many assets Σ is formed once, as each of its rows is read many times.
_MOST_DENSE = 6000

# The entries of Σ that one descent may read. It is about one sweep of pairs on 3,000 assets.
_WORK = 1.5e7

# Looking at a move costs about as much Python as reading this many entries does.
_OVERHEAD = 3000

# The best so many partners of a move are tried against the limits.
_PARTNERS = 32

# Where no single move mends a breach, so many are forced in turn, and mended after.
_FORCED = 8

# A pair must gain this share of the variance for each asset, which ends the search.
_LEAST_GAIN = 1e-2

# A move must mend this share of a breach, since any less may be rounding.
_LEAST_MEND = 1e-6

# Up to this many assets, each move is forced in turn, to get past the reach of pairs.
_FEW = 40

# A forced move is at most this many usual lots, since single lots must make up for it.
_FORCED_LOTS = 16.0

# Strides fall by this factor, from the size of the first errors to single lots.
_FINER = 4.0


class Search:
    """The positions so far. Move k takes asset k up, and move n + k takes it down.

    The last move, 2n, does nothing, so that a single move is a pair too.
    """

    def __init__(self, covariance: Covariance, target: Floats, ladder: Ladder) -> None:
        self._covariance, self._target, self._ladder, n = covariance, target, ladder, len(target)
        self._matrix = covariance.as_matrix() if n <= _MOST_DENSE else None
        self._assets = np.append(np.tile(np.arange(n), 2), 0)
        self._goals, self._sizes, self._squares = np.zeros((3, 2 * n + 1))
        self._signs = covariance.signs[self._assets]

    def run(self, shares: Floats, ends: tuple[Floats, Floats], gauges: Gauges) -> Floats:
        """Search from these rungs, between those ends, and return the best that are found."""
        self._ends, self._gauges, self._shares = ends, gauges, np.clip(shares, *ends)
        self._x = self._shares * self._ladder.unit
        errors = self._x - self._target
        # It is Σ·(x − target) for signed weights, as rows of Σ have no signs.
        self._product = self._covariance.signs * self._covariance.times(errors)
        self._levels = gauges.levels(self._x)
        # Costs or a least trade can leave errors of many lots, too many to mend one by one.
        stride = float(np.abs(errors).sum() + gauges.excess(self._levels).sum()) / len(errors)
        finest = float(np.median(self._ladder.lot_weights))
        while True:
            self._stride = stride if stride > finest else 0.0
            self._renew(np.arange(len(shares)))
            self._mend()
            self._descend()
            if not self._stride:
                break
            stride /= _FINER
        if len(shares) <= _FEW:
            self._explore(_FORCED_LOTS * finest)
        return self._shares

    @property
    def _breach(self) -> float:
        return float(self._gauges.breach(self._levels))

    @property
    def _variance(self) -> float:
        return float((self._covariance.signs * (self._x - self._target) * self._product).sum())

    def _renew(self, assets: Indices) -> None:
        """Set these assets' moves. One that is not possible has an infinite cost."""
        shares, n = self._shares[assets], len(self._shares)
        up, down = self._ladder.neighbours(shares, assets, self._stride)
        moves, variances = np.array([assets, n + assets]), self._covariance.variances[assets]
        goals = np.array(
            [np.minimum(up, self._ends[1][assets]), np.maximum(down, self._ends[0][assets])]
        )
        sizes = (goals - shares) * self._ladder.unit[assets]
        self._goals[moves], self._sizes[moves] = goals, sizes * self._covariance.signs[assets]
        self._squares[moves] = np.where(goals == shares, math.inf, sizes**2 * variances)

    def _costs(self) -> Floats:
        """What each move adds to the variance."""
        return 2.0 * self._sizes * self._product[self._assets] + self._squares

    def _changes(self, moves: Indices) -> Floats:
        before = self._x[self._assets[moves]]
        after = before + self._signs[moves] * self._sizes[moves]
        return self._gauges.changes(self._assets[moves], before, after)

    def _row(self, asset: int) -> Floats:
        if self._matrix is not None:
            return self._matrix[asset]
        signs = self._covariance.signs
        return signs * self._covariance.times(np.where(np.arange(len(signs)) == asset, signs, 0.0))

    def _make(self, *moves: int) -> None:
        chosen = np.array([move for move in moves if move < len(self._assets) - 1])
        assets = self._assets[chosen]
        self._levels = self._levels + self._changes(chosen).sum(axis=0)
        for move, asset in zip(chosen, assets, strict=True):
            self._product += self._sizes[move] * self._row(asset)
        self._shares[assets] = self._goals[chosen]
        self._x[assets] = self._shares[assets] * self._ladder.unit[assets]
        self._renew(assets)

    def _mend(self) -> None:
        """Lower the breach for as long as a move can, alone or with those that it needs."""
        self._mend_by_single_moves()
        while (breach := self._breach) > 0.0:
            moves = np.flatnonzero(self._squares < math.inf)
            relief = self._gauges.relief(self._levels, self._changes(moves))
            for move in self._cheapest(moves, relief, breach)[:_FORCED]:
                trial = self._forced(move)
                if trial._breach < breach:
                    self._adopt(trial, move)
                    break
            else:
                return

    def _mend_by_single_moves(self) -> None:
        while (breach := self._breach) > 0.0:
            moves = np.flatnonzero(self._squares < math.inf)
            levels = self._levels + self._changes(moves)
            mended = breach - self._gauges.breach(levels)
            # A move that breaks one limit to mend another is the last resort.
            harms = (self._gauges.excess(levels) > self._gauges.excess(self._levels)).any(axis=1)
            best = self._cheapest(moves[~harms], mended[~harms], breach)
            if not len(best := best if len(best) else self._cheapest(moves, mended, breach)):
                return
            self._make(best[0])

    def _cheapest(self, moves: Indices, mended: Floats, breach: float) -> Indices:
        """The moves that mend something, in order of their cost for each unit of it."""
        helps = mended > _LEAST_MEND * breach
        return moves[helps][
            np.argsort(self._costs()[moves[helps]] / mended[helps].clip(max=breach))
        ]

    def _forced(self, move: int) -> Search:
        """A copy that has made the move, has mended what it can, and may not take it back."""
        other = copy.copy(self)
        for name in ("_shares", "_x", "_product", "_goals", "_sizes", "_squares"):
            setattr(other, name, getattr(self, name).copy())
        other._make(move)
        other._squares[:-1].reshape(2, -1)[:, self._assets[move]] = math.inf
        other._mend_by_single_moves()
        return other

    def _adopt(self, other: Search, forced: int) -> None:
        vars(self).update(vars(other))
        self._renew(self._assets[[forced]])

    def _explore(self, largest: float) -> None:
        """Force each move, let the other assets make up for it, and keep any outcome that gains."""
        for move in range(len(self._assets) - 1):
            if self._squares[move] == math.inf or abs(self._sizes[move]) > largest:
                continue
            trial = self._forced(move)
            trial._descend(sweeps=1)
            if trial._breach <= self._breach and trial._variance < self._variance:
                self._adopt(trial, move)
        self._descend()

    def _descend(self, sweeps: float = math.inf) -> None:
        """Give each move its best partner, the most promising first, until no pair gains."""
        n, costs, has_gained = len(self._shares), self._costs(), True
        looks = _WORK / (_OVERHEAD + (n if self._matrix is not None else self._covariance.entries))
        looks = min(looks, 2 * n * sweeps)
        while has_gained and looks > 0:
            least_gain, has_gained = _LEAST_GAIN * self._variance / n, False
            order = np.argsort(costs[:-1])[: math.ceil(looks)]
            looks -= len(order)
            for move in order.tolist():
                if (partner := self._partner(move, costs, max(least_gain, 0.0))) is not None:
                    self._make(move, partner)
                    costs, has_gained = self._costs(), True

    def _partner(self, move: int, costs: Floats, least_gain: float) -> int | None:
        """The move that gains most with this one and adds no breach, if any gains enough."""
        if costs[move] == math.inf:
            return None
        asset, n = self._assets[move], len(self._shares)
        totals = costs.copy()
        both = totals[:-1].reshape(2, n)
        both += self._sizes[:-1].reshape(2, n) * (2.0 * self._sizes[move] * self._row(asset))
        both[:, asset] = math.inf
        if not len(gains := np.flatnonzero(totals < -costs[move] - least_gain)):
            return None
        if len(gains) > _PARTNERS:
            gains = gains[np.argpartition(totals[gains], _PARTNERS)[:_PARTNERS]]
        changes = self._changes(np.append(gains, move))
        levels = self._levels + changes[-1] + changes[:-1]
        allowed = gains[self._gauges.breach(levels) <= self._breach]
        return int(allowed[totals[allowed].argmin()]) if len(allowed) else None
