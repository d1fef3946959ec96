"""The universes and portfolios that the paper prints, in percent as it prints them.

Figures are from Jean-Charles Richard and Thierry Roncalli (2019), "Constrained Risk Budgeting
Portfolios: Theory, Algorithms, Applications & Puzzles".
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from riskbudget._base.types import Floats
from riskbudget._inputs.constraints import Bounds, Linear, Turnover

Percents = tuple[float, ...]


def _fractions(percents: Percents | float | None) -> Floats | None:
    return None if percents is None else np.array(percents) / 100


@dataclass(frozen=True)
class PrintedCovariance:
    """Volatilities, and the correlations below the diagonal, row by row."""

    volatilities: Percents
    correlations: tuple[Percents, ...]

    def cov(self) -> Floats:
        """The covariance Σ, in fractions."""
        correlation = np.eye(len(self.volatilities))
        for i, row in enumerate(self.correlations, 1):
            correlation[i, :i] = correlation[:i, i] = np.array(row) / 100
        volatilities = np.array(self.volatilities) / 100
        return correlation * np.outer(volatilities, volatilities)


@dataclass(frozen=True)
class Published:
    """A portfolio and the problem that it solves. Fields are in percent; methods give fractions.

    Attributes:
        kind: How the paper found it: "barrier" is the problem of `solve`, and "given" is an input.
        floors: Rows of coefficients, each with the least that it may total.
        caps: The same, each with the most.
        turnover: The limit on turnover from equal weights.
    """

    covariance: PrintedCovariance
    kind: Literal["barrier", "least_squares", "naive", "given"]
    weights: Percents
    _: KW_ONLY
    budget_shares: Percents | None = None
    lower: Percents | None = None
    upper: Percents | float | None = None
    floors: tuple[tuple[tuple[int, ...], float], ...] = ()
    caps: tuple[tuple[tuple[int, ...], float], ...] = ()
    turnover: float | None = None
    volatility: float | None = None
    lam: float | None = None
    lagrangian: float | None = None
    relative_contributions: Percents | None = None
    lower_multipliers: Percents | None = None
    upper_multipliers: Percents | None = None

    def cov(self) -> Floats:
        return self.covariance.cov()

    def budgets(self) -> Floats | None:
        """The table's budgets, or None where they are equal."""
        return _fractions(self.budget_shares)

    def constraints(self) -> list[Bounds | Linear | Turnover]:
        limits: list[Bounds | Linear | Turnover] = []
        if self.lower is not None or self.upper is not None:
            limits.append(Bounds(_fractions(self.lower), _fractions(self.upper)))
        limits += [Linear(np.array(row), lower=least / 100) for row, least in self.floors]
        limits += [Linear(np.array(row), upper=most / 100) for row, most in self.caps]
        if self.turnover is not None:
            count = len(self.weights)
            limits.append(Turnover(np.full(count, 1 / count), self.turnover / 100))
        return limits

    def figures(self) -> dict[str, Floats]:
        """Each printed figure in fractions, under the name that a result gives it."""
        printed = {name: _fractions(getattr(self, name)) for name in _FIGURES}
        return {name: value for name, value in printed.items() if value is not None}


_FIGURES = (
    "weights",
    "volatility",
    "lam",
    "lagrangian",
    "relative_contributions",
    "lower_multipliers",
    "upper_multipliers",
)

# fmt: off
FOUR = PrintedCovariance((10, 15, 20, 30), ((50,), (50, 50), (50, 50, 75)))
FIVE = PrintedCovariance((15, 20, 25, 30, 10), ((10,), (40, 70), (50, 40, 80), (50, 40, 5, 10)))
SEVEN = PrintedCovariance((15, 16, 17, 18, 19, 20, 21), ((75,), (73, 75), (70, 70, 75),
    (65, 68, 69, 75), (62, 65, 63, 67, 70), (60, 60, 65, 68, 75, 80)))
EIGHT = PrintedCovariance((5, 5, 7, 10, 15, 15, 15, 18), ((80,), (60, 40), (-20, -20, 50),
    (-10, -20, 30, 60), (-20, -10, 20, 60, 90), (-20, -20, 20, 50, 70, 60),
    (-20, -20, 30, 60, 70, 70, 70)))

_BONDS = (1, 1, 1, 1, 0, 0, 0, 0)
_EQUITIES = (0, 0, 0, 0, 1, 1, 1, 1)
_EUROPE_LESS_US = (-1, 1, 0, 0, -1, 1, 0, 0)

