import pickle
import sys
import threading

import pytest

import riskbudget as rb
from riskbudget._base.parcel import Parcel


class TwoPartError(Exception):
    def __init__(self, account, why):
        super().__init__(f"{account}: {why}")
        self.account = account


def sent(error):
    return pickle.loads(pickle.dumps(Parcel(error))).error


def test_an_ordinary_error_arrives_whole():
    error = sent(rb.InfeasibleError("no room", ("cap",), 0.3))
    assert (type(error), str(error), error.conflict) == (rb.InfeasibleError, "no room", ("cap",))


@pytest.mark.parametrize("attached", [None, threading.Lock()])
def test_an_error_that_cannot_travel_keeps_its_class_and_message(attached):
    original = TwoPartError("A", "cancelled")
    original.attached = attached
    error = sent(original)
    assert (type(error), str(error), error.account) == (TwoPartError, "A: cancelled", "A")


def test_a_class_that_cannot_travel_is_named(monkeypatch):
    class LocalError(Exception):
        pass

    monkeypatch.delitem(sys.modules, "cloudpickle", raising=False)
    assert str(sent(LocalError("halt"))).endswith("LocalError: halt")
