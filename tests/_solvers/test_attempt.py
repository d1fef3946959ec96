"""Awkward mandates, each judged from outside. `tests.support.stress` runs thousands more."""

import numpy as np
import pytest

import riskbudget as rb
from riskbudget._studies.generated import generated_universe, mandates
from tests.support.cases import STORED, Case, random_case
from tests.support.judges import fault
from tests.support.markets import covariance, groups, stocks
from tests.support.stress import RIGHT, outcome


@pytest.mark.parametrize("seed", range(300))
def test_a_random_mandate_is_solved_or_refused_with_cause(seed):
    assert outcome(random_case(seed)) in RIGHT


@pytest.mark.parametrize("name", sorted(path.stem for path in STORED.glob("*.npz")))
def test_a_mandate_that_once_went_wrong_is_solved(name):
    assert outcome(Case.load(name)) in RIGHT[:2]


def test_a_small_hedged_universe_under_every_kind_of_limit_ends():
    universe = generated_universe(20, hedged=True)
    caps, sectors, turnover = mandates(universe)["full"]["constraints"]
    case = Case.of(
        universe.cov,
        upper=caps.upper,
        rows=sectors.A.toarray(),
        row_lower=sectors.lower,
        row_upper=sectors.upper,
        balls=[(turnover.current, turnover.limit, 1)],
    )
    assert outcome(case, options=rb.Options(time_limit=300)) in RIGHT[:2]


def test_many_factors_that_hedge_each_other_are_solved():
    loadings = np.random.default_rng(5).normal(0, 0.15, (600, 25))
    case = Case.of(loadings @ loadings.T + 0.03 * np.eye(600))
    assert fault(case, case.solve()) is None


@pytest.mark.parametrize(
    ("mandate", "method", "most"),
    [
        ("erc", "auto", 30),
        ("box", "auto", 20),
        ("sector", "auto", 20),
        ("scale-free", "auto", 20),
        ("turnover", "auto", 20),
        ("full", "auto", 20),
        ("sector-country", "auto", 20),
        ("box", "ccd", 100),
        ("sector", "admm_ccd", 600),
    ],
)
def test_a_cold_solve_reads_the_covariance_few_times(mandate, method, most):
    universe = generated_universe(1000, seed=3)
    stats = rb.solve(universe.cov, method=method, **mandates(universe)[mandate]).stats
    assert 0 < stats.products + stats.sweeps <= most


@pytest.mark.parametrize("method", ["auto", "ccd", "admm_ccd"])
def test_yesterdays_result_saves_reads_of_the_covariance(method):
    cov, limits = stocks(400), {"constraints": rb.Bounds(upper=2 / 400), "method": method}
    day = np.linalg.cholesky(cov) @ np.random.default_rng(1).standard_normal(400)
    today = 0.999 * cov + 0.001 * np.outer(day, day)
    cold = rb.solve(today, **limits).stats
    warm = rb.solve(today, start=rb.solve(cov, **limits), **limits).stats
    assert warm.products + warm.sweeps < cold.products + cold.sweeps


@pytest.mark.parametrize("miss", [-5e-10, -1e-11, 1e-13, 7e-12, 1e-10, 5e-10])
def test_shares_that_total_one_but_for_rounding_give_the_exact_shares_portfolio(miss):
    def neutral(shares):
        sides = {"row_lower": shares, "row_upper": shares, "formulation": "scale_free"}
        return Case.of(stocks(9), rows=groups(9, 3), **sides).solve().weights

    shares = np.array([0.35, 0.2, 0.45])
    np.testing.assert_allclose(neutral(shares * (1 + miss)), neutral(shares), rtol=1e-7)


@pytest.mark.parametrize("gap", [1e-5, 5e-9, 1e-11])
def test_a_nearly_perfect_hedge_takes_inverse_volatility_weights(gap):
    weights = rb.solve(covariance([0.3, 0.1], [gap - 1])).weights
    np.testing.assert_allclose(weights, [0.25, 0.75], rtol=1e-9)


@pytest.mark.parametrize("norms", [(2,), (1, 1), (1, 2, 1, 2)])
@pytest.mark.parametrize("seed", range(12))
def test_awkward_mandates_with_several_balls_are_solved(seed, norms):
    assert outcome(random_case(seed, most_assets=40, norms=norms)) in RIGHT


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200_000, 200_008))
def test_a_random_mandate_on_thousands_of_assets_is_solved_or_refused_with_cause(seed):
    assert outcome(random_case(seed, least_assets=1000, most_assets=3000)) in RIGHT
