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
from riskbudget._cli.listed import Listed
from riskbudget._cli.settings import Settings, flag
from riskbudget._cli.settings.kinds import FileOrColumn
from riskbudget._cli.wording import in_flags
from riskbudget._inputs.attributes import Attributes
from riskbudget._inputs.constraints import Bounds
from riskbudget._inputs.rules.names import Names
from riskbudget._inputs.rules.parser import RuleError, parse
from riskbudget._inputs.spelling import fold
from riskbudget._io.attributes import read_attributes
from riskbudget._io.grid import Loaded
from riskbudget._io.history import joined, read_prices, read_returns
from riskbudget._io.series import History
from riskbudget._io.weights import read_benchmark_file, read_budgets

_Value = TypeVar("_Value")


def note_unused(settings: Settings, names: tuple[str, ...], reason: str) -> None:
    if unused := [flag(name) for name in names if getattr(settings, name) is not None]:
        note(f"Ignored {', '.join(unused)}: {reason}.")


def load(read: Callable[..., Loaded[_Value]], path: str, *arguments: Any) -> _Value:
    with progress_bar(f"Reading {path}"):
        loaded = read(path, *arguments)
    for line in (loaded.summary, *loaded.remarks):
        note(in_flags(line))
    return loaded.value


def load_history(settings: Settings, *, shared_dates: bool) -> tuple[History, list[str]]:
    """The prices or returns, and the assets that `--min-history` took out of them."""
    read, histories = read_prices if settings.prices else read_returns, []
    for path in settings.prices or settings.returns or ():
        with progress_bar(f"Reading {path}"):
            histories.append(read(path, settings.hints()))
    whole = joined(histories)
    note(in_flags(whole.summary))
    history = whole
    try:
        if settings.min_history is not None:
            history = history.with_min_history(settings.min_history)
        if shared_dates:
            history = history.on_shared_dates()
    finally:
        for line in history.remarks:
            note(in_flags(line))
    return history, list(whole.values.columns.difference(history.values.columns))


def load_listed(
    settings: Settings,
    assets: pd.Index[str],
    dropped: list[str],
    price_dates: pd.Index[Any] | None = None,
    cov: object = None,
    attributes: pd.DataFrame | None = None,
) -> Listed:
    """The assets with their attributes.

    Args:
        dropped: Assets of the file that are no longer among `assets`.
        price_dates: Those of the history, if there is one.
        cov: The covariance, whose factors rules may name if it has any.
        attributes: What to use where the settings name no file of them.
    """
    if (path := settings.attributes) is not None:
        attributes = load(read_attributes, path, settings.hints(), [*assets, *dropped], price_dates)
        _match_rows(attributes, assets, path)
    return Listed.of(assets, dropped, attributes, cov)


def solve_arguments(settings: Settings, listed: Listed) -> dict[str, Any]:
    """All but the covariance, the turnover limit and the options."""
    names, absent = listed.names(), _absent(settings, listed)
    if settings.group_by is not None:
        if listed.attributes is None:
            raise InputError("--group-by names a column of attributes. Give --attributes too.")
        names.attributes.column(settings.group_by)
    rules = settings.rules or ()
    for rule in rules if absent else ():
        _require_present(rule, names, absent)
    constraints: list[str | Bounds] = list(rules)
    if (settings.min_weight, settings.max_weight) != (None, None):
        constraints.append(_bounds(settings.min_weight, settings.max_weight))
    return {
        "budgets": _budgets(settings, names, listed.known, absent),
        "benchmark": _benchmark(settings, names, listed.dropped),
        "constraints": constraints,
        "attributes": listed.attributes,
        "formulation": settings.formulation,
        "method": settings.method,
    }


def matched_holdings(
    current: pd.Series[float], listed: pd.Index[str], present: pd.Index[str], path: str
) -> pd.Series[float]:
    """The holdings, once the user has been told which of them have left the universe."""
    if not current.index.isin(listed).any():
        raise InputError(
            f"{path} holds none of the assets, only {listing(current.index) or 'an empty list'}."
            f" Name them as the other files do: {listing(listed, most=3)}."
        )
    if len(departed := current.index[~current.index.isin(present) & (current != 0.0)]):
        others = present.difference(current.index)
        note(
            f"{path}: {len(departed):,} not in the universe count as sold: {listing(departed)}."
            + ("" if departed[0] in listed else suggestion(departed[0], others))
        )
    return current


