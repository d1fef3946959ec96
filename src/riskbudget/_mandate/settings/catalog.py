"""Every setting, in the order in which each section of `--help` lists them."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, ClassVar, Literal, TypeAlias, dataclass_transform, get_args

from numpy.typing import ArrayLike

from riskbudget._backtest.schedule import Frequency
from riskbudget._backtest.walk import ON_ERRORS, OnError
from riskbudget._base.errors import InputError, Message, Term
from riskbudget._base.text import suggestion
from riskbudget._base.types import FORMULATIONS, METHODS, Formulation, Method
from riskbudget._estimation.estimators import Estimator
from riskbudget._inputs.constraints import Constraints
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._io.hints import DateOrder, DecimalMark, Holds, RatePeriod
from riskbudget._mandate.settings import kinds
from riskbudget._mandate.settings.declaration import Command, Section, Setting
from riskbudget._mandate.settings.kinds import one_of
from riskbudget._rebalance.estimates import RiskName
from riskbudget._rebalance.turnover import ON_TURNOVERS, OnTurnover
from riskbudget._results.orders import Orders
from riskbudget._results.portfolio import Portfolio
from riskbudget._studies.examples import ExampleName

SOLVE, BACKTEST, CHECK, ORDERS, BENCH, PAPER = Command
RISK, LIMITS, TRADING, REBALANCING, SOLVER, OUTPUT, FILES = Section

#: The commands that work at one date, that solve a mandate, that take one, and that read files.
_ONE_DATE = SOLVE | CHECK | ORDERS
_SOLVING = SOLVE | BACKTEST | ORDERS
_MANDATED = _SOLVING | CHECK
_READING = _MANDATED | BENCH

MODEL_FILES = ("exposures", "factor_cov", "specific_risk")
#: Where risk comes from. A mandate has the settings of one of these.
SOURCES = (("prices",), ("returns",), ("cov",), MODEL_FILES, ("example",))

#: The seconds that `bench` gives each solve where --time-limit does not say.
BENCH_SECONDS = 10.0

#: A path; a dict of a path and its hints, or of values by name; or the table itself.
_Table: TypeAlias = str | os.PathLike[str] | Mapping[Any, Any] | ArrayLike

_Data: TypeAlias = Setting[_Table, Any]
_History: TypeAlias = Setting[_Table | Sequence[_Table], Any]
_Figure: TypeAlias = Setting[float | str, float | None]
_Count: TypeAlias = Setting[int, int | None]
_Text: TypeAlias = Setting[str, str | None]
_Path: TypeAlias = Setting[str | os.PathLike[str], str | None]

_FRACTION_OR_PERCENT = one_of(("fraction", "percent"))
_OR_BASIS_POINTS = one_of(("fraction", "percent", "bps"))


@dataclass_transform(kw_only_default=True)
class _Keywords:
    """Has type checkers take each attribute of a subclass for a keyword of its constructor."""


class Settings(_Keywords):
    """What was asked for, checked. A setting that was not given is its default, or None."""

    #: The path and the SHA-256 of the TOML file that the settings came from, if any.
    _origin: ClassVar[tuple[str, str] | None] = None

    prices: _History = Setting(
        RISK, _READING, "Prices by date and asset. Repeat it to join files.", kinds.HISTORY
    )
    returns: _History = Setting(
        RISK, _READING, "Simple returns by date and asset. Repeat it to join files.", kinds.HISTORY
    )
    cov: Setting[_Table | FactorModel, Any] = Setting(
        RISK, _ONE_DATE | BENCH, "A covariance matrix.", kinds.INPUT
    )
    volatilities: _Data = Setting(
        RISK, _ONE_DATE, "Each asset's volatility, where --cov holds correlations.", kinds.INPUT
    )
    exposures: _Data = Setting(
        RISK, _ONE_DATE, "A factor model's exposures, by asset and factor.", kinds.INPUT
    )
    factor_cov: _Data = Setting(RISK, _ONE_DATE, "The covariance of its factors.", kinds.INPUT)
    specific_risk: _Data = Setting(RISK, _ONE_DATE, "Its assets' specific risk.", kinds.INPUT)
    example: Setting[ExampleName, ExampleName | None] = Setting(
        RISK, _ONE_DATE, "A built-in problem.", one_of(get_args(ExampleName))
    )
    risk: Setting[RiskName | str, RiskName] = Setting(
        RISK,
        _READING,
        "What to budget: volatility by default, or one of these, measured on the returns:"
        f" {', '.join(kinds.RISK_NAMES[1:])}.",
        kinds.RISK_NAME,
        default="volatility",
    )
    confidence: _Figure = Setting(
        RISK,
        _READING,
        "The confidence of cvar, evar, cdar and edar. 95% by default.",
        kinds.CONFIDENCE,
    )
    estimator: Setting[Estimator, Estimator | None] = Setting(
        RISK,
        _READING,
        "How returns become a covariance. ledoit-wolf by default.",
        kinds.ESTIMATOR,
        help_in={BENCH: "How returns become a matrix, so not pca. ledoit-wolf by default."},
    )
    half_life: _Figure = Setting(
        RISK,
        _MANDATED,
        "The dates after which ewma halves a weight. 63 by default.",
        kinds.POSITIVE,
    )
    factors: _Count = Setting(
        RISK, _MANDATED, "How many factors pca keeps. By default, those above noise.", kinds.COUNT
    )
    min_history: _Count = Setting(
        RISK, _READING, "Drop the assets that have fewer than N dates.", kinds.COUNT
    )
    window: _Count = Setting(
        RISK,
        _MANDATED,
        "Estimate from the last N returns, as backtest does. By default all, or 252 with dated"
        " attributes.",
        kinds.COUNT,
        help_in={BACKTEST: "Returns behind each estimate. 252 by default."},
    )
    as_of: Setting[date | str, date | None] = Setting(
        RISK,
        _ONE_DATE,
        "Use no price, model or snapshot after this date, such as 2024-01-31.",
        kinds.DATE,
    )
    excess_returns: _Data = Setting(
        RISK, _MANDATED, "Expected yearly returns over cash, which lower the risk.", kinds.RETURNS
    )
    c: Setting[float, float] = Setting(
        RISK,
        _MANDATED,
        "The weight of risk against those returns. 1 by default.",
        kinds.POSITIVE,
        default=1.0,
    )

    attributes: _Data = Setting(
        LIMITS,
        _MANDATED,
        "Each asset's sector, country, market cap... With a column of dates, the members and their"
        " attributes at each.",
        kinds.ATTRIBUTES,
    )
    budgets: _Data = Setting(
        LIMITS,
        _MANDATED,
        'Risk budgets by asset or by group, or a text such as "each sector". Equal by default.',
        kinds.BUDGETS,
    )
    clusters: _Count = Setting(
        LIMITS, _MANDATED, "Find this many clusters at each date, as a column cluster.", kinds.COUNT
    )
    factor_budgets: _Data = Setting(
        LIMITS,
        _MANDATED,
        "Risk budgets for some of a model's factors, such as '{Value=1, Momentum=1}'.",
        kinds.FACTOR_BUDGETS,
    )
    factor_signs: _Data = Setting(
        LIMITS, _MANDATED, "-1 for each of those factors that is held short.", kinds.FACTOR_SIGNS
    )
    factor_importance: _Figure = Setting(
        LIMITS,
        _MANDATED,
        "The weight of those budgets against the assets', from 0 to 1. 1 by default.",
        kinds.WEIGHT,
    )
    benchmark: _Data = Setting(
        LIMITS,
        _MANDATED,
        "An index's weights, which may be by date, for tracking error and active weights.",
        kinds.WEIGHTS,
    )
    signs: _Data = Setting(
        LIMITS, _MANDATED, "-1 for each short position. The rest are long.", kinds.SIGNS
    )
    rules: Setting[Constraints, tuple[object, ...] | None] = Setting(
        LIMITS,
        _MANDATED,
        'A limit, such as "Equity >= 30%". Repeat it for more.',
        kinds.RULES,
        flag="--rule",
    )
    min_weight: _Figure = Setting(
        LIMITS, _MANDATED, "The least weight of each asset.", kinds.WEIGHT
    )
    max_weight: _Figure = Setting(
        LIMITS, _MANDATED, "The greatest weight of each asset.", kinds.WEIGHT
    )
    current: Setting[_Table | Portfolio | Orders, Any] = Setting(
        LIMITS,
        _ONE_DATE,
        "Holdings, or an earlier result. Adds the trades.",
        kinds.HOLDINGS,
        help_in={
            CHECK: "The holdings to check, or an earlier result.",
            ORDERS: "Holdings, best in shares, or the last orders. None by default.",
        },
    )
    max_turnover: _Figure = Setting(
        LIMITS, _SOLVING, "The most that purchases and sales may total.", kinds.TURNOVER
    )
    on_turnover: Setting[OnTurnover, OnTurnover | None] = Setting(
        LIMITS,
        _SOLVING,
        "Where the other limits need more turnover: stop, or take the least that meets them."
        " By default it gives way under --as-of or dated attributes.",
        one_of(ON_TURNOVERS),
        help_in={
            BACKTEST: "Where the other limits need more turnover: fail at that date or, by"
            " default, take the least that meets them."
        },
    )
    target_volatility: _Figure = Setting(
        LIMITS, _MANDATED, "Lever the portfolio to this yearly volatility.", kinds.VOLATILITY
    )
    max_leverage: _Figure = Setting(
        LIMITS, _MANDATED, "The most leverage that the target may take, such as 2.", kinds.LEVERAGE
    )

    cost_bps: Setting[_Table | float, Any] = Setting(
        TRADING,
        _SOLVING,
        "The cost of each unit bought or sold, in basis points.",
        kinds.COSTS,
        default=0.0,
    )
    cost_aversion: _Figure = Setting(
        TRADING,
        _SOLVING,
        "The weight of those costs against the budgets, such as 100. 0 by default.",
        kinds.AMOUNT,
    )
    min_turnover: _Figure = Setting(
        TRADING, _SOLVING, "Trade only this much or more, unless a limit is broken.", kinds.TURNOVER
    )
    nav: _Figure = Setting(
        TRADING,
        _ONE_DATE,
        "The account's net value, in the currency of the prices. By default, that of holdings in"
        " shares and their cash.",
        kinds.POSITIVE,
    )
    lot_size: Setting[_Table | float, Any] = Setting(
        TRADING, ORDERS, "The shares in a lot. 1 by default.", kinds.LOTS, default=1.0
    )
    min_trade: Setting[float, float] = Setting(
        TRADING,
        ORDERS,
        "The least value of an order, unless it closes a position.",
        kinds.AMOUNT,
        default=0.0,
    )

    rebalance: Setting[Frequency | Iterable[date | str], Frequency | tuple[date, ...]] = Setting(
        REBALANCING,
        BACKTEST,
        "How often to trade, or dates such as 2024-01-31,2024-07-31. Monthly by default.",
        kinds.SCHEDULE,
        default="monthly",
    )
    cash_rate: Setting[_Table | float, Any] = Setting(
        REBALANCING,
        BACKTEST,
        "What cash earns and borrowing costs a year: a rate such as 2%, or a file of rates by date."
        " 0 by default.",
        kinds.RATES,
        default=0.0,
    )
    borrow_spread: Setting[float | str, float] = Setting(
        REBALANCING,
        BACKTEST,
        "What borrowing costs a year over that rate, such as 0.5%.",
        kinds.SPREAD,
        default=0.0,
    )
    on_error: Setting[OnError, OnError] = Setting(
        REBALANCING,
        BACKTEST,
        "Stop at a date that fails, or hold and go on.",
        one_of(ON_ERRORS),
        default="raise",
    )

    formulation: Setting[Formulation, Formulation] = Setting(
        SOLVER,
        _MANDATED,
        "auto is absolute, or else scale_free. Only under levered do limits hold after levering.",
        one_of(FORMULATIONS),
        default="auto",
    )
    method: Setting[Method, Method] = Setting(
        SOLVER,
        _SOLVING | PAPER,
        "The algorithm. auto picks one that takes the limits.",
        one_of(METHODS),
        default="auto",
        help_in={PAPER: "For the log-barrier portfolios. Those that it cannot take go to auto."},
    )
    tol: Setting[float, float] = Setting(
        SOLVER,
        _SOLVING,
        "The largest relative miss of a budget. 1e-8 by default.",
        kinds.POSITIVE,
        default=1e-8,
    )
    time_limit: _Figure = Setting(
        SOLVER,
        _SOLVING | BENCH,
        "Give up on a solve after this long.",
        kinds.SECONDS,
        help_in={
            BENCH: f"For each solve, and a row's repeats together. {BENCH_SECONDS:g} by default."
        },
    )
    max_iterations: _Count = Setting(
        SOLVER, _SOLVING, "Give up on a solve after this many iterations.", kinds.COUNT
    )

    format: Setting[Literal["table", "csv", "json"], str] = Setting(
        OUTPUT,
        _READING,
        "What standard output gets.",
        one_of(("table", "csv", "json")),
        default="table",
    )
    table: _Text = Setting(
        OUTPUT,
        SOLVE,
        "What CSV holds. assets by default.",
        one_of(("assets", "groups", "factors", "limits", "summary")),
    )
    group_by: _Text = Setting(
        OUTPUT, _MANDATED, "Report and plot by this column of the attributes.", kinds.COLUMN
    )
    output: _Path = Setting(
        OUTPUT, _MANDATED, "Write the result as .csv, .json or .xlsx.", kinds.OUTPUT
    )
    plot: _Path = Setting(
        OUTPUT,
        _READING | PAPER,
        "Draw the result as .png, .svg or .pdf.",
        kinds.OUTPUT,
        help_in={
            BENCH: "Draw time against size as .png, .svg or .pdf.",
            PAPER: "Draw Figure 1 as .png, .svg or .pdf.",
        },
    )

    # These hold for every file that has no such hint of its own.
    encoding: _Text = Setting(
        FILES, _READING, "The code page of text that is not Unicode.", kinds.ENCODING
    )
    decimal: _Text = Setting(FILES, _READING, "The decimal mark.", one_of(get_args(DecimalMark)))
    date_order: _Text = Setting(
        FILES, _READING, "The order of day, month and year.", one_of(get_args(DateOrder))
    )
    sheet: _Text = Setting(FILES, _READING, "The sheet of a workbook.", kinds.NAME)
    field: _Text = Setting(
        FILES, _READING, "The field that holds prices or returns, such as Close.", kinds.HEADER
    )
    column: _Text = Setting(
        FILES, _MANDATED, "The column to read, such as that of budgets.", kinds.HEADER
    )
    missing: Setting[str | float | Sequence[str | float], tuple[str, ...] | None] = Setting(
        FILES,
        _READING,
        "A number or letter that stands for a gap. Repeat it for more.",
        kinds.CODES,
    )
    units: _Text = Setting(
        FILES, _READING, "The units of returns, or of volatilities.", _FRACTION_OR_PERCENT
    )
    current_units: _Text = Setting(
        FILES,
        _ONE_DATE,
        "The units of holdings.",
        one_of(("fraction", "percent", "amount", "shares")),
    )
    cash_rate_units: _Text = Setting(
        FILES, BACKTEST, "The units of a file of cash rates.", _OR_BASIS_POINTS
    )
    cash_rate_period: _Text = Setting(
        FILES, BACKTEST, "The period of each rate in that file.", one_of(get_args(RatePeriod))
    )
    factor_cov_units: _Text = Setting(
        FILES,
        _ONE_DATE,
        "The units of --factor-cov. percent is percent squared.",
        _FRACTION_OR_PERCENT,
    )
    specific_risk_units: _Text = Setting(
        FILES, _ONE_DATE, "The units of --specific-risk.", _OR_BASIS_POINTS
    )
    specific_risk_as: _Text = Setting(
        FILES, _ONE_DATE, "What --specific-risk holds.", one_of(get_args(Holds))
    )
    periods_per_year: _Figure = Setting(
        FILES, _MANDATED, "How many periods make a year.", kinds.POSITIVE
    )


SETTINGS: dict[str, Setting[Any, Any]] = {
    name: each for name, each in vars(Settings).items() if isinstance(each, Setting)
}

#: What is meant by names that are spelt nothing like it.
_MEANT = {
    "constraints": "rules",
    "limits": "rules",
    "holdings": "current",
    "version": "format_version",
}


def no_such_setting(name: str, *other_keys: str) -> str:
    """The sentences that refuse an unknown name, and offer the nearest."""
    meant = _MEANT.get(name, name.replace("-", "_"))
    return f"{name!r} is not a setting.{suggestion(meant, (*other_keys, *SETTINGS))}"


def source_among(given: Collection[str], spell: Callable[[str], str | Term]) -> tuple[str, ...]:
    """The one of `SOURCES` that these settings give, or (). `spell` words a name for an error."""
    sources = [source for source in SOURCES if any(name in given for name in source)]
    if len(sources) > 1:
        first, second, *_ = (next(n for n in source if n in given) for source in sources)
        fault = " cannot go together. Give one of them."
        raise InputError(Message(spell(first), " and ", spell(second), fault))
    return sources[0] if sources else ()
