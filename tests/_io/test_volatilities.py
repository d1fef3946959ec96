import numpy as np
import pandas as pd
import pytest

import riskbudget as rb

NAMES = ["Bonds", "Equity"]
CORRELATIONS = pd.DataFrame([[1, 0.2], [0.2, 1]], NAMES, NAMES)
COV = [[0.0025, 0.0015], [0.0015, 0.0225]]
SIGMA = pd.Series({"Equity": 0.15, "Gold": 0.2, "Bonds": 0.05})


@pytest.fixture
def matrix(tmp_path):
    CORRELATIONS.to_csv(path := tmp_path / "correlations.csv")
    return path


@pytest.mark.parametrize(
    "content",
    [
        "Asset,Return,Volatility\nBonds,3.5,5.0\nEquity,7.0,15.0\n",
        "Asset class;Expected return;Standard deviation\nequity;7%;15,0%\nbonds;3,5%;5,0%\n",
        "Assumptions for 2025\n\nName,Risk (%),Return (%)\nBonds,5,3\nEquity,15,7\nSource: us\n",
        "Bonds,0.05\nEquity,0.15\n",
        "Bonds,Equity\n0.05,0.15\n",
        ",Equity,Bonds\nmean,0.07,0.03\nstd,0.15,0.05\n",
        '"","x"\n"Bonds",0.05\n"Equity",0.15\n',
        "ticker,volume,ann_vol\nBonds,900,0.05\nEquity,800,0.15\n",
        SIGMA.to_csv(),
        SIGMA.to_excel,
        SIGMA.to_frame("sigma").to_parquet,
    ],
)
def test_volatilities_are_read_as_people_save_them(save, matrix, content):
    np.testing.assert_allclose(rb.io.read_covariance(matrix, volatilities=save(content)), COV)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Asset,Return\nBonds,3.5\nEquity,7\n", "'Return' is not volatility"),
        ("Asset,Variance\nBonds,0.0025\nEquity,0.0225\n", "'Variance' is not volatility"),
        ("Asset,Vol\nBonds,5\nGold,15\n", "no volatility for 1 .* Equity"),
        ("Asset,Vol\nBonds,5%\nEquity,15\n", "no percent sign"),
    ],
)
def test_figures_that_are_not_each_assets_volatility_are_refused(save, matrix, text, message):
    with pytest.raises(rb.InputError, match=message):
        rb.io.read_covariance(matrix, volatilities=save(text))


def test_the_file_of_volatilities_takes_its_own_hints(save, matrix):
    file = {"path": save("Asset,a,b\nBonds,1,0.5\nEquity,2,1.5"), "column": "b", "units": "percent"}
    np.testing.assert_allclose(100 * rb.io.read_covariance(matrix, volatilities=file), COV)


def test_a_mandate_takes_files_or_tables_and_records_them(save, matrix):
    for cov in (matrix, CORRELATIONS):
        for volatilities in (SIGMA, path := save(SIGMA.to_csv())):
            result = rb.Mandate(cov=cov, volatilities=volatilities).solve()
            np.testing.assert_allclose(result.weights, [0.75, 0.25], atol=1e-6)
    assert str(path) in str(result.record["inputs"])


def test_volatilities_need_correlations_and_every_asset(matrix):
    with pytest.raises(rb.InputError, match="goes with correlations"):
        rb.Mandate(cov=CORRELATIONS / 50, volatilities=SIGMA).solve()
    with pytest.raises(rb.InputError, match="no value above 0 for Bonds"):
        rb.io.read_covariance(matrix, volatilities=SIGMA.drop("Bonds"))
