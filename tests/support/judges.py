"""Judges answers and refusals with none of riskbudget's code: plain NumPy, and a conic solver."""

import math
import warnings

import cvxpy as cp
import numpy as np

import riskbudget as rb
from tests.support.scenarios import ScenarioCase, conic, matrix_of, risk_of

EPSILON = np.finfo(float).eps


def breach(case, x):
    """The largest breach of a limit, with rows in units of their largest entry, or of 1."""
    levels, scale = case.rows @ x, np.abs(case.rows).max(axis=1, initial=1.0)
    return max(
        x.sum() / case.target[1] - 1 if case.target else abs(x.sum() - 1),
        *(case.lower - x),
        *(x - case.upper),
        *((case.row_lower - levels) / scale),
        *((levels - case.row_upper) / scale),
        *(np.linalg.norm(x - center, p) - limit for center, limit, p in case.balls),
        *(case.volatility(x - benchmark) - limit for benchmark, limit in case.trackings),
        *((risk_of(cap.risk, x - cap.benchmark) / cap.limit - 1) / 2 for cap in case.caps),
    )


def risk_share(case, x):
    """R(x) as a share of the portfolio's undiversified risk."""
    if isinstance(case, ScenarioCase):
        # Cash has no risk of its own, so a portfolio that is all cash is judged by the others'.
        own = case.own_risks()
        return case.risk(x) / (np.where(own > 100 * EPSILON * own.max(), own, own.mean()) @ x)
    risk = case.c * math.sqrt(max(x @ case.cov @ x, 0)) - case.returns @ x
    return risk / (case.c * np.sqrt(np.diag(case.cov)) @ x)


def _is_subgradient(case, x, slope):
    """Whether it gives the risk at x, and no more than the risk at portfolios near and far."""
    rng, risk = np.random.default_rng(0), case.risk(x)
    sizes = np.repeat([1e-5, 1e-3, 0.1, 1], 3)[:, None]
    others = x * np.exp(sizes * rng.normal(size=(len(sizes), len(x))))
    error = 3e-9 * risk + 1e-12 * np.abs(slope) @ x
    is_below = all(
        slope @ y <= case.risk(y) + error * (y / np.maximum(x, 1e-300)).max() for y in others
    )
    return abs(slope @ x - risk) <= error and is_below


def _marginal(case, result):
    """The gradient of c·σ at the weights, and the size of the terms that are summed in it."""
    x = np.array(result.weights)
    if isinstance(case, ScenarioCase):
        size = case.own_risks() + np.abs(case.returns)
        if case.scenarios.measure in ("semi_deviation", "evar"):
            # Hedges magnify the rounding of a gradient, as they do that of Σx/σ(x) below.
            size *= x @ size / result.risk
        return result.marginal_risk + case.returns, size
    product = case.cov @ x
    volatility = math.sqrt(x @ product)
    marginal = case.c * product / volatility
    size = case.c * np.abs(case.cov) @ x / volatility
    size += np.abs(marginal) * (x @ size) / (case.c * volatility) + np.abs(case.returns)
    return marginal, size


