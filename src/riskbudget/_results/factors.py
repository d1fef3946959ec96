"""A portfolio's risk by factor. It holds a few numbers a factor, and nothing of the model."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskbudget._base.text import counted, listing
from riskbudget._base.types import DataFrame, Floats
from riskbudget._kernels.products import dot
from riskbudget._problem.covariance import FactorCovariance
from riskbudget._problem.limits.factor_barrier import FactorBarrier
from riskbudget._problem.problem import Problem

# Past this, the exposures of a neutral portfolio would show only rounding.
_MOST_DECIMALS = 8

# A miss of a factor's budget from here up shows in a report.
_SHOWN = 5e-5

# Factors are redundant along an axis whose precision is below this share of the greatest.
_REDUNDANT = 1e-9


class FactorRisk(NamedTuple):
    """The split of R(x) = c·σ − π'x, with e the exposures and F the factors' covariance.

    Attributes:
        labels: The factors' names, if they have any.
        contributions: c·e_j·(Fe)_j/σ for each factor.
        others: What no factor carries: "specific" and, where there is a π, "excess_returns".
        budgets: Each factor's budget, or NaN; None where no factor has one.
        budgeted_shares: The shares e_j·(Me)_j/S² that those budgets are for.
        reason: Why they differ from the budgets, if they do.
    """

    labels: list[Hashable] | None
    exposures: Floats
    benchmark_exposures: Floats | None
    contributions: Floats
    others: dict[str, float]
    budgets: Floats | None = None
    budgeted_shares: Floats | None = None
    reason: str = ""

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
        split = cls(own.labels, own.exposures, theirs, contributions, others)
        if (barrier := problem.region.barrier) is None:
            return split
        budgets, shares = np.full((2, len(contributions)), math.nan)
        budgets[barrier.places] = barrier.shares
        shares[barrier.places] = _budgeted_shares(problem, barrier, own.exposures[barrier.places])
        reason = _reason(problem, barrier, x) if np.nanmax(abs(shares - budgets)) > _SHOWN else ""
        return split._replace(budgets=budgets, budgeted_shares=shares, reason=reason)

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
        columns = {
            "exposure": np.append(self.exposures, blank),
            "active_exposure": np.append(self.exposures - theirs, blank),
            "risk_contribution": contributions,
            "relative_contribution": contributions / (contributions.sum() or math.nan),
        }
        if self.budgets is not None and self.budgeted_shares is not None:
            columns["budget"] = np.append(self.budgets, blank)
            columns["budgeted_share"] = np.append(self.budgeted_shares, blank)
        return columns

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
        if self.budgets is not None:
            rank[self.budgets > 0.0] = math.inf
        kept, rest = np.split(np.argsort(-rank, kind="stable"), [most - 1])
        kept = kept[np.argsort(-np.abs(self.contributions[kept]), kind="stable")]
        for column, values in columns.items():
            # Exposures to different factors have no total.
            total = math.nan if column.endswith("exposure") else values[rest].sum()
            columns[column] = np.concatenate([values[kept], [total], values[count:]])
        return [*(names[i] for i in kept), f"{len(rest):,} others", *names[count:]], columns


def _budgeted_shares(problem: Problem, barrier: FactorBarrier, exposures: Floats) -> Floats:
    """Each factor's share of the least risk that these exposures need, S² = e'Me.

    Redundant factors leave Me open along some axes. There it is set as near to the budgets as it
    can be, as a mean of subgradients is at a kink.
    """
    assert isinstance(problem.risk, FactorCovariance)
    precisions = problem.risk.precisions(barrier.places)
    sizes = np.sqrt(np.maximum(precisions.diagonal(), np.finfo(float).tiny))
    values, axes = np.linalg.eigh(0.5 * (precisions + precisions.T) / np.outer(sizes, sizes))
    own, is_open = exposures / sizes, values <= _REDUNDANT * values[-1]
    parts = own * (axes[:, ~is_open] @ (own @ axes[:, ~is_open] / values[~is_open]))
    shares, moves = parts / (parts.sum() or math.nan), own[:, None] * axes[:, is_open]
    if is_open.any() and parts.any():
        shares += moves @ np.linalg.lstsq(moves, barrier.shares - shares, rcond=None)[0]
    return np.asarray(shares, np.float64)


def _reason(problem: Problem, barrier: FactorBarrier, x: Floats) -> str:
    """What keeps the factors from their budgets."""
    region, unheld = problem.region, np.count_nonzero((x == 0.0) & (problem.region.upper > 0.0))
    causes = {
        f"assets' budgets have an importance of {1 - barrier.importance:g}": problem.budgets.any(),
        f"{counted(int(unheld), 'asset')} would have to cross a weight of 0": unheld,
        "limits apply": not replace(region, curved=(), costs=None).is_unlimited
        or region.curved[1:],
        "trading has costs": region.costs,
        "excess returns count in the risk": problem.has_returns,
    }
    return listing(cause for cause, applies in causes.items() if applies)
