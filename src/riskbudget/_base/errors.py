"""The ways in which a call can fail. Details are attributes, so every error pickles."""

from __future__ import annotations

import math
from typing import NamedTuple, Self

from riskbudget._base.types import Values


class Term(NamedTuple):
    """Words of a message that speak of the Python interface.

    Another interface, such as the command line, finds its own words by `key` and `value`.
    """

    key: str
    text: str
    value: object = None


def argument(name: str, value: str | float) -> Term:
    """An argument with its value, as in method="auto"."""
    return Term(name, f'{name}="{value}"' if isinstance(value, str) else f"{name}={value:g}", value)


def subject(name: str) -> str | Term:
    """An argument's name, for the start of a message. Only `cov` has other names elsewhere."""
    return Term("cov", name) if name == "cov" else name


class Message(str):
    """The text of an error or a warning, which remembers its terms."""

    parts: tuple[str | Term, ...]

    def __new__(cls, *parts: str | Term) -> Self:
        flat = [bit for part in parts for bit in getattr(part, "parts", [part])]
        message = super().__new__(cls, "".join(getattr(bit, "text", bit) for bit in flat))
        message.parts = tuple(flat)
        return message

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        # As plain text, so that a stored error names no private class.
        return str, (str(self),)


def message_of(error: BaseException) -> str:
    """The text of an error or a warning, with the terms that `str(error)` would lose."""
    return error.args[0] if error.args and isinstance(error.args[0], Message) else str(error)


class RiskBudgetError(Exception):
    """The base of every error that riskbudget raises."""


class InputError(RiskBudgetError, ValueError):
    """An argument or a file is malformed."""


class InfeasibleError(RiskBudgetError):
    """No fully invested portfolio meets the limits.

    Attributes:
        conflict: The names of a smallest set of limits that cannot all hold.
        least_turnover: The least turnover that meets the other limits, where raising a turnover
            limit would mend the problem; otherwise None.
    """

    def __init__(
        self, message: str, conflict: tuple[str, ...] = (), least_turnover: float | None = None
    ) -> None:
        super().__init__(message)
        self.conflict = conflict
        self.least_turnover = least_turnover


class NoSolutionError(RiskBudgetError):
    """The limits can be met, but the problem has no risk budgeting portfolio.

    Attributes:
        cause: "no_lambda", "riskless" or "sharpe".
        weights: The riskless portfolio, or the one with the best Sharpe ratio; otherwise None.
    """

    def __init__(self, message: str, cause: str = "no_lambda", weights: Values = None) -> None:
        super().__init__(message)
        self.cause = cause
        self.weights = weights


class ConvergenceError(RiskBudgetError):
    """The solver stopped before it had a certified portfolio.

    Attributes:
        weights: The last iterate. It may breach limits; `start=` resumes from it.
        residual: The last iterate's residual.
    """

    def __init__(self, message: str, weights: Values = None, residual: float = math.inf) -> None:
        super().__init__(message)
        self.weights = weights
        self.residual = residual


class RiskBudgetWarning(UserWarning):
    """The answer is certified, but for a problem that differs from the one first tried.

    Attributes:
        cause: "no_lambda" where the scale-free formulation stood in for the absolute one,
            "left_out" where the limits force assets to 0, or else None.
    """

    def __init__(self, *args: object, cause: str | None = None) -> None:
        super().__init__(*args)
        self.cause = cause
