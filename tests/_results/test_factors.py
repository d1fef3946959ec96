import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import riskbudget as rb

FACTORS = ["Market", "Value", "Size"]
FACTOR_COV = np.array([[256, 20, -10], [20, 25, 5], [-10, 5, 16]]) / 1e4


def parts(n=12):
    rng = np.random.default_rng(0)
    loadings = rng.standard_normal((n, 3)) * [0.2, 1, 1] + [1, 0, 0]
    return loadings, rng.uniform(0.02, 0.08, n), rng.dirichlet(np.ones(n))


def assert_split(portfolio, c=1.0):
    loadings, specific, benchmark = parts()
    x, table = np.asarray(portfolio.weights), portfolio.by_factor()
    exposures = loadings.T @ x
    variances = np.append(exposures * (FACTOR_COV @ exposures), specific @ x**2)
    assert_allclose(table["exposure"][:3], exposures)
    assert_allclose(table["active_exposure"][:3], loadings.T @ (x - benchmark))
    assert_allclose(table["risk_contribution"][:4], c * variances / np.sqrt(variances.sum()))
    assert table["risk_contribution"].sum() == pytest.approx(portfolio.risk)
    assert_allclose(table["relative_contribution"], table["risk_contribution"] / portfolio.risk)


def solved(factors=FACTORS, **arguments):
    loadings, specific, benchmark = parts()
    model = rb.FactorModel(pd.DataFrame(loadings, columns=factors), FACTOR_COV, specific)
    return rb.solve(model, benchmark=benchmark, **arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"method": "ccd"},
        {"signs": [1, 1, -1] * 4},
        {"c": 2.5},
        {"constraints": rb.TrackingError(parts()[2], 0.02), "formulation": "scale_free"},
    ],
)
def test_each_factor_carries_its_share_of_the_variance(arguments):
    result = solved(**arguments)
    assert list(result.by_factor().index) == [*FACTORS, "specific"]
    for portfolio in (result, result.scaled(0.3), pickle.loads(pickle.dumps(result))):
        assert_split(portfolio, arguments.get("c", 1.0))


def test_excess_returns_have_a_row_of_their_own():
    returns = np.linspace(0.0, 0.03, 12)
    result = solved(c=2.0, excess_returns=returns, signs=[1, 1, -1] * 4).scaled(0.2)
    assert_split(result, 2.0)
    gain = returns @ result.weights
    assert result.by_factor()["risk_contribution"]["excess_returns"] == pytest.approx(-gain)


def test_given_weights_are_split_and_factor_cov_may_name_the_factors():
    loadings, specific, benchmark = parts()
    model = rb.FactorModel(loadings, pd.DataFrame(FACTOR_COV, FACTORS, FACTORS), specific)
    held = rb.decompose(model, np.linspace(-0.1, 0.4, 12), benchmark=benchmark)
    assert_split(held)
    assert list(held.by_factor().index[:3]) == FACTORS


def test_factors_without_names_are_numbered_and_no_benchmark_leaves_a_gap():
    loadings, specific, _ = parts()
    table = rb.solve(rb.FactorModel(loadings, FACTOR_COV, specific)).by_factor()
    assert list(table.index) == [0, 1, 2, "specific"]
    assert table["active_exposure"].isna().all()


def test_a_factor_called_specific_is_told_from_specific_risk():
    result = solved(["specific", "specific (factor)", "Size"])
    assert_split(result)
    names = ["specific (factor) (factor)", "specific (factor)", "Size", "specific"]
    assert list(result.by_factor().index) == names


def test_a_matrix_has_no_factors():
    with pytest.raises(rb.InputError, match="needs cov to be a FactorModel"):
        rb.solve(np.eye(2)).by_factor()


def test_a_result_holds_nothing_of_the_model():
    loadings = np.random.default_rng(0).standard_normal((500, 60))
    result = rb.solve(rb.FactorModel(loadings, np.eye(60), np.ones(500)), benchmark=np.ones(500))
    before, alive, stored = result.by_factor(), weakref.ref(loadings), pickle.dumps(result)
    assert len(stored) < loadings.nbytes / 5
    assert b"riskbudget._" not in stored
    loadings[:] = 0.0
    changed = result.by_factor()
    changed.iloc[:] = 0.0
    del loadings
    gc.collect()
    assert alive() is None
    assert_frame_equal(result.by_factor(), before)
