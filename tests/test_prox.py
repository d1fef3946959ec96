import inspect
import subprocess
import sys
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import riskbudget as rb
from riskbudget import prox
from tests.support.kernels import kernels

N = 7
RNG = np.random.default_rng(5)
A, B, CENTER = RNG.normal(size=(3, N)), RNG.normal(size=3), RNG.normal(size=N)
LOWER, UPPER, BUDGETS = -RNG.uniform(size=N), RNG.uniform(size=N), RNG.uniform(0.1, 1, N)
POINTS = [3 * RNG.normal(size=N), 0.05 * RNG.normal(size=N), np.array([2, 2, -2, 0, 0, 1, 2.0])]


def indicator(constraint):
    return lambda x: (0, [constraint(x)])


def penalty(function):
    return lambda x: (function(x), [])


def ball(p):
    return indicator(lambda x: cp.norm(x - CENTER, p) <= 1.5)


def dual_ball(p):
    return indicator(lambda y: cp.norm(y, p) <= 0.8)


def affine_conjugate(rows, sides, *, signed=False):
    def conjugate(y):
        multipliers = cp.Variable(len(rows), nonneg=signed)
        return sides @ multipliers, [y == rows.T @ multipliers]

    return conjugate


def support(p):
    return penalty(lambda y: CENTER @ y + 1.5 * cp.norm(y, p))


#: Each operator, its function f, and the conjugate of f up to a constant.
OPERATORS = {
    "project_affine": (
        {"A": A, "b": B},
        indicator(lambda x: A @ x == B),
        affine_conjugate(A, B),
    ),
    "project_hyperplane": (
        {"a": A[0], "b": B[0]},
        indicator(lambda x: A[0] @ x == B[0]),
        affine_conjugate(A[:1], B[:1]),
    ),
    "project_halfspace": (
        {"a": A[0], "b": B[0]},
        indicator(lambda x: A[0] @ x <= B[0]),
        affine_conjugate(A[:1], B[:1], signed=True),
    ),
    "project_box": (
        {"lower": LOWER, "upper": UPPER},
        lambda x: (0, [x >= LOWER, x <= UPPER]),
        penalty(lambda y: UPPER @ cp.pos(y) + (-LOWER) @ cp.neg(y)),
    ),
    "project_l1_ball": ({"radius": 1.5, "center": CENTER}, ball(1), support("inf")),
    "project_l2_ball": ({"radius": 1.5, "center": CENTER}, ball(2), support(2)),
    "project_linf_ball": ({"radius": 1.5, "center": CENTER}, ball("inf"), support(1)),
    "l1_norm": ({"lam": 0.8}, penalty(lambda x: 0.8 * cp.norm(x, 1)), dual_ball("inf")),
    "l2_norm": ({"lam": 0.8}, penalty(lambda x: 0.8 * cp.norm(x, 2)), dual_ball(2)),
    "linf_norm": ({"lam": 0.8}, penalty(lambda x: 0.8 * cp.norm(x, "inf")), dual_ball(1)),
    "maximum": (
        {"lam": 0.8},
        penalty(lambda x: 0.8 * cp.max(x)),
        lambda y: (0, [y >= 0, cp.sum(y) == 0.8]),
    ),
    "log_barrier": (
        {"lam": 0.8, "budgets": BUDGETS},
        penalty(lambda x: -0.8 * BUDGETS @ cp.log(x)),
        penalty(lambda y: -0.8 * BUDGETS @ cp.log(-y)),
    ),
}

#: A conic solver's error in x is about the square root of its error in the objective.
CONIC = 2e-4


def operator(name):
    return partial(getattr(prox, name), **OPERATORS[name][0])


def conic_prox(v, *functions):
    x = cp.Variable(N)
    costs, constraints = zip(*(function(x) for function in functions), strict=True)
    objective = cp.Minimize(sum(costs) + 0.5 * cp.sum_squares(x - v))
    problem = cp.Problem(objective, [each for group in constraints for each in group])
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return x.value


def test_every_public_function_is_covered():
    functions = inspect.getmembers(prox, inspect.isfunction)
    own = {name for name, f in functions if f.__module__ == prox.__name__ and name[0] != "_"}
    assert own == set(prox.__all__) == {*OPERATORS, "dykstra"}


