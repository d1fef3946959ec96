"""Every setting, in the order in which each section of `--help` lists them."""

# `setting` makes a dataclass field, which ruff takes for a shared default.
# ruff: noqa: RUF009

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from typing import Literal

from riskbudget._backtest.choices import OnError, Rebalance
from riskbudget._base.calendar import as_date
from riskbudget._base.errors import InputError
from riskbudget._base.types import EstimatorName, Formulation, MeasureName, Method
from riskbudget._cli.settings import kinds
from riskbudget._cli.settings.declaration import Command, Section, declarations, setting
from riskbudget._io import hints as file_hints
from riskbudget._studies.examples import ExampleName

SOLVE, BACKTEST, BENCH, PAPER = Command
RISK, LIMITS, REBALANCING, SOLVER, OUTPUT, FILES = Section

#: The commands that take a mandate, and those that read a history of prices or returns.
_MANDATED = SOLVE | BACKTEST
_READING = SOLVE | BACKTEST | BENCH

MODEL_FILES = ("exposures", "factor_cov", "specific_risk")
#: Where risk comes from. A run has the settings of one of these.
SOURCES = (("prices",), ("returns",), ("cov",), MODEL_FILES, ("example",))

#: What `bench` gives each solve where --time-limit does not say.
BENCH_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What a user can say about files that are ambiguous. None leaves it to the file.

    One set serves all the files of a run, so `encoding` and `decimal` yield to a file that is
    plain about its own. Units are those of figures that have no percent sign.
    """

    encoding: str | None = setting(
        FILES, _READING, "The code page of text that is not Unicode.", kinds.ENCODING
    )
    decimal: Literal["point", "comma"] | None = setting(FILES, _READING, "The decimal mark.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting(
        FILES, _READING, "The order of day, month and year."
    )
    sheet: str | None = setting(FILES, _READING, "The sheet of a workbook.", kinds.NAME)
    field: str | None = setting(
        FILES, _READING, "The field that holds prices or returns, such as Close.", kinds.HEADER
    )
    column: str | None = setting(
        FILES, _MANDATED, "The column to read, such as that of budgets.", kinds.HEADER
    )
    missing: tuple[str, ...] | None = setting(
        FILES,
        _READING,
        "A number or letter that stands for a gap. Repeat it for more.",
        kinds.CODES,
    )
    units: Literal["fraction", "percent"] | None = setting(
        FILES, _READING, "The units of returns, or of volatilities."
    )
    current_units: Literal["fraction", "percent", "amount"] | None = setting(
        FILES, SOLVE, "The units of holdings."
    )
    cash_rate_units: Literal["fraction", "percent", "bps"] | None = setting(
        FILES, BACKTEST, "The units of a file of cash rates."
    )
    factor_cov_units: Literal["fraction", "percent"] | None = setting(
        FILES, SOLVE, "The units of --factor-cov. percent is percent squared."
    )
    specific_risk_units: Literal["fraction", "percent", "bps"] | None = setting(
        FILES, SOLVE, "The units of --specific-risk."
    )
    specific_risk_as: Literal["volatility", "variance"] | None = setting(
        FILES, SOLVE, "What --specific-risk holds."
    )
    periods_per_year: float | None = setting(
        FILES, _MANDATED, "How many periods make a year.", kinds.POSITIVE
    )


@dataclass(frozen=True, kw_only=True)
class Settings(Hints):
    """What was asked for, checked. None leaves a setting to its default."""

    mandate: str | None = setting(
        RISK, _MANDATED, "These settings in TOML. Flags override it.", kinds.INPUT
    )
    prices: tuple[str, ...] | None = setting(
        RISK, _READING, "Prices by date and asset. Repeat it to join files.", kinds.INPUTS
    )
    returns: tuple[str, ...] | None = setting(
        RISK, _READING, "Simple returns by date and asset. Repeat it to join files.", kinds.INPUTS
    )
    cov: str | None = setting(RISK, SOLVE | BENCH, "A covariance matrix.", kinds.INPUT)
    exposures: str | None = setting(
        RISK, SOLVE, "A factor model's exposures, by asset and factor.", kinds.INPUT
    )
    factor_cov: str | None = setting(RISK, SOLVE, "The covariance of its factors.", kinds.INPUT)
    specific_risk: str | None = setting(RISK, SOLVE, "Its assets' specific risk.", kinds.INPUT)
    example: ExampleName | None = setting(RISK, SOLVE, "A built-in problem.")
    risk: Literal["volatility", MeasureName] = setting(
        RISK,
        _READING,
        "What to budget: volatility by default, or one of these, measured on the returns:"
        f" {', '.join(kinds.RISK_NAMES[1:])}.",
        kinds.RISK_NAME,
        default="volatility",
    )
    confidence: float | None = setting(
        RISK, _READING, "That of cvar, evar, cdar and edar. 95% by default.", kinds.CONFIDENCE
    )
    estimator: EstimatorName | None = setting(
        RISK,
        _READING,
        "How returns become a covariance. ledoit-wolf by default.",
        help_in={BENCH: "How returns become a matrix, so not pca. ledoit-wolf by default."},
    )
    min_history: int | None = setting(
        RISK, _READING, "Drop the assets that have fewer than N dates.", kinds.COUNT
    )
    window: int | None = setting(
        RISK,
        _MANDATED,
        "Estimate from the last N returns, as backtest does. By default all, or 252 with dated"
        " attributes.",
        kinds.COUNT,
        help_in={BACKTEST: "Returns behind each estimate. 252 by default."},
    )
    as_of: date | None = setting(
        RISK,
        SOLVE,
        "Use no price, model or snapshot after this date, such as 2024-01-31.",
        kinds.Kind("DATE", as_date),
    )

    attributes: str | None = setting(
        LIMITS,
        _MANDATED,
        "Each asset's sector, country, market cap... With a column of dates, the members and their"
        " attributes at each.",
        kinds.INPUT,
    )
    budgets: kinds.FileOrColumn | dict[str, float] | None = setting(
        LIMITS, _MANDATED, "Risk budgets by asset or by group. Equal by default.", kinds.BUDGETS
    )
    benchmark: kinds.FileOrColumn | None = setting(
        LIMITS,
        _MANDATED,
        "An index's weights, for tracking error and active weights.",
        kinds.FILE_OR_COLUMN,
    )
    rules: tuple[str, ...] | None = setting(
        LIMITS,
        _MANDATED,
        'A limit, such as "Equity >= 30%". Repeat it for more.',
        kinds.RULES,
        flag="--rule",
    )
    min_weight: float | None = setting(
        LIMITS, _MANDATED, "The least weight of each asset.", kinds.WEIGHT
    )
    max_weight: float | None = setting(
        LIMITS, _MANDATED, "The greatest weight of each asset.", kinds.WEIGHT
    )
    current: str | None = setting(
        LIMITS, SOLVE, "Holdings, or an earlier result. Adds the trades.", kinds.INPUT
    )
    max_turnover: float | None = setting(
        LIMITS, _MANDATED, "The most that purchases and sales may total.", kinds.TURNOVER
    )
    target_volatility: float | None = setting(
        LIMITS, _MANDATED, "Lever the portfolio to this yearly volatility.", kinds.VOLATILITY
    )
    max_leverage: float | None = setting(
        LIMITS, _MANDATED, "The most leverage that the target may take, such as 2.", kinds.LEVERAGE
    )

    rebalance: Rebalance | tuple[date, ...] | None = setting(
        REBALANCING,
        BACKTEST,
        "How often to trade, or dates such as 2024-01-31,2024-07-31. Monthly by default.",
        kinds.SCHEDULE,
    )
    cost_bps: float | None = setting(
        REBALANCING, BACKTEST, "The cost of trading, in basis points of turnover.", kinds.COST
    )
    cash_rate: float | str | None = setting(
        REBALANCING,
        BACKTEST,
        "What cash earns and borrowing costs a year: a rate such as 2%, or a file of rates by date."
        " 0 by default.",
        kinds.RATE_OR_FILE,
    )
    on_error: OnError | None = setting(
        REBALANCING, BACKTEST, "Stop at a date that fails, or hold and go on."
    )

    formulation: Formulation = setting(
        SOLVER, _MANDATED, "auto is absolute, or else scale_free.", default="auto"
    )
    method: Method = setting(
        SOLVER,
        _MANDATED | PAPER,
        "The algorithm. auto picks one that takes the limits.",
        default="auto",
        help_in={PAPER: "For the log-barrier portfolios. Those that it cannot take go to auto."},
    )
    time_limit: float | None = setting(
        SOLVER,
        _READING,
        "Give up on a solve after this long.",
        kinds.SECONDS,
        help_in={
            BENCH: f"For each solve, and a row's repeats together. {BENCH_SECONDS:g} by default."
        },
    )
    max_iterations: int | None = setting(
        SOLVER, _MANDATED, "Give up on a solve after this many iterations.", kinds.COUNT
    )

    format: Literal["table", "csv", "json"] = setting(
        OUTPUT, _READING, "What standard output gets.", default="table"
    )
    table: Literal["assets", "groups", "factors", "limits", "summary"] | None = setting(
        OUTPUT, SOLVE, "What CSV holds. assets by default."
    )
    group_by: str | None = setting(
        OUTPUT, _MANDATED, "Report and plot by this column of the attributes.", kinds.COLUMN
    )
    output: str | None = setting(
        OUTPUT, _MANDATED, "Write the result as .csv, .json or .xlsx.", kinds.OUTPUT
    )
    plot: str | None = setting(
        OUTPUT,
        _READING | PAPER,
        "Draw the result as .png, .svg or .pdf.",
        kinds.OUTPUT,
        help_in={
            BENCH: "Draw time against size as .png, .svg or .pdf.",
            PAPER: "Draw Figure 1 as .png, .svg or .pdf.",
        },
    )

    def hints(self, units: str = "units") -> file_hints.Hints:
        """The hints for a file whose units are given by the setting of that name."""
        shared = ("encoding", "decimal", "date_order", "sheet", "field", "column", "missing")
        return file_hints.Hints(
            **{name: getattr(self, name) for name in shared},
            units=getattr(self, units),
            holds=self.specific_risk_as,
            periods_per_year=self.periods_per_year,
            volatility_units=self.units,
        )

    @property
    def inputs(self) -> list[str]:
        """The files to be read."""
        names = (name for name, each in DECLARATIONS.items() if each.kind.file == "input")
        values = (getattr(self, name) for name in names)
        values = (
            value.path if isinstance(value, kinds.FileOrColumn) and value.is_file else value
            for value in values
        )
        groups = (value if isinstance(value, tuple) else [value] for value in values)
        return [path for group in groups for path in group if isinstance(path, str)]


NO_HINTS = Hints()

DECLARATIONS = {each.name: each for each in declarations(Settings)}


def flag(name: str) -> str:
    return DECLARATIONS[name].flag


def require_one_source(given: Collection[str], spell: Callable[[str], str]) -> None:
    """Refuse two of `SOURCES` among these settings. `spell` writes a name as the user did."""
    named = ([name for name in source if name in given] for source in SOURCES)
    if len(sources := [spell(names[0]) for names in named if names]) > 1:
        raise InputError(f"{' and '.join(sources)} cannot go together. Give one of them.")
