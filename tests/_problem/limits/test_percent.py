import math

import numpy as np
import pytest

import riskbudget as rb
from riskbudget._api.reading import read_problem

HELD = np.array([0.5, 0.3, 0.2])


def warnings_of(constraints, n=3, **arguments):
    return read_problem(np.eye(n), constraints=constraints, **arguments)[0].warnings


@pytest.mark.parametrize(
    ("limit", "advice"),
    [
        (rb.Bounds(upper=60), "for 60%, write 0.6."),
        (rb.Bounds(upper=30), "write 0.3."),
        (rb.Bounds(upper=[1, 1, 12.5]), "cap on asset 2 is 12.5"),
        (rb.Bounds(upper={1: 3}), "write 0.03."),
        (rb.Linear([1, 1, 0], upper=40, name="stocks"), "cap of 'stocks' is 40"),
        (rb.Linear([1, -1, 0], lower=-5), "write -0.05."),
        (rb.Turnover(HELD, 10), "turnover is 10"),
        (rb.Turnover(HELD, 150), "write 1.5."),
        (rb.Distance(HELD, 5), "distance is 5"),
        (rb.Distance(HELD, 2, p=math.inf), "write 0.02."),
        ([rb.Bounds(upper=60), rb.Turnover(HELD, 10)], "1 more"),
    ],
)
def test_a_limit_in_percent_gets_one_warning(limit, advice):
    (warning,) = warnings_of(limit)
    assert warning.cause == "units"
    assert advice in str(warning)


def test_a_small_cap_gets_a_warning_among_many_assets():
    assert warnings_of(rb.Bounds(upper=1.5), n=100)


def test_a_short_position_is_capped_by_its_floor():
    assert warnings_of(rb.Bounds(lower={0: -60}), signs=[-1, 1, 1])


@pytest.mark.parametrize(
    "limit",
    [
        *(rb.Bounds(upper=cap) for cap in (0.6, 1, 1 + 1e-12, 2, 100, 999, 1e6, math.inf)),
        rb.Bounds(upper=5 * HELD),
        rb.Bounds(upper=[math.inf, math.pi / 3, 0.2]),
        "each asset <= 600%",
        rb.Linear([2, 7, 0], upper=6),
        rb.Linear([1, 0.5, 0], upper=6),
        rb.Linear([1, 1, 0], -10, 1e9),
        *(rb.Turnover(HELD, limit) for limit in (0.1, 2, 1e6, math.inf)),
        rb.Turnover(3 * HELD, 3.5),
        rb.Distance(HELD, 1.4),
    ],
)
def test_a_limit_that_is_loose_on_purpose_gets_no_warning(limit):
    assert warnings_of(limit) == ()


def test_a_free_total_may_exceed_one():
    assert warnings_of(rb.Bounds(upper=60), invested=False) == ()
