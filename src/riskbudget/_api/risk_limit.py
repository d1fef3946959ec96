"""`RiskLimit`, and the limits on risk that only the call's own data can complete."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from riskbudget._api.risks import GivenRisk, given_risk
from riskbudget._api.risks.given import Request
from riskbudget._base.checks import as_number
from riskbudget._base.errors import InputError, Message, message_of
from riskbudget._base.reductions import filled
from riskbudget._base.types import Floats, Indices, PerAsset
from riskbudget._inputs.benchmark import read_benchmark
from riskbudget._inputs.constraints.constraint import Constraint, Context
from riskbudget._inputs.factor_model import RiskLike
from riskbudget._inputs.labels import Assets
from riskbudget._inputs.scenarios import Scenarios
from riskbudget._problem.limits.ellipsoid import Ellipsoid
from riskbudget._problem.limits.measure_rule import MeasureRule
from riskbudget._problem.limits.risk_cap import RiskCap
from riskbudget._problem.limits.shape import Shape
from riskbudget._problem.measures import has_tail, title_of
from riskbudget._problem.risk_model import RiskModel


@dataclass(frozen=True, eq=False)
class RiskLimit(Constraint):
    """A cap on any risk, whichever is budgeted: risk(x − benchmark) ≤ limit.

    Attributes:
        risk: `Scenarios`, to cap their measure; or a matrix or a `FactorModel`, such as a crisis
            year's, to cap the volatility under that. It is matched to the assets by label, and may
            cover more of them.
        limit: The greatest risk, in the units and the period of `risk` itself.
        benchmark: Weights to measure from, as `TrackingError` takes them. By default none.
        name: Its name in results and errors. By default it is a text such as "95% CVaR <= 2%".

    Examples:
        >>> calm, crisis = np.diag([0.01, 0.01]), np.diag([0.25, 0.01])
        >>> cap = rb.RiskLimit(crisis, 0.2)
        >>> rb.solve(calm, constraints=cap, formulation="scale_free").weights.round(3)
        array([0.38, 0.62])
    """

    risk: RiskLike
    limit: float
    _: KW_ONLY
    benchmark: PerAsset | str | None = None
    name: str | None = None

    def _shape(self, context: Context) -> RiskCap:
        assets, given = context.assets, given_risk(self.risk)
        if not (limit := as_number(self.limit, "RiskLimit.limit")) > 0.0:
            raise InputError(f"A limit on risk must be above 0, but is {limit:g}.")
        center, title = np.zeros(assets.count), "volatility under another covariance"
        if isinstance(risk := self.risk, Scenarios):
            measure = "own measure" if callable(risk.measure) else risk.measure
            title = title_of(measure, risk.confidence if has_tail(measure) else None)
        if self.benchmark is not None:
            argument, title = "RiskLimit.benchmark", f"relative {title}"
            center = read_benchmark(
                self.benchmark, assets, context.attributes, argument, rescales=False
            )
        name = self.name or f"{title} <= {100 * limit:.6g}%"
        read = partial(_read, name, given, _places(given.assets(), assets), assets, context.signs)
        return RiskCap(name, context.magnitudes(center), limit, read, np.arange(assets.count))


def completed(shape: Shape, risk: RiskModel, history: Scenarios | None, assets: Assets) -> Shape:
    """The shape as solvers take it beside this risk, where the `history` is at hand, if any is.

    Beside scenarios, a limit on volatility is a cap on a second risk: their own covariance.
    """
    if isinstance(shape, Ellipsoid) and not risk.is_quadratic:
        return RiskCap.in_place_of(shape, risk)
    if not isinstance(shape, MeasureRule):
        return shape
    if history is None:
        raise InputError(
            f"{shape.name!r} is measured on returns, and a covariance has none. Give prices or"
            " returns, or state it as RiskLimit(Scenarios(returns, measure), limit)."
        )
    try:
        scenarios = Scenarios(
            history.returns,
            shape.measure_name,
            confidence=history.confidence,
            probabilities=history.probabilities,
        )
    except InputError as error:
        raise InputError(Message(f"In {shape.name!r}: ", message_of(error))) from None
    places = np.arange(assets.count)
    read = partial(_read, shape.name, given_risk(scenarios), places, assets, risk.signs)
    return RiskCap(shape.name, np.zeros(assets.count), shape.limit, read, places)


def _places(own: Assets, assets: Assets) -> Indices:
    """Each asset's place in a risk that has its `own` assets, or −1."""
    if own.labels is not None and assets.labels is not None:
        return own.positions(assets.labels, "RiskLimit.risk")
    if own.count != assets.count:
        raise InputError(
            f"RiskLimit.risk has {own.count:,} assets, not {assets.count:,}. Give both labels, or"
            " the same assets in the same order."
        )
    return np.arange(own.count)


def _read(
    name: str,
    given: GivenRisk,
    order: Indices,
    assets: Assets,
    signs: Floats | None,
    places: Indices,
) -> RiskModel:
    """Check the risk for the assets at these places alone: others may have gaps, or be missing."""
    n, order, held = len(places), order[places], assets.among(places)
    try:
        if order.min() < 0:
            raise InputError(f"its risk does not cover {held.names(np.flatnonzero(order < 0))}.")
        if not np.array_equal(order, np.arange(given.assets().count)):
            given = given_risk(given.among(order))
        own_signs, even = None if signs is None else signs[places], filled(n, 1.0 / n)
        return given.read(Request(held, own_signs, np.zeros(n), 1.0, lambda _: even, None)).risk
    except InputError as error:
        raise InputError(Message(f"In the limit {name!r}: ", message_of(error))) from None
