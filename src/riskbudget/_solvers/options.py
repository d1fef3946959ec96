"""Limits on a solve, progress reports, and the paper's variants."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

from riskbudget._base.checks import as_count
from riskbudget._base.errors import InputError
from riskbudget._base.types import SEARCHES, Search


@dataclass(frozen=True)
class Progress:
    """What `Options.callback` receives after each iteration.

    Attributes:
        iteration: The number of iterations so far.
        residual: The residual of the iterate, for this value of `lam`.
        lam: The value of λ that is being tried.
        seconds: The time since the call began.

    Examples:
        >>> steps = []
        >>> options = rb.Options(callback=steps.append)
        >>> result = rb.solve([[0.04, 0.01], [0.01, 0.01]], [3, 1], options=options)
        >>> steps[0].iteration
        1
    """

    iteration: int
    residual: float
    lam: float
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Options:
    """Settings that few calls need. The defaults are the fastest.

    Attributes:
        max_iterations: Raise `ConvergenceError` after this many iterations in all.
        time_limit: Raise it after this many seconds.
        callback: It is called with a `Progress` after each iteration. What it raises ends the
            solve.
        check_definite: Whether to factorise a dense Σ to prove it positive semi-definite.
            By default that is done only up to 512 assets.
        search: How λ is found. "secant" takes secant steps inside the bracket. "accelerated" is
            the paper's bisection with warm starts; "bisection" starts afresh at each λ.
        phi: ADMM's penalty φ at the start, the same for all assets; the paper uses 1.
            By default each asset has its own, from the problem's curvature.
        adaptive_phi: Whether φ changes as ADMM runs.
        phi_balance: A given φ changes once one squared residual is this many times the other.
        phi_factor: The factor by which it then changes.

    Raises:
        InputError: A setting is out of its range.

    Examples:
        >>> options = rb.Options(time_limit=60.0, search="bisection")
        >>> rb.solve(np.diag([0.04, 0.01]), options=options).weights.round(3)
        array([0.333, 0.667])
    """

    max_iterations: int | None = None
    time_limit: float | None = None
    callback: Callable[[Progress], object] | None = None
    check_definite: bool | None = None
    search: Search = "secant"
    phi: float | None = None
    adaptive_phi: bool = True
    phi_balance: float = 1e6
    phi_factor: float = 2.0

    def __post_init__(self) -> None:
        if self.max_iterations is not None:
            as_count(self.max_iterations, "max_iterations")
        for name, least in (("time_limit", 0), ("phi", 0), ("phi_balance", 1), ("phi_factor", 1)):
            value = getattr(self, name)
            if (value is None and least == 0) or (name == "time_limit" and value == math.inf):
                continue
            if not (isinstance(value, Real) and least < float(value) < math.inf):
                raise InputError(f"{name} must be a number above {least}, not {value!r}.")
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback must be a function, not {self.callback!r}.")
        if self.search not in SEARCHES:
            raise InputError(f"search must be one of {', '.join(SEARCHES)}, not {self.search!r}.")
