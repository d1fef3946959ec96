import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

import riskbudget as rb
from riskbudget._studies.bench import timing

COV = np.diag([1.0, 4.0, 9.0])


def test_neither_compiling_nor_the_warm_up_counts_as_a_run(monkeypatch):
    result, seconds = rb.solve(COV), iter([50.0, 9.0, 1.0, 2.0, 4.0])

    def attempt(*_):
        if (taken := next(seconds)) < 50.0:
            return taken, result, []
        with global_compiler_lock:
            return taken, rb.ConvergenceError("compiling used up the time"), []

    monkeypatch.setattr(timing, "_attempt", attempt)
    (row,) = timing.measure(COV, [timing.Call("erc", "auto", {})], 3, 20.0)
    assert (row.status, row.runs, row.median_seconds) == ("ok", 3, 2.0)
    assert row.spread == pytest.approx(1.5)
    assert row.compile_seconds > 0.0


def test_slow_rows_stop_repeating_at_the_time_limit(monkeypatch):
    result = rb.solve(COV)
    monkeypatch.setattr(timing, "_attempt", lambda *_: (6.0, result, []))
    (row,) = timing.measure(COV, [timing.Call("erc", "auto", {})], 100, 10.0)
    assert row.runs == 2


def test_a_warning_becomes_the_note_of_its_row():
    limit = rb.Linear([1.0, 1.0, 0.0], lower=1.0)
    arguments = {"constraints": [limit], "formulation": "scale_free"}
    (row,) = timing.measure(COV, [timing.Call("no room", "auto", arguments)], 1, 60.0)
    assert row.status == "ok"
    assert "no room for" in row.note


def test_a_failure_is_a_row_and_the_run_goes_on():
    impossible = timing.Call("caps", "auto", {"constraints": [rb.Bounds(upper=0.1)]})
    failed, solved = timing.measure(COV, [impossible, timing.Call("erc", "auto", {})], 1, 60.0)
    assert (failed.status, failed.passes, solved.status) == ("failed", None, "ok")
    assert failed.note.startswith("InfeasibleError")