def _bounds(least: float | None, most: float | None) -> Bounds:
    if least is not None and most is not None and least > most:
        raise InputError(f"--min-weight {100 * least:g}% is above --max-weight {100 * most:g}%.")
    return Bounds(least, most)


def _match_rows(table: pd.DataFrame, assets: pd.Index[str], path: str) -> None:
    """Undated attributes need a row for each asset. Dated ones choose the members among them."""
    labels = table.index.unique(-1)
    others, missing = labels.difference(assets, sort=False), assets.difference(labels, sort=False)
    if len(missing):
        hint = suggestion(missing[0], others).replace("Did you mean", "Is it misspelt as")
        if table.index.nlevels == 1 or len(missing) == len(assets):
            raise InputError(
                f"{path} has no row for {listing(missing)}. Give each asset one.{hint}"
            )
        note(f"{path}: {len(missing):,} in no snapshot are never held: {listing(missing)}.{hint}")
    if len(others):
        note(f"{path}: ignored {len(others):,} not in the universe: {listing(others)}.")


def _absent(settings: Settings, listed: Listed) -> dict[str, str]:
    """Why each name that the files have, folded, may not be in the universe."""
    dropped = dict.fromkeys(map(fold, listed.dropped), "--min-history dropped")
    if (table := listed.attributes) is None:
        return dropped
    others = table[~table.index.isin(listed.assets, level=-1)]
    source = listing(
        settings.prices or settings.returns or [settings.cov or settings.exposures or "the example"]
    )
    groups = (others[column].dropna() for column in others.select_dtypes(exclude="number"))
    return (
        {fold(name): "has no asset left" for group in groups for name in group.unique()}
        | dict.fromkeys(map(fold, others.index.unique(-1)), f"has no data in {source}")
        | dropped
    )


def _require_present(rule: str, names: Names, absent: Mapping[str, str]) -> None:
    # Solving reports bad syntax, with its hints.
    with suppress(RuleError):
        parsed = parse(rule)
        for term in (*parsed.lower, *parsed.subject, *parsed.upper):
            if (
                term.name is None
                or term.each
                or names.meanings(term.name)
                or names.factors(term.name)
            ):
                continue
            if reason := absent.get(fold(term.name)) or absent.get(fold(term.name.split(":")[-1])):
                raise InputError(
                    f"The rule {rule!r} names {term.name!r}, which {reason}."
                    " Take it out of the rule, or keep it in the universe."
                )


def _column(given: FileOrColumn, setting: str, attributes: Attributes) -> str:
    """The column of the attributes that is meant, where there is no such file."""
    if (column := attributes.find(given.name)) is not None:
        return column
    columns = attributes.columns
    others = f"the attributes have no such column, only {listing(columns)}"
    raise InputError(
        f"Cannot read {given.path}: there is no such file. {flag(setting)} also takes a column,"
        f" but {others if columns else 'there is no --attributes'}."
        + suggestion(given.name, columns)
    )


def _benchmark(
    settings: Settings, names: Names, dropped: list[str]
) -> pd.Series[float] | str | None:
    assets = names.assets.index()
    if (given := settings.benchmark) is None:
        return None
    if not given.is_file:
        return _column(given, "benchmark", names.attributes)
    weights = load(read_benchmark_file, given.path, settings.hints(), [*assets, *dropped])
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
) -> dict[str, float] | str | None:
    """The budgets, less those of assets and groups outside the universe."""
    if settings.budgets is None:
        return None
    if isinstance(settings.budgets, FileOrColumn):
        if not settings.budgets.is_file:
            return _column(settings.budgets, "budgets", names.attributes)
        source = settings.budgets.path
        series = load(read_budgets, source, settings.hints(), known)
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
