import numpy as np
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._studies.paper.figure import volatilities
from riskbudget._studies.paper.reproduce import compute, reproduce
from riskbudget._studies.paper.tables import PORTFOLIOS

GENERAL = ("subspace", "admm_ccd", "admm_newton", "admm_bfgs", "admm_qp")
UNLIMITED = {"1 ERC", "1 RB", "5", "9 free", "10 ERC"}
BOUNDED = UNLIMITED | {"6", "10 C-ERC", "11 turnover 0"}


def methods_of(name):
    if PORTFOLIOS[name].kind != "barrier":
        return ()
    return GENERAL + ("ccd",) * (name in BOUNDED) + ("newton",) * (name in UNLIMITED)


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in PORTFOLIOS for method in methods_of(name) or ["auto"]],
)
def test_every_printed_figure_is_reproduced(name, method):
    portfolio = compute(PORTFOLIOS[name], method)
    assert portfolio.method == (PORTFOLIOS[name].kind if method == "auto" else method)
    for figure, published in PORTFOLIOS[name].figures().items():
        assert_allclose(getattr(portfolio, figure), published, rtol=0, atol=1e-4, err_msg=figure)


@pytest.mark.parametrize("method", ["ccd", "newton"])
def test_auto_stands_in_only_where_a_method_cannot_take_the_portfolio(method):
    for name, entry in PORTFOLIOS.items():
        if entry.kind == "barrier":
            found = reproduce(entry, method)
            stand_in = reproduce(entry, "auto").method
            expected = (method, False) if method in methods_of(name) else (stand_in, True)
            assert (found.method, found.refused) == expected, name


@pytest.mark.parametrize("method", GENERAL)
def test_table_9_in_the_scale_free_formulation(method):
    entry = PORTFOLIOS["9 equity and Europe"]
    limits = entry.constraints()
    result = rb.solve(entry.cov(), constraints=limits, formulation="scale_free", method=method)
    expected = [22.8357, 27.1173, 11.3074, 8.7396, 7.0978, 7.8162, 8.7285, 6.3575]
    assert_allclose(100 * result.weights, expected, rtol=0, atol=1e-4)


def test_figure_1_falls_steadily_for_the_barrier_but_not_for_least_squares():
    barrier, squares = volatilities(np.linspace(0, 0.95, 20))
    assert barrier[0] == pytest.approx(squares[0])
    assert np.diff(barrier).max() < 1e-8
    assert np.diff(squares).max() > 1e-3
