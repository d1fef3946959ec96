"""Released pickles open whole, and new ones name nothing private."""

import pickle
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from pandas.testing import assert_frame_equal

import riskbudget as rb
from tests.support.interface import PUBLIC
from tests.support.pickles import objects
from tests.support.processes import run_python

RELEASED = Path(__file__).parent / "stored" / "0.1.0.pickle"


@pytest.fixture(scope="module")
def new():
    return objects()


@pytest.fixture(params=["released", "today"])
def opened(request, new):
    return pickle.loads(RELEASED.read_bytes() if request.param == "released" else pickle.dumps(new))


def test_a_stored_result_keeps_its_figures_groups_and_report(opened, new):
    result, fresh = opened["result"], new["result"]
    assert (type(result), type(result.stats)) == (rb.Result, rb.Stats)
    assert_frame_equal(result.to_frame(), fresh.to_frame(), atol=1e-7)
    assert_frame_equal(result.by_group(), fresh.by_group(), atol=1e-7)
    for limit, expected in zip(result.limits, fresh.limits, strict=True):
        assert astuple(limit) == pytest.approx(astuple(expected), abs=1e-7)
    assert "Stocks >= 45%" in repr(result)
    assert_allclose(opened["portfolio"].relative_contributions, [0.8, 0.2])


def test_a_stored_job_solves_again(opened, new):
    result = rb.solve(**opened["job"], start=opened["result"])
    assert_allclose(result.weights, new["result"].weights, atol=1e-7)
    assert opened["job"]["options"] == new["job"]["options"]


def test_stored_errors_and_records_keep_their_details(opened, new):
    for kind in ("errors", "others"):
        for stored, fresh in zip(opened[kind], new[kind], strict=True):
            assert (type(stored), str(stored)) == (type(fresh), str(fresh))
            assert_equal(vars(stored), vars(fresh))


def test_stored_functions_are_todays(opened, new):
    assert opened["by_reference"] == new["by_reference"]


def test_a_released_pickle_opens_before_riskbudget_is_imported():
    code = f"import pickle; print(type(pickle.load(open({str(RELEASED)!r}, 'rb'))['result']))"
    assert run_python(code) == "<class 'riskbudget.Result'>"


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_object_pickles_under_its_public_name(name):
    module, _, own_name = name.rpartition(".")
    assert pickle.dumps(PUBLIC[name], 0).startswith(f"c{module}\n{own_name}\n".encode())


def test_a_new_pickle_names_no_private_module(new):
    names = ["A", "B"]
    kinds = pd.Series(["Stocks", "Bonds"], names, name="kind")
    labelled = rb.solve(pd.DataFrame(np.diag([0.04, 0.01]), names, names), attributes=kinds)
    stored = pickle.dumps([new, labelled])
    assert b"riskbudget._" not in stored
    restored = pickle.loads(stored)[1]
    assert_allclose(restored.weights[names], [1 / 3, 2 / 3])
    assert restored.by_group("kind").weight["Bonds"] == pytest.approx(2 / 3)
