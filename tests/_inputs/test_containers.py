"""Labels are given in another order than that of cov, so taking them by position would show."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._inputs.containers import as_history
from tests.support.processes import run_python

pl, pa, xr = map(pytest.importorskip, ("polars", "pyarrow", "xarray"))

NAMES = ["A", "B", "C"]
COV = pd.DataFrame(np.diag([0.04, 0.04, 0.01]), NAMES, NAMES)
INVERSE_VOLATILITY = {"A": 0.25, "B": 0.25, "C": 0.5}


def structured(columns):
    return np.rec.fromarrays([np.array(cells) for cells in columns.values()], names=list(columns))


TABLES = {
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "pyarrow": pa.table,
    "structured": structured,
}
VECTORS = {
    "xarray": lambda d: xr.DataArray(list(d.values()), {"asset": list(d)}, "asset"),
    "coordinate": lambda d: xr.DataArray(list(d.values()), {"name": ("i", list(d))}, "i"),
    "long": lambda d: pl.DataFrame({"value": list(d.values()), "asset": list(d)}),
    "wide": lambda d: pa.table({name: [value] for name, value in d.items()}),
    "record": lambda d: structured({name: [value] for name, value in d.items()})[0],
}
tables = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
vectors = pytest.mark.parametrize("vector", VECTORS.values(), ids=VECTORS)


def assert_weights(result, expected):
    assert result.weights.to_dict() == pytest.approx(expected, abs=1e-7)


@vectors
def test_values_for_each_asset_are_matched(vector):
    assert_weights(
        rb.solve(COV, vector({"C": 1.0, "B": 4.0, "A": 16.0})), {"A": 0.5, "B": 0.25, "C": 0.25}
    )
    assert_weights(rb.solve(COV, signs=vector({"C": -1, "A": 1})), INVERSE_VOLATILITY | {"C": -0.5})
    for limit in (
        rb.Bounds(upper=vector({"C": 0.4, "A": 1.0})),
        rb.Linear(vector({"C": 1.0, "A": 0.0}), upper=0.4),
        rb.Linear([[0, 0, 1], [1, 0, 0]], upper=vector({"a": 1.0, "c": 0.4}), name=["c", "a"]),
        rb.Turnover(vector({"C": 0.3, "B": 0.35, "A": 0.35}), 0.2),
        rb.ConvexSet(lambda x: vector({"C": min(x[2], 0.4), "B": x[1], "A": x[0]})),
    ):
        assert_weights(rb.solve(COV, constraints=limit), {"A": 0.3, "B": 0.3, "C": 0.4})


@vectors
def test_operators_match_their_arguments_to_the_point(vector):
    v = vector({"A": 3.0, "B": 3.0})
    assert rb.prox.project_box(v, upper=vector({"B": 1, "A": 2})).to_dict() == {"A": 2, "B": 1}
    assert_allclose(rb.prox.project_affine(v, vector({"B": 1, "A": 0}), 1), [3, 1])


@vectors
def test_an_unknown_label_is_refused(vector):
    with pytest.raises(rb.InputError, match="'D'"):
        rb.solve(COV, vector({"A": 1, "B": 1, "D": 1}))


@tables
def test_a_table_labels_a_covariance(table):
    columns = {name: COV[name].tolist() for name in NAMES}
    assert_weights(rb.solve(table(columns)), INVERSE_VOLATILITY)
    shuffled = {"C": columns["C"], "asset": NAMES, "B": columns["B"], "A": columns["A"]}
    assert_weights(rb.solve(table(shuffled)), INVERSE_VOLATILITY)


def test_xarray_labels_both_axes_of_a_covariance():
    assert_weights(rb.solve(xr.DataArray(COV[["C", "A", "B"]])), INVERSE_VOLATILITY)


def test_containers_without_labels_are_plain_arrays():
    for cov in (xr.DataArray(COV.to_numpy()), pl.DataFrame(COV.to_numpy())):
        weights = rb.solve(cov, pl.Series([1, 1, 1])).weights
        assert isinstance(weights, np.ndarray)
        assert_allclose(weights, [0.25, 0.25, 0.5])


@tables
def test_factors_rows_and_attributes_are_matched(table):
    loadings = table({"asset": NAMES, "f": [1.0, 0.0, 0.0], "g": [0.0, 0.0, 1.0]})
    model = rb.FactorModel(loadings, table({"g": [0.01, 0.0], "f": [0.0, 0.04]}), [0, 0.04, 0])
    assert_weights(rb.solve(model), INVERSE_VOLATILITY)
    facts = table({"kind": ["bond", "stock", "stock"], "ticker": ["C", "B", "A"]})
    rows = rb.Linear(table({"limit": ["bonds"], "C": [1.0], "A": [0.0]}), upper={"bonds": 0.4})
    for limit in ("bond <= 40%", rows):
        result = rb.solve(model, constraints=limit, attributes=facts)
        assert_weights(result, {"A": 0.3, "B": 0.3, "C": 0.4})


def test_xarray_attributes_are_matched():
    kind = xr.DataArray(["bond", "stock", "stock"], {"asset": ["C", "B", "A"]}, "asset")
    for facts in (kind, {"kind": kind}, xr.Dataset({"kind": kind})):
        result = rb.solve(COV, constraints="bond <= 40%", attributes=facts)
        assert_weights(result, {"A": 0.3, "B": 0.3, "C": 0.4})


def test_labels_that_cannot_be_read_are_refused():
    class OtherFrame:
        columns = ("C", "B", "A")

        def __array__(self, *_, **__):
            return COV.to_numpy()

    with pytest.raises(rb.InputError, match="OtherFrame whose labels"):
        rb.solve(OtherFrame())
    with pytest.raises(rb.InputError, match="holds the labels"):
        rb.solve(COV, attributes=pl.DataFrame({"kind": ["x", "y", "z"]}))


DAYS = np.arange("2024-01-01", "2024-01-04", dtype="datetime64[D]")


@tables
@pytest.mark.parametrize(
    "dates", [{"day": DAYS}, {"day": DAYS.astype(str)}, {"Date": [20240101, 20240102, 20240103]}]
)
def test_a_column_of_dates_is_no_asset(table, dates):
    history = as_history(table({"A": [0.1, -0.1, 0.0], **dates, "B": [0.0, -0.2, 0.2]}), "returns")
    assert history.to_dict("list") == {"A": [0.1, -0.1, 0.0], "B": [0.0, -0.2, 0.2]}


def test_dates_keep_their_time_zone():
    days = pl.Series(DAYS).cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")
    history = as_history(pl.DataFrame({"day": days, "A": [1.0, 2.0, 3.0]}), "prices")
    assert history.index.day.tolist() == [1, 2, 3]


def test_time_may_be_either_dimension():
    prices = xr.DataArray(np.ones((2, 3)), {"asset": ["A", "B"], "time": DAYS}, ("asset", "time"))
    assert as_history(prices, "prices").columns.tolist() == ["A", "B"]


def through_csv(frame):
    return pd.read_csv(io.StringIO(frame.to_csv()), index_col=0)


@pytest.mark.parametrize("labels", [[0, 1], [7203, 5], ["0700", "0005"]])
def test_whole_numbers_that_went_through_csv_are_matched(labels):
    cov = pd.DataFrame(np.diag([4.0, 9.0]), labels, labels).iloc[:, ::-1]
    assert_allclose(rb.solve(through_csv(cov)).weights, [0.6, 0.4])
    model = rb.FactorModel(
        through_csv(pd.DataFrame(np.eye(2), ["A", "B"], labels)), through_csv(cov), 0.0
    )
    assert_allclose(rb.solve(model).weights, [0.6, 0.4])


def test_whole_numbers_label_the_rows_of_a_table():
    cov = pl.DataFrame({"id": [7, 3], "3": [0.0, 9.0], "7": [4.0, 0.0]})
    assert_weights(rb.solve(cov, pl.DataFrame({"id": [3, 7], "b": [9, 4]})), {7: 0.5, 3: 0.5})


def test_two_texts_for_one_number_are_refused():
    with pytest.raises(rb.InputError, match="repeated"):
        rb.solve(pd.DataFrame(np.eye(2), [7, 8], [7, 8]), {"7": 1, "07": 1, "8": 1})


def test_a_header_without_its_index_gets_a_hint():
    with pytest.raises(rb.InputError, match="index_col=0"):
        rb.solve(COV.reset_index(drop=True))


def test_plain_arrays_import_no_library_of_containers():
    code = """
