"""The warnings of all a backtest's dates, summed up in one for each cause."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from riskbudget._backtest.decision import Decision
from riskbudget._backtest.result import Backtest
from riskbudget._base.errors import Message, RiskBudgetWarning, argument, by_cause
from riskbudget._base.text import counted, listing


def summed_up(decisions: Mapping[str, Decision], result: Backtest) -> Iterator[RiskBudgetWarning]:
    """One warning for each cause, from the decisions that have any, by the text of their dates."""
    total = counted(len(result.weights), "date")
    for cause, warnings in by_cause(
        {date: each.warnings for date, each in decisions.items()}
    ).items():
        dates = f"{len(warnings):,} of {total}: {listing(warnings, most=3)}."
        if cause == "no_lambda":
            message = Message(
                f"The absolute formulation has no λ at {dates} They were solved with ",
                argument("formulation", "scale_free"),
                f". Pass it to solve every date alike.{_cost_of_switching(result)}",
            )
        elif cause == "weak_budgets":
            worst = max(warnings, key=lambda date: decisions[date].miss)
            message = Message(f"At {dates} At the worst, {worst}: ", *warnings[worst].args)
        else:
            message = Message(f"At {dates} At the first: ", *next(iter(warnings.values())).args)
        yield RiskBudgetWarning(message, cause=cause)


def suspect_holds(errors: Mapping[str, str]) -> RiskBudgetWarning:
    """Warn of dates, given as text, that were held for errors that may be bugs of the estimator."""
    return RiskBudgetWarning(
        f"The estimator raised {listing(dict.fromkeys(errors.values()), most=3)}, so nothing was"
        f" traded at {counted(len(errors), 'date')}: {listing(errors, most=3)}. That may be a bug"
        " in it rather than a fault of the data. Pass on_error='raise' for the traceback."
    )


def _cost_of_switching(result: Backtest) -> str:
    """What was traded where the formulation changed, beside what was traded where it did not."""
    solved = result.residual.notna()
    formulations = result.formulation[solved].to_numpy()
    switched = formulations[1:] != formulations[:-1]
    if not switched.any():
        return ""
    turnover = result.turnover[solved].to_numpy()[1:]
    text = (
        f" The formulation switched at {counted(int(switched.sum()), 'rebalance')}, with a mean"
        f" turnover of {turnover[switched].mean():.1%}"
    )
    if not switched.all():
        text += f" against {turnover[~switched].mean():.1%} at the others"
    if (periods := result._periods_per_year) and len(result.returns):
        years = len(result.returns) / periods
        text += (
            f". Of a turnover of {turnover.sum() / years:.0%} a year, the switches traded"
            f" {turnover[switched].sum() / years:.0%}"
        )
    return f"{text}."