@pytest.mark.parametrize("v", POINTS)
@pytest.mark.parametrize("name", OPERATORS)
def test_agrees_with_a_conic_solver_and_moreaus_identity(name, v):
    _, function, conjugate = OPERATORS[name]
    x = operator(name)(v)
    assert_allclose(x, conic_prox(v, function), atol=CONIC)
    assert_allclose(x + conic_prox(v, conjugate), v, atol=CONIC)


@pytest.mark.parametrize("v", POINTS)
@pytest.mark.parametrize(("norm", "dual"), [("l1", "linf"), ("l2", "l2"), ("linf", "l1")])
def test_a_norm_and_its_dual_ball_split_a_point_to_rounding(norm, dual, v):
    parts = getattr(prox, f"{norm}_norm")(v, 0.8), getattr(prox, f"project_{dual}_ball")(v, 0.8)
    assert_allclose(sum(parts), v, atol=1e-14)


@pytest.mark.parametrize("name", OPERATORS)
def test_any_array_is_taken_unchanged_by_one_compiled_signature(name):
    whole = np.arange(-7, 7)
    frozen = whole[::2].astype(float)
    frozen.flags.writeable = False
    expected = operator(name)(frozen.copy())
    for v in (whole[::2], whole.astype("f4")[::2], frozen, list(frozen), frozen.copy()):
        x = operator(name)(v)
        assert_array_equal(x, expected)
        assert_array_equal(v, frozen)
        assert x.flags.writeable
        assert not np.shares_memory(x, v)
    assert max(len(kernel.signatures) for kernel in kernels().values()) == 1


@pytest.mark.parametrize("name", ["project_l1_ball", "project_l2_ball", "project_linf_ball"])
def test_a_ball_may_be_a_point_or_everything(name):
    project, v = getattr(prox, name), POINTS[0]
    assert_array_equal(project(v, 0, CENTER), CENTER)
    assert_array_equal(project(CENTER, 0, CENTER), CENTER)
    assert_array_equal(project(v, np.inf, CENTER), v)
    assert_array_equal(project(CENTER, 1, CENTER), CENTER)


@pytest.mark.parametrize("name", ["l1_norm", "l2_norm", "linf_norm", "maximum"])
def test_no_penalty_moves_nothing(name):
    for v in (*POINTS, np.zeros(3), np.full(3, 0.1)):
        assert_array_equal(getattr(prox, name)(v, 0), v)


def test_a_barrier_of_no_weight_keeps_its_domain():
    assert_array_equal(prox.log_barrier([-1, 0, 2], 0), [0, 0, 2])
    assert prox.log_barrier([-1e9])[0] == pytest.approx(1e-9)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_squares_neither_overflow_nor_vanish(unit):
    assert_allclose(prox.project_l2_ball([3 * unit, 4 * unit], unit), [0.6 * unit, 0.8 * unit])
    assert_allclose(prox.project_l2_ball([3e200, 4e200], 1), [0.6, 0.8])
    assert_allclose(prox.project_hyperplane([1, 1], [unit, unit], unit), [0.5, 0.5])


def test_redundant_empty_and_tiny_rows_leave_the_affine_set_as_it_is():
    v = POINTS[0]
    expected = v - np.linalg.pinv(A) @ (A @ v - B)
    mix = np.array([[1e-20, 0, 0], [0, 1, 0], [0, 0, 1], [0, 2, 3], [0, 0, 0]])
    assert_allclose(prox.project_affine(v, mix @ A, mix @ B), expected)
    assert_allclose(prox.project_affine(v, sparse.csr_matrix(A), B), expected)
    assert_array_equal(prox.project_affine(v, np.empty((0, N)), []), v)
    assert_array_equal(prox.project_affine(v, np.zeros(N), 0), v)
    assert_array_equal(prox.project_hyperplane(v, np.zeros(N), 0), v)
    assert_array_equal(prox.project_halfspace(v, np.zeros(N), 1), v)


