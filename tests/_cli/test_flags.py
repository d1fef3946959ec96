import re

import pytest

from tests.support.processes import run_python

READING = "prices returns estimator min-history time-limit format plot help"
HINTS = "encoding decimal date-order sheet field missing units"
MANDATED = """mandate attributes budgets rule min-weight max-weight max-turnover formulation method
    max-iterations group-by output column periods-per-year"""

#: The flags that each command was released with.
RELEASED = {
    "solve": f"{READING} {HINTS} {MANDATED} cov example current current-units target-volatility",
    "backtest": f"{READING} {HINTS} {MANDATED} window rebalance cost-bps on-error",
    "bench": f"{READING} {HINTS} cov sizes methods mandates repeat seed universe paper",
    "paper": "method plot help",
}
MODEL = "exposures factor-cov specific-risk factor-cov-units specific-risk-units specific-risk-as"
SHARED = ["half-life", "factors", "excess-returns", "c", "signs", "on-turnover", "tol"]
SHARED += ["clusters", "factor-budgets", "factor-signs", "factor-importance"]
ADDED = {
    "backtest": [
        *("benchmark", "risk", "confidence"),
        *("target-volatility", "max-leverage", "cash-rate", "cash-rate-units"),
        *("cash-rate-period", "borrow-spread", "cost-aversion", "min-turnover"),
        *SHARED,
    ],
    "bench": ["risk", "confidence"],
    "solve": [
        *("benchmark", "window", "as-of", "table", "risk", "confidence", "max-leverage"),
        *("volatilities", "cost-bps", "cost-aversion", "min-turnover", "nav"),
        *MODEL.split(),
        *SHARED,
    ],
}


@pytest.mark.parametrize("command", RELEASED)
def test_help_lists_the_flags_of_its_command(run, command):
    listed = re.findall(r"(?m)^  (?:-h, )?--([a-z-]+)", run(command, "--help").stdout)
    assert sorted(listed) == sorted(RELEASED[command].split() + ADDED.get(command, []))


def test_help_gives_choices_under_their_heading(run):
    text = run("backtest", "--help").stdout
    rebalancing = text.partition("Rebalancing:")[2].partition("Solver:")[0]
    assert "--rebalance daily|weekly|monthly|quarterly" in rebalancing


def test_a_command_may_have_its_own_help_for_a_flag(run):
    assert "Draw Figure 1" in run("paper", "--help").stdout
    assert "Draw the result" in run("solve", "--help").stdout


def test_solve_refuses_the_flags_of_a_backtest(run):
    assert "No such option" in run.refusal("solve", "--rebalance", "weekly")


@pytest.mark.parametrize(
    ("flag", "value"), [("--encoding", "hex"), ("--units", "bp"), ("--periods-per-year", "0")]
)
def test_a_wrong_hint_names_its_flag(run, flag, value):
    assert flag in run.refusal("solve", flag, value)


@pytest.mark.parametrize("flag", ["--attributes", "--budgets", "--current"])
def test_a_file_that_a_later_one_replaces_is_named(run, prices, flag):
    once = "solve", "--prices", "prices.csv", "--format", "csv"
    done = run(*once, flag, "first.csv", flag, "held.csv")
    assert f"Warning: {flag} takes one file: ignored first.csv, and used held.csv." in done.stderr
    assert done.stdout == run(*once, flag, "held.csv").stdout


def test_help_does_not_load_numba():
    code = """
import sys
from riskbudget._cli import main

for command in ([], ["solve"], ["check"], ["backtest"], ["bench"], ["paper"]):
    main([*command, "--help"], standalone_mode=False)
print("numba" in sys.modules)
"""
    assert run_python(code).endswith("\nFalse")
