import numpy as np
import pandas as pd
import pytest

from riskbudget import InputError, RiskBudgetWarning
from riskbudget._io.covariance import read_covariance_file

MATRIX = np.array([[0.04, 0.01, -0.002], [0.01, 0.09, 0.003], [-0.002, 0.003, 0.16]])
NAMES, UNNAMED = ["NA", "7203", "C"], ["asset_1", "asset_2", "asset_3"]
COV = pd.DataFrame(MATRIX, index=NAMES, columns=NAMES)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (COV.to_csv(), NAMES),
        (COV.to_csv(index_label="asset", sep=";", decimal=","), NAMES),
        (COV.to_csv(index_label=False), NAMES),
        (COV.to_csv(index=False), NAMES),
        (COV.to_csv(header=False), NAMES),
        (COV[NAMES[::-1]].to_csv(), NAMES),
        (f"Risk model\nAssets,3\n\n{COV.to_csv()}\nSource: us", NAMES),
        (COV.where(np.tri(3, dtype=bool)).to_csv(), NAMES),
        (COV.where(np.tri(3, dtype=bool).T).to_csv(), NAMES),
        (",NA,7203,C\nNA,.04\n7203,.01,.09\nC,-.002,.003,.16", NAMES),
        (pd.DataFrame(MATRIX).to_csv(), ["0", "1", "2"]),
        (pd.DataFrame(MATRIX).to_csv(index=False), ["0", "1", "2"]),
        (COV.to_csv(index=False, header=False), UNNAMED),
        (COV.to_string(index=False, header=False), UNNAMED),
    ],
)
def test_layouts_give_the_same_matrix(save, text, names):
    cov = read_covariance_file(save(text)).value
    assert list(cov.index) == list(cov.columns) == names
    np.testing.assert_allclose(cov, MATRIX, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COV[:2].to_csv(), "2 rows"),
        (COV.iloc[:, :2].to_csv(), "square"),
        (COV.rename(index={"C": "D"}).to_csv(), "'D' has a row but no column"),
        (",A,B\nA,1,\nB,,2", "no value for A with B"),
        ("#REF!,0.5\n0.5,2", "not a number"),
        ("1,2\n3,4\n5,6\n7,8", "square"),
    ],
)
def test_faults_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_covariance_file(save(text))


def test_correlations_get_a_warning(save):
    with pytest.warns(RiskBudgetWarning, match="correlations"):
        read_covariance_file(save("1,0.5\n0.5,1"))


@pytest.mark.parametrize(
    "text",
    [
        "Asset,Volatility,A,B,C\nA,5%,1,0.2,0.1\nB,15%,0.2,1,0.4\nC,20%,0.1,0.4,1",
        ",A,B,C,Std. dev.\nA,1,0.2,0.1,0.05\nB,0.2,1,0.4,0.15\nC,0.1,0.4,1,0.2",
        "Asset;σ (in %);A;B;C\nA;5,0;100\nB;15,0;20;100\nC;20,0;10;40;100",
        "Asset,Vol,Correlations,,\nA,5,100%,,\nB,15,20%,100%,\nC,20,10%,40%,100%",
        "Asset,Vol,1,2,3\n1,5,100,,\n2,15,20,100,\n3,20,10,40,100",
        "Vol,A,B,C\n0.05,1,0.2,0.1\n0.15,0.2,1,0.4\n0.2,0.1,0.4,1",
        ",C,A,B\nVolatility,20%,5%,15%\nA,0.1,1,0.2\nB,0.4,0.2,1\nC,1,0.1,0.4",
        ",A,B,C\nA,1\nB,0.2,1\nC,0.1,0.4,1\nAnnualised volatility,5,15,20",
    ],
)
def test_volatilities_and_correlations_give_their_covariance(save, text):
    expected = [[0.0025, 0.0015, 0.001], [0.0015, 0.0225, 0.012], [0.001, 0.012, 0.04]]
    cov = read_covariance_file(save(text)).value
    np.testing.assert_allclose(cov, expected, rtol=1e-14)
    assert list(cov.index) in (["A", "B", "C"], ["1", "2", "3"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",Vol,A,B\nA,0.2,0.04,0.01\nB,0.3,0.01,0.09", "1 on the diagonal"),
        (",Vol,A,B\nA,,1,0.5\nB,0.3,0.5,1", "above 0 for each asset"),
        (",Vol,A,B\nA,20%,1,0.5\nB,30,0.5,1", "written alike"),
        (",Return,A,B\nA,0.2,1,0.5\nB,0.3,0.5,1", "square"),
    ],
)
def test_faults_beside_correlations_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_covariance_file(save(text))


@pytest.mark.parametrize("options", [{}, {"index": False}, {"header": False}])
@pytest.mark.parametrize("names", [["Vol", "B", "C"], ["A", "B", "SD"]])
def test_an_asset_may_be_called_vol(save, options, names):
    cov = read_covariance_file(save(pd.DataFrame(MATRIX, names, names).to_csv(**options))).value
    assert list(cov.index) == names
    np.testing.assert_allclose(cov, MATRIX, rtol=1e-14)


@pytest.mark.parametrize("header", [True, False])
def test_integer_labels_survive_csv(save, header):
    table = pd.DataFrame(MATRIX, [700.0, 5.0, 7203.0], ["0700", "0005", "7203"])
    np.testing.assert_allclose(
        read_covariance_file(save(table.to_csv(header=header))).value, MATRIX
    )
