"""A quadratic programme with a log barrier, whose Hessian is FF' + diag(d). With δ = x − center:

    minimise  g'δ + ½‖F'δ‖² + ½·Σ d_i·δ_i² − κ·Σ b_i·ln x_i   over the region

Any costs of the region, and any barrier on its factors, are added times κ.

It has few multipliers: one for each row, one for each ball, and the exposures F'δ. Given them,
each weight has a closed form, so Newton's method runs on the multipliers alone.

In place of g it may have cuts a_j. They add ½·ρ²/softness, for the least ρ ≥ 0 with every
a_j'x ≤ ρ. Each has a multiplier, and ρ is the softness times their total.

`subspace` solves one at each iteration, and `bundle` one with cuts. With κ = 0 it is the x-step of
`admm_qp`, and the projection of `least_squares`.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from riskbudget._base.memory import require_memory
from riskbudget._base.reductions import filled
from riskbudget._base.types import EPSILON, FEASIBILITY, Floats
from riskbudget._kernels.dual import Dual
from riskbudget._kernels.dual_kappa import FIXED, Equation
from riskbudget._kernels.dual_newton import (
    BUILT,
    IS_RECENTERED,
    KAPPA,
    KAPPA_STEPS,
    NEEDS_STEP,
    SOLVED,
    STALLED,
    STATE_SIZE,
    maximise,
)
from riskbudget._kernels.products import transpose_rows
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.limits.curved import Curved
from riskbudget._problem.problem import Problem
from riskbudget._problem.region import Region
from riskbudget._solvers.failures import Stalled
from riskbudget._solvers.large_system import LargeSystem
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.row_layout import RowLayout

#: A tolerance for weights and limits that is about as tight as rounding allows.
ROUNDED = 1e-14

# A solve usually takes under ten Newton steps. With limits that conflict it would never end.
_MOST_STEPS = 200

# From this many factors, BLAS builds the Hessian. With fewer, its threads cost more than they gain,
# above all on busy cores.
_BLAS_FROM = 320

# From this many factors and dense rows, a new Hessian costs more than the steps that it saves.
_COSTLY_FROM = 32

# Multiplications in one call of the kernel: a small part of a second, so Ctrl-C is prompt.
_WORK_PER_CALL = 1e9

# A budgeted exposure may be a small share of its row's largest entry, and must be exact even so.
_EXPOSURE_ALLOWANCE = 1e-13

_NONE = np.empty(0)


def blank_columns(problem: Problem, factors: int) -> Floats:
    """An array for `BarrierQP`: a row that it uses for each ball, then a row for each factor."""
    return np.empty((len(problem.region.balls) + factors, problem.count))


class Planes(NamedTuple):
    """What a `BarrierQP` needs to know of its cuts, beside their slopes.

    Attributes:
        levels: The value of each at the center.
        multipliers: A guess of each one's multiplier.
        allowance: How far any of them may be missed.
    """

    levels: Floats
    multipliers: Floats
    softness: float
    allowance: float


class BarrierQP:
    """The programme on one region. Its multipliers stay warm from one objective to the next.

    Attributes:
        x: The last minimiser. The kernel changes it in place.
    """

    def __init__(
        self,
        problem: Problem,
        monitor: Monitor,
        columns: Floats,
        guess: Floats | None = None,
        last: BarrierQP | None = None,
    ) -> None:
        """`guess` has a first multiplier for each row, and then for each ball.

        Those of budgeted factors are taken from the `last` programme, if there was one.
        """
        self._monitor, self._balls = monitor, problem.region.balls
        self._rows = len(problem.region.rows.lower)
        self._barrier = barrier = problem.region.barrier
        self._first_ball = self._rows + (len(barrier.shares) if barrier else 0)
        self._limits = limits = self._first_ball + len(problem.region.balls)
        self._layout = RowLayout.of(problem.region.rows, problem.count)
        self._core_limits = limits - self._layout.short
        self._dual = new_dual(problem.region, problem.budgets, self._layout, columns)
        self._large: LargeSystem | None = None
        self.x = self._dual.x
        if guess is not None:
            self._dual.duals[self._first_ball : limits] = guess[self._rows :]
            self._dual.duals[: self._rows] = self._layout.sorted(guess[: self._rows])
        if last is not None:
            self._of_factors[:] = last._of_factors
        self._factors, self._steps_a_call, self._undiversified = 0, 1, 0.0
        self._step_work = 0

    @property
    def _of_factors(self) -> Floats:
        """The multipliers of the budgeted factors."""
        return self._dual.duals[self._rows : self._first_ball]

    @property
    def diagonal(self) -> Floats:
        """The diagonal d of the objective's Hessian."""
        return self._dual.diagonal

    @property
    def exposures(self) -> Floats:
        """The exposures F'δ at the minimiser."""
        return self._dual.exposures[: self._factors]

    def forget(self) -> None:
        """Start the next solve from no multipliers."""
        dual = self._dual
        dual.duals[:] = dual.step[:] = dual.slope_steps[:] = 0.0
        dual.state[:] = 0.0

    def recenter(
        self,
        columns: Floats,
        factors: int,
        diagonal: Floats,
        center: Floats,
        gradient: Floats,
        undiversified: float,
        last_exposure: float = 0.0,
        *,
        is_near: bool = False,
    ) -> None:
        """State the objective by its F, its d, its center and its g.

        Args:
            columns: As `blank_columns` shapes them. They may have rows to spare.
            factors: How many of those rows are F.
            undiversified: The center's undiversified volatility: the scale of rounding errors.
            last_exposure: A guess of the last entry of F'δ. The others start at 0.
            is_near: Whether the objective has changed so little, but for new factors, that the
                last Hessian is worth extending to those.
        """
        dual, limits = self._dual, self._limits
        dense = len(dual.dense) + dual.cuts + factors
        extends = is_near and dense >= _COSTLY_FROM and self._factors < factors < _BLAS_FROM
        if columns is not dual.columns or not (extends or factors == self._factors):
            dual.state[BUILT] = 0
        if columns is not dual.columns:
            multipliers = dual.duals[:limits]
            self._dual = dual = dual._replace(**_sized_by(columns, limits, self._layout.short))
            dual.duals[:limits] = multipliers
        self._factors, self._undiversified = factors, undiversified
        work = len(center) * (dense + 10) ** 2 + (self._core_limits + dual.cuts + factors) ** 3
        self._step_work = work
        self._steps_a_call = min(_MOST_STEPS, 1 + int(_WORK_PER_CALL / work))
        dual.duals[limits : limits + factors] = 0.0
        if last_exposure:
            dual.duals[limits + factors - 1] = last_exposure
        dual.diagonal[:], dual.center[:] = diagonal, center
        dual.slopes[0] = dual.product[:] = gradient
        dual.state[IS_RECENTERED] = True

    @property
    def cut_multipliers(self) -> Floats:
        return self._dual.duals[self._limits : self._limits + self._dual.cuts]

    def recenter_on_cuts(
        self,
        columns: Floats,
        planes: Planes,
        diagonal: Floats,
        center: Floats,
        undiversified: float,
        exposures: Floats,
    ) -> None:
        """State an objective with cuts in place of g, and guess F'δ. The cuts come before F."""
        levels, multipliers, softness, allowance = planes
        dual, limits, cuts = self._dual, self._limits, len(levels)
        core, known = self._core_limits + cuts, dual.duals[:limits]
        resized = {} if columns is dual.columns else _sized_by(columns, limits, self._layout.short)
        self._dual = dual = dual._replace(
            cuts=cuts,
            softness=softness,
            floors=np.concatenate([dual.floors[:limits], filled(cuts, -math.inf)]),
            caps=np.concatenate([dual.caps[:limits], -levels]),
            allowances=np.concatenate([dual.allowances[:limits], filled(cuts, allowance)]),
            reduced=np.empty((core + 2, core)),
            sides=np.empty(limits + cuts, np.intp),
            working=np.empty(core, np.intp),
            **resized,
        )
        dual.state[BUILT] = 0
        gradient, factors = np.zeros(len(center)), len(exposures)
        self.recenter(columns, factors, diagonal, center, gradient, undiversified)
        dual.duals[:limits], dual.duals[limits : limits + cuts] = known, multipliers
        dual.duals[limits + cuts : limits + cuts + factors] = exposures

    def add_to_gradient(self, change: Floats) -> None:
        self._dual.slopes[:] += change

    def start_from_multiple(self, scale: float) -> None:
        """Guess that the next minimiser is this multiple of the last. There must be no limits."""
        dual = self._dual
        factors = dual.columns[: self._factors]
        change = (scale - 1.0) * np.einsum("ji,i->j", factors, dual.x)
        dual.duals[: self._factors] += change
        dual.slopes[0] += np.einsum("ji,j->i", factors, change)

    @property
    def can_move_kappa(self) -> bool:
        """Whether the kernel takes each step itself. A large system's are Python's."""
        return not self._layout.short and self._dual.cuts + self._factors < _BLAS_FROM

    def solve(
        self,
        kappa: float,
        limit_tolerance: float,
        exposure_tolerance: float,
        equation: Equation = FIXED,
    ) -> float:
        """Find the minimiser, or raise Stalled. Returns κ, as the equation has moved it.

        The scale-free equation takes g for Σ·center.
        """
        dual, factors, undiversified = self._dual, self._factors, self._undiversified
        tolerances = (
            max(limit_tolerance, 4 * EPSILON),
            max(exposure_tolerance, 2 * EPSILON * undiversified),
        )
        steps, uses_blas = 0, dual.cuts + factors >= _BLAS_FROM
        while steps < _MOST_STEPS:
            first, last = steps, min(steps + self._steps_a_call, _MOST_STEPS)
            end, steps = maximise(
                dual, factors, kappa, equation, undiversified, *tolerances, first, last, uses_blas
            )
            self._monitor.count_newton_steps(steps - first, self._step_work)
            kappa = dual.state.item(KAPPA)
            if end == SOLVED:
                self._monitor.lambda_steps += int(dual.state.item(KAPPA_STEPS))
                return kappa
            if end == STALLED:
                break
            self._monitor.check_time()
            if end == NEEDS_STEP:
                self._large = self._large or LargeSystem(self._layout)
                self._large.set_step(dual, len(dual.caps) + factors, uses_blas)
        raise Stalled

    def candidate(self, lam: float, t: float) -> Candidate:
        """The minimiser, with its multipliers on the volatility's scale, given t = σ(x)/c."""
        multipliers = self._dual.duals[: self._limits] / t
        rows = self._layout.unsorted(multipliers[: self._rows])
        curved: dict[Curved, Any] = {
            ball: multipliers.item(k) for k, ball in enumerate(self._balls, self._first_ball)
        }
        if self._barrier is not None:
            curved[self._barrier] = -multipliers[self._rows : self._first_ball]
        return Candidate(self.x.copy(), lam, rows, curved)


