"""Answers as tables, and those tables as CSV, JSON or a workbook."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from riskbudget._backtest import Backtest
from riskbudget._base.calendar import date_text
from riskbudget._base.errors import InputError
from riskbudget._io.weights import FORMAT_VERSION
from riskbudget._io.writing import csv_text, xlsx_bytes
from riskbudget._results.portfolio import Result

FILE_FORMATS = ("csv", "json", "xlsx")
#: A sheet holds this many rows below its header.
_SHEET_ROWS = 2**20 - 1
_LIMIT_COLUMNS = ["name", "value", "lower", "upper", "multiplier", "binding", "on_weights"]


@dataclass(frozen=True, eq=False)
class Export:
    """Single figures, and tables by name. CSV holds one of them.

    Attributes:
        repeated: Figures without which a table would be misread, so CSV has them on each row.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    repeated: dict[str, Any] = field(default_factory=dict)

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
            return xlsx_bytes(sheets | {"Summary": self._figures()})
        document: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "summary": _strict(self.summary),
        }
        for name, rows in self.tables.items():
            document[name] = [_strict(row) for row in rows.to_dict("records")]
        return json.dumps(document, indent=2, allow_nan=False) + "\n"

    def _figures(self) -> pd.DataFrame:
        figures = {"format_version": FORMAT_VERSION, **self.summary}
        return pd.DataFrame(list(figures.items()), columns=["figure", "value"], dtype=object)


def portfolio_export(
    result: Result,
    periods_per_year: float | None,
    risk_period: str | None,
    current: pd.Series[float] | None = None,
    group_by: str | None = None,
    dates: pd.Index[Any] | None = None,
) -> Export:
    """A portfolio's tables.

    Args:
        periods_per_year: What its volatility was annualised by, if it was.
        risk_period: What its risk and the contributions are for, such as "year" or "day".
        dates: Those of the returns that its risk was estimated from, if it was.
    """
    assets = result.to_frame()
    summary = {
        "asset_count": len(assets),
        "total_weight": float(assets["weight"].sum()),
        "volatility": result.volatility,
        "annualised": periods_per_year is not None,
        "periods_per_year": periods_per_year,
        "turnover": None,
        "formulation": result.formulation,
        "method": result.method,
        "lam": result.lam,
        "residual": result.residual,
        "seconds": result.stats.seconds,
        "window": None if dates is None else len(dates),
        "as_of": date_text(dates[-1]) if isinstance(dates, pd.DatetimeIndex) else None,
    }
    measured = {
        "measure": result.measure,
        "confidence": result.confidence,
        "risk": result.risk,
        "risk_period": risk_period,
    }
    summary |= measured
    if result.tracking_error is not None:
        summary |= {"tracking_error": result.tracking_error, "active_share": result.active_share}
    if current is not None:
        assets = _with_trades(assets, current)
        summary["turnover"] = float(assets["trade"].abs().sum())
    limits = pd.DataFrame(
        [[getattr(limit, column) for column in _LIMIT_COLUMNS] for limit in result.limits],
        columns=_LIMIT_COLUMNS,
    )
    tables = {"assets": assets.rename_axis("asset").reset_index(), "limits": limits}
    if group_by is not None:
        tables["groups"] = result.by_group(group_by).rename_axis("group").reset_index()
    if result._named_factors is not None:
        tables["factors"] = result.by_factor().reset_index()
    return Export(summary, tables, {} if result.measure == "volatility" else measured)


def backtest_export(
    result: Backtest, periods_per_year: float | None, measure: str, confidence: float | None
) -> Export:
    """A backtest's tables. Weights have a row for each asset held after each rebalance."""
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
    return Export(summary | measured, tables, {} if measure == "volatility" else measured)


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(index=date_text).rename_axis("date").reset_index()


def _with_trades(assets: pd.DataFrame, current: pd.Series[float]) -> pd.DataFrame:
    """Holdings that have left the universe come last, as sold."""
    departed = current.index[(current != 0.0) & ~current.index.isin(assets.index)]
    table = assets.reindex(assets.index.append(departed), fill_value=0.0)
    table.loc[departed, "marginal_risk"] = math.nan
    held = current.reindex(table.index, fill_value=0.0)
    table.insert(1, "current", held)
    table.insert(2, "trade", table["weight"] - held)
    return table


def _strict(record: dict[Any, Any]) -> dict[Any, Any]:
    """JSON has no infinity and no NaN."""
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in record.items()
    }
