"""The risk that `solve` works on: estimated or measured from a history, read, or built in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any, cast

import numpy as np
import pandas as pd

from riskbudget._backtest.choices import DEFAULT_WINDOW
from riskbudget._backtest.market import Market
from riskbudget._base.calendar import FEWEST_RETURNS, date_text, period_of
from riskbudget._base.errors import InputError
from riskbudget._base.memory import require_memory
from riskbudget._base.progress import progress_bar
from riskbudget._base.text import listing
from riskbudget._base.types import EstimatorName, MeasureName, Method
from riskbudget._cli import inputs
from riskbudget._cli.console import note, warn
from riskbudget._cli.listed import Listed
from riskbudget._cli.measure import Measure, read_measure, require_history
from riskbudget._cli.settings import DECLARATIONS, MODEL_FILES, Section, Settings, flag
from riskbudget._cli.wording import in_flags
from riskbudget._estimation.estimators import estimate_from
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.returns import Returns
from riskbudget._inputs.rules.names import Names
from riskbudget._inputs.rules.parser import RuleError, parse
from riskbudget._inputs.rules.risk import risk_limit
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._io.covariance import read_covariance_file
from riskbudget._io.factor_model import read_factor_model
from riskbudget._io.series import History
from riskbudget._problem.measures import MEASURES
from riskbudget._solvers.methods import DENSE_METHODS
from riskbudget._studies.examples import EXAMPLES, Example, ExampleName

_DEFAULT_EXAMPLE: ExampleName = "multi-asset"
_ESTIMATING = ("estimator", "min_history", "window")
_REBALANCING = [name for name, each in DECLARATIONS.items() if each.section is Section.REBALANCING]
_MODEL_UNITS = ("factor_cov_units", "specific_risk_units", "specific_risk_as")


@dataclass(frozen=True, eq=False)
class Risk:
    """A covariance, which is yearly where `periods_per_year` is known; or scenarios, as they came.

    Attributes:
        listed: The assets that the mandate speaks of. `cov` has those that can be held.
        period: Words for after a volatility.
        dates: Those of the returns behind an estimate.
        why_not_yearly: The end of an error, where the files show that no yearly figure can be met.
        scenario_period: What each scenario is the return of, such as "day".
    """

    cov: pd.DataFrame | FactorModel | Scenarios[pd.DataFrame]
    listed: Listed
    periods_per_year: float | None
    period: str
    dates: pd.Index[pd.Timestamp] | None = None
    example: Example | None = None
    why_not_yearly: str | None = None
    scenario_period: str | None = None

    @property
    def assets(self) -> pd.Index[str]:
        return _assets_of(self.cov)

    @property
    def measure_period(self) -> str | None:
        """What the budgeted risk is for, if that is known. Drawdowns are for the whole "window"."""
        if not isinstance(self.cov, Scenarios):
            return "year" if self.periods_per_year else None
        is_of_path = MEASURES[cast(MeasureName, self.cov.measure)].is_of_path
        return "window" if is_of_path else self.scenario_period

    @property
    def measure_note(self) -> str:
        """Words for after a measure of scenarios."""
        if not isinstance(self.cov, Scenarios):
            return ""
        if self.measure_period == "window":
            return f"over {len(self.cov.returns):,} {self.scenario_period}s"
        return f"a {self.scenario_period}"

    def require_yearly(self, subject: str) -> None:
        if self.why_not_yearly is not None:
            raise InputError(f"{subject} is for a year, but {self.why_not_yearly}.")


def read_risk(settings: Settings) -> Risk:
    if (measure := read_measure(settings)) is not None:
        require_history(settings, measure)
    if any(getattr(settings, name) for name in MODEL_FILES):
        return _factor_model(settings)
    inputs.note_unused(settings, _MODEL_UNITS, "no factor model is read")
    if settings.prices or settings.returns:
        return _from_history(settings, measure)
    inputs.note_unused(settings, _ESTIMATING, "there are no prices or returns")
    if settings.cov is not None:
        cov = inputs.load(read_covariance_file, settings.cov, settings.hints())
        if (periods := settings.periods_per_year) is None:
            return Risk(*_of_members(settings, cov), None, "in the covariance's own period")
        return Risk(*_of_members(settings, periods * cov), periods, f"a year ({periods:g} periods)")
    if settings.example is None:
        if settings.inputs:
            raise InputError(
                f"Nothing gives the risk of the assets in {settings.inputs[0]}."
                " Give --prices, --returns, --cov or --example, or a factor model with --exposures."
            )
        note("No file was given, so this is a built-in example. For your own data, see --help.")
    name = settings.example or _DEFAULT_EXAMPLE
    example = EXAMPLES[name]()
    note(f"Example {name}: {example.description}.")
    held, listed = _of_members(settings, example.cov, example.attributes)
    return Risk(held, listed, 1, "a year", example=example)


def read_arguments(settings: Settings, risk: Risk) -> dict[str, Any]:
    """The mandate for the listed assets, once the user is told where `risk` changes its sense."""
    arguments = inputs.solve_arguments(settings, risk.listed)
    sizes, rows = arguments["benchmark"], risk.listed.rows
    if isinstance(sizes, str) and rows is not None:
        sizes = rows[sizes]
    if sizes is not None and sizes.dtype.kind == "f":
        _warn_of_benchmark_outside(sizes, risk)
    # Scenarios take no limit on risk, whatever their period, and solving says so.
    if risk.periods_per_year is None and settings.rules and not isinstance(risk.cov, Scenarios):
        names = risk.listed.names()
        for rule in (rule for rule in settings.rules if _limits_risk(rule, names)):
            risk.require_yearly(f"The rule {rule!r}")
            warn(
                f"The rule {rule!r} holds {risk.period}. For a yearly limit, give"
                " --periods-per-year, which is 1 if that period is a year."
            )
    return arguments


def _warn_of_benchmark_outside(sizes: pd.Series[float], risk: Risk) -> None:
    """Without these assets it is another index, which the user may not have meant."""
    outside = sizes[~sizes.index.isin(risk.assets) & (sizes > 0)]
    if len(outside):
        has_left = outside.index.isin(risk.listed.assets.difference(risk.listed.members)).any()
        warn(
            f"{outside.sum() / sizes.abs().sum():.2%} of the benchmark is in assets"
            f" {'that cannot be held' if has_left else 'whose risk is not known'}:"
            f" {listing(outside.index)}. Tracking error and active weights are against the rest,"
            " rescaled to total 1."
        )


def _limits_risk(rule: str, names: Names) -> bool:
    try:
        return risk_limit(parse(rule), rule, names) is not None
    except RuleError:  # Solving reports it, with its hints.
        return False


def _factor_model(settings: Settings) -> Risk:
    paths = [getattr(settings, name) for name in MODEL_FILES]
    if lacking := [flag(name) for name, path in zip(MODEL_FILES, paths, strict=True) if not path]:
        raise InputError(f"A factor model has three files. Give {' and '.join(lacking)} too.")
    inputs.note_unused(settings, _ESTIMATING, "there are no prices or returns")
    hints = map(settings.hints, ("units", "factor_cov_units", "specific_risk_units"))
    hinted = list(zip(paths, hints, strict=True))
    files = inputs.load(
        lambda _: read_factor_model(hinted[0], hinted[1], hinted[2], settings.as_of), paths[0]
    )
    (model, listed), stated = _of_members(settings, files.model), files.period
    if files.periods_per_year:
        return Risk(model, listed, files.periods_per_year, "a year")
    fault = f"{stated}. Give {in_flags(stated.advice)}" if stated.is_short else None
    return Risk(model, listed, None, "in the model's own period", why_not_yearly=fault)


def _of_members(
    settings: Settings, cov: pd.DataFrame | FactorModel, attributes: pd.DataFrame | None = None
) -> tuple[pd.DataFrame | FactorModel, Listed]:
    """A risk that has no history, cut to the members of the snapshot at `--as-of`, or the last."""
    listed = inputs.load_listed(settings, _assets_of(cov), [], cov=cov, attributes=attributes)
    if not listed.is_dated:
        if settings.exposures is None:
            inputs.note_unused(settings, ("as_of",), "there are no prices, returns or snapshots")
        return cov, listed
    listed = listed.at(None if settings.as_of is None else np.datetime64(settings.as_of, "us"))
    members = listed.members
    if not isinstance(cov, FactorModel):
        return cov.loc[members, members], listed
    loadings, specific = cov.loadings.loc[members], cov.specific_variance.loc[members]
    return FactorModel(loadings, cov.factor_cov, specific), listed


def _assets_of(cov: pd.DataFrame | FactorModel | Scenarios[pd.DataFrame]) -> pd.Index[str]:
    if isinstance(cov, Scenarios):
        return cov.returns.columns
    return (cov.loadings if isinstance(cov, FactorModel) else cov).index


def _from_history(settings: Settings, measure: Measure | None) -> Risk:
    whole, dropped = inputs.load_history(settings, shared_dates=False)
    listed = inputs.load_listed(settings, whole.values.columns, dropped, whole.values.index)
    known = whole if settings.as_of is None else _up_to(whole, settings.as_of)
    listed = listed.at(_last_time(known))
    window = settings.window or _default_window(known, listed)
    if window is not None and isinstance(known.values.index, pd.DatetimeIndex):
        history, lack = whole, "a full window or a recent price"
        returns = _backtests_window(known, window, listed)
    else:
        history, lack = _on_shared_dates(known, listed, settings), "enough history by then"
        returns = _last_returns(history, window)
    if window or settings.as_of or listed.is_dated:
        _note_chosen(returns, listed, lack)
    if window is None and any(getattr(settings, name) for name in ("as_of", *_REBALANCING)):
        note("With no window, solve uses all the returns and backtest does not. Set --window.")
    periods = history.periods_per_year
    cov: pd.DataFrame | FactorModel | Scenarios[pd.DataFrame]
    if measure is None:
        estimator = settings.estimator or "ledoit-wolf"
        cov = _estimated(history, returns, estimator, settings.method)
        basis = f"{history.frequency} returns, {estimator}"
    else:
        # An asset that never moves is refused, as it is for an estimate.
        Returns.of(returns).checked()
        cov, basis = measure.of(returns), f"{history.frequency} returns"
    fault = f"{history.source} does not show how many periods make one. Give --periods-per-year"
    return Risk(
        cov,
        listed,
        periods,
        f"a year ({basis})" if periods else "a period",
        returns.index,
        why_not_yearly=None if periods else fault,
        scenario_period=None if measure is None else period_of(history.frequency),
    )


def _estimated(
    history: History, returns: pd.DataFrame, estimator: EstimatorName, method: Method
) -> pd.DataFrame | FactorModel:
    dates, count = returns.shape
    factored = estimator == "ledoit-wolf" and dates < count and method not in DENSE_METHODS
    if not factored and estimator != "pca":
        require_memory(count**2, f"The covariance of {count:,} assets")
    checked = Returns.of(returns, history.periods_per_year).checked()
    if history.kind == "returns" and (doubt := checked.doubt()):
        warn(f"{history.source}: {doubt}")
    with progress_bar("Estimating the covariance"):
        # Labelled returns give a labelled estimate.
        return cast(
            "pd.DataFrame | FactorModel", estimate_from(checked, estimator, factored=factored)
        )


def _note_chosen(returns: pd.DataFrame, listed: Listed, lack: str) -> None:
    first, last = map(date_text, returns.index[[0, -1]])
    note(f"Using {len(returns):,} returns of {returns.shape[1]:,} assets, from {first} to {last}.")
    if len(absent := listed.members.difference(returns.columns, sort=False)):
        note(f"Left out {len(absent):,} for lack of {lack}: {listing(absent)}.")


def _last_time(history: History) -> np.datetime64 | None:
    """That of the last price, at whose close a backtest would trade; None if there are no dates."""
    last = history.values.last_valid_index()
    return last.to_datetime64() if isinstance(last, pd.Timestamp) else None


def _up_to(history: History, as_of: date) -> History:
    dates = history.values.index
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError(f"--as-of is a date, but {history.source} has no dates.")
    # A day with no time stands for its close.
    times = dates if isinstance(as_of, datetime) else dates.normalize()
    values = history.values[times.to_pydatetime() <= datetime.fromisoformat(str(as_of))]
    if len(values) < FEWEST_RETURNS:
        raise InputError(
            f"--as-of {date_text(as_of)} is too early: {history.source} starts at"
            f" {date_text(dates[0])}, and has {len(values)} dates by then."
        )
    return replace(history, values=values)


def _default_window(history: History, listed: Listed) -> int | None:
    """Under snapshots it is a backtest's, once the history is long enough for one."""
    if not listed.is_dated or not isinstance(history.values.index, pd.DatetimeIndex):
        return None
    return DEFAULT_WINDOW if len(history.prices().dropna(how="all")) > DEFAULT_WINDOW else None


