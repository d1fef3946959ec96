"""The model that `bundle` builds. Each subgradient g_j is a cut, since g_j'x ≤ σ(x) for every x.

Around the center, with δ the move from it, what stands for σ(x)² is

    max(0, s + g_1'x, s + g_2'x, …)² + ‖F'δ‖² + Σ d_i·δ_i²

F is the curvature of a smooth measure. The last term is proximal: it keeps x near the center until
the rest can do so. A constant s added to the risk changes no minimiser. It lets the model reach a
portfolio with no loss, where it would otherwise only approach one.
"""

from __future__ import annotations

import math

import numpy as np

from riskbudget._base.types import EPSILON, Floats
from riskbudget._kernels.products import dot, thin_product
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.problem import Problem
from riskbudget._problem.risk_model import Tangent
from riskbudget._problem.thin import read_only
from riskbudget._solvers.barrier_qp import ROUNDED, BarrierQP, Planes, blank_columns
from riskbudget._solvers.judge import RISKLESS, Judge
from riskbudget._solvers.model import Accuracy, Model, Sums
from riskbudget._solvers.outside.approximation import Outer
from riskbudget._solvers.search.path import first_lambda

# Room for the cuts of most solves.
_FIRST_CAPACITY = 32

# A cut is dropped after this many iterations with no multiplier.
_MOST_IDLE = 5

# The cuts are met to this share of the last gap, or of tol.
_CUT_SHARE = 0.03

# s is this share of the first iterate's risk.
_SHIFT = 0.03

# The search for λ is told of at least this share of the center's risk. Too few cuts can promise
# none at all, and λ would follow that down to 0.
_LEAST_RISK = 0.1

# An asset with no budget has no barrier to curve it, so its d is at least this share of g_i². With
# less, it would swamp the differences between the cuts in the dual's Hessian.
_UNBUDGETED_FLOOR = 1e-4


