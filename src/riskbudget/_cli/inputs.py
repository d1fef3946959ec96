"""From settings to the arguments of `solve`: reads each file, and says what it read."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.errors import InputError
from riskbudget._base.progress import progress_bar
from riskbudget._base.text import listing, suggestion
from riskbudget._cli.console import note
from riskbudget._cli.files import (
    Loaded,
    joined,
    read_attributes,
    read_benchmark_file,
    read_budgets,
    read_prices,
    read_returns,
)
from riskbudget._cli.history import History
from riskbudget._cli.settings import Settings, flag
from riskbudget._cli.settings.kinds import FileOrColumn
from riskbudget._inputs.attributes import Attributes, fold
from riskbudget._inputs.constraints import Bounds
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.rules.names import Names
from riskbudget._inputs.rules.parser import RuleError, parse

_Value = TypeVar("_Value")


def note_unused(settings: Settings, names: tuple[str, ...], reason: str) -> None:
    if unused := [flag(name) for name in names if getattr(settings, name) is not None]:
        note(f"Ignored {', '.join(unused)}: {reason}.")


def load(read: Callable[..., Loaded[_Value]], path: str, *arguments: Any) -> _Value:
    with progress_bar(f"Reading {path}"):
        loaded = read(path, *arguments)
    for line in (loaded.summary, *loaded.notes):
        note(line)
    return loaded.value


def load_history(settings: Settings, *, shared_dates: bool) -> tuple[History, list[str]]:
    """The prices or returns, and the assets that `--min-history` took out of them."""
    read, histories = read_prices if settings.prices else read_returns, []
    for path in settings.prices or settings.returns or ():
        with progress_bar(f"Reading {path}"):
            histories.append(read(path, settings))
    whole = joined(histories)
    note(whole.summary)
    history = whole
    try:
        if settings.min_history is not None:
            history = history.with_min_history(settings.min_history)
        if shared_dates:
            history = history.on_shared_dates()
    finally:
        for line in history.notes:
            note(line)
    return history, list(whole.values.columns.difference(history.values.columns))


def solve_arguments(
    settings: Settings,
    assets: pd.Index[str],
    dropped: list[str],
    attributes: pd.DataFrame | None = None,
) -> dict[str, Any]:
    """All but the covariance, the turnover limit and the options.

    Args:
        dropped: Assets of the file that are no longer among `assets`.
        attributes: What to use where the settings name no file of them.
    """
    known = [*assets, *dropped]
    absent = dict.fromkeys(map(fold, dropped), "--min-history dropped")
    if settings.attributes is not None:
        table = load(read_attributes, settings.attributes, settings, known)
        attributes = _rows_of(table, assets, settings.attributes)
        if len(others := table.drop(index=assets)):
            source = listing(settings.prices or settings.returns or [settings.cov or "the example"])
            groups = (others[column].dropna() for column in others.select_dtypes(exclude="number"))
            absent = (
                {fold(name): "has no asset left" for group in groups for name in group.unique()}
                | dict.fromkeys(map(fold, others.index), f"has no data in {source}")
                | absent
            )
    universe = Assets(len(assets), assets)
    names = Names(universe, None if attributes is None else Attributes.of(attributes, universe))
    if settings.group_by is not None:
        if attributes is None:
            raise InputError("--group-by names a column of attributes. Give --attributes too.")
        names.attributes.column(settings.group_by)
    rules = settings.rules or ()
    for rule in rules if absent else ():
        _require_present(rule, names, absent)
    constraints: list[str | Bounds] = list(rules)
    if (settings.min_weight, settings.max_weight) != (None, None):
        constraints.append(_bounds(settings.min_weight, settings.max_weight))
    return {
        "budgets": _budgets(settings, names, known, absent),
        "benchmark": _benchmark(settings, attributes, assets, dropped),
        "constraints": constraints,
        "attributes": attributes,
        "formulation": settings.formulation,
        "method": settings.method,
    }


def matched_holdings(
    current: pd.Series[float], assets: pd.Index[str], path: str
) -> pd.Series[float]:
    """The holdings, once the user has been told which of them have left the universe."""
    is_known = current.index.isin(assets)
    if not is_known.any():
        raise InputError(
            f"{path} holds none of the assets, only {listing(current.index) or 'an empty list'}."
            f" Name them as the other files do: {listing(assets, most=3)}."
        )
    if len(departed := current.index[~is_known & (current != 0.0)]):
        note(
            f"{path}: {len(departed):,} not in the universe count as sold: {listing(departed)}."
            + suggestion(departed[0], assets.difference(current.index))
        )
    return current


def _bounds(least: float | None, most: float | None) -> Bounds:
    if least is not None and most is not None and least > most:
        raise InputError(f"--min-weight {100 * least:g}% is above --max-weight {100 * most:g}%.")
    return Bounds(least, most)


def _rows_of(table: pd.DataFrame, assets: pd.Index[str], path: str) -> pd.DataFrame:
    others = table.index.difference(assets, sort=False)
    if len(missing := assets.difference(table.index, sort=False)):
        raise InputError(
            f"{path} has no row for {listing(missing)}. Give each asset one."
            + suggestion(missing[0], others).replace("Did you mean", "Is it misspelt as")
        )
    _note_others(path, list(others))
    return table.loc[assets]


def _note_others(path: str, others: list[str]) -> None:
    if others:
        note(f"{path}: ignored {len(others):,} not in the universe: {listing(others)}.")


def _require_present(rule: str, names: Names, absent: Mapping[str, str]) -> None:
    # Solving reports bad syntax, with its hints.
    with suppress(RuleError):
        parsed = parse(rule)
        for term in (*parsed.lower, *parsed.subject, *parsed.upper):
            if term.name is None or term.each or names.meanings(term.name):
                continue
            if reason := absent.get(fold(term.name)) or absent.get(fold(term.name.split(":")[-1])):
                raise InputError(
                    f"The rule {rule!r} names {term.name!r}, which {reason}."
                    " Take it out of the rule, or keep it in the universe."
                )


def _column(given: FileOrColumn, setting: str, attributes: pd.DataFrame | None) -> str:
    """The column of the attributes that is meant, where there is no such file."""
    columns = {} if attributes is None else {fold(name): name for name in attributes}
    if fold(given.name) in columns:
        return given.name
    others = f"and the attributes have no such column, only {listing(columns.values())}"
    raise InputError(
        f"{flag(setting)} takes a file, or a column of the attributes. There is no file"
        f" {given.path}, {others if columns else 'and no --attributes'}."
        + suggestion(given.name, columns.values())
    )


def _benchmark(
    settings: Settings, attributes: pd.DataFrame | None, assets: pd.Index[str], dropped: list[str]
) -> pd.Series[float] | str | None:
    if (given := settings.benchmark) is None:
        return None
    if not given.is_file:
        return _column(given, "benchmark", attributes)
    weights = load(read_benchmark_file, given.path, settings, [*assets, *dropped])
    if len(unknown := weights.index.difference(assets, sort=False)):
        cause = " (--min-history dropped it)" * (unknown[0] in dropped)
        raise InputError(
            f"The benchmark {given.path} holds {len(unknown):,} whose risk is not known:"
            f" {listing([unknown[0] + cause, *unknown[1:]])}. Tracking error needs them all. Add"
            " their data, with a rule such as"
            f" '{unknown[0]} <= 0' for any that may not be held, or take them out of the benchmark."
            + suggestion(unknown[0], assets.difference(weights.index))
        )
    return weights


def _budgets(
    settings: Settings, names: Names, known: list[str], absent: Mapping[str, str]
) -> dict[str, float] | None:
    """The budgets, less those of assets and groups outside the universe."""
    if settings.budgets is None:
        return None
    if isinstance(settings.budgets, str):
        source = settings.budgets
        series = load(read_budgets, source, settings, known)
        require_unique(pd.Index([name for name in series.index if names.meanings(name)]), source)
        budgets = {str(name): float(share) for name, share in series.items()}
    else:
        source, budgets = str(settings.mandate), settings.budgets
    unknown = [name for name in budgets if not names.meanings(name)]
    # Once every asset has a budget of its own, no other name can be a slip for one of them.
    is_complete = set(names.assets.index()) <= budgets.keys()
    others = {
        name: absent.get(fold(name)) for name in unknown if is_complete or fold(name) in absent
    }
    if others:
        labels = (f"{name} ({reason or 'has no data'})" for name, reason in others.items())
        note(
            f"{source}: ignored the budgets of {len(others):,} not in the universe, and rescaled"
            f" the rest: {listing(labels, most=5)}."
        )
    return {name: share for name, share in budgets.items() if name not in others}