import sys, riskbudget as rb
rb.solve([[1.0, 0.0], [0.0, 1.0]], [1, 2], constraints=rb.Linear([1, 0], upper=0.9))
print(sorted({"pandas", "polars", "pyarrow", "xarray"} & set(sys.modules)))
"""
    assert run_python(code) == "[]"


@pytest.mark.parametrize("table", [*TABLES.values(), pd.DataFrame], ids=[*TABLES, "pandas"])
@pytest.mark.parametrize(
    "counters",
    [
        {"index": np.arange(3, dtype=np.uint32)},
        {"dates": [20240101, 20240102, 20240103]},
        {"row": [1, 2, 3], "when": [20240103, 20240102, 20240101]},
    ],
)
def test_row_numbers_and_integer_dates_are_no_assets(table, counters):
    returns = {"A": [0.01, -0.01, 0.0], "B": [0.0, -0.02, 0.02]}
    cov = rb.estimation.estimate(table(counters | returns), "sample")
    pd.testing.assert_frame_equal(cov, rb.estimation.estimate(pd.DataFrame(returns), "sample"))


def test_row_numbers_give_way_to_dates_and_integer_prices_stay():
    prices = pl.DataFrame({"day": DAYS, "A": [1.0, 2.0, 3.0], "B": [100, 102, 101]})
    history = as_history(prices.with_row_index(), "prices")
    assert (history.columns.tolist(), history.index.name) == (["A", "B"], "day")
