"""Assets and factors whose names look like numbers or dates, or have an affix in one file."""

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb

LOADINGS = np.array([[1.2, -0.5, 0.1], [0.8, 0.4, 0.3], [1, 0.1, -0.7], [0.9, 0.2, 0.5]])
MATRIX = np.array([[256, -8, 2], [-8, 16, 1], [2, 1, 25]]) / 1e4
ASSETS, FACTORS = pd.Index(list("ABCD"), name="asset"), ["Market", "Value", "Size"]
NAMES = [
    [0, 1, 2],
    ["SPY", "TLT", 7001],
    ["SPY", 7203, 7001],
    [7203, "SPY", 7001],
    ["2025-03-21", "2025-06-20", "2025-09-19"],
]


def long(table, *headers):
    return table.stack().rename_axis(headers[:2]).rename(headers[2]).to_csv()


def dated(table):
    return pd.concat({"2024-01-31": 2 * table, "2024-02-29": table}, names=["date"]).to_csv()


@pytest.fixture
def assert_read(tmp_path):
    def assert_read(exposures, factor_cov):
        specific = pd.Series(0.04, ASSETS, name="specific_variance").to_csv()
        paths = [tmp_path / name for name in "xfs"]
        for path, text in zip(paths, (exposures, factor_cov, specific), strict=True):
            path.write_text(text)
        model = rb.io.read_factor_model(*paths, as_of="2024-03-01")
        np.testing.assert_allclose(model.loadings, LOADINGS)
        np.testing.assert_allclose(model.factor_cov, MATRIX)

    return assert_read


@pytest.mark.parametrize("names", NAMES[1:])
@pytest.mark.parametrize("options", [{}, {"index_label": "Asset"}, {"index": False}])
def test_any_of_a_covariances_names_may_be_a_number(save, names, options):
    cov = rb.io.read_covariance(save(pd.DataFrame(MATRIX, names, names).to_csv(**options)))
    assert list(cov) == list(map(str, names))
    np.testing.assert_allclose(cov, MATRIX)


@pytest.mark.parametrize("names", NAMES)
@pytest.mark.parametrize("layout", ["square", "long", "dated"])
def test_factors_may_be_numbered_or_dated(assert_read, names, layout):
    loadings, matrix = pd.DataFrame(LOADINGS, ASSETS, names), pd.DataFrame(MATRIX, names, names)
    if layout == "long":
        assert_read(
            long(loadings, "asset", "factor", "beta"), long(matrix, "factor1", "factor2", "cov")
        )
    else:
        write = dated if layout == "dated" else pd.DataFrame.to_csv
        assert_read(write(loadings), write(matrix))


@pytest.mark.parametrize(
    ("exposure", "factor"),
    [
        *(("{}_Loading", "{}"), ("beta_{}", "{}"), ("Exposure ({})", "{}"), ("b{}", "{}")),
        *(("{}", "US_{}"), ("{}_beta", "{}_ret")),
    ],
)
def test_an_affix_that_the_factors_share_is_no_part_of_their_names(assert_read, exposure, factor):
    loadings = pd.DataFrame(LOADINGS, ASSETS, list(map(exposure.format, FACTORS)))
    names = list(map(factor.format, FACTORS))
    assert_read(loadings.iloc[:, ::-1].to_csv(), pd.DataFrame(MATRIX, names, names).to_csv())


def test_numbered_exposures_match_a_covariance_with_no_names(assert_read):
    matrix = pd.DataFrame(MATRIX).to_csv(index=False, header=False)
    assert_read(pd.DataFrame(LOADINGS, ASSETS, ["PC1", "PC2", "PC3"]).to_csv(), matrix)
    with pytest.raises(rb.InputError, match="no covariance for 'PC0'"):
        assert_read(pd.DataFrame(LOADINGS, ASSETS, ["PC0", "PC1", "PC2"]).to_csv(), matrix)
