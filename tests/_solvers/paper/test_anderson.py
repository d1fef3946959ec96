"""Anderson's extrapolation, alone and within ADMM."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._solvers.paper.anderson import Anderson
from riskbudget._studies.generated import generated_universe, mandates

RATES = np.linspace(0.1, 0.9, 30)


def iterate(anderson, step, state, count):
    for _ in range(count):
        image = step(state)
        state = anderson.next_state(image, image - state)
    return state


def test_a_linear_iteration_converges_far_sooner():
    # The plain iteration would still be off by 0.9⁴⁰, which is over 1%.
    state = iterate(Anderson(30, 30), lambda s: RATES * s + 1, np.zeros(30), 40)
    assert_allclose(state, 1 / (1 - RATES), rtol=1e-5)


def test_what_it_has_learnt_serves_a_shifted_iteration():
    anderson = Anderson(1, 1)
    state = iterate(anderson, lambda s: 0.9 * s + 1, np.zeros(1), 4)
    anderson.interrupt(forget=False)
    assert_allclose(iterate(anderson, lambda s: 0.9 * s + 2, state, 1), 20, rtol=0.01)


def test_an_extrapolation_that_raises_the_residual_is_undone():
    anderson = Anderson(1, 1)
    iterate(anderson, lambda s: 0.5 * s + 1, np.zeros(1), 2)
    assert anderson.next_state(np.array([9.0]), np.array([7.0])) == 1.5
    assert not anderson.is_extrapolating


def test_a_steady_drift_makes_no_leap():
    state = iterate(Anderson(1, 1), lambda s: (1 - 1e-12) * s + 1, np.zeros(1), 10)
    assert_allclose(state, 10, rtol=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("hedged", [False, True])
def test_admm_under_sectors_takes_fewer_sweeps_to_the_same_weights(seed, hedged, monkeypatch):
    universe = generated_universe(400, seed, hedged=hedged)
    solve = partial(rb.solve, universe.cov, method="admm_ccd", **mandates(universe)["sector"])
    extrapolated = solve()
    monkeypatch.setattr(Anderson, "next_state", lambda _, image, residual: image)
    plain = solve()
    assert_allclose(extrapolated.weights, plain.weights, rtol=1e-7)
    assert extrapolated.stats.sweeps < 0.8 * plain.stats.sweeps


def test_the_papers_phi_is_never_extrapolated(monkeypatch):
    monkeypatch.delattr(Anderson, "next_state")
    universe, options = generated_universe(5), rb.Options(phi=1.0)
    rb.solve(universe.cov, constraints=rb.Bounds(upper=0.22), method="admm_ccd", options=options)
