"""Times whole calls of `solve`, with compiling kept apart, in seconds and in passes."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any, Literal, TypeAlias

import numpy as np

from riskbudget._api.solving import solve_quietly
from riskbudget._base.errors import ConvergenceError, InputError, RiskBudgetError, RiskBudgetWarning
from riskbudget._base.types import Floats, Method
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._results.portfolio import Result
from riskbudget._solvers.options import Options

Status: TypeAlias = Literal["ok", "refused", "time limit", "failed"]
Risk: TypeAlias = Floats | FactorModel | Scenarios

# OpenBLAS's threads spin for up to this long after a product, on cores that the solver would use.
_BLAS_SPIN_SECONDS = 0.1

_SAMPLES = 21

# A call quicker than this is timed in batches, so that the clock's own cost does not count.
_SHORTEST_SAMPLE_SECONDS = 2e-4


@dataclass(frozen=True)
class Call:
    """One call of `solve` to time. `mandate` names the limits that `arguments` hold."""

    mandate: str
    method: Method
    arguments: dict[str, Any]
    variant: str = "default"
    options: Options = field(default_factory=Options)


@dataclass(frozen=True)
class Timing:
    """What a call cost: a row of the report. Figures are None unless `status` is "ok".

    Attributes:
        status: "ok", "refused" (the method or the input is unsuitable), "time limit" or "failed".
        spread: The slowest run less the quickest, as a share of the median.
        compile_seconds: Compiling kernels, or loading them from the cache: in no other figure.
        note: The report's footnote, which gives the error or the warnings.
    """

    assets: int
    mandate: str
    method: Method
    variant: str
    status: Status
    median_seconds: float | None = None
    spread: float | None = None
    runs: int | None = None
    passes: float | None = None
    pass_seconds: float | None = None
    iterations: int | None = None
    products: int | None = None
    sweeps: int | None = None
    residual: float | None = None
    formulation: str | None = None
    compile_seconds: float = 0.0
    note: str = ""


def settle() -> None:
    """Wait until NumPy's last product has let go of the other cores."""
    time.sleep(_BLAS_SPIN_SECONDS)


def elapsed(call: Callable[[], object], number: int = 1) -> float:
    """The mean seconds of this many calls."""
    started = time.perf_counter()
    for _ in range(number):
        call()
    return (time.perf_counter() - started) / number


def typical_seconds(call: Callable[[], object]) -> float:
    """The median time of a short call."""
    number = 1 + int(_SHORTEST_SAMPLE_SECONDS / max(elapsed(call, 3), 1e-7))
    return median(elapsed(call, number) for _ in range(_SAMPLES))


def asset_count(cov: Risk) -> int:
    if isinstance(cov, Scenarios):
        return int(cov.returns.shape[1])
    return len(cov.loadings if isinstance(cov, FactorModel) else cov)


def pass_seconds(cov: Risk) -> float:
    """The median time of NumPy's Σx or returns·x. Time solves before this, or `settle` after it."""
    x = np.full(asset_count(cov), 1.0 / asset_count(cov))

    def product() -> Floats:
        if isinstance(cov, FactorModel):
            return cov.loadings @ (cov.factor_cov @ (x @ cov.loadings)) + cov.specific_variance * x
        return (cov.returns if isinstance(cov, Scenarios) else cov) @ x

    return typical_seconds(product)


def measure(
    cov: Risk,
    calls: Sequence[Call],
    repeat: int,
    time_limit: float,
    announce: Callable[[str], None] = lambda _: None,
) -> Iterator[Timing]:
    """A timing a call, from `repeat` runs after a warm-up, or as many as start within the limit."""
    rows = []
    for call in calls:
        announce(f"{asset_count(cov):,} assets, {call.mandate}, {call.method}")
        settle()
        rows.append(_measure_call(cov, call, repeat, time_limit))
    unit = pass_seconds(cov)
    for row in rows:
        passes = None if row.median_seconds is None else row.median_seconds / unit
        yield replace(row, passes=passes, pass_seconds=unit)


def _measure_call(cov: Risk, call: Call, repeat: int, time_limit: float) -> Timing:
    from numba.core import event

    options = replace(call.options, time_limit=time_limit)
    names = asset_count(cov), call.mandate, call.method, call.variant
    compiling: list[float] = []
    times: list[float] = []
    while len(times) <= repeat and sum(times[1:]) <= time_limit:
        compiled = len(compiling)
        # Numba holds this lock while it compiles a kernel, and while it loads one.
        with event.install_timer("numba:compiler_lock", compiling.append):
            seconds, outcome, warnings = _attempt(cov, call, options)
        if len(compiling) > compiled:
            # Such a run says nothing, even if it reached the limit.
            continue
        if not isinstance(outcome, Result):
            status: Status = "refused" if isinstance(outcome, InputError) else "failed"
            note = f"{type(outcome).__name__}: {outcome}"
            if isinstance(outcome, ConvergenceError) and seconds >= time_limit:
                status, note = "time limit", f"No answer within {time_limit:g} s (--time-limit)."
            return Timing(*names, status, compile_seconds=sum(compiling), note=note)
        result = outcome
        times.append(seconds)
    times = times[1:]
    return Timing(
        *names,
        "ok",
        median_seconds=median(times),
        spread=(max(times) - min(times)) / median(times),
        runs=len(times),
        iterations=result.stats.iterations,
        products=result.stats.products,
        sweeps=result.stats.sweeps,
        residual=result.residual,
        formulation=result.formulation,
        compile_seconds=sum(compiling),
        note=" ".join(map(str, warnings)),
    )


def _attempt(
    cov: Risk, call: Call, options: Options
) -> tuple[float, Result | Exception, list[RiskBudgetWarning]]:
    outcome: Result | Exception
    started = time.perf_counter()
    try:
        outcome, warnings = solve_quietly(
            cov, method=call.method, options=options, **call.arguments
        )
    except (RiskBudgetError, MemoryError) as error:
        outcome, warnings = error, []
    return time.perf_counter() - started, outcome, warnings
