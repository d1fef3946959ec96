import math

import pytest

from riskbudget._solvers.search.roots import RootFinder


def search(function, finder=None, tolerance=1e-12, reach=1e3):
    """Whether a root was found, and every point tried."""
    tried = []

    def watched(x):
        tried.append(x)
        return function(x), x

    found = (finder or RootFinder()).find(watched, tolerance, reach)
    assert [found.previous, found.answer] == [None, *tried][-2:]
    return found.is_root, tried


@pytest.mark.parametrize(
    ("function", "root"),
    [
        (lambda x: math.exp(x) - 20, math.log(20)),
        (lambda x: math.atan(x + 40), -40),
        (lambda x: 1e-4 * (x - 3), 3),
        (lambda x: math.tanh(1e4 * (x - 0.3)), 0.3),
        (lambda x: min(max(x - 5.5, -0.1), 0.1), 5.5),
    ],
    ids=["convex", "far", "gentle", "steep", "between two plateaus"],
)
def test_the_last_point_tried_is_the_root(function, root):
    found, tried = search(function, tolerance=1e-11)
    assert found
    assert tried[-1] == pytest.approx(root, abs=1e-7)


def test_a_line_of_known_slope_takes_one_step():
    finder = RootFinder()
    search(lambda x: 7 * (x - 0.2), finder)
    assert search(lambda x: 7 * (x + 0.1), finder) == (True, [0, pytest.approx(-0.1)])


@pytest.mark.parametrize("side", [1, -1])
def test_a_root_out_of_reach_is_sought_to_the_edge_and_no_further(side):
    found, tried = search(lambda x: x - side * 9, reach=4)
    assert not found
    assert max(map(abs, tried)) == pytest.approx(4)


def test_a_jump_across_zero_is_no_root():
    assert not search(lambda x: 1.0 if x > 0.4 else -1.0)[0]


def test_a_first_value_with_the_wrong_sign_is_overcome():
    # As from an inexact solve. It makes a bracket that does not hold the root.
    wrong = [0.01]
    found, tried = search(lambda x: wrong.pop() if wrong else x - 0.5 if x > -1e-3 else -0.6)
    assert found
    assert tried[-1] == pytest.approx(0.5)