def new_dual(region: Region, budgets: Floats, layout: RowLayout, columns: Floats) -> Dual:
    """The arrays for a region, with no multipliers and a center of 0."""
    n, sparse = len(budgets), layout.sparse
    rows, balls, kinks = region.rows, region.balls, region.kinks
    barriers = region.barrier.budgets if region.barrier else _NONE
    limits = len(rows.lower) + len(barriers) + len(balls)
    core = limits - layout.short
    require_memory(3 * limits * core, f"Solving under {limits:,} rows", "Use fewer rows.")
    entries = len(sparse.values)
    by_asset = np.zeros(n + 1, np.intp), np.empty(entries, np.intp), np.empty(entries)
    if entries:
        transpose_rows(*sparse[:3], *by_asset)
    floors, caps, allowances = map(layout.sorted, (rows.lower, rows.upper, region.row_tolerances))
    centers, curvatures, dense = kinks, _NONE, layout.dense
    if region.barrier is not None:
        dense = np.vstack([dense, region.barrier.rows]) if len(dense) else region.barrier.rows
        # The kernel sets their levels.
        floors, caps = np.append(floors, barriers), np.append(caps, barriers)
        allowances = np.append(allowances, filled(len(barriers), _EXPOSURE_ALLOWANCE))
    if balls:
        centers = np.array([ball.center for ball in balls])
        curvatures = np.array([(ball.p - 1.0) / ball.radius for ball in balls])
        floors = np.concatenate([floors, len(balls) * [-math.inf]])
        caps = np.concatenate([caps, [ball.radius / ball.p for ball in balls]])
        allowances = np.concatenate([allowances, len(balls) * [FEASIBILITY]])
    kinks, holdings, costs = np.sort(kinks, axis=0) if len(kinks) > 1 else kinks, _NONE, kinks[:0]
    if region.costs is not None:
        holdings, slopes = region.costs.center, region.costs.slopes
        costs = np.vstack([-slopes, np.where(holdings <= kinks, slopes, -slopes)])
    return Dual(
        budgets,
        region.lower,
        region.upper,
        *sparse[:3],
        *by_asset,
        dense=dense,
        barriers=barriers,
        ball_centers=centers,
        ball_curvatures=curvatures,
        kinks=kinks,
        holdings=holdings,
        costs=costs,
        floors=floors,
        caps=caps,
        allowances=allowances,
        diagonal=np.empty(n),
        center=np.zeros(n),
        product=np.zeros(n),
        slopes=np.zeros((len(kinks) + 1, n)),
        x=np.zeros(n),
        state=np.zeros(STATE_SIZE),
        responses=np.empty(n),
        slope_steps=np.zeros((len(kinks) + 1, n)),
        trial=np.empty(n),
        reduced=np.empty((core + 2, core)),
        sides=np.empty(limits, np.intp),
        working=np.empty(core, np.intp),
        cuts=0,
        softness=0.0,
        **_sized_by(columns, limits, layout.short),
    )


def _sized_by(columns: Floats, limits: int, short: int) -> dict[str, Any]:
    """The arrays of a `Dual` that grow with the number of factors."""
    size = limits + len(columns)
    return {
        "columns": columns,
        "duals": np.zeros(size),
        "exposures": np.empty(len(columns)),
        "gram": np.empty((size, size - short)),
        "hessian": np.empty((size - short, size - short)),
        "gradient": np.empty(size),
        "step": np.zeros(size),
    }
