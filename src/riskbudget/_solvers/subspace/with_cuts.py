"""`subspace` under a `ConvexSet`: each iteration gives the model a cut as well as a factor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget._base.reductions import norm
from riskbudget._problem.certificate import Candidate, certify
from riskbudget._problem.limits.rows import stack_rows
from riskbudget._problem.problem import Problem
from riskbudget._solvers.failures import Diverged
from riskbudget._solvers.judge import Judge
from riskbudget._solvers.model import Accuracy
from riskbudget._solvers.model_loop import FORCING
from riskbudget._solvers.search.path import Point
from riskbudget._solvers.subspace.cuts import Cuts
from riskbudget._solvers.subspace.iteration import Subspace
from riskbudget._solvers.subspace.model import Outer

# Iterations that may bring no progress. A set with many faces needs many cuts before any shows.
_PATIENCE = 100

# A weight this small beside its start is one that the set leaves no room for.
_VANISHED = 1e-60


class SubspaceWithCuts(Subspace):
    """A path that holds λ fixed while the cuts close in, since early ones allow far too much."""

    finds_lambda = False

    def __init__(self, problem: Problem, judge: Judge, *, exact_lambda: bool) -> None:
        super().__init__(problem, judge, exact_lambda=exact_lambda)
        self._sets = [Cuts(custom, problem.count) for custom in problem.region.sets]

    def at(self, nominal: float, allowed: float) -> Point:
        judge, model = self._judge, self._model
        accuracy = Accuracy(FORCING * allowed, True)
        budgeted = self._problem.budgets > 0.0
        patience, last = judge.patience(_PATIENCE), np.inf
        while True:
            judge.monitor.begin_iteration()
            point = model.at(nominal, accuracy)
            # The barrier would push these weights up for ever against cuts that hold them at 0.
            if not (point.candidate.weights > _VANISHED * self._problem.start)[budgeted].all():
                raise Diverged
            candidate, self._outer = self._cut_off(point.candidate)
            point, _ = self._advance(point._replace(candidate=candidate), accuracy)
            x = point.candidate.weights
            breach = max(norm(cuts.contact - x, np.inf) for cuts in self._sets)
            error = max(point.error, judge.breach_error(breach, at_rest=breach >= last))
            if error <= allowed <= judge.tol:
                # The certificate tests the normals in its own way, further from the set.
                proof = certify(self._problem, point.candidate, free_total=True)
                error = max(error, proof.assessment.excess)
            if error <= allowed:
                return point._replace(error=error)
            # With a tiny budget the residual stays huge to the very end, while the breach falls.
            patience.spend(min(error, breach) or error)
            accuracy, last = Accuracy(min(accuracy.residual, FORCING * error), True), breach

    def _cut_off(self, answer: Candidate) -> tuple[Candidate, Outer]:
        """Cut off the model's answer.

        Returns it with normals in place of its cuts' multipliers, and the sets' new approximation.
        """
        region, sets = self._problem.region, self._sets
        ends = np.cumsum([len(region.rows.lower), *map(len, sets[:-1])])
        rows, *of_cuts = np.split(answer.rows, ends)
        normals = {
            shape: cuts.cut_off(answer.weights, multipliers, answer.lam)
            for shape, cuts, multipliers in zip(region.sets, sets, of_cuts, strict=True)
        }
        balls = [answer.curved[ball] for ball in region.balls]
        cut = replace(region, rows=stack_rows([region.rows, *(cuts.rows() for cuts in sets)]))
        outer = Outer(
            replace(self._problem, region=cut),
            np.concatenate([rows, *(cuts.multipliers for cuts in sets), balls]),
            [(cuts.curvature, cuts.contact) for cuts in sets],
        )
        return answer._replace(rows=rows, curved=answer.curved | normals), outer
