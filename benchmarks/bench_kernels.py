"""The compiled kernels, each through the thinnest wrapper that the solvers use.

A kernel that changes its input gets a fresh copy inside the timed call, which costs O(n).
"""

import time

import numpy as np

import riskbudget as rb
from riskbudget._api.reading import read_problem
from riskbudget._kernels import projections
from riskbudget._kernels.coordinate import Coordinates, barrier_prox
from riskbudget._problem.certificate import Candidate, assess
from riskbudget._solvers.barrier_qp import BarrierQP
from riskbudget._solvers.basis import Basis
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.paper.dykstra import Dykstra
from riskbudget._studies.bench import timing, universes
from riskbudget._studies.generated import mandates

from .common import QUICK, _Prepared, grid, setup_cache, unit  # noqa: F401

#: About as many factors as a solve gathers.
FACTORS = 10


def product(problem):
    # `times` would answer a repeated call from memory.
    return lambda: problem.covariance.common_times(problem.start)


def checked_product(problem):
    return lambda: problem.covariance.skew(problem.start)


def sweep(problem):
    x, region, covariance = problem.start, problem.region, problem.covariance
    image, zeros = covariance.times(x), np.zeros(len(x))
    terms = Coordinates(
        zeros, zeros, np.sqrt(x @ image) * problem.budgets, region.lower, region.upper
    )
    return lambda: covariance.sweep(terms, 1.0, x.copy(), image.copy())


def basis(problem):
    """Its first `FACTORS` steps, each with its product."""
    steps = np.random.default_rng(0).standard_normal((FACTORS, len(problem.start)))

    def grow():
        grown = Basis(problem, len(problem.region.balls))
        for step in steps:
            grown.extend(step, np.zeros(len(step)))
        return grown

    return grow


def model(problem):
    """Newton's method on the multipliers, from none."""
    x, grown = problem.start, basis(problem)()
    image = problem.covariance.times(x)
    undiversified, variance = float(x @ problem.covariance.volatilities), float(x @ image)
    monitor = Monitor(problem, rb.Options(), time.perf_counter())

    def solve():
        fresh = BarrierQP(problem, monitor, grown.columns)
        fresh.recenter(
            grown.columns, grown.size, problem.covariance.variances, x, image, undiversified
        )
        fresh.solve(variance, 1e-10, 1e-10)

    return solve


def certificate(problem):
    x, region = problem.start, problem.region
    candidate = Candidate(x, 0.1, np.ones(len(region.rows.lower)), dict.fromkeys(region.balls, 1.0))
    image = problem.covariance.times(x)
    return lambda: assess(problem, candidate, image)


def dykstra(problem):
    """Ten cycles, at most."""
    v, inverse_metric = _outside(problem)
    return lambda: Dykstra.onto(problem.region).run(v, inverse_metric, 0.0, 10)


def box(problem):
    v, _ = _outside(problem)
    return lambda: projections.project_box(v.copy(), problem.region.lower, problem.region.upper)


def rows(problem):
    (v, inverse_metric), limits = _outside(problem), problem.region.rows
    return lambda: projections.project_rows(
        v.copy(), inverse_metric, *limits[:5], np.zeros(len(limits.lower))
    )


def l1_ball(problem):
    (v, inverse_metric), (ball,) = _outside(problem), problem.region.balls
    scratch = np.empty(len(v))
    return lambda: projections.project_l1_ball(
        v.copy(), inverse_metric, ball.center, ball.radius, scratch
    )


def l2_ball(problem):
    (v, inverse_metric), center = _outside(problem), problem.start
    radius = 0.1 * float(np.linalg.norm(v - center))
    return lambda: projections.project_l2_ball(v.copy(), inverse_metric, center, radius)


def barrier(problem):
    v, _ = _outside(problem)
    return lambda: barrier_prox(v.copy(), problem.budgets)


def _outside(problem):
    """A point that breaches the limits, and an uneven metric."""
    noise = np.random.default_rng(0).lognormal(size=(2, len(problem.start)))
    return problem.start * noise[0], noise[1]


ON_FACTORS = {"factor_product": product, "factor_sweep": sweep}
ON_COVARIANCE = (product, checked_product, sweep, basis)
ON_VECTORS = (model, certificate, dykstra, box, rows, l1_ball, l2_ball, barrier)
KERNELS = {make.__name__: make for make in (*ON_COVARIANCE, *ON_VECTORS)} | ON_FACTORS


class Kernels(_Prepared):
    param_names = ("kernel", "assets")
    params = grid(KERNELS, (100, 1000, 5000))
    rounds = 1

    def prepare(self, kernel, n):
        # One process proves that they all run, where a process for each would be slow.
        for name in reversed(KERNELS) if QUICK else [kernel]:
            universe = universes.generated("factor" if name in ON_FACTORS else "easy", n)
            self.cov = universe.cov
            self.call = KERNELS[name](read_problem(self.cov, **mandates(universe)["full"])[1])
            self.call()
        timing.settle()

    def time_kernel(self, *_):
        self.call()

    @unit("passes")
    def track_passes(self, *_):
        return timing.typical_seconds(self.call) / timing.pass_seconds(self.cov)