def _backtests_window(history: History, window: int, listed: Listed) -> pd.DataFrame:
    """What a backtest estimates from, at the history's last date."""
    market = Market(history.prices(), window)
    last = len(market.dates) - 1
    if not (present := market.universe(last) & listed.assets.isin(listed.members)).any():
        raise InputError(
            f"No {'member' if listed.is_dated else 'asset'} has both a recent price and a full"
            f" window of {window:,} returns at {date_text(market.dates[last])}. Shorten the window."
        )
    return market.frame(last, present)


def _on_shared_dates(history: History, listed: Listed, settings: Settings) -> History:
    """The members' history, on the dates that they share. Other assets cost them no dates."""
    values = history.values[listed.members].dropna(axis=1, how="all")
    if values.empty:
        raise InputError(f"{history.source} has no {history.kind} of any member by then.")
    history = replace(history, values=values, remarks=())
    history = history.with_min_history(settings.min_history or 1).on_shared_dates()
    for line in history.remarks:
        note(in_flags(line))
    return history


def _last_returns(history: History, window: int | None) -> pd.DataFrame:
    returns = history.returns()
    if window is not None and len(returns) < window:
        raise InputError(
            f"{history.source} has {len(returns):,} returns, too few for a window of"
            f" {window:,}. Shorten the window, or give a longer history."
        )
    return returns.tail(window or len(returns))
