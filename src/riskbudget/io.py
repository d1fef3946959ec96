"""Readers for files as people save them: text, xlsx or Parquet, in any of the usual layouts.

Each reader works out the format, the layout and the units. Where a file can be read in two ways,
it raises an `InputError` that names the keyword, or hint, that settles it. All take these hints:

- `sheet`: the sheet of a workbook. By default, the one named for its role, or the first table.
- `encoding`: the code page of text that is not Unicode, such as "cp1251".
- `decimal`: the decimal mark, "point" or "comma", where no number in the file shows it.

What was read, assumed and skipped is logged to `logging.getLogger("riskbudget")` at the level
INFO. A value that looks wrong gets a `RiskBudgetWarning`.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import pandas as pd

from riskbudget._base.calendar import as_date
from riskbudget._base.errors import InputError
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._io import attributes, covariance, factor_model, history, holdings, positions, rates
from riskbudget._io.formats import PathLike
from riskbudget._io.grid import Loaded
from riskbudget._io.hints import DateOrder, DecimalMark, Hints, RatePeriod
from riskbudget._io.messages import log_reading
from riskbudget._io.series import History
from riskbudget._io.volatilities import read_volatilities, with_volatilities

__all__ = [
    "read_attributes",
    "read_covariance",
    "read_factor_model",
    "read_holdings",
    "read_prices",
    "read_rates",
    "read_returns",
]

if TYPE_CHECKING:
    _Numbers: TypeAlias = pd.Series[float]
else:
    _Numbers = pd.Series  # Only pandas' stubs take a subscript.

_Codes: TypeAlias = str | float | Sequence[str | float]
_Value = TypeVar("_Value")


def read_prices(
    path: PathLike | Iterable[PathLike],
    *,
    field: str | None = None,
    missing: _Codes | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> pd.DataFrame:
    r"""Read prices from a table that is wide, long or by field, or from a file for each asset.

    Args:
        path: A file, or several, which are joined on their dates.
        field: The field to read, such as "Close". By default, adjusted prices are preferred.
        missing: Numbers or words that stand for a gap, besides the usual ones such as NA.
        date_order: The order of day, month and year, where the dates do not show it.
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the numbers do not show it.

    Returns:
        A row for each date, oldest first, and a column for each asset, with NaN in the gaps.
        Where the file has no dates, the rows are numbered.

    Raises:
        InputError: A file cannot be read, can be read in two ways, or does not hold prices.

    Examples:
        >>> from pathlib import Path
        >>> rows = ["Datum;A;B", "29.01.2024;10,5;20", "30.01.2024;11;", "31.01.2024;12;21"]
        >>> size = Path("prices.csv").write_text("\n".join(rows))
        >>> rb.io.read_prices("prices.csv")
                       A     B
        date
        2024-01-29  10.5  20.0
        2024-01-30  11.0   NaN
        2024-01-31  12.0  21.0
    """
    hints = _hints(sheet, encoding, decimal, field=field, missing=missing, date_order=date_order)
    return _history(history.read_prices, path, hints)


def read_returns(
    path: PathLike | Iterable[PathLike],
    *,
    units: Literal["fraction", "percent"] | None = None,
    periods_per_year: float | None = None,
    field: str | None = None,
    missing: _Codes | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> pd.DataFrame:
    r"""Read simple returns, in any layout that `read_prices` takes.

    Args:
        path: A file, or several of one frequency, which are joined on their dates.
        units: The units of returns that have no percent sign. By default their size decides.
        periods_per_year: How many rows make a year, which helps to judge that size. By default
            the dates decide. The returns are not annualised.
        field: The field to read, where each asset has several.
        missing: Numbers or words that stand for a gap, such as -99.99.
        date_order: The order of day, month and year, where the dates do not show it.
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the numbers do not show it.

    Returns:
        Fractions, with a row for each date, oldest first, a column for each asset, and NaN in the
        gaps. Where the file has no dates, the rows are numbered.

    Raises:
        InputError: A file cannot be read, can be read in two ways, or does not hold returns.

    Examples:
        >>> from pathlib import Path
        >>> rows = ["month,A,B", "202401,1.5,-99", "202402,-2,0.5", "202403,1,-0.2"]
        >>> size = Path("returns.csv").write_text("\n".join(rows))
        >>> rb.io.read_returns("returns.csv", units="percent", missing=-99)
                        A      B
        date
        2024-01-01  0.015    NaN
        2024-02-01 -0.020  0.005
        2024-03-01  0.010 -0.002
    """
    hints = _hints(
        sheet,
        encoding,
        decimal,
        units=units,
        periods_per_year=periods_per_year,
        field=field,
        missing=missing,
        date_order=date_order,
    )
    return _history(history.read_returns, path, hints)


def read_covariance(
    path: PathLike,
    *,
    volatilities: PathLike | Mapping[str, Any] | _Numbers | None = None,
    units: Literal["fraction", "percent"] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> pd.DataFrame:
    r"""Read a covariance matrix, or correlations with volatilities. One triangle is enough.

    Args:
        path: The file.
        volatilities: The volatilities, where the file has only correlations: a Series of
            fractions by asset, a file, or a dict of its "path" and its own hints.
        units: The units of volatilities that have no percent sign. Covariances are not rescaled.
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the numbers do not show it.

    Returns:
        The whole matrix, labelled by asset on both sides, for the file's own period.

    Raises:
        InputError: The file cannot be read, or does not hold a square matrix.

    Examples:
        >>> from pathlib import Path
        >>> rows = ["Asset,Volatility,Bonds,Equity", "Bonds,5%,1,", "Equity,20%,0.2,1"]
        >>> size = Path("risk.csv").write_text("\n".join(rows))
        >>> rb.io.read_covariance("risk.csv")
                 Bonds  Equity
        Bonds   0.0025   0.002
        Equity  0.0020   0.040
    """
    hints = _hints(sheet, encoding, decimal, units=units)
    holds = "covariance" if volatilities is None else "correlations"
    matrix = _logged(covariance.read_covariance_file(path := _path(path), hints, holds))
    if isinstance(volatilities, str | os.PathLike | Mapping):
        shared = {"units": units, "encoding": encoding, "decimal": decimal}
        file = _with_hints(volatilities, "volatilities", shared)
        volatilities = _logged(read_volatilities(*file, list(matrix.index)))
    return matrix if volatilities is None else with_volatilities(matrix, volatilities, path)


def read_factor_model(
    exposures: PathLike | Mapping[str, Any],
    factor_cov: PathLike | Mapping[str, Any],
    specific_risk: PathLike | Mapping[str, Any],
    *,
    as_of: date | str | None = None,
    periods_per_year: float | None = None,
    column: str | None = None,
    missing: _Codes | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> FactorModel[pd.DataFrame, pd.DataFrame, _Numbers]:
    r"""Read a factor model from its three tables, which may be sheets of one workbook.

    Each table is a path, or a dict of its "path" and its own hints, as in
    `{"path": "model.xlsx", "sheet": "Betas"}`. The keywords serve any table without such a hint.

    Args:
        exposures: The assets' exposures to the factors, wide or long.
        factor_cov: The factors' covariance, square or with a row for each pair. Its own hint
            "units" is "fraction", or "percent" for percent squared.
        specific_risk: Each asset's specific risk. Its own hint "holds" is "volatility" or
            "variance", and "units" is "fraction", "percent" or "bps".
        as_of: A file that has several dates gives its last one up to this date.
        periods_per_year: What to multiply the variances by, to make them yearly. By default the
            model stays in its own period.
        column: The header of the column of values, where a long table has several.
        missing: Numbers or words that stand for a gap, which among exposures is 0.
        date_order: The order of day, month and year, where the dates do not show it.
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the numbers do not show it.

    Returns:
        The model in fractions, labelled by the assets of the exposures and the factors of the
        covariance.

    Raises:
        InputError: A file cannot be read, the files do not match, or their units cannot be told.

    Examples:
        >>> from pathlib import Path
        >>> size = Path("x.csv").write_text("asset,Market\nA,1.2\nB,0.8")
        >>> size = Path("f.csv").write_text("factor1,factor2,covariance\nMarket,Market,256")
        >>> size = Path("s.csv").write_text("asset,value\nA,30\nB,20")
        >>> specific = {"path": "s.csv", "holds": "volatility", "units": "percent"}
        >>> model = rb.io.read_factor_model("x.csv", "f.csv", specific)
        >>> model.specific_variance.to_dict()
        {'A': 0.09, 'B': 0.04}
    """
    shared = {
        "periods_per_year": periods_per_year,
        "column": column,
        "missing": missing,
        "date_order": date_order,
        "sheet": sheet,
        "encoding": encoding,
        "decimal": decimal,
    }
    loaded = factor_model.read_factor_model(
        _with_hints(exposures, "exposures", shared),
        _with_hints(factor_cov, "factor_cov", shared),
        _with_hints(specific_risk, "specific_risk", shared),
        None if as_of is None else as_date(as_of, "as_of"),
    )
    return _logged(loaded).model


def read_attributes(
    path: PathLike,
    *,
    assets: Iterable[str] = (),
    price_dates: Iterable[date] | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> pd.DataFrame:
    r"""Read facts about each asset, such as its sector or market cap, which may change by date.

    Args:
        path: The file.
        assets: The universe, such as `prices.columns`. It shows which column names the assets,
            and how they are spelt. Rows for other names are kept.
        price_dates: The index of the prices. If those are intraday, snapshots keep their times
            of day. If they are dated by month, so is a snapshot that names a month.
        date_order: The order of day, month and year, where the dates do not show it.
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the numbers do not show it.

    Returns:
        Columns of text or of numbers, indexed by asset. Where a column of dates tells an asset's
        rows apart, they are indexed by date and asset. Spells of membership have a row each,
        with their starts and ends as dates.

    Raises:
        InputError: The file cannot be read, or has two rows for one asset and date.

    Examples:
        >>> from pathlib import Path
        >>> size = Path("funds.csv").write_text("ticker,class,duration\nspy,Equity,\nTLT,Bonds,17")
        >>> rb.io.read_attributes("funds.csv", assets=["SPY", "TLT"])
                 class  duration
        ticker
        SPY     Equity       NaN
        TLT      Bonds      17.0
    """
    hints = _hints(sheet, encoding, decimal, date_order=date_order)
    dates = None if price_dates is None else pd.Index(_listed(price_dates, "price_dates"))
    table = _logged(attributes.read_attributes(_path(path), hints, _names(assets), dates))
    for name, groups in table.select_dtypes("category").items():
        table[name] = attributes.as_plain(groups.array)
    return table


def read_holdings(
    path: PathLike,
    *,
    assets: Iterable[str] = (),
    units: Literal["fraction", "percent", "amount", "shares"] | None = None,
    column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> _Numbers:
    r"""Read holdings from a table of names and numbers, or from a result that riskbudget saved.

    Args:
        path: The file.
        assets: The universe, such as `prices.columns`. It shows which column names the assets,
            and how they are spelt. Other names are kept, and may then be repeated.
        units: The units of figures that have no percent sign. Amounts are divided by the net
            value, which counts cash and loans. By default the header and the total decide. With
            "shares", the counts of shares are returned as they are, and cash as an amount.
        column: The header of the column to read, where several hold numbers.
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the numbers do not show it.

    Returns:
        The weights as fractions, by asset. Rows of cash are kept, and a mandate never trades them.

    Raises:
        InputError: The file cannot be read, or its column or its units cannot be told.

    Examples:
        >>> from pathlib import Path
        >>> size = Path("held.csv").write_text('Symbol,Market Value\nSPY,"$6,000.00"\nTLT,$2000')
        >>> rb.io.read_holdings("held.csv").to_dict()
        {'SPY': 0.75, 'TLT': 0.25}
    """
    hints = _hints(sheet, encoding, decimal, units=units, column=column)
    reader: Any = positions.read_positions if units == "shares" else holdings.read_holdings
    return _logged(reader(_path(path), hints, _names(assets)))


def read_rates(
    path: PathLike,
    *,
    units: Literal["fraction", "percent", "bps"] | None = None,
    period: RatePeriod | None = None,
    column: str | None = None,
    missing: _Codes | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> _Numbers:
    r"""Read interest rates by date, for a backtest's `cash_rate`.

    Args:
        path: The file.
        units: The units of rates that have no percent sign. By default the header decides, or
            else the highest rate.
        period: The period that each rate is for, such as "month". By default it is a year, but
            for a return on cash that stands among other returns.
        column: The header of the column to read, where there are several.
        missing: Numbers or words that stand for a gap, besides the usual ones such as NA.
        date_order: The order of day, month and year, where the dates do not show it.
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the numbers do not show it.

    Returns:
        Yearly rates as fractions, oldest first, without the dates that have none.

    Raises:
        InputError: The file cannot be read, or its column or its units cannot be told.

    Examples:
        >>> from pathlib import Path
        >>> size = Path("rates.csv").write_text("date,SOFR (%)\n2022-01-31,0.25\n2023-01-31,4.5")
        >>> rb.io.read_rates("rates.csv").tolist()
        [0.0025, 0.045]
    """
    hints = _hints(
        sheet,
        encoding,
        decimal,
        units=units,
        period=period,
        column=column,
        missing=missing,
        date_order=date_order,
    )
    return _logged(rates.read_rates(_path(path), hints))


def _hints(sheet: object, encoding: object, decimal: object, **others: object) -> Hints:
    return Hints.of({"sheet": sheet, "encoding": encoding, "decimal": decimal, **others})


def _path(value: object, argument: str = "path") -> str:
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(path, str) or "\0" in path:
        raise InputError(f"{argument} must be the path of a file, not {value!r:.80}.")
    return os.path.expanduser(path)


def _with_hints(file: object, argument: str, shared: Mapping[str, object]) -> tuple[str, Hints]:
    """A file's path, and its own hints over those that it shares with the other files."""
    own = dict(file) if isinstance(file, Mapping) else {"path": file}
    if "path" not in own:
        raise InputError(f'{argument} has hints but no file. Add one, as in {{"path": "a.csv"}}.')
    path = _path(own.pop("path"), argument)
    return path, Hints.of({**shared, **own})


def _listed(values: object, argument: str) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{argument} must be a list or an index, not {values!r:.80}.")
    return list(values)


def _names(assets: object) -> list[str]:
    return [str(asset) for asset in _listed(assets, "assets")]


def _history(read: Callable[[str, Hints], History], given: object, hints: Hints) -> pd.DataFrame:
    """The values of one file of prices or returns, or of several joined."""
    # An open file is iterable too, and its lines are no paths.
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    paths = _listed(given, "path") if is_several and not hasattr(given, "read") else [given]
    if not paths:
        raise InputError("path is an empty list. Give at least one file.")
    whole = history.joined([read(_path(path), hints) for path in paths])
    log_reading(whole)
    return whole.values


def _logged(loaded: Loaded[_Value]) -> _Value:
    log_reading(loaded)
    return loaded.value
