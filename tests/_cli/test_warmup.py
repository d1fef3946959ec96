"""`riskbudget warmup`. A kernel that it misses needs a call in `_studies/warmup.py`."""

from pathlib import Path

import numba
import pytest

from riskbudget._kernels.cache import DispensableCache
from riskbudget._kernels.jit import every_kernel
from tests.support.processes import PACKAGE, run_python

WARM_UP = "from riskbudget._cli import main; main(['warmup'])"

SOLVE_EVERYTHING = """
import warnings
from contextlib import suppress

import numpy as np
from numba.core import event

import riskbudget as rb
from riskbudget import prox
from riskbudget._base.types import MEASURE_NAMES
from riskbudget._studies.generated import generated_universe, mandates
from tests.support.cases import random_case
from tests.support.kernels import solve_by_every_method
from tests.support.markets import stocks
from tests.support.scenarios import random_scenario_case, skewed_returns

warnings.simplefilter("ignore")
with event.install_recorder("numba:compile") as compiled:
    for n in (2, 9, 70):
        solve_by_every_method(n)
    for seed in range(30):
        for case in (random_case(seed, trackings=seed % 2), random_scenario_case(seed)):
            # Only compiling is judged here, and a refusal runs the kernels too.
            with suppress(rb.NoSolutionError, rb.ConvergenceError):
                case.solve()
    for measure in MEASURE_NAMES:
        rb.solve(rb.Scenarios(skewed_returns(200, 6), measure=measure))
    for limits in ([], rb.Bounds(upper=0.22)):
        rb.solve_stack(np.array([stocks(5), 2 * stocks(5)]), constraints=limits)
    large = generated_universe(1600, hedged=True)
    for arguments in mandates(large).values():
        rb.solve(large.cov, **arguments)
    rb.solve(large.cov, method="admm_ccd", **mandates(large)["sector"])
    rb.solve(large.cov, signs=np.resize([1, -1], 1600))
    rb.least_squares(stocks(5), constraints=rb.Bounds(upper=0.22))
    with suppress(rb.InfeasibleError):
        rb.solve(stocks(3), constraints=[rb.Distance(np.eye(3)[i], 0.1) for i in (0, 1)])
    for operator in (prox.l1_norm, prox.linf_norm, prox.log_barrier, prox.project_l2_ball):
        operator([3.0, -1.0])
    prox.project_halfspace([3.0, -1.0], [1, 1], 1)
print(sorted({each.data["dispatcher"].__name__ for _, each in compiled.buffer}))
"""


def test_every_kernel_in_the_source_is_found():
    declared = sum(file.read_text("utf-8").count("\n@kernel\n") for file in PACKAGE.rglob("*.py"))
    assert len(every_kernel()) == declared


def test_it_reaches_every_kernel_and_names_their_folder():
    # In this process, other tests would have reached the kernels that it misses.
    folder = Path(run_python(WARM_UP).partition(" cached in ")[2])
    assert list(folder.glob("products.dot_*.nbi"))


def test_it_fails_at_once_where_no_folder_can_be_written(run, monkeypatch):
    for kernel in every_kernel():
        monkeypatch.setattr(kernel.dispatcher, "_cache", numba.core.caching.NullCache())
    assert "can be written. Set NUMBA_CACHE_DIR" in run.refusal("warmup")


def test_it_fails_where_the_folder_keeps_nothing(run, monkeypatch):
    run("warmup")
    monkeypatch.setattr(DispensableCache, "_load_overload", lambda *_: None)
    assert "did not keep" in run.refusal("warmup")


@pytest.mark.slow
def test_after_it_no_solve_compiles(tmp_path):
    assert str(tmp_path) in run_python(WARM_UP, NUMBA_CACHE_DIR=tmp_path)
    assert run_python(SOLVE_EVERYTHING, NUMBA_CACHE_DIR=tmp_path) == "[]"
