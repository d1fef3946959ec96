"""Answers as tables, and those tables as CSV, JSON or a workbook."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._backtest import Backtest
from riskbudget._base.calendar import date_text
from riskbudget._base.errors import InputError
from riskbudget._io.weights import FORMAT_VERSION
from riskbudget._io.writing import csv_text, xlsx_bytes
from riskbudget._results.check import Check
from riskbudget._results.orders import Orders
from riskbudget._results.portfolio import Portfolio, Result
from riskbudget._results.records import Limit

FILE_FORMATS = ("csv", "json", "xlsx")
#: A sheet holds this many rows below its header.
_SHEET_ROWS = 2**20 - 1


@dataclass(frozen=True, eq=False)
class Export:
    """Single figures, and tables by name. CSV holds one of them.

    Attributes:
        repeated: Figures without which a table would be misread, so CSV has them on each row.
        record: What made the answer. JSON and a workbook hold it.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    repeated: dict[str, Any]
    record: dict[str, Any]

    def content(self, file_format: str, table: str | None = None) -> str | bytes:
        """`table` is the one for CSV, or "summary". By default it is the first."""
        if file_format == "csv" and table == "summary":
            return csv_text(self._figures())
        if file_format == "csv":
            return csv_text(self.tables[table or next(iter(self.tables))].assign(**self.repeated))
        if file_format == "xlsx":
            if max(map(len, self.tables.values())) > _SHEET_ROWS:
                raise InputError("The result has more rows than a sheet holds. Write CSV or JSON.")
            sheets = {name.capitalize(): rows for name, rows in self.tables.items()}
            return xlsx_bytes(sheets | {"Summary": self._figures(), "Record": self._record()})
        document: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "summary": _strict(self.summary),
        }
        for name, rows in self.tables.items():
            document[name] = [_strict(row) for row in rows.to_dict("records")]
        return json.dumps(document | {"record": self.record}, indent=2, allow_nan=False) + "\n"

    def _figures(self) -> pd.DataFrame:
        figures = {"format_version": FORMAT_VERSION, **self.summary}
        return pd.DataFrame(list(figures.items()), columns=["figure", "value"], dtype=object)

    def _record(self) -> pd.DataFrame:
        """The record in rows. Each value of a list or a table has its own, as a cell is short."""
        rows: list[tuple[object, ...]] = [("version", "riskbudget", None, self.record["version"])]
        for name, value in self.record["settings"].items():
            parts = value if isinstance(value, list) else [value]
            entries = value.items() if isinstance(value, dict) else ((None, p) for p in parts)
            rows += (("setting", name, key, _cell(each)) for key, each in entries)
        rows += (("input", *each.values()) for each in self.record["inputs"])
        return pd.DataFrame(rows, columns=["kind", "name", "entry", "value"], dtype=object)


def result_export(result: Result, group_by: str | None) -> Export:
    """A solved portfolio's tables."""
    trades = result.trades
    solved = {
        "turnover": None if trades is None else float(trades.abs().sum()),
        "trading_cost": result.trading_cost,
        "formulation": result.formulation,
        "method": result.method,
        "lam": result.lam,
        "residual": result.residual,
        "seconds": result.stats.seconds,
    }
    limits = _limits(result.limits, "multiplier", "binding")
    if any(limit.unlevered is not None for limit in result.limits):
        limits["unlevered"] = [limit.unlevered for limit in result.limits]
    return _portfolio_export(
        result, solved, {"assets": _assets(result), "limits": limits}, group_by
    )


def check_export(check: Check, group_by: str | None) -> Export:
    """A check's tables. CSV holds the breaches."""
    tables = {
        "breaches": _limits(check.breaches, "breach"),
        "limits": _limits(check.limits, "breach"),
        "assets": _assets(check.portfolio),
    }
    found = {"breach_count": len(tables["breaches"])}
    return _portfolio_export(check.portfolio, found, tables, group_by)