def fault(case, result, tol=1e-8):
    """What is wrong with the result by the optimality conditions, or None."""
    x, lam = np.array(result.weights), result.lam
    if not breach(case, x) <= 1e-9:
        return f"breaches a limit by {breach(case, x):.1e}"
    if case.caps or case.factors or (isinstance(case, ScenarioCase) and case.trackings):
        return _conic_fault(case, result)
    b = np.where(case.upper > 0, case.budgets, 0)
    b = b / b.sum()
    if isinstance(case, ScenarioCase) and not _is_subgradient(case, x, result.marginal_risk):
        return "the marginal risks are no subgradient"
    marginal, size = _marginal(case, result)
    gradient = marginal - case.returns - np.divide(lam * b, x, out=np.zeros(len(x)), where=b > 0)

    lower, upper = result.lower_multipliers, result.upper_multipliers
    if (lower * (x - case.lower > 1e-9) + upper * (case.upper - x > 1e-9)).any():
        return "a slack bound has a multiplier"
    if min(lower.min(), upper.min()) < 0:
        return "a bound has a negative multiplier"
    gradient += upper - lower
    rows, rest = result.limits[: len(case.rows)], result.limits[len(case.rows) :]
    balls, trackings = rest[: len(case.balls)], rest[len(case.balls) :]
    for limit, (benchmark, most) in zip(trackings, case.trackings, strict=True):
        slack = 1 - case.volatility(x - benchmark) / most
        if slack < -2e-9 or limit.multiplier < 0 or (limit.multiplier and slack > 2e-9):
            return f"{limit.name} is breached, or has a wrong multiplier"
        gradient += limit.multiplier / most * (case.cov @ (x - benchmark))
        size += limit.multiplier / most * (np.abs(case.cov) @ (x + np.abs(benchmark)))
    for limit, row, least, most in zip(
        rows, case.rows, case.row_lower, case.row_upper, strict=True
    ):
        side = most if limit.multiplier > 0 else least
        if limit.multiplier and not abs(row @ x - side) <= 1e-9 * np.abs(row).max():
            return f"{limit.name} is slack but has a multiplier"
        gradient += limit.multiplier * row
        size += np.abs(limit.multiplier * row)
    free_play = np.zeros(len(x))
    for limit, (center, most, p) in zip(balls, case.balls, strict=True):
        move, multiplier = x - center, limit.multiplier
        if multiplier < 0 or (multiplier and most - np.linalg.norm(move, p) > 1e-9):
            return f"{limit.name} has a wrong multiplier"
        if p == 1:
            still = np.abs(move) <= 1e-9 * x
            gradient += multiplier * np.sign(move) * ~still
            free_play += multiplier * still
        else:
            gradient += multiplier * move / most
        size += multiplier
    if case.costs:
        move, slopes = x - case.costs[0], lam * case.cost_slopes
        still = np.abs(move) <= 1e-9 * x
        gradient += slopes * np.sign(move) * ~still
        free_play += slopes * still
        size += slopes

    unit = lam * np.divide(b, x, out=np.ones(len(x)), where=b > 0)
    allowed = 1.01 * tol * unit + free_play + 100 * EPSILON * size
    # The multiplier of sum(x) = 1 must lie between these, and be 0 in the absolute formulation.
    least, most = (-gradient - allowed).max(), (allowed - gradient).min()
    risk = x @ (marginal - case.returns)
    is_risk = abs(lam - risk) <= tol * lam + 100 * EPSILON * (x @ size)
    is_capped = bool(case.target) and math.isclose(x.sum(), case.target[1], rel_tol=1e-9)
    if case.target and not is_capped:
        ratio = case.volatility(x) / case.target[0]
        if abs(ratio - 1) > 2 * tol and not (
            ratio < 1 and math.isclose(lam, 100 * risk, rel_tol=1e-6)
        ):
            return f"the volatility is {ratio:.9g} of its target"
    if result.formulation == "scale_free" or (is_capped and is_risk):
        if not is_risk:
            return "λ is not R(x)"
    else:
        least, most = max(least, 0), min(most, 0)
    return None if least <= most else f"not stationary, by {(least - most) / lam:.1e} of λ"


def _conic_fault(case, result):
    """A result gives no subgradient for a second risk, so its objective is set beside a rival's."""
    x, conic = np.array(result.weights), Conic(case, trusting=False)
    is_free = result.formulation == "levered" and x.sum() < (1 - 1e-9) * case.target[1]
    is_invested = not is_free and math.isclose(result.lam, result.risk, rel_tol=1e-7)
    if result.formulation == "scale_free" and not is_invested:
        return "λ is not R(x)"
    if is_invested and result.formulation == "levered":
        case, x, lam = case.at_total(x.sum()), x / x.sum(), result.lam / x.sum()
        conic = Conic(case, trusting=False)
    else:
        lam = result.lam
    if (rival := conic.at(lam, is_invested)) is None:
        return None
    # The rival gains by any breach of its own, in proportion to the multipliers.
    loss = conic.objective(x, lam) - conic.objective(rival, lam)
    is_near = np.abs(x - rival).max() < 1e-4 * x.sum()
    return None if is_near or loss < 1e-6 * (1 + result.risk / lam) else f"{loss:.1e} above a rival"


