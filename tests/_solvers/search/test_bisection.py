import math

import numpy as np
import pytest

import riskbudget as rb
from riskbudget._api.reading import read_problem
from riskbudget._problem.certificate import Candidate
from riskbudget._solvers.monitor import Monitor
from riskbudget._solvers.search.bisection import bisect
from riskbudget._solvers.search.lambda_search import LambdaSearch
from riskbudget._solvers.search.path import Point


class SquareRootPath:
    """Its total is √(λ/root)."""

    def __init__(self, root):
        self.root, self.tried, self.restarts = root, [], 0

    def at(self, lam, accuracy):
        self.tried.append(lam)
        return Point(lam, Candidate(None, lam, (), {}), 1.0, math.sqrt(lam / self.root), 0.0)

    def restart(self):
        self.restarts += 1


def run(path, accelerated):
    _, problem = read_problem(np.eye(2), constraints=rb.Bounds(upper=0.9))
    search = LambdaSearch(problem, 1e-8, Monitor(problem, rb.Options(), 0.0))
    return bisect(path, search, 1.0, accelerated=accelerated)


@pytest.mark.parametrize("accelerated", [False, True])
def test_the_bracket_doubles_and_is_then_halved(accelerated):
    path = SquareRootPath(2.6)
    assert run(path, accelerated).nominal == pytest.approx(2.6, rel=1e-9)
    assert path.tried[:6] == [1, 2, 4, 3, 2.5, 2.75]
    assert path.restarts == (0 if accelerated else len(path.tried))


@pytest.mark.parametrize("root", [1e-3, 1e3])
def test_a_root_far_from_the_risk_is_left_to_the_survey(root):
    assert run(SquareRootPath(root), True) is None