def test_labels_are_matched_and_kept():
    v = pd.Series({"a": 3.0, "b": 1.0}, name="v")
    capped = prox.dykstra(v, [partial(prox.project_box, upper=pd.Series({"b": 5, "a": 2}))])
    pd.testing.assert_series_equal(capped, pd.Series({"a": 2.0, "b": 1.0}, name="v"))
    row = pd.DataFrame({"b": [1.0], "a": [0.0]})
    assert prox.project_affine(v, row, [7]).to_dict() == pytest.approx({"a": 3, "b": 7})


@pytest.mark.parametrize("v", POINTS)
@pytest.mark.parametrize(
    "names",
    [
        ("project_halfspace", "project_box"),
        ("project_hyperplane", "project_l2_ball", "project_linf_ball"),
        ("l1_norm", "l2_norm"),
        ("maximum", "linf_norm", "log_barrier", "project_box"),
    ],
)
def test_dykstra_gives_the_operator_of_an_intersection_or_a_sum(names, v):
    expected = conic_prox(v, *(OPERATORS[name][1] for name in names))
    assert_allclose(prox.dykstra(v, map(operator, names)), expected, atol=CONIC)


def test_dykstra_goes_on_while_the_point_stands_still():
    line = partial(prox.project_hyperplane, a=[1, 1], b=1)
    box = partial(prox.project_box, lower=-1, upper=1)
    # The point stays at (0.5, 0.5) for many cycles, while the box's correction runs down.
    assert_allclose(prox.dykstra([30, 50], [box, line]), [0, 1], atol=1e-9)
    assert_allclose(prox.dykstra([0, 0], [box, line]), [0.5, 0.5])
    assert_array_equal(prox.dykstra([3, 4], []), [3, 4])


def test_dykstra_fails_on_sets_that_share_no_point():
    boxes = partial(prox.project_box, upper=0), partial(prox.project_box, lower=1)
    with pytest.raises(rb.ConvergenceError, match="point in common") as caught:
        prox.dykstra([0.5], boxes, max_cycles=50)
    assert_array_equal(caught.value.weights, [1])


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("l1_norm", ([[1, 2]],), "vector"),
        ("l1_norm", ([],), "vector"),
        ("l1_norm", ([1, np.nan],), "v is nan"),
        ("maximum", ([1], -1), "lam must not be negative"),
        ("l2_norm", ([1], np.inf), "lam must be finite"),
        ("log_barrier", ([1, 2], 1, [1, -1]), "budgets must not be negative"),
        ("project_l1_ball", ([1], -1), "radius must not be negative"),
        ("project_l2_ball", ([1, 2], 1, [0, 0, 0]), "center must have one value"),
        ("project_box", ([1], 2, 1), "No value lies between"),
        ("project_hyperplane", ([1, 2], [0, 0], 1), "empty"),
        ("project_halfspace", ([1, 2], [0, 0], -1), "empty"),
        ("project_affine", ([1, 2], [[1, 1], [2, 2]], [1, 3]), "conflict"),
        ("project_affine", ([1, 2], [[1, 1], [0, 0]], [1, 1e-12]), "conflict"),
        ("project_affine", ([1, 2], [[1, 1, 1]], [1]), "a column for each"),
        ("project_affine", ([1, 2], [[1, 1]], [1, 2]), "b must have one value"),
        ("project_affine", ([1, 2], [[1, np.inf]], [1]), "infinite"),
        ("dykstra", ([1], prox.l1_norm), "list of functions"),
        ("dykstra", ([1], [3]), "must be a function"),
        ("dykstra", ([1], [lambda x: None]), "must return a vector"),
        ("dykstra", ([1], [lambda x: x * np.nan]), "is nan"),
    ],
)
def test_bad_input_is_named(name, arguments, message):
    with pytest.raises(rb.InputError, match=message):
        getattr(prox, name)(*arguments)


def test_submodules_load_on_first_use():
    code = (
        "import sys, riskbudget as rb\n"
        "assert 'riskbudget.prox' not in sys.modules and not hasattr(rb, 'proxy')\n"
        "assert rb.prox.dykstra and 'pandas' not in sys.modules\n"
        "assert rb.estimation.__all__ and rb.plot.__all__"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
