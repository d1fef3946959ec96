import numpy as np
import pandas as pd
import pytest

from riskbudget import InputError
from riskbudget._cli.files import read_covariance_file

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


def test_correlations_get_a_note(save):
    assert "correlations" in read_covariance_file(save("1,0.5\n0.5,1")).notes[0]
