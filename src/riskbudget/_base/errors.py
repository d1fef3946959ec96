"""The ways in which a call can fail. Details are attributes, so every error pickles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple, Self, TypeVar

from riskbudget._base.types import Vector

_Key = TypeVar("_Key")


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


def named(name: str) -> Term:
    """An argument's name alone."""
    return Term(name, name)


def subject(name: str) -> str | Term:
    """An argument's name, for the start of a message. Only `cov` has other names elsewhere."""
    return named(name) if name == "cov" else name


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


def join(separator: str, parts: Iterable[str | Term]) -> Message:
    """The parts with a separator between them. `str.join` would lose their terms."""
    return Message(*[bit for part in parts for bit in (separator, part)][1:])


def message_of(error: BaseException) -> str:
    """The text of an error or a warning, with the terms that `str(error)` would lose."""
    return error.args[0] if error.args and isinstance(error.args[0], Message) else str(error)


class RiskBudgetError(Exception):
    """The base of every error that riskbudget raises.

    Examples:
        >>> try:
        ...     rb.solve(np.eye(2), constraints=rb.Bounds(upper=0.4))
        ... except rb.RiskBudgetError as error:
        ...     print(type(error).__name__)
        InfeasibleError
    """


class InputError(RiskBudgetError, ValueError):
    """An argument or a file is malformed.

    Examples:
        >>> rb.solve(np.eye(2), budgets=[1, 2, 3])
        Traceback (most recent call last):
        riskbudget.InputError: budgets must have one value for each of the 2 assets, ...
    """


class InfeasibleError(RiskBudgetError):
    """No fully invested portfolio meets the limits.

    Attributes:
        conflict: The names of a smallest set of limits that cannot all hold.
        least_turnover: The least turnover that meets the other limits, where raising a turnover
            limit would mend the problem; otherwise None.
        least_tracking_error: The least tracking error or volatility that the other limits allow,
            where a limit on that is too tight; otherwise None.

    Examples:
        >>> limits = [rb.Bounds(upper=0.6), rb.Turnover([0.9, 0.1], 0.2)]
        >>> try:
        ...     rb.solve(np.eye(2), constraints=limits)
        ... except rb.InfeasibleError as error:
        ...     print(round(error.least_turnover, 3))
        0.6
    """

    least_tracking_error: float | None = None

    def __init__(
        self, message: str, conflict: tuple[str, ...] = (), least_turnover: float | None = None
    ) -> None:
        super().__init__(message)
        self.conflict = conflict
        self.least_turnover = least_turnover


class NoSolutionError(RiskBudgetError):
    """The limits can be met, but the problem has no risk budgeting portfolio.

    Attributes:
        cause: "no_lambda" where no λ makes the weights total 1, "riskless" where some portfolio
            has no risk, "sharpe" where c is below the best Sharpe ratio, or "ruin" where the
            portfolio of a backtest loses all its value.
        weights: The riskless portfolio, or the one with the best Sharpe ratio; otherwise None.

    Examples:
        >>> try:
        ...     rb.solve([[0.04, -0.02], [-0.02, 0.01]])
        ... except rb.NoSolutionError as error:
        ...     print(error.cause, error.weights.round(3))
        riskless [0.333 0.667]
    """

    def __init__(
        self,
        message: str,
        cause: Literal["no_lambda", "riskless", "sharpe", "ruin"] = "no_lambda",
        weights: Vector | None = None,
    ) -> None:
        super().__init__(message)
        self.cause = cause
        self.weights = weights


class ConvergenceError(RiskBudgetError):
    """The solver stopped before it had a certified portfolio.

    Attributes:
        weights: The last iterate. It may breach limits; `start=` resumes from it.
        residual: The last iterate's residual.

    Examples:
        >>> cov = [[0.04, 0.01], [0.01, 0.01]]
        >>> try:
        ...     rb.solve(cov, [3, 1], method="ccd", options=rb.Options(max_iterations=1))
        ... except rb.ConvergenceError as error:
        ...     print(rb.solve(cov, [3, 1], start=error.weights).relative_contributions.round(3))
        [0.75 0.25]
    """

    def __init__(
        self, message: str, weights: Vector | None = None, residual: float = math.inf
    ) -> None:
        super().__init__(message)
        self.weights = weights
        self.residual = residual


class RiskBudgetWarning(UserWarning):
    """The answer is certified, but may not be for the problem that was meant.

    Attributes:
        cause: "no_lambda" where the scale-free formulation stood in for the absolute one,
            "weak_budgets" where the absolute one leaves the budgets little say, "missed_budget"
            where the limits keep a group far from its budget, "left_out" where they force assets
            or a whole group to 0, "units" where a figure looks to be in the wrong units,
            "names" where a name in a rule has a second reading, "benchmark" where a part of a
            benchmark is left out, "failed" where matrices of a stack have no portfolio, or None.
            A backtest or a mandate adds "skipped" where it passes over dates, "look_ahead" where
            a past date uses undated facts, "unmatched" where its prices and attributes name
            different assets, "stale" where its data stops for long, "ignored" where a setting has
            no effect, "turnover" where trades pass `max_turnover`, and "levered" where limits held
            only before levering. The screen of a history adds "still", "jump", "unaligned",
            "spacing", "order" and "never_held". A file adds "not_prices" for a column that does not
            behave as prices do, "cells" for cells that are not numbers, and "total" for a total
            that its rows do not add up to.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", rb.RiskBudgetWarning)
        ...     result = rb.solve(np.eye(3), constraints=rb.Bounds(lower=[0.5, 0.5, 0.0]))
        >>> caught[0].message.cause, result.weights.round(3)
        ('left_out', array([0.5, 0.5, 0. ]))
    """

    def __init__(self, *args: object, cause: str | None = None) -> None:
        super().__init__(*args)
        self.cause = cause


def by_cause(
    warnings: Mapping[_Key, Iterable[RiskBudgetWarning]],
) -> dict[str | None, dict[_Key, RiskBudgetWarning]]:
    """The warnings of many solves: for each cause, the first that each solve gave."""
    grouped: dict[str | None, dict[_Key, RiskBudgetWarning]] = {}
    for key, own in warnings.items():
        for warning in own:
            grouped.setdefault(warning.cause, {}).setdefault(key, warning)
    return grouped