#: By the number of the table, then the column.
PORTFOLIOS = {
    "1 ERC": Published(FOUR, "barrier", (41.01, 27.34, 18.99, 12.66), volatility=12.78),
    "1 RB": Published(FOUR, "barrier", (45.05, 30.04, 14.67, 10.24),
        budget_shares=(30, 30, 19.5, 20.5), volatility=12.11),
    "2 ERC": Published(FOUR, "least_squares", (30, 30, 24.57, 15.43), upper=30, volatility=13.93),
    "2 RB": Published(FOUR, "least_squares", (30, 30, 24.43, 15.57),
        budget_shares=(30, 30, 19.5, 20.5), upper=30, volatility=13.94),
    "4": Published(FIVE, "given", (25, 25, 10, 10, 30), volatility=12.37,
        relative_contributions=(20.21, 31.1, 16.41, 17.98, 14.3)),
    "5": Published(FIVE, "barrier", (22.4, 16.51, 12.03, 10.51, 38.54), volatility=11.88),
    "6": Published(FIVE, "barrier", (22.89, 20, 11.69, 10.42, 35), lower=(20, 20, 5, 5, 25),
        upper=(30, 30, 15, 15, 35), volatility=12.14, lam=11.76,
        relative_contributions=(19.39, 24.55, 19.39, 19.39, 17.29),
        lower_multipliers=(0, 3.13, 0, 0, 0), upper_multipliers=(0, 0, 0, 0, 0.73)),
    "7 naive": Published(FIVE, "naive", (22.84, 20, 12.34, 9.83, 35), lower=(20, 20, 5, 5, 25),
        upper=(30, 30, 15, 15, 35), volatility=12.13),
    "7 least squares": Published(FIVE, "least_squares", (23.13, 20, 11.39, 10.48, 35),
        lower=(20, 20, 5, 5, 25), upper=(30, 30, 15, 15, 35), volatility=12.11),
    "9 free": Published(EIGHT, "barrier", (26.83, 28.68, 11.41, 9.8, 5.61, 5.9, 6.66, 5.11),
        volatility=4.78),
    "9 equity": Published(EIGHT, "barrier", (25.78, 27.41, 9.51, 7.29, 7.06, 7.71, 9.23, 6),
        floors=((_EQUITIES, 30),), volatility=5.2, lagrangian=13.29,
        relative_contributions=(8.64, 8.64, 8.64, 8.64, 15.91, 16.58, 18.14, 14.82)),
    "9 equity and Europe": Published(EIGHT, "barrier",
        (24.52, 28.69, 9.52, 7.27, 6.97, 7.8, 9.23, 6),
        floors=((_EQUITIES, 30), (_EUROPE_LESS_US, 5)), volatility=5.19),
    "10 CW": Published(SEVEN, "given", (34, 25, 20, 15, 3, 2, 1), volatility=14.5,
        relative_contributions=(32.08, 24.82, 20.92, 16.01, 3.1, 2.03, 1.05)),
    "10 ERC": Published(SEVEN, "barrier", (17.22, 15.9, 14.78, 13.83, 13.17, 12.86, 12.23),
        volatility=15.23),
    "10 LC-ERC": Published(SEVEN, "naive", (25.81, 24.06, 22.44, 21.69, 3, 2, 1),
        lower=(0, 0, 0, 0, 3, 2, 1), upper=(100, 100, 100, 100, 3, 2, 1), volatility=14.68),
    "10 LS-ERC": Published(SEVEN, "least_squares", (26.62, 24.2, 22.09, 21.09, 3, 2, 1),
        lower=(0, 0, 0, 0, 3, 2, 1), upper=(100, 100, 100, 100, 3, 2, 1), volatility=14.66),
    "10 C-ERC": Published(SEVEN, "barrier", (25.87, 24.07, 22.46, 21.59, 3, 2, 1),
        lower=(0, 0, 0, 0, 3, 2, 1), upper=(100, 100, 100, 100, 3, 2, 1), volatility=14.68),
    "11 turnover 0": Published(EIGHT, "barrier", (12.5, 12.5, 12.5, 12.5, 12.5, 12.5, 12.5, 12.5),
        turnover=0),
    "11 turnover 10": Published(EIGHT, "barrier",
        (14.86, 15.14, 12.5, 12.5, 11.2, 12.02, 12.5, 9.28), turnover=10),
    "11 turnover 20": Published(EIGHT, "barrier",
        (17.28, 17.72, 12.5, 12.5, 9.7, 10.36, 11.72, 8.22), turnover=20),
    "11 turnover 30": Published(EIGHT, "barrier",
        (19.68, 20.32, 12.5, 12.5, 8.49, 9.02, 10.16, 7.33), turnover=30),
    "11 turnover 40": Published(EIGHT, "barrier",
        (22.01, 22.99, 12.5, 12.5, 7.27, 7.69, 8.66, 6.39), turnover=40),
    "11 turnover 50": Published(EIGHT, "barrier",
        (24.28, 25.72, 12.5, 11.5, 6.28, 6.63, 7.47, 5.62), turnover=50),
    "11 turnover 60": Published(EIGHT, "barrier",
        (26.58, 28.42, 11.65, 9.9, 5.66, 5.95, 6.71, 5.14), turnover=60),
    "11 turnover 70": Published(EIGHT, "barrier", (26.83, 28.68, 11.41, 9.8, 5.61, 5.9, 6.66, 5.11),
        turnover=70),
    "12 bonds <= 70": Published(EIGHT, "barrier",
        (23.39, 24.34, 12.46, 9.81, 7.3, 7.66, 8.46, 6.57), caps=((_BONDS, 70),), volatility=5.43,
        lagrangian=20.86),
    "12 equity >= 40": Published(EIGHT, "barrier",
        (24.09, 25.09, 6.57, 4.24, 8.74, 10.75, 14.09, 6.42), floors=((_EQUITIES, 40),),
        volatility=5.98, lagrangian=10.68),
    "12 bonds <= 60": Published(EIGHT, "barrier",
        (18.73, 19.08, 12.48, 9.71, 9.82, 10.27, 11.15, 8.76), caps=((_BONDS, 60),),
        volatility=6.56, lagrangian=28.27),
}
# fmt: on
