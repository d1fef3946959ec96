"""The cuts of all a region's convex sets and caps on risk, as one approximation for a model."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskbudget._base.reductions import norm
from riskbudget._base.types import Floats
from riskbudget._problem.certificate import Candidate
from riskbudget._problem.limits.rows import stack_rows
from riskbudget._problem.problem import Problem
from riskbudget._solvers.outside.risk_cuts import RiskCuts
from riskbudget._solvers.outside.set_cuts import SetCuts


class Outer(NamedTuple):
    """What a model takes in the place of those limits. Its curvatures are on the risk's scale.

    Attributes:
        problem: The problem with the cuts among its rows.
        multipliers: A guess for each of its rows, and then for each ball.
        curvatures: Each curvature and its point add ½·curvature·‖x − point‖² to R(x).
        factors: With the diagonal, they add ½·δ'(F'F + diagonal)·δ for a move δ from the center.
    """

    problem: Problem
    multipliers: Floats
    curvatures: list[tuple[float, Floats]]
    factors: Floats
    diagonal: Floats


class Outside:
    """Each iteration cuts off the model's answer."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sets = [SetCuts(custom, problem.count) for custom in problem.region.sets]
        self._caps = [RiskCuts(cap, problem) for cap in problem.region.caps]
        self._every: list[SetCuts | RiskCuts] = [*self._sets, *self._caps]

    @property
    def cap_miss(self) -> float:
        """The worst relative miss of a cap on risk, at the last answer."""
        return max((cuts.miss for cuts in self._caps), default=0.0)

    @property
    def is_growing(self) -> bool:
        """Whether the last answer taught the model something new of a cap."""
        return any(cuts.has_grown for cuts in self._caps)

    def set_breach(self, x: Floats) -> float:
        """How far the last answer x is from the points at which the convex sets were cut."""
        return max(norm(cuts.contact - x, np.inf) for cuts in self._sets)

    def cut_off(self, answer: Candidate) -> tuple[Candidate, Outer]:
        """The answer with each limit's multiplier in place of its cuts', and the next `Outer`."""
        region, every = self._problem.region, self._every
        ends = np.cumsum([len(region.rows.lower), *map(len, every[:-1])])
        rows, *of_cuts = np.split(answer.rows, ends)
        own = {
            shape: cuts.cut_off(answer.weights, multipliers, answer.lam)
            for shape, cuts, multipliers in zip(
                (*region.sets, *region.caps), every, of_cuts, strict=True
            )
        }
        balls = [answer.curved[ball] for ball in region.balls]
        return answer._replace(rows=rows, curved=answer.curved | own), self._outer(rows, balls)

    def restart(self) -> Outer:
        """Drop the caps' cuts, which from a far λ would only be many and nearly parallel."""
        for cuts in self._caps:
            cuts.forget()
        region = self._problem.region
        return self._outer(np.zeros(len(region.rows.lower)), [0.0] * len(region.balls))

    def _outer(self, rows: Floats, balls: list[float]) -> Outer:
        """The approximation, given the multipliers of the region's own rows and balls."""
        region, n, every = self._problem.region, self._problem.count, self._every
        cut = replace(region, rows=stack_rows([region.rows, *(cuts.rows() for cuts in every)]))
        bends = [bend for cuts in self._caps if (bend := cuts.curvature()) is not None]
        return Outer(
            replace(self._problem, region=cut),
            np.concatenate([rows, *(cuts.multipliers for cuts in every), balls]),
            [(cuts.curvature, cuts.contact) for cuts in self._sets],
            np.vstack([np.empty((0, n)), *(factors for factors, _ in bends)]),
            sum((diagonal for _, diagonal in bends), np.zeros(n)),
        )