def orders_export(orders: Orders, group_by: str | None) -> Export:
    """The orders' tables. Each row has the cash, so that CSV alone gives the next net value."""
    held, assets = orders.portfolio, orders.to_frame()
    assets = assets.assign(
        relative_contribution=held.relative_contributions, budget=held.budgets, cash=orders.cash
    )
    figures = {
        "order_count": int(np.count_nonzero(assets.order)),
        "nav": orders.nav,
        "cash": orders.cash,
        "cost": orders.cost,
        "tracking_error_to_target": orders.tracking_error,
        "breach_count": len(orders.breaches),
    }
    tables = {"assets": assets.reset_index(), "breaches": _limits(orders.breaches, "breach")}
    return _portfolio_export(held, figures, tables, group_by)


def _portfolio_export(
    portfolio: Portfolio,
    figures: dict[str, Any],
    tables: dict[str, pd.DataFrame],
    group_by: str | None,
) -> Export:
    basis = portfolio._basis
    measured = {
        "measure": portfolio.measure,
        "confidence": portfolio.confidence,
        "risk": portfolio.risk,
        "risk_period": basis.risk_period,
    }
    summary = {
        "asset_count": len(portfolio.weights),
        "total_weight": float(portfolio.weights.sum()),
        "volatility": portfolio.volatility,
        "annualised": basis.periods_per_year is not None,
        "periods_per_year": basis.periods_per_year,
        **figures,
        "window": basis.window,
        "as_of": basis.as_of,
        **measured,
    }
    if (tracking_error := portfolio.tracking_error) is not None:
        summary |= {"tracking_error": tracking_error, "active_share": portfolio.active_share}
    if group_by is not None:
        tables["groups"] = portfolio.by_group(group_by).rename_axis("group").reset_index()
    if portfolio._named_factors is not None:
        tables["factors"] = portfolio.by_factor().reset_index()
    repeated = {} if portfolio.measure == "volatility" else measured
    return Export(summary, tables, repeated, portfolio.record or {})


def backtest_export(result: Backtest) -> Export:
    """A backtest's tables. Weights have a row for each asset held after each rebalance."""
    record, periods_per_year = result.record or {}, result._periods_per_year
    measure, confidence = record["settings"]["risk"], record["settings"]["confidence"]
    dates = np.array([date_text(date) for date in result.weights.index], dtype=object)
    held = np.nonzero(result.weights.to_numpy())
    weights = {
        "date": dates[held[0]],
        "asset": result.weights.columns[held[1]],
        "weight": result.weights.to_numpy()[held],
        "relative_contribution": result.risk_shares.to_numpy()[held],
    }
    # A date that failed before the first purchase has a flag and nothing else.
    by_date = (result.turnover, result.formulation, result.residual, result.flags, result.leverage)
    measured = {"measure": measure, "confidence": confidence}
    summary = {
        "asset_count": result.weights.shape[1],
        "rebalance_count": len(dates),
        "annualised": periods_per_year is not None,
        "periods_per_year": periods_per_year,
    }
    tables = {
        "weights": pd.DataFrame(weights),
        "rebalances": _dated(pd.concat(by_date, axis=1, sort=True)),
        "returns": _dated(result.returns.to_frame()),
        "performance": result.summary(periods_per_year or 1).rename_axis("figure").reset_index(),
    }
    return Export(summary | measured, tables, {} if measure == "volatility" else measured, record)


def _cell(value: object) -> object:
    return json.dumps(value) if isinstance(value, dict | list) else value


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(index=date_text).rename_axis("date").reset_index()


def _limits(limits: Iterable[Limit], *figures: str) -> pd.DataFrame:
    columns = ["name", "value", "lower", "upper", *figures, "on_weights"]
    rows = [[getattr(limit, column) for column in columns] for limit in limits]
    return pd.DataFrame(rows, columns=columns)


def _assets(portfolio: Portfolio) -> pd.DataFrame:
    """A row for each asset. Holdings that have left the universe come last, as sold."""
    table, trades = portfolio.to_frame(), portfolio.trades
    if trades is not None and (current := portfolio._basis.current) is not None:
        departed = trades.index[len(table) :]
        table = table.reindex(trades.index, fill_value=0.0)
        table.loc[departed, "marginal_risk"] = math.nan
        table.insert(1, "current", current.reindex(trades.index, fill_value=0.0))
        table.insert(2, "trade", trades)
    return table.rename_axis("asset").reset_index()


def _strict(record: dict[Any, Any]) -> dict[Any, Any]:
    """JSON has no infinity and no NaN."""
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in record.items()
    }
