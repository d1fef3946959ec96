import numpy as np
import pytest

from riskbudget._problem import thin
from riskbudget._problem.thin import ThinMatrix

WHOLE = np.random.default_rng(0).normal(size=(203, 38))
LAYOUTS = {
    "C": WHOLE,
    "Fortran": np.asfortranarray(WHOLE),
    "later rows of Fortran": np.asfortranarray(WHOLE)[50:],
    "every other column": WHOLE[:, ::2],
    "reversed": WHOLE[::-1],
    "one column": WHOLE[:, :1].copy(),
}


@pytest.mark.parametrize("shared_from", [1, thin.SHARED_FROM])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_products_match_numpy_in_every_layout(layout, shared_from, monkeypatch):
    monkeypatch.setattr(thin, "SHARED_FROM", shared_from)
    values, rng = LAYOUTS[layout], np.random.default_rng(1)
    matrix, x, q = ThinMatrix(values), rng.normal(size=values.shape[1]), rng.random(len(values))
    assert matrix.times(x) == pytest.approx(values @ x)
    assert matrix.times(q, transposed=True) == pytest.approx(q @ values)
    assert matrix.column_squares(q) == pytest.approx(q @ values**2)
    for count in (0, 1, 3, 14, 90, len(q)):
        sparse = q * (rng.permutation(len(q)) < count)
        assert matrix.sparse_transposed_times(sparse) == pytest.approx(sparse @ values)
