"""The validated problem that every solver takes:

    minimise c·σ(x) − π'x − λ·Σ b_i·ln x_i   over x in the region

x holds magnitudes. With `signs`, Σ, π and the limits are already turned to match.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from riskbudget._api.covariance_checks import assets_of, check_covariance, read_covariance
from riskbudget._base.checks import is_labelled, positive
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats, Mask, Values
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.shapes import AnyLimit, read_limits
from riskbudget._kernels.optimality import Conditions
from riskbudget._problem.covariance import Covariance
from riskbudget._problem.region import Region
from riskbudget._results.portfolio import Portfolio

if TYPE_CHECKING:
    from riskbudget._inputs.attributes import Attributes


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked arrays in asset order. `budgets` total 1, and are 0 for assets left out."""

    assets: Assets
    attributes: Attributes | None
    covariance: Covariance
    budgets: Floats
    returns: Floats
    c: float
    limits: list[AnyLimit]
    region: Region
    start: Floats
    is_warm: bool

    @cached_property
    def has_returns(self) -> bool:
        return bool(self.returns.any())

    @cached_property
    def conditions(self) -> Conditions:
        """The arrays that the optimality kernel reads."""
        region = self.region
        centers = np.array([ball.center for ball in region.balls if ball.p == 1])
        return Conditions(
            self.covariance.volatilities,
            self.returns,
            self.budgets,
            region.lower,
            region.upper,
            *region.rows[:3],
            centers.reshape(-1, self.assets.count),
        )

    def fully_invested(self) -> Problem:
        """The problem with sum(x) = 1 among its limits, as the scale-free formulation has it."""
        return replace(self, region=self.region.fully_invested())

    def without(self, left_out: Mask) -> Problem:
        """The problem with these assets held at 0, and the other budgets rescaled."""
        region = replace(self.region, upper=np.where(left_out, 0.0, self.region.upper))
        start = np.where(left_out, 0.0, self.start)
        budgets = _rescaled(self.budgets, region)
        return replace(self, region=region, budgets=budgets, start=start)

    def labelled(self, x: Floats) -> Values:
        """Magnitudes as the user's signed weights."""
        return self.assets.label(self.covariance.signs * x, "weight")


def read_problem(
    cov: Values,
    budgets: Values = None,
    *,
    constraints: Values = (),
    attributes: Values = None,
    excess_returns: Values = None,
    c: float = 1.0,
    signs: Values = None,
    start: Values = None,
    check_definite: bool | None = None,
) -> Problem:
    """Check the arguments of `solve`, and put them in asset order. None of them is changed."""
    assets = assets_of(cov)
    table = None
    if attributes is not None:
        from riskbudget._inputs.attributes import Attributes

        table = Attributes.of(attributes, assets)
    flips = read_signs(signs, assets)
    covariance = read_covariance(cov, assets, flips)
    limits = read_limits(constraints, assets, table, flips)
    region = Region.of(limits, assets.count)
    shares = _rescaled(_read_budgets(budgets, assets, table), region)
    returns = np.zeros(assets.count)
    if excess_returns is not None:
        returns = covariance.signs * assets.vector(excess_returns, "excess_returns")
    first = _first_iterate(start, assets, covariance, shares, region)
    covariance = check_covariance(covariance, assets, first, definite=check_definite)
    return Problem(
        assets,
        table,
        covariance,
        shares,
        returns,
        positive(c, "c"),
        limits,
        region,
        first,
        start is not None,
    )


def read_signs(signs: Values, assets: Assets) -> Floats | None:
    if signs is None:
        return None
    flips = assets.vector(signs, "signs", missing=1.0)
    if (wrong := np.abs(flips) != 1.0).any():
        first = int(wrong.argmax())
        raise InputError(
            f"signs must be 1 or -1, but is {flips[first]:g} for {assets.name(first)}."
        )
    return flips


def _read_budgets(budgets: Values, assets: Assets, attributes: Attributes | None) -> Floats:
    if budgets is None:
        return np.ones(assets.count)
    if is_labelled(budgets):
        from riskbudget._inputs.budgets import budget_vector

        shares = budget_vector(budgets, assets, attributes)
    else:
        shares = assets.vector(budgets, "budgets")
    if shares.min() < 0.0:
        first = int(shares.argmin())
        raise InputError(
            f"budgets must not be negative, but {assets.name(first)} has {shares[first]:g}."
            " Short positions are chosen with `signs`."
        )
    if not shares.any():
        raise InputError("budgets are all 0. At least one must be above 0.")
    return shares / shares.max()


def _rescaled(budgets: Floats, region: Region) -> Floats:
    kept = np.where(region.upper > 0.0, budgets, 0.0)
    if (total := kept.sum()) > 0.0:
        return kept / total
    if region.upper.max() > 0.0:
        raise InputError("The limits leave out every asset that has a budget above 0.")
    # Nothing may be held at all, which the diagnosis of the limits will explain.
    return budgets / budgets.sum()


def _first_iterate(
    start: Values, assets: Assets, covariance: Covariance, budgets: Floats, region: Region
) -> Floats:
    """Positive where there is a budget, and within the bounds."""
    # Weights follow b/σ when correlations are high, and √b/σ when they are low.
    x = budgets**0.75 / covariance.volatilities
    x /= x.sum()
    if start is not None:
        weights = start.weights if isinstance(start, Portfolio) else start
        if assets.labels is None and isinstance(start, Portfolio):
            weights = np.asarray(weights)
        given = np.abs(assets.holdings(weights, "start")[0])
        if given.any():
            given /= given.sum()
            x = np.where((given > 1e-12 * x) | (budgets == 0.0), given, x)
    return np.maximum(np.minimum(x, region.upper), region.lower)
