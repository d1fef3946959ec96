"""`Mandate`: one value that holds a fund's settings, for Python and the command alike."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Self, TypeVar, cast

from riskbudget._backtest import Backtest
from riskbudget._base.errors import InputError, named
from riskbudget._base.reporting import warn
from riskbudget._base.types import Series
from riskbudget._mandate.record import brief, is_same
from riskbudget._mandate.settings import kinds
from riskbudget._mandate.settings.catalog import (
    SETTINGS,
    SOURCES,
    Settings,
    no_such_setting,
    source_among,
)
from riskbudget._results.check import Check
from riskbudget._results.orders import Orders
from riskbudget._results.portfolio import Result

_Keywords = ParamSpec("_Keywords")
_Answer = TypeVar("_Answer")


def _takes(
    _: Callable[_Keywords, object],
) -> Callable[[Callable[..., _Answer]], Callable[Concatenate[Any, _Keywords], _Answer]]:
    """Tell type checkers that a method's keywords are those of a constructor."""
    return cast(Any, lambda method: method)


class Mandate(Settings):
    """What a fund holds, within which limits, and on which data. It is immutable, and pickles.

    Its settings are the keys of a mandate's TOML file and the flags of the command, and each is an
    attribute. Figures may be written as 0.05 or "5%", and risk is yearly.

    A setting that names a file also takes the pandas object, of which the mandate keeps a copy, or
    a path with hints for that file alone: `{"path": "a.xlsx", "sheet": "new"}`. Files are read
    afresh at each call. What was read and left out is logged to "riskbudget" at the level INFO.

    Raises:
        InputError: A setting is unknown or malformed, or two sources of risk are given.

    Examples:
        >>> names = ["Stocks", "Bonds"]
        >>> cov = pd.DataFrame([[0.04, 0.0], [0.0, 0.01]], names, names)
        >>> mandate = rb.Mandate(cov=cov, rules=["Stocks >= 40%"])
        >>> mandate.solve().weights.round(3).to_dict()
        {'Stocks': 0.4, 'Bonds': 0.6}
    """

    if not TYPE_CHECKING:

        def __init__(self, **settings):
            vars(self).update(_checked(settings))

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, encoding: str | None = None) -> Self:
        """Read a mandate from a TOML file, whose paths are relative to its own folder.

        Args:
            path: The file.
            encoding: Its code page, if it is not Unicode.

        Returns:
            The mandate. The files that it names are not read yet.

        Raises:
            InputError: The file cannot be read, or a setting is unknown or malformed.

        Examples:
            >>> import pathlib, tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     path = pathlib.Path(folder, "fund.toml")
            ...     _ = path.write_text('example = "multi-asset"\\nmax_weight = "25%"')
            ...     rb.Mandate.load(path)
            Mandate(example='multi-asset', max_weight=0.25)
        """
        from riskbudget._mandate.settings.toml import read_mandate

        path = kinds.NAME.checked(path, named("mandate"))
        if encoding is not None:
            encoding = SETTINGS["encoding"].kind.checked(encoding, named("encoding"))
        settings, digest = read_mandate(path, encoding)
        return cls._of(settings | {"_origin": (path, digest)})

    @_takes(Settings)
    def replace(self, **settings: object) -> "Mandate":
        """Make a mandate that differs in some settings.

        Args:
            **settings: The new values. None takes a setting back to its default. A source of risk,
                such as `cov`, takes the place of any other.

        Returns:
            The new mandate.

        Examples:
            >>> rb.Mandate(prices="prices.csv", window=126).replace(window=63, max_weight="5%")
            Mandate(prices=('prices.csv',), window=63, max_weight=0.05)
        """
        new = _checked(settings)
        source = source_among(new, named)
        others = (name for each in SOURCES if source and each != source for name in each)
        gone = {*settings, *others}
        return self._of({k: v for k, v in vars(self).items() if k not in gone} | new)

    @_takes(Settings)
    def solve(self, **settings: Any) -> Result[Series]:
        """Find the portfolio at the last date of the data, or at `as_of`.

        It is the rebalance that `backtest` makes at that date, given the same window and holdings.

        Args:
            **settings: Changes for this call, as `replace` takes them.

        Returns:
            The certified result, levered to any `target_volatility`, with yearly risk and with its
                `record`. With `current`, it has the `trades`.

        Raises:
            RiskBudgetError: What reading a file, or `riskbudget.solve`, raises.

        Examples:
            >>> result = rb.Mandate(example="multi-asset", rules=[]).solve(target_volatility="10%")
            >>> round(result.volatility, 3), round(float(result.weights.sum()), 2)
            (0.1, 2.09)
        """
        from riskbudget._mandate.solving import solve

        return solve(self._for_one_call(settings))

    @_takes(Settings)
    def backtest(self, **settings: Any) -> Backtest:
        """Rebalance through the history of `prices` or `returns`, starting from cash.

        Args:
            **settings: Changes for this call, as `replace` takes them.

        Returns:
            What `riskbudget.backtest` returns, with its `record`.

        Raises:
            RiskBudgetError: What reading a file, or `riskbudget.backtest`, raises.

        Examples:
            >>> dates = pd.bdate_range("2024-01-01", "2024-04-30")
            >>> moves = np.outer(np.resize([0.01, -0.01], len(dates)), [1, 2])
            >>> prices = pd.DataFrame(np.cumprod(1 + moves, axis=0), dates, ["Bonds", "Equity"])
            >>> rb.Mandate(prices=prices).backtest(window=40).weights.iloc[-1].round(3).to_dict()
            {'Bonds': 0.667, 'Equity': 0.333}
        """
        from riskbudget._mandate.backtesting import backtest

        return backtest(self._for_one_call(settings))

    @_takes(Settings)
    def check(self, **settings: Any) -> Check:
        """Hold the `current` holdings against the limits and the budgets, without solving.

        Limits are measured as `solve` keeps them: under a `target_volatility`, on the holdings
        divided by their gross exposure.

        Args:
            **settings: Changes for this call, as `replace` takes them.

        Returns:
            The breaches, every limit, and the holdings' risk beside the budgets.

        Raises:
            InputError: There are no holdings, or a file or a setting is malformed.

        Examples:
            >>> mandate = rb.Mandate(example="multi-asset", rules=["Equity <= 40%"])
            >>> held = {"US 10Y Bonds": 0.55, "US Equities": 0.45}
            >>> found = mandate.check(current=held)
            >>> [(limit.name, round(limit.breach, 3)) for limit in found.breaches]
            [('Equity <= 40%', 0.05)]
        """
        from riskbudget._mandate.checking import check

        return check(self._for_one_call(settings))

    @_takes(Settings)
    def orders(self, **settings: Any) -> Orders:
        """Turn the `current` holdings into the portfolio of `solve`, by orders in whole lots.

        The lots come as near to it in tracking error as a local search can, within the cash, the
        leverage and the limits. Prices are the last ones, or a `price` column of the attributes.

        Args:
            **settings: Changes for this call, as `replace` takes them. Those of the account are
                `nav`, `lot_size`, `min_trade` and `current`, which may be earlier orders.

        Returns:
            The orders, what they leave, and what rounding cost.

        Raises:
            InputError: The net value is not known, or a price is missing, stale or not above 0.
            RiskBudgetError: What `solve` raises.

        Examples:
            >>> cov = pd.DataFrame(np.diag([0.04, 0.01]), ["A", "B"], ["A", "B"])
            >>> mandate = rb.Mandate(cov=cov, attributes={"price": [10.0, 20.0]}, lot_size=10)
            >>> held = {"A": 250, "Cash": 500}
            >>> mandate.orders(current=held, current_units="shares").to_frame().order.to_dict()
            {'A': -150.0, 'B': 100.0}
        """
        from riskbudget._mandate.ordering import orders

        return orders(self._for_one_call(settings))

    @classmethod
    def _of(cls, state: Mapping[str, object]) -> Self:
        """A mandate of settings that are checked already."""
        mandate = object.__new__(cls)
        vars(mandate).update(state)
        return mandate

    def _for_one_call(self, settings: dict[str, Any]) -> "Mandate":
        for name in (name for name in ("output", "plot") if settings.get(name) is not None):
            warn("ignored", f"Ignored {name}: only the command writes files.")
        return self.replace(**settings)

    def _given(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in SETTINGS if name in vars(self)}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A mandate is immutable. Use mandate.replace({name}=...).")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"A mandate is immutable. Use mandate.replace({name}=None).")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mandate) and is_same(self._given(), other._given())

    def __hash__(self) -> int:
        given = self._given().items()
        return hash(tuple(pair for pair in given if isinstance(pair[1], str | int | float)))

    def __repr__(self) -> str:
        return f"Mandate({', '.join(f'{k}={brief(v)}' for k, v in self._given().items())})"


def _checked(settings: Mapping[str, object]) -> dict[str, object]:
    for name in settings.keys() - SETTINGS.keys():
        raise InputError(no_such_setting(name))
    given = {name: value for name, value in settings.items() if value is not None}
    source_among(given, named)
    return {name: SETTINGS[name].kind.checked(value, named(name)) for name, value in given.items()}
