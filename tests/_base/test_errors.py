"""Messages carry their words about the Python interface as terms, for the command line."""

import pickle

import numpy as np
import pandas as pd
import pytest

import riskbudget as rb
from riskbudget._base.errors import Term, message_of
from riskbudget._base.memory import require_memory

COV = np.diag([1.0, 4.0])


@pytest.mark.parametrize(
    ("call", "key", "words"),
    [
        (lambda: rb.solve(COV, constraints="Gold <= 5%"), "attributes", "give attributes.\n"),
        (lambda: rb.solve(COV, constraints="each kind <= 5%"), "attributes", "needs attributes "),
        (
            lambda: rb.solve(COV, {"Gold": 1}, attributes={}),
            "attributes",
            "budgets: 'Gold' is not an asset. To name groups or columns, give attributes.",
        ),
        (
            lambda: rb.solve(COV, constraints=rb.Bounds(-0.1)),
            "signs",
            "a negative bound. Bounds cannot allow short positions: choose the shorts with",
        ),
        (lambda: rb.solve([["a"]]), "cov", "cov must hold real numbers"),
        (lambda: rb.solve(pd.DataFrame(COV, ["A", "A"], ["A", "A"])), "cov", "cov has a repeated"),
        (lambda: require_memory(1e18, "This"), "use_factor_model", ". Pass a FactorModel, which"),
    ],
)
def test_a_term_survives_to_the_error_that_users_see(call, key, words):
    with pytest.raises(rb.InputError) as caught:
        call()
    parts = message_of(caught.value).parts
    assert [part.key for part in parts if isinstance(part, Term)][-1] == key
    assert words in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
