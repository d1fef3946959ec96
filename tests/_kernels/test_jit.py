import json
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import riskbudget as rb
from tests.support.kernels import kernels, solve_by_every_method
from tests.support.markets import dense, factor_model, groups
from tests.support.processes import PACKAGE, output, python, run_python

SOLVE_TWO = """
import json
import riskbudget as rb
from tests.support.kernels import kernels

weights = rb.solve([[0.04, 0.01], [0.01, 0.09]]).weights.tolist()
compiled = sum(len(kernel.stats.cache_misses) for kernel in kernels().values())
print(json.dumps({"weights": weights, "compiled": compiled, "file": rb.__file__}))
"""
INVERSE_VOLATILITY = [0.6, 0.4]


def read_only(array):
    array = np.array(array)
    array.flags.writeable = False
    return array


def strided(array):
    return np.repeat(array, 2, axis=-1)[..., ::2]


def test_every_kind_of_input_shares_one_signature_a_kernel():
    for n in (1, 2, 9):
        solve_by_every_method(n)
    model, rows, even = factor_model(6), groups(6, 2), np.full(6, 1 / 6)
    for form in (read_only, strided, np.asfortranarray, np.float32, np.ndarray.tolist):
        parts = model.loadings, model.factor_cov, model.specific_variance
        for cov in (form(dense(model)), rb.FactorModel(*map(form, parts))):
            for method in ("subspace", "admm_ccd", "admm_qp"):
                rb.solve(
                    cov,
                    form(np.arange(1, 7)),
                    constraints=[
                        rb.Bounds(0, form(2 * even)),
                        rb.Linear(form(rows), upper=1),
                        rb.Linear(sparse.coo_matrix(rows.astype(np.int8)), 0),
                        rb.Turnover(form(even), 1),
                        rb.Distance(form(even), 1),
                    ],
                    excess_returns=form(even / 10),
                    c=2,
                    signs=form(np.ones(6, int)),
                    start=form(even),
                    method=method,
                    lam=1,
                )
    rb.solve(pd.DataFrame(dense(model)), constraints=rb.ConvexSet(read_only), c=np.float32(2))

    counts = {name: len(kernel.signatures) for name, kernel in kernels().items()}
    assert {name: count for name, count in counts.items() if count > 1} == {}
    assert sum(counts.values()) > 10


@pytest.mark.slow
def test_a_read_only_install_with_no_home_solves(tmp_path):
    install = tmp_path / "riskbudget"
    shutil.copytree(PACKAGE, install, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but nobody can make a folder where a file stands.
    for blocked in (install / "_kernels" / "__pycache__", home := tmp_path / "home"):
        blocked.touch()
    nowhere = dict.fromkeys(("HOME", "USERPROFILE", "XDG_CACHE_HOME"), home)

    found = json.loads(run_python(SOLVE_TWO, source=tmp_path, NUMBA_CACHE_DIR=None, **nowhere))

    assert found["file"].startswith(str(install))
    assert_allclose(found["weights"], INVERSE_VOLATILITY)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
def test_two_processes_fill_one_cache_that_a_third_can_use(tmp_path):
    with (
        python(SOLVE_TWO, NUMBA_CACHE_DIR=tmp_path) as one,
        python(SOLVE_TWO, NUMBA_CACHE_DIR=tmp_path) as other,
    ):
        fillers = [json.loads(output(child)) for child in (one, other)]
    third = json.loads(run_python(SOLVE_TWO, NUMBA_CACHE_DIR=tmp_path))

    for found in (*fillers, third):
        assert_allclose(found["weights"], INVERSE_VOLATILITY)
    assert sum(found["compiled"] for found in fillers) > 0
    assert third["compiled"] == 0


@pytest.mark.slow
def test_no_kernel_leaves_its_arrays_at_any_small_size(tmp_path):
    code = """
import numba
from tests.support.kernels import solve_by_every_method

assert numba.config.BOUNDSCHECK
print(max(solve_by_every_method(n) for n in range(1, 18)))
"""
    assert float(run_python(code, NUMBA_BOUNDSCHECK=1, NUMBA_CACHE_DIR=tmp_path)) <= 1e-8
