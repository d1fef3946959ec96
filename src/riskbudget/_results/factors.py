"""A portfolio's risk by factor. It holds a few numbers a factor, and nothing of the model."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from riskbudget._base.types import DataFrame, Floats
from riskbudget._kernels.products import dot
from riskbudget._problem.problem import Problem

# Past this, the exposures of a neutral portfolio would show only rounding.
_MOST_DECIMALS = 8


class FactorRisk(NamedTuple):
    """The split of R(x) = c·σ − π'x, with e the exposures and F the factors' covariance.

    Attributes:
        labels: The factors' names, if they have any.
        contributions: c·e_j·(Fe)_j/σ for each factor.
        others: What no factor carries: "specific" and, where there is a π, "excess_returns".
    """

    labels: list[Hashable] | None
    exposures: Floats
    benchmark_exposures: Floats | None
    contributions: Floats
    others: dict[str, float]

    @classmethod
    def of(
        cls, problem: Problem, x: Floats, volatility: float, benchmark: Floats | None
    ) -> FactorRisk | None:
        """Split the risk of x beside a benchmark, both as magnitudes. None without factors."""
        if (own := problem.risk.by_factor(x)) is None:
            return None
        scale = problem.c / volatility
        others = {"specific": scale * own.specific}
        if problem.has_returns:
            others["excess_returns"] = -dot(problem.returns, x)
        index = None if benchmark is None else problem.risk.by_factor(benchmark)
        theirs = None if index is None else index.exposures
        contributions = scale * own.exposures * own.covariances
        return cls(own.labels, own.exposures, theirs, contributions, others)

    def levered(self, leverage: float) -> FactorRisk:
        return self._replace(
            exposures=leverage * self.exposures,
            contributions=leverage * self.contributions,
            others={name: leverage * part for name, part in self.others.items()},
        )

    @property
    def decimals(self) -> int:
        """The decimals to show exposures with: three, or more where even the largest is small."""
        largest = float(np.abs(self.exposures).max(initial=0.0)) or 1.0
        return min(max(3, 2 - math.floor(math.log10(largest))), _MOST_DECIMALS)

    def names(self) -> list[Hashable]:
        """The factors' names and then the others'. A factor that has one of those is renamed."""
        labels = range(len(self.exposures)) if self.labels is None else self.labels
        names, taken = [], {*labels, *self.others}
        for label in labels:
            name = label
            while label in self.others and name in taken:
                name = f"{name} (factor)"
            names.append(name)
        return [*names, *self.others]

    def columns(self) -> dict[str, Floats]:
        """A figure for each of `names`, or NaN where it has none."""
        blank = np.full(len(self.others), math.nan)
        theirs = math.nan if self.benchmark_exposures is None else self.benchmark_exposures
        contributions = np.append(self.contributions, list(self.others.values())) + 0.0
        return {
            "exposure": np.append(self.exposures, blank),
            "active_exposure": np.append(self.exposures - theirs, blank),
            "risk_contribution": contributions,
            "relative_contribution": contributions / (contributions.sum() or math.nan),
        }

    def to_frame(self) -> DataFrame:
        import pandas as pd

        index = pd.Index(self.names(), name="factor", tupleize_cols=False)
        return pd.DataFrame(self.columns(), index=index)

    def leading(self, most: int) -> tuple[list[str], dict[str, Floats]]:
        """The names and columns of at most this many factors, of the rest as one, and the others.

        Those kept carry the most risk, but a third of the places go to the largest active
        exposures: a limit on a style shows there, and hardly in its risk.
        """
        names, columns = [str(name) for name in self.names()], self.columns()
        count = len(self.exposures)
        if count <= most:
            return names, columns
        rank = np.abs(self.contributions)
        if self.benchmark_exposures is not None:
            bets = np.abs(self.exposures - self.benchmark_exposures)
            rank[np.argsort(-bets, kind="stable")[: most // 3]] = math.inf
        kept, rest = np.split(np.argsort(-rank, kind="stable"), [most - 1])
        kept = kept[np.argsort(-np.abs(self.contributions[kept]), kind="stable")]
        for column, values in columns.items():
            # Exposures to different factors have no total.
            total = math.nan if column.endswith("exposure") else values[rest].sum()
            columns[column] = np.concatenate([values[kept], [total], values[count:]])
        return [*(names[i] for i in kept), f"{len(rest):,} others", *names[count:]], columns
