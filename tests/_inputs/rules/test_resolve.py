import re

import numpy as np
import pandas as pd
import pytest
from numpy import inf
from numpy.testing import assert_allclose
from scipy import sparse

import riskbudget as rb
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules import rule_limits

TABLE = pd.DataFrame(
    {
        "sector": ["Tech", "Tech", "Energy", "Health Care", None],
        "country": ["US", "IT", "US", "US", "US"],
        "sleeve": ["Tech - US", "Other", "Other", "Other", "CL=F"],
        "duration": [1, 2, 3, 4, 10],
        "cap": [40.0, 10.0, 30.0, 15.0, 5.0],
        "gappy": [1.0, 1.0, np.nan, 1.0, 1.0],
        "alpha": [1.0, -1.0, 0.0, 0.0, 0.0],
    },
    index=["AAPL", "7203", "IT", "BRK-B", "CL=F"],
)


def limits(text, present=None):
    assets = Assets(len(TABLE), TABLE.index)
    mask = None if present is None else np.array(present, dtype=bool)
    return rule_limits(text, assets, Attributes.of(TABLE.iloc[::-1], assets), mask)


def assert_rows(linear, rows, lower, upper):
    assert_allclose(linear.A.toarray() if sparse.issparse(linear.A) else linear.A, rows)
    assert_allclose(linear.lower, lower, atol=1e-15)
    assert_allclose(linear.upper, upper, atol=1e-15)


@pytest.mark.parametrize(
    ("text", "row", "lower", "upper"),
    [
        ("health   CARE >= 15%", [0, 0, 0, 1, 0], 0.15, inf),
        ("0.12 >= tech", [1, 1, 0, 0, 0], -inf, 0.12),
        ("Energy >= 0.5 * Tech", [-0.5, -0.5, 1, 0, 0], 0, inf),
        ("5% <= AAPL + brk-b <= 8%", [1, 0, 0, 1, 0], 0.05, 0.08),
        ("Energy + 1% = Tech + 5%", [-1, -1, 1, 0, 0], 0.04, 0.04),
        ("duration <= 6", [1, 2, 3, 4, 10], -inf, 6),
        ("asset:IT <= 9%", [0, 0, 1, 0, 0], -inf, 0.09),
        ('Country: "it" <= 9%', [0, 1, 0, 0, 0], -inf, 0.09),
        ("duration:10 <= 9%", [0, 0, 0, 0, 1], -inf, 0.09),
        ("\"7203\" + 'CL=F' <= 9%", [0, 1, 0, 0, 1], -inf, 0.09),
        ('"Tech" - "US" <= 0', [0, 1, -1, -1, -1], -inf, 0),
        ("Tech within 2% of cap", [1, 1, 0, 0, 0], 0.48, 0.52),
        ("Tech within 2% of Energy", [1, 1, -1, 0, 0], -0.02, 0.02),
        ("duration within 0.5 of cap", [1, 2, 3, 4, 10], 2.1, 3.1),
    ],
)
def test_a_rule_gives_the_row_that_it_states(text, row, lower, upper):
    linear = limits(text)
    assert_rows(linear, [row], [lower], [upper])
    assert linear.name == text


def test_a_range_between_two_multiples_takes_two_rows():
    rows = [[-0.5, -0.5, 1, 0, 0], [-2, -2, 1, 0, 0]]
    assert_rows(limits("0.5 * Tech <= Energy <= 2 * Tech"), rows, [0, -inf], [inf, 0])


SECTORS = [[1, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0]]


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("each sector <= 20%", [-inf] * 3, [0.2] * 3),
        ("5% <= Each SECTOR <= 20%", [0.05] * 3, [0.2] * 3),
        ("each sector within 2% of cap", [0.48, 0.28, 0.13], [0.52, 0.32, 0.17]),
        ("0.5 * cap - 1% <= each sector", [0.24, 0.14, 0.065], [inf] * 3),
    ],
)
def test_each_limits_every_group_and_leaves_blanks_out(text, lower, upper):
    linear = limits(text)
    assert_rows(linear, SECTORS, lower, upper)
    assert linear.name == [f"{text} [{group}]" for group in ("Tech", "Energy", "Health Care")]


def test_each_asset_gives_bounds_that_never_ask_for_a_short():
    bounds = limits("each asset within 8% of cap")
    assert_allclose(bounds.lower, [0.32, 0.02, 0.22, 0.07, 0.0])
    assert_allclose(bounds.upper, [0.48, 0.18, 0.38, 0.23, 0.13])
    assert limits("each asset <= 5%").lower is None


def test_absent_assets_drop_out_and_benchmarks_are_rescaled():
    present = [1, 1, 0, 1, 1]
    assert_rows(limits("Energy + AAPL <= 5%", present), [[1, 0, 0, 0]], [-inf], [0.05])
    assert_rows(limits("gappy <= 2", present), [[1, 1, 1, 1]], [-inf], [2])
    center = np.array([50, 15]) / 70
    rows = [[1, 1, 0, 0], [0, 0, 1, 0]]
    assert_rows(limits("each sector within 2% of cap", present), rows, center - 0.02, center + 0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Helth Care <= 5%", "Did you mean 'Health Care'?"),
        ("sector:Enrgy <= 5%", "not a group of 'sector'. Did you mean 'Energy'?"),
        ("each sectr <= 5%", "Did you mean 'sector'?"),
        ("IT <= 5%", "Write asset:IT or country:IT."),
        ("Tech - US <= 5%", "'Tech - US' is ambiguous"),
        ("AAPL + 7203 <= 5%", 'Write "7203" for the name'),
        ("CL=F <= 5%", 'in quotes: "CL=F"'),
        ("AAPL-Energy >= 0", "write 'AAPL - Energy'"),
        ("sector <= 5%", "'each sector'"),
        ("Energy <= 30", "Write 30% or 0.3."),
        ("each sector within 2 of cap", "Write 2% or 0.02."),
        ("Energy <= 2,5%", "decimal point"),
        ("gappy <= 2", "'gappy' is blank or infinite for IT"),
        ("each sector within 1% of alpha", "negative for 7203"),
        ("each sector <= Energy", "'each' is compared with a number"),
    ],
)
def test_a_mistake_is_named_with_the_way_out(text, message):
    with pytest.raises(rb.InputError, match=re.escape(message)):
        limits(text)


def test_assets_without_labels_go_by_position():
    assert_rows(rule_limits("asset 2 <= 5%", Assets(3), None), [[0, 0, 1]], [-inf], [0.05])
    with pytest.raises(rb.InputError, match="give attributes"):
        rule_limits("Energy <= 5%", Assets(3), None)


def test_labels_that_differ_only_in_case_go_by_exact_spelling():
    assets = Assets(2, pd.Index(["Abc", "ABC"]))
    assert_allclose(rule_limits("ABC <= 5%", assets, None).A, [[0, 1]])
    with pytest.raises(rb.InputError, match="asset:Abc or asset:ABC"):
        rule_limits("abc <= 5%", assets, None)
