import numpy as np
import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._solvers import barrier_qp, large_hessian
from tests.support.cases import Case, random_case
from tests.support.judges import fault
from tests.support.markets import groups
from tests.support.stress import RIGHT, outcome


@pytest.mark.parametrize("kept", [0, 2])
def test_elimination_leaves_the_schur_complement_and_the_pivot_rows(kept):
    root = np.random.default_rng(0).normal(size=(6, 9))
    root[0] = root[1] if kept else root[0]
    whole = root @ root.T
    matrix = np.empty((6, 6))
    assert large_hessian.eliminate(np.tril(whole), kept, matrix)

    def complement(size):
        cross = whole[size:, :size]
        return whole[:size, :size] - cross.T @ np.linalg.solve(whole[size:, size:], cross)

    assert_allclose(np.tril(matrix[:kept, :kept]), np.tril(complement(kept)), atol=1e-12)
    for p in range(kept, 6):
        assert_allclose(matrix[p, : p + 1], complement(p + 1)[p], atol=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_a_random_mandate_is_solved_with_every_hessian_by_blas(seed, monkeypatch):
    monkeypatch.setattr(barrier_qp, "_BLAS_FROM", 1)
    assert outcome(random_case(seed, most_assets=30, norms=(1, 2)[: seed % 3])) in RIGHT


def test_a_hessian_that_blas_cannot_factorise_goes_to_the_kernel(monkeypatch):
    monkeypatch.setattr(barrier_qp, "_BLAS_FROM", 1)
    monkeypatch.setattr(large_hessian, "eliminate", lambda *_: False)
    assert outcome(random_case(3, most_assets=30)) in RIGHT


@pytest.mark.parametrize("limited", [False, True])
def test_close_hedges_above_a_thousand_assets_take_few_factorisations(limited, monkeypatch):
    rng, n, built, eliminate = np.random.default_rng(1), 1050, [], large_hessian.eliminate
    monkeypatch.setattr(large_hessian, "eliminate", lambda *it: built.append(1) or eliminate(*it))
    loadings = rng.normal(size=(n, 180))
    limits = {"upper": 2 / n, "rows": groups(n, 5), "row_upper": 0.201} if limited else {}
    case = Case.of(loadings @ loadings.T + np.diag(rng.uniform(0.002, 0.01, n)), **limits)
    result = case.solve(formulation="scale_free", options=rb.Options(max_iterations=150))
    assert fault(case, result) is None
    # Newton's method on Σ itself takes about 24.
    assert 0 < len(built) <= 60
