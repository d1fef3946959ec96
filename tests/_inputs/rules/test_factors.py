import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb

LOADINGS = pd.DataFrame(
    {
        "Market": [1.0, 1.0, 1.0, 1.0],
        "Momentum": [1.5, -0.5, 0.2, -1.0],
        "Volatility": [1.0, 0.5, -0.5, -1.0],
        "Energy": [1.0, 1.0, 0.0, 0.0],
    },
    index=list("ABCD"),
)
FACTOR_COV = pd.DataFrame(np.diag([0.02, 0.002, 0.003, 0.004]), LOADINGS.columns, LOADINGS.columns)
SPECIFIC = np.array([0.09, 0.04, 0.02, 0.01])
MODEL = rb.FactorModel(LOADINGS, FACTOR_COV, SPECIFIC)
CAPS = np.array([70.0, 10.0, 10.0, 10.0])


def weights(rule, model=MODEL, **arguments):
    result = rb.solve(model, constraints=rule, formulation="scale_free", **arguments)
    return np.asarray(result.weights)


@pytest.mark.parametrize(
    "model", [MODEL, rb.FactorModel(LOADINGS.to_numpy(), FACTOR_COV, SPECIFIC)]
)
@pytest.mark.parametrize("name", ["momentum", "factor:Momentum", "column:Momentum"])
def test_a_factor_is_a_numeric_column_without_any_attributes(model, name):
    assert weights(f"{name} >= 0.3", model) @ LOADINGS.Momentum == pytest.approx(0.3)


def test_an_exposure_stays_near_the_benchmarks():
    x = weights("Momentum within 0.1 of market_cap", attributes={"market_cap": CAPS})
    assert (x - CAPS / 100) @ LOADINGS.Momentum == pytest.approx(-0.1)
    assert_allclose(weights("Momentum within 0.1 of benchmark", benchmark=CAPS), x)


def test_a_column_comes_before_the_factor_of_its_name():
    table = {"momentum": [1.0, 0.0, 0.0, 0.0]}
    with pytest.warns(rb.RiskBudgetWarning, match="write factor:Momentum"):
        assert weights("Momentum >= 0.3", attributes=table)[0] == pytest.approx(0.3)
    assert weights("column:Momentum >= 0.3", attributes=table)[0] == pytest.approx(0.3)
    x = weights("factor:Momentum >= 0.3", attributes=table)
    assert x @ LOADINGS.Momentum == pytest.approx(0.3)


def test_a_group_that_is_the_same_as_its_factor_gets_no_warning():
    table = {"sector": ["Energy", "Energy", "Tech", "Tech"]}
    assert weights("Energy >= 60%", attributes=table)[:2].sum() == pytest.approx(0.6)


def test_a_factor_named_volatility_is_told_from_the_portfolios_own():
    x = weights("volatility <= 16.5%")
    cov = LOADINGS @ FACTOR_COV @ LOADINGS.T + np.diag(SPECIFIC)
    assert np.sqrt(x @ cov @ x) == pytest.approx(0.165)
    assert weights("Volatility >= 0.2") @ LOADINGS.Volatility == pytest.approx(0.2)
    assert weights("Volatility <= -0.5") @ LOADINGS.Volatility == pytest.approx(-0.5)
    for rule in ("Volatility <= 0.2", "8% <= volatility <= 12%", "volatility = 18%"):
        with pytest.raises(rb.InputError, match="factor:Volatility for the exposure, or portfolio"):
            weights(rule)


def test_factors_do_not_become_attributes_of_the_result():
    result = rb.solve(MODEL, constraints="Momentum >= 0", formulation="scale_free")
    with pytest.raises(rb.InputError, match="has no attributes"):
        pickle.loads(pickle.dumps(result)).by_group("Momentum")


@pytest.mark.parametrize(
    ("rule", "model", "message"),
    [
        ("Momentun <= 1", MODEL, "or a factor. Did you mean 'Momentum'?"),
        ("factor:Q <= 1", MODEL, "They are: Market, Momentum"),
        ("factor:Size <= 1", np.eye(4), "needs a factor model"),
        (
            "Momentum <= 1",
            rb.FactorModel(LOADINGS.replace(0.2, np.nan), FACTOR_COV, SPECIFIC),
            "'Momentum' is NaN or infinite for C",
        ),
    ],
)
def test_a_factor_that_cannot_be_read_is_named(rule, model, message):
    with pytest.raises(rb.InputError, match=re.escape(message)):
        weights(rule, model)


def test_a_single_factor_takes_its_name_from_the_factors_covariance():
    model = rb.FactorModel(LOADINGS.Volatility.abs(), pd.DataFrame(0.02, ["Beta"], ["Beta"]), 0.04)
    assert weights("beta <= 0.6", model) @ LOADINGS.Volatility.abs() == pytest.approx(0.6)
