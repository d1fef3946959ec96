"""Everything public is documented, and the examples in its docstring print what they show."""

import doctest
import inspect

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import riskbudget as rb
from tests.support.interface import PUBLIC, members

DOCUMENTED = PUBLIC | {
    f"{name}.{member}": value
    for name, thing in PUBLIC.items()
    for member, value in members(thing).items()
}


@pytest.fixture
def no_screen():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.usefixtures("no_screen")
@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_has_an_example_that_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = DOCUMENTED[name]
    assert thing.__doc__
    # doctest's own finder passes over objects that were defined outside their public module.
    names = {"np": np, "pd": pd, "rb": rb}
    test = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, None)
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    assert runner.run(test).failed == 0
    assert test.examples or isinstance(thing, property)
    assert "Returns:" in thing.__doc__ or not inspect.isfunction(thing)