class CutModel(Model):
    """The model on a bundle of cuts."""

    def __init__(
        self, problem: Problem, judge: Judge, start: Tangent, *, exact_lambda: bool
    ) -> None:
        """The tangent at the problem's start is the first cut, and the first center."""
        super().__init__(problem, exact_lambda=exact_lambda)
        self._columns = blank_columns(problem, _FIRST_CAPACITY)
        self._qp, self._tol = BarrierQP(problem, judge.monitor, self._columns), judge.tol
        # Over this, cuts are like the other rows: their entries and levels are about 1.
        self._unit = dot(problem.risk.volatilities, problem.start)
        self.shift = _SHIFT * first_lambda(problem) / problem.c
        self._floors = _UNBUDGETED_FLOOR * (problem.budgets == 0.0)
        self._multipliers, self._idle = np.empty(0), np.empty(0, np.intp)
        self._exposures, self._sensitivity = np.empty(0), 0.0
        self._monitor, self._taken = judge.monitor, self.outer
        self._undiversified = self._level = self._gap = self._least_risk = 0.0
        #: A cut may be missed by this much risk.
        self.resolution = 0.0
        #: The risk at the last minimiser, by the cuts.
        self.claimed = 0.0
        self.restart(start)

    def restart(self, start: Tangent) -> None:
        """Forget the multipliers and go back to the start. The cuts hold for any λ, and stay."""
        self._qp.forget()
        self._t = self._last_t = 0.0
        self.update(start.slope, start, 1.0, 1.0, abs(start.risk))

    def update(
        self, slope: Floats | None, center: Tangent, proximity: float, gap: float, scale: float
    ) -> None:
        """Take the slope as a new cut, if there is one, and `recenter`. The model then has no F."""
        self._exposures = np.empty(0)
        self._renew_cuts(slope)
        self.recenter(center, proximity, gap, scale)

    def replace(
        self, slopes: Floats, multipliers: Floats, factors: Floats, exposures: Floats
    ) -> None:
        """Take these cuts and this F, each with a guess of its duals. `recenter` must follow."""
        first, rows = len(self._problem.region.balls), len(slopes) + len(factors)
        if len(self._columns) < first + rows:
            self._columns = blank_columns(self._problem, rows + rows // 2)
        self._multipliers, self._idle = multipliers, np.zeros(len(slopes), np.intp)
        np.divide(slopes, self._unit, out=self._cuts)
        self._columns[first + len(slopes) : first + rows], self._exposures = factors, exposures

    @property
    def multipliers(self) -> Floats:
        """The multipliers of the cuts at the last minimiser."""
        return self._qp.cut_multipliers

    @property
    def exposures(self) -> Floats:
        """The exposures F'δ at the last minimiser."""
        return self._qp.exposures[: len(self._exposures)]

    @property
    def curved_term(self) -> float:
        """‖F'δ‖² at the last minimiser, with the curvature of any caps."""
        return dot(self._qp.exposures, self._qp.exposures)

    def _renew_cuts(self, slope: Floats | None) -> None:
        """Drop the cuts that have long been idle, and add any new one."""
        multipliers = self._qp.cut_multipliers
        idle = np.where(multipliers > 0.0, 0, self._idle + 1)
        kept = np.flatnonzero(idle <= _MOST_IDLE)
        # The last cuts fill the places of those that go, so that few have to move.
        order, places = np.arange(len(kept)), np.flatnonzero(idle[: len(kept)] > _MOST_IDLE)
        order[places] = kept[len(kept) - len(places) :]
        self._cuts[places] = self._cuts[order[places]]
        self._multipliers, self._idle = multipliers[order], idle[order]
        if slope is None:
            return
        self._multipliers, self._idle = np.append(self._multipliers, 0), np.append(self._idle, 0)
        if len(self._cuts) < len(self._idle):
            self._columns = np.pad(self._columns, ((0, len(kept) // 2), (0, 0)))
        self._cuts[-1] = slope / self._unit

    def recenter(self, center: Tangent, proximity: float, gap: float, scale: float) -> None:
        """Move to the center. d becomes `proximity` times the square of each asset's own risk.

        The last gap, as a share of the risk `scale`, sets how exactly the cuts are met.
        """
        x, volatilities = center.weights, self._problem.risk.volatilities
        self._placing = center, proximity, gap, scale
        self._undiversified = undiversified = dot(volatilities, x)
        risk = max(center.risk, RISKLESS * undiversified)
        self._hedging, self._t = (
            undiversified / risk,
            self._t or (risk + self.shift) / self._problem.c,
        )
        self._level, self._gap, self._least_risk = scale / self._unit, gap, _LEAST_RISK * risk
        if not self._multipliers.any():
            self._multipliers[-1] = (risk + self.shift) * self._unit
        levels = np.empty(len(self._idle))
        thin_product(read_only(self._cuts), x, False, levels)
        levels += self.shift / self._unit
        self.resolution = max(_CUT_SHARE * self._tol * scale, ROUNDED * undiversified)
        allowance = self.resolution / self._unit
        planes = Planes(levels, self._multipliers, self._unit**-2, allowance)
        diagonal = np.maximum(proximity * volatilities**2, self._floors * center.slope**2)
        exposures = self._exposures
        if self.outer is not None:
            exposures = self._bend(self.outer, (risk + self.shift) / self._problem.c, diagonal)
        self._qp.recenter_on_cuts(self._columns, planes, diagonal, x, undiversified, exposures)
        if len(exposures):
            budgets = self._problem.budgets
            spans = np.divide(x, budgets, out=np.ones(len(x)), where=budgets > 0.0)
            self._sensitivity = float((spans * volatilities).max())

    def take_outer(self) -> None:
        if self._taken is not self.outer:
            self._multipliers = self._qp.cut_multipliers.copy()
            self.recenter(*self._placing)

    def _bend(self, outer: Outer, t: float, diagonal: Floats) -> Floats:
        """Take the outer cuts, and add their curvature. Returns a guess of all the exposures."""
        diagonal += t * (outer.diagonal + sum(curvature for curvature, _ in outer.curvatures))
        first = len(self._problem.region.balls) + len(self._idle) + len(self._exposures)
        last = first + len(outer.factors)
        if len(self._columns) < last:
            self._columns = np.pad(self._columns, ((0, last - len(self._columns)), (0, 0)))
        self._columns[first:last] = math.sqrt(t) * outer.factors
        guess, self._taken = self._last_t * outer.multipliers, outer
        self._qp = BarrierQP(outer.problem, self._monitor, self._columns, guess, self._qp)
        return np.append(self._exposures, np.zeros(len(outer.factors)))

    def proximal_term(self, move: Floats) -> float:
        return dot(self._qp.diagonal * move, move)

    @property
    def _cuts(self) -> Floats:
        return self._columns[len(self._problem.region.balls) :][: len(self._idle)]

    def _solve(self, kappa: float, accuracy: Accuracy) -> Sums:
        tolerance = min(accuracy.inner, _CUT_SHARE * self._gap) * min(self._level, 1.0)
        # The exposures must be exact enough for each asset's budget, and for the total.
        exposures = accuracy.inner * self._undiversified
        if len(self._qp.exposures):
            exposures = min(exposures, accuracy.residual * kappa / self._sensitivity)
        self._qp.solve(kappa, max(tolerance, ROUNDED), exposures)
        shifted = max(
            float(self._qp.cut_multipliers.sum()) / self._unit, EPSILON * self._undiversified
        )
        self.claimed = shifted - self.shift
        gain = shifted - max(self.claimed, self._least_risk)
        return Sums(shifted, self._problem.c * gain, float(self._qp.x.sum()))

    def _candidate(self, lam: float, t: float) -> Candidate:
        multipliers, slope = self._qp.cut_multipliers, np.zeros(self._problem.count)
        if total := multipliers.sum():
            thin_product(read_only(self._cuts), self._unit / total * multipliers, True, slope)
        return self._qp.candidate(lam, t)._replace(slope=slope)
