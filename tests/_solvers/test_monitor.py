import signal
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.markets import GENERAL_METHODS, stocks
from tests.support.processes import PATIENCE, python

COV = pd.DataFrame(stocks(12), list("ABCDEFGHIJKL"), list("ABCDEFGHIJKL"))
METHODS = (*GENERAL_METHODS, "ccd", "newton")


@pytest.mark.parametrize("method", METHODS)
def test_an_iteration_limit_gives_an_iterate_to_resume_from(method):
    with pytest.raises(rb.ConvergenceError, match="max_iterations=1") as caught:
        rb.solve(COV, method=method, options=rb.Options(max_iterations=1))
    error = caught.value
    assert error.residual > 1e-8
    assert error.weights.index.equals(COV.index)
    assert np.isfinite(error.weights).all()
    resumed = rb.solve(COV, method=method, start=error.weights)
    assert_allclose(resumed.weights, rb.solve(COV).weights, rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_the_iterations_reported_are_those_that_the_limit_counts(method):
    needed = rb.solve(COV, method=method).stats.iterations
    assert rb.solve(COV, method=method, options=rb.Options(max_iterations=needed)).residual <= 1e-8
    with pytest.raises(rb.ConvergenceError):
        rb.solve(COV, method=method, options=rb.Options(max_iterations=needed - 1))


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_stops_the_solve(method):
    with pytest.raises(rb.ConvergenceError, match="time_limit=1e-09"):
        rb.solve(COV, method=method, options=rb.Options(time_limit=1e-9))


@pytest.mark.parametrize("method", METHODS)
def test_the_callback_follows_the_iterations_and_changes_nothing(method):
    seen = []
    result = rb.solve(COV, method=method, options=rb.Options(callback=seen.append))
    iterations = [progress.iteration for progress in seen]
    assert iterations == sorted(iterations)
    assert iterations[-1] == result.stats.iterations
    assert seen[-1].residual <= 1e-8 < seen[0].residual
    assert seen[-1].lam == pytest.approx(result.lam, rel=1e-3)
    assert result.weights.equals(rb.solve(COV, method=method).weights)


def test_what_the_callback_raises_ends_the_solve():
    def stop(progress):
        raise LookupError("enough")

    with pytest.raises(LookupError, match="enough"):
        rb.solve(COV, options=rb.Options(callback=stop))


@pytest.mark.parametrize(
    "setting",
    [
        {"max_iterations": 0},
        {"max_iterations": 2.5},
        {"time_limit": -1},
        {"time_limit": np.nan},
        {"callback": "print"},
        {"search": "golden"},
        {"phi": 0},
        {"phi_factor": 1},
    ],
    ids=str,
)
def test_a_bad_option_is_named(setting):
    with pytest.raises(rb.InputError, match=next(iter(setting))):
        rb.Options(**setting)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_long_solve():
    # Near-perfect hedges keep coordinate descent busy for a very long time.
    code = """
import signal
import numpy as np
import riskbudget as rb

# A shell's background jobs inherit SIGINT as ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
loadings = np.random.default_rng(0).normal(size=(1600, 30))
cov = loadings @ loadings.T + 1e-4 * np.eye(1600)
announcements = ["solving"]

def announce(progress):
    if progress.iteration > 2 and announcements:
        print(announcements.pop(), flush=True)

rb.solve(cov, method="ccd", options=rb.Options(search="bisection", callback=announce))
"""
    with python(code) as child:
        assert child.stdout.readline() == "solving\n"
        child.send_signal(signal.SIGINT)
        errors = child.communicate(timeout=PATIENCE)[1]
    assert errors.splitlines()[-1] == "KeyboardInterrupt"
    assert "_solvers" in errors
