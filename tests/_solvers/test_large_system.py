"""Thousands of short rows, and dense ones."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import riskbudget as rb
from riskbudget._api.reading import read_problem
from riskbudget._solvers import barrier_qp, row_layout
from riskbudget._solvers.row_layout import RowLayout
from tests.support.cases import Case, random_case
from tests.support.judges import fault
from tests.support.markets import factor_model, groups, stocks
from tests.support.stress import RIGHT, outcome

N = 600
ISSUERS, SECTORS = groups(N, 200), groups(N, 10)
EXPOSURES = np.random.default_rng(0).normal(size=(9, N))
SHAPES = {
    "issuers": [ISSUERS],
    "issuers within sectors": [SECTORS, ISSUERS],
    "issuers twice": [ISSUERS, ISSUERS],
    "issuers and parents": [ISSUERS, groups(N, 100), SECTORS],
    "crossing": [ISSUERS, groups(N, 151)],
    "a chain": [np.eye(N)[1:] + np.eye(N)[:-1]],
    "exposures": [EXPOSURES, SECTORS],
    "every kind": [EXPOSURES[:4], ISSUERS, SECTORS, EXPOSURES[4:]],
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("width", [0.0, 0.15])
@pytest.mark.parametrize("turnover", [False, True])
def test_the_answer_is_optimal_in_few_steps(shape, width, turnover):
    rows, even = np.vstack(SHAPES[shape]), np.full(N, 1 / N)
    band = width * np.abs(rows @ even)
    case = Case.of(
        stocks(N),
        upper=2 / N,
        rows=rows,
        row_lower=rows @ even - band,
        row_upper=rows @ even + band,
        balls=[(even, 0.12, 1)] if turnover else [],
        formulation="scale_free",
    )
    result = case.solve()
    assert fault(case, result) is None
    assert any(limit.binding for limit in result.limits)
    assert result.stats.newton_steps <= 150


def test_rows_are_sorted_by_kind():
    rows = np.vstack(SHAPES["every kind"])
    _, problem = read_problem(np.eye(N), constraints=rb.Linear(rows, upper=1))
    layout = RowLayout.of(problem.region.rows, N)
    assert (layout.short, len(layout.sparse.lower), len(layout.dense)) == (200, 210, 9)
    assert_allclose(layout.dense * np.abs(EXPOSURES).max(axis=1, keepdims=True), EXPOSURES)


@pytest.mark.parametrize("uses_blas", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_a_random_mandate_is_solved_with_its_rows_taken_for_short(seed, uses_blas, monkeypatch):
    monkeypatch.setattr(row_layout, "_FEW_ROWS", 0)
    monkeypatch.setattr(row_layout, "_DENSE_SHARE", 0.8)
    monkeypatch.setattr(row_layout, "_SPARSE_SHARE", 1e9)
    monkeypatch.setattr(barrier_qp, "_BLAS_FROM", 1 if uses_blas else 1000)
    assert outcome(random_case(seed, most_assets=30, norms=(1, 2)[: seed % 3])) in RIGHT


def test_memory_grows_with_the_entries_of_the_rows():
    def peak(count):
        n = 5 * count
        rows = sparse.csr_array((np.ones(n), (np.arange(n) % count, np.arange(n))))
        model, caps = factor_model(n), rb.Linear(rows, upper=1.1 / count)
        tracemalloc.start()
        try:
            result = rb.solve(model, constraints=caps, formulation="scale_free")
            assert (rows @ result.weights).max() == pytest.approx(1.1 / count, abs=1e-9)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(200)
    assert peak(8000) < 5 * peak(2000)
