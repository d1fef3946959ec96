"""Budgets on factors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from tests.support.stress import RIGHT, drawn, outcome

# From Cetingoz and Guéant, "Asset and Factor Risk Budgeting".
LOADINGS = pd.DataFrame(
    [[0.9, 0, 0.5], [1.1, 0.5, 0], [1.2, 0.3, 0.2], [0.8, 0.1, 0.7]], list("abcd"), list("FGH")
)
MODEL = rb.FactorModel(LOADINGS, np.diag([0.2, 0.1, 0.1]) ** 2, np.array([0.1, 0.15] * 2) ** 2)
EQUAL = dict.fromkeys("FGH", 1)


def industries():
    """A market beside all three of its industries, which add up to it."""
    loadings = pd.DataFrame(np.c_[np.ones(12), np.repeat(np.eye(3), 4, axis=0)], columns=[*"MXYZ"])
    return rb.FactorModel(loadings, np.diag([0.01, 0.02, 0.03, 0.04]), np.linspace(0.02, 0.05, 12))


def test_the_published_four_assets():
    result = rb.solve(MODEL, factor_budgets=EQUAL, factor_importance=0.8)
    assert_allclose(100 * result.weights, [18.26, 25.72, 17.97, 38.05], atol=0.011)
    shares = result.by_factor().budgeted_share[list("FGH")]
    assert_allclose(shares, np.array([13.87, 3.22, 4.08]) / 21.17, atol=1e-3)
    assert "missed because assets' budgets have an importance of 0.2" in repr(result)
    exposures = LOADINGS.T @ result.weights
    barrier = 0.8 * np.log(exposures).mean() + 0.2 * np.log(result.weights).mean()
    assert result.lagrangian == pytest.approx(result.risk - result.lam * barrier)


def test_with_no_weight_at_0_the_budgets_are_met():
    result = rb.solve(MODEL, factor_budgets=EQUAL, signs={"a": -1})
    assert_allclose(
        100 * result.weights / result.weights.sum(), [-6.6, 34.95, 8.87, 62.78], atol=0.011
    )
    table = result.by_factor().loc[list("FGH")]
    assert_allclose(table[["budget", "budgeted_share"]], 1 / 3)
    assert "missed" not in repr(result)


def test_a_factor_held_short_mirrors_one_held_long():
    mirrored = rb.FactorModel(LOADINGS * [1, -1, 1], MODEL.factor_cov, MODEL.specific_variance)
    result = rb.solve(mirrored, factor_budgets=EQUAL, factor_signs={"g": -1})
    assert_allclose(result.weights, rb.solve(MODEL, factor_budgets=EQUAL).weights, atol=1e-9)


def test_a_market_beside_all_its_industries_meets_every_budget():
    table = rb.solve(industries(), factor_budgets={"M": 4, "X": 3, "Y": 2, "Z": 1}).by_factor()
    assert_allclose(table.budgeted_share[:4], [0.4, 0.3, 0.2, 0.1], atol=1e-7)


@pytest.mark.parametrize("seed", range(24))
def test_a_factor_that_no_asset_is_long_of_is_named_under_any_formulation(seed):
    rng, n = np.random.default_rng(seed), 2 + seed
    loadings = pd.DataFrame({"F": rng.uniform(0.1, 2, n), "G": -rng.uniform(0.1, 2, n)})
    model = rb.FactorModel(loadings, np.eye(2), rng.uniform(0.05, 1, n))
    settings = {"formulation": ("auto", "scale_free", "levered")[seed % 3], "target_volatility": 1}
    with pytest.raises(rb.InfeasibleError, match="a positive exposure to the factor G"):
        rb.solve(model, factor_budgets={"F": 1, "G": 1}, **settings)


def test_an_exposure_that_cannot_have_its_sign_is_named():
    with pytest.raises(rb.InfeasibleError, match="give G a sign of 1 in factor_signs") as caught:
        rb.solve(MODEL, factor_budgets=EQUAL, factor_signs={"G": -1})
    assert caught.value.conflict == ("a negative exposure to the factor G",)
    with pytest.raises(
        rb.InfeasibleError, match=r"(?s)X <= 0.*a positive exposure to the factor X"
    ):
        rb.solve(industries(), factor_budgets={"X": 1, "Y": 1}, constraints="X <= 0")


@pytest.mark.parametrize("seed", range(60))
def test_random_budgets_on_factors_and_caps_on_risk_match_a_conic_solver(seed):
    assert outcome(drawn(seed, most=15, kind="terms")) in RIGHT


def test_a_backtest_names_the_factors_of_each_dates_model():
    rng = np.random.default_rng(0)
    moves = 0.01 * (rng.normal(size=(200, 3)) @ LOADINGS.T.to_numpy() + rng.normal(size=(200, 4)))
    prices = pd.DataFrame(
        np.cumprod(1 + moves, axis=0), pd.bdate_range("2023", periods=200), [*"abcd"]
    )
    prices.iloc[:70, 0] = np.nan

    def estimator(returns):
        loadings = LOADINGS.loc[returns.columns] * returns.std().mean()
        return rb.FactorModel(loadings, np.eye(3), returns.var())

    terms = {"factor_budgets": EQUAL, "factor_importance": 0.5, "formulation": "scale_free"}
    fund = rb.Mandate(prices=prices, window=60, estimator=estimator, rules="G >= 0.005", **terms)
    weights = fund.backtest().weights
    for date in weights.index[[0, -1]]:
        model = estimator(prices[:date].pct_change().tail(60).dropna(axis=1))
        expected = rb.solve(model, constraints="G >= 0.005", **terms).weights
        assert_allclose(weights.loc[date, expected.index], expected, atol=1e-8)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"budgets": [1, 2, 3, 4]}, "budgets have no say"),
        ({"factor_budgets": {"FF": 1}}, "not a factor. Did you mean 'F'"),
        ({"factor_budgets": {"F": -1}}, "To hold a factor short, use factor_signs"),
        ({"factor_budgets": {"F": 1}, "factor_signs": {"G": -1}}, "and no budget"),
        ({"factor_budgets": None, "factor_importance": 0.5}, "is for factor_budgets"),
        ({"factor_importance": 2}, "between 0 and 1"),
        ({"cov": np.eye(4)}, "need a model of factors"),
        ({"method": "admm_ccd"}, "takes no budgets on factors"),
    ],
)
def test_malformed_budgets_are_refused(arguments, words):
    with pytest.raises(rb.InputError, match=words):
        rb.solve(**{"cov": MODEL, "factor_budgets": EQUAL} | arguments)