class Conic:
    """The case as a conic programme.

    On scenarios, an answer that the solver calls inaccurate can be off by more than any margin of
    ours. It counts as none unless `trusting`.
    """

    def __init__(self, case, *, trusting=False):
        self.case, self._trusting = (
            case,
            trusting or not (isinstance(case, ScenarioCase) or case.caps),
        )
        volatilities = np.sqrt(np.diag(case.cov))
        values, vectors = np.linalg.eigh(case.cov / np.outer(volatilities, volatilities))
        kept = values > 1e-14
        root = (vectors[:, kept] * np.sqrt(values[kept])).T * volatilities
        # Triangular, which halves the solver's work.
        self.root = root = np.linalg.qr(root, mode="r")
        self.x = x = cp.Variable(len(root.T), nonneg=True)
        self.risk = case.c * cp.norm(root @ x) - case.returns @ x
        identity, self.limits = np.eye(x.size), []
        if isinstance(case, ScenarioCase):
            given = case.scenarios
            measured, self.limits = conic(
                given.measure, given.returns @ x, given.confidence, given.probabilities
            )
            self.risk = case.c * measured - case.returns @ x
        self.limits += [cp.norm(x - center, p) <= limit for center, limit, p in case.balls]
        self.limits += [cp.norm(root @ (x - w) / limit) <= 1 for w, limit in case.trackings]
        for cap in case.caps:
            if isinstance(given := cap.risk, rb.Scenarios):
                scaled = given.returns / cap.limit @ (x - cap.benchmark)
                measured, own = conic(given.measure, scaled, given.confidence)
            else:
                scaled = np.linalg.cholesky(matrix_of(given)).T / cap.limit
                measured, own = cp.norm(scaled @ (x - cap.benchmark)), []
            self.limits += [measured <= 1, *own]
        for matrix, sign, side in (
            (identity, -1, case.lower),
            (identity, 1, case.upper),
            (case.rows, -1, case.row_lower),
            (case.rows, 1, case.row_upper),
        ):
            if (finite := np.isfinite(side)).any():
                self.limits.append(sign * matrix[finite] @ x <= sign * side[finite])

        # A parameter, so that a grid of λ is compiled once.
        self._inverse_lam = cp.Parameter(nonneg=True)
        budgeted = np.flatnonzero((case.budgets > 0) & (case.upper > 0))
        barrier = case.budgets[budgeted] / case.budgets[budgeted].sum() @ cp.log(x[budgeted])
        if case.factors:
            model, signed, theta = case.factors
            exposures = (np.sign(signed) * model.loadings)[:, signed != 0].T @ x
            own = abs(signed[signed != 0]) / abs(signed).sum() @ cp.log(exposures)
            barrier = own if theta == 1 else theta * own + (1 - theta) * barrier
        if case.costs:
            barrier -= case.cost_slopes @ cp.abs(x - case.costs[0])
        self._barrier, objective = barrier, self._inverse_lam * self.risk - barrier
        self._barrier_problems = [self._problem(objective, invested) for invested in (False, True)]

    def _problem(self, objective, invested):
        return cp.Problem(cp.Minimize(objective), self.limits + invested * [cp.sum(self.x) == 1])

    def _minimiser(self, problem):
        tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-11)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                problem.solve(cp.CLARABEL, warm_start=False, **tolerances)
            except cp.SolverError:
                return None
        good = (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) if self._trusting else (cp.OPTIMAL,)
        return self.x.value.copy() if problem.status in good else None

    def at(self, lam, invested=False):
        """x(λ), or None where the solver finds none."""
        self._inverse_lam.value = 1 / lam
        return self._minimiser(self._barrier_problems[invested])

    def objective(self, x, lam):
        """The objective over λ at any weights, with the risk by its plain definition."""
        case, self.x.value = self.case, np.maximum(x, 0)
        if isinstance(case, ScenarioCase):
            return case.risk(x) / lam - self._barrier.value
        return (case.c * case.volatility(x) - case.returns @ x) / lam - self._barrier.value

    def minimiser(self, objective, invested=False):
        """That of any objective in `x`, under the limits."""
        return self._minimiser(self._problem(objective, invested))

    def has_lambda(self, around):
        """Whether totals clearly on both sides of 1 occur, on a grid of λ.

        Lower down, the conic solver's own error is larger than the margin. Large problems take
        it seconds a point, so their grid is coarser.
        """
        n = self.x.size
        grid = np.logspace(-3, 4, 22 if n <= 40 else 8) if n <= 120 else np.array([0.03, 1.0])
        found = [self.at(lam) for lam in around * grid]
        totals = [x.sum() for x in found if x is not None]
        return min(totals, default=1) < 1 - 1e-5 and max(totals, default=1) > 1 + 1e-5
