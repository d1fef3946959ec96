"""How the library speaks to its user while it works: warnings, remarks and steps.

A *warning* says that the answer may not be for the problem that was meant. A *remark* only says
what was read, assumed or left out: it goes to the log, which the command prints.
"""

from __future__ import annotations

import inspect
import logging
import math
import warnings
from contextlib import AbstractContextManager

from riskbudget._base.errors import Message, RiskBudgetWarning, Term
from riskbudget._base.progress import Bar, progress_bar

LOG = logging.getLogger("riskbudget")


def issue(*found: RiskBudgetWarning) -> None:
    """Issue warnings at the line that called the library."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "riskbudget":
        frame, level = frame.f_back, level + 1
    for warning in found:
        warnings.warn(warning, stacklevel=level)


def warn(cause: str, *parts: str | Term) -> None:
    """Issue a warning with that cause, whose message is made of the parts."""
    issue(RiskBudgetWarning(Message(*parts), cause=cause))


def remark(*parts: str | Term) -> None:
    """Log a sentence. The record's `msg` keeps its terms, for the command to word as flags."""
    LOG.info(Message(*parts))


def step(label: str) -> AbstractContextManager[Bar]:
    """A bar of progress, which only those who follow the log are shown."""
    return progress_bar(label, delay=0.0 if LOG.isEnabledFor(logging.INFO) else math.inf)
