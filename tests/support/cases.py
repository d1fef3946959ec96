"""Problems as plain arrays, and a seeded generator of awkward ones."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

import riskbudget as rb

#: Mandates that once went wrong, each named for what it shows. `Case.save` adds one.
STORED = Path(__file__).parents[1] / "stored" / "mandates"


@dataclass(frozen=True)
class Case:
    """A problem that both riskbudget and the judges can read.

    `balls` are (center, limit, p), and `trackings` are (benchmark, limit). `costs` are the
    holdings, the basis points and the aversion. `target` is a volatility and the most leverage.
    `caps` are `RiskLimit`s. `factors` are a model, its signed budgets and their importance.
    """

    cov: np.ndarray
    budgets: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rows: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    returns: np.ndarray
    c: float = 1.0
    balls: list = field(default_factory=list)
    formulation: str = "auto"
    trackings: list = field(default_factory=list)
    costs: tuple = ()
    target: tuple = ()
    caps: tuple = ()
    factors: tuple = ()

    @classmethod
    def of(cls, cov, budgets=1.0, lower=0.0, upper=math.inf, rows=(), **rest):
        n = len(cov)
        rows = np.reshape(np.array(rows, float), (-1, n))
        sides = [
            np.full(len(rows), rest.pop(name, absent), float)
            for name, absent in (("row_lower", -math.inf), ("row_upper", math.inf))
        ]
        vectors = [np.full(n, v, float) for v in (budgets, lower, upper, rest.pop("returns", 0))]
        return cls(np.array(cov), *vectors[:3], rows, *sides, vectors[3], **rest)

    @classmethod
    def load(cls, name):
        with np.load(STORED / f"{name}.npz") as file:
            return cls.unpacked(dict(file))

    @classmethod
    def unpacked(cls, fields):
        lower = np.zeros(2 * fields["budgets"].shape)
        lower[np.tril_indices(len(lower))] = fields["cov"]
        fields["cov"] = lower + np.tril(lower, -1).T
        fields["balls"] = [(ball[:-2], ball[-2], int(ball[-1])) for ball in fields["balls"]]
        fields["trackings"] = [(each[:-1], each[-1]) for each in fields.get("trackings", [])]
        if len(costs := fields.pop("costs", ())):
            fields["costs"] = costs[0], costs[1], costs[2, 0]
        fields["target"] = tuple(fields.get("target", ()))
        return cls(**fields | {"c": float(fields["c"]), "formulation": str(fields["formulation"])})

    def save(self, name):
        np.savez_compressed(STORED / name, **self.packed())

    def packed(self):
        assert not self.caps
        assert not self.factors
        return {name: v for name, v in vars(self).items() if name not in ("caps", "factors")} | {
            "cov": self.cov[np.tril_indices(len(self.cov))],
            "balls": [[*center, limit, p] for center, limit, p in self.balls],
            "costs": np.broadcast_arrays(*self.costs),
            "trackings": [[*benchmark, limit] for benchmark, limit in self.trackings],
        }

    def constraints(self):
        constraints = [rb.Bounds(self.lower, self.upper)]
        if len(self.rows):
            constraints.append(rb.Linear(self.rows, self.row_lower, self.row_upper))
        constraints += [
            rb.Turnover(center, limit) if p == 1 else rb.Distance(center, limit, p)
            for center, limit, p in self.balls
        ]
        constraints += [rb.TrackingError(*tracking) for tracking in self.trackings]
        return [*constraints, *self.caps]

    @property
    def cost_slopes(self):
        return self.costs[2] * self.costs[1] / 10_000

    def at_total(self, total):
        """The case whose portfolios are this one's of that total, divided by it."""
        sides = ("lower", "upper", "row_lower", "row_upper")
        return replace(
            self,
            **{name: getattr(self, name) / total for name in sides},
            balls=[(center / total, limit / total, p) for center, limit, p in self.balls],
            trackings=[(center / total, limit / total) for center, limit in self.trackings],
            costs=self.costs and (self.costs[0] / total, self.costs[1], self.costs[2] * total),
            caps=tuple(
                replace(cap, limit=cap.limit / total, benchmark=cap.benchmark / total)
                for cap in self.caps
            ),
            target=(),
        )

    def volatility(self, x):
        return math.sqrt(max(x @ self.cov @ x, 0))

    def solve(self, cov=None, **arguments):
        stated = {"excess_returns": self.returns, "c": self.c, "formulation": self.formulation}
        stated |= dict(zip(("target_volatility", "max_leverage"), self.target, strict=False))
        if self.costs:
            stated["costs"] = rb.Costs(*self.costs[:2], aversion=self.costs[2])
        budgets = self.budgets
        if self.factors:
            cov, signed, theta = self.factors
            budgets, signs = budgets if theta < 1 else None, np.where(signed < 0, -1, 1)
            stated |= {
                "factor_budgets": abs(signed),
                "factor_signs": signs,
                "factor_importance": theta,
            }
        return rb.solve(
            self.cov if cov is None else cov,
            budgets,
            constraints=self.constraints(),
            **stated | arguments,
        )


def _correlation(rng, n, kind):
    if kind == "singular":
        loadings = rng.normal(size=(n, max(1, int(n * rng.uniform(0.3, 0.9)))))
        loadings[:, 0] += rng.choice([0.0, 1.0, 2.0], p=[0.2, 0.4, 0.4])
        matrix = loadings @ loadings.T
    elif kind == "ill-conditioned":
        rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
        matrix = rotation * np.logspace(0, -rng.uniform(3, 9), n) @ rotation.T
    else:
        loadings = rng.normal(size=(n, rng.integers(1, 8))) * 0.5
        loadings[:, 0] += 1.0
        specific = rng.uniform(0.2, 1.5, n)
        if kind == "hedged":
            loadings[rng.random(n) < rng.uniform(0.05, 0.5)] *= -1.0
            specific *= 10 ** rng.uniform(-3, 0)
        matrix = loadings @ loadings.T + np.diag(specific)
    scale = np.sqrt(np.diag(matrix))
    matrix /= np.outer(scale, scale)
    return (matrix + matrix.T) / 2


def _bounds(rng, x):
    n = len(x)
    lower, upper = np.zeros(n), np.full(n, math.inf)
    if rng.random() < 0.5:
        lower = np.where(rng.random(n) < rng.random(), x * rng.uniform(0.3, 1, n), 0.0)
    if rng.random() < 0.6:
        capped = rng.random(n) < rng.choice([rng.random(), 1.0])
        upper = np.where(capped, x * (1 + rng.exponential(rng.choice([0.05, 1.0]), n)), upper)
    if rng.random() < 0.2:
        fixed = rng.random(n) < 0.25
        lower, upper = np.where(fixed, x, lower), np.where(fixed, x, upper)
    return lower, upper


def _rows(rng, x):
    n, rows = len(x), []
    for _ in range(rng.choice([0, 1, 1, 2])):
        groups = rng.integers(0, rng.integers(2, 9), n)
        rows += [1.0 * (groups == group) for group in range(groups.max() + 1)]
    for _ in range(rng.choice([0, 0, 1, 3])):
        rows.append(rng.normal(size=n) if rng.random() < 0.5 else 1.0 * (rng.random(n) < 0.5))
    if rows and rng.random() < 0.2:
        rows += [rows[0], np.zeros(n), rows[-1] * 10 ** rng.uniform(-4, 4)]
    rows = np.reshape(rows, (-1, n))
    m, level = len(rows), rows @ x
    width = np.abs(rows) @ x * 10 ** rng.uniform(-3, 0)
    lower, upper = level - width * rng.random(m), level + width * rng.random(m)
    equal = rng.random(m) < rng.choice([0, 0, 0.3, 1])
    lower, upper = np.where(equal, level, lower), np.where(equal, level, upper)
    lower[rng.random(m) < rng.choice([0, 0.3, 1], p=[0.5, 0.4, 0.1])] = -math.inf
    upper[rng.random(m) < rng.choice([0, 0.3, 1], p=[0.5, 0.4, 0.1])] = math.inf
    return rows, lower, upper


def _ball(rng, x, p):
    center = x * rng.lognormal(0, rng.choice([0.05, 0.5]), len(x))
    center[1:][rng.random(len(x) - 1) < rng.choice([0, 0.2])] = 0.0
    center /= center.sum()
    return center, np.linalg.norm(x - center, p) * (1 + 10 ** rng.uniform(-4, 0.3)), p


def _tracking(rng, x, cov):
    """Against a benchmark near the portfolio, or far from it; or against 0, a cap on volatility."""
    benchmark = _ball(rng, x, 2)[0] if rng.random() < 0.6 else rng.dirichlet(np.full(len(x), 0.5))
    benchmark *= rng.random() < 0.75
    active = x - benchmark
    # A hedge could leave a limit that is lost in rounding.
    least = 1e-3 * np.sqrt(np.diag(cov)) @ (x + np.abs(active))
    return benchmark, max(math.sqrt(abs(active @ cov @ active)), least) * (
        1 + 10 ** rng.uniform(-3, 0)
    )


def random_model(seed, least_assets=2, most_assets=12):
    """A small factor model and its matrix. Like an estimate, it may have many more factors."""
    rng = np.random.default_rng([seed, 1])
    n, k = rng.integers(least_assets, most_assets + 1), rng.choice([1, 3, 20, 60, 250])
    loadings = rng.normal(size=(n, k)) / math.sqrt(k)
    loadings[:, 0] += rng.choice([0.0, 1.0, 2.0]) * rng.choice([1, -1], n, p=[0.8, 0.2])
    volatilities = 0.2 * 10 ** -rng.uniform(0, 1, n)
    loadings *= volatilities[:, None]
    specific = volatilities**2 * 10 ** rng.uniform(-3, 0)
    return rb.FactorModel(loadings, np.eye(k), specific), loadings @ loadings.T + np.diag(specific)


def random_case(
    seed,
    *,
    gentle=False,
    least_assets=2,
    most_assets=300,
    only_bounds=False,
    norms=(),
    trackings=0,
    cov=None,
    with_portfolio=False,
):
    """A mandate built around a portfolio that meets it and holds every asset.

    `gentle` keeps Σ, the volatilities and the budgets well scaled. `norms` adds a ball for each.
    `trackings` counts the limits on tracking error or volatility. `cov` replaces the random Σ.
    """
    rng = np.random.default_rng(seed)
    n = round(math.exp(rng.uniform(math.log(least_assets), math.log(most_assets))))
    kind = "plain" if gentle else rng.choice(["plain", "hedged", "singular", "ill-conditioned"])
    orders = (0.5, 0.7) if gentle else (rng.choice([0.5, 0.5, 3]), rng.choice([0, 1, 3, 6]))
    if cov is None:
        volatilities = 0.3 * 10 ** -rng.uniform(0, orders[0], n)
        cov = _correlation(rng, n, kind) * np.outer(volatilities, volatilities)
    else:
        n, volatilities = len(cov), np.sqrt(np.diag(cov))
    budgets = 10 ** -rng.uniform(0, orders[1], n)
    if not gentle and rng.random() < 0.1:
        budgets[1:][rng.random(n - 1) < 0.3] = 0.0
    x = rng.lognormal(0, 0.6, n) * (budgets**0.5 + 1e-3) ** rng.integers(2)
    x /= volatilities ** rng.integers(2)
    x /= x.sum()

    lower, upper = _bounds(rng, x)
    rows = (np.empty((0, n)), np.empty(0), np.empty(0)) if only_bounds else _rows(rng, x)
    if not norms and not only_bounds and rng.random() < 0.4:
        norms = (1,)
    balls = [_ball(rng, x, p) for p in norms]
    returns, c = np.zeros(n), 1.0
    if rng.random() < 0.25:
        # π = Σw/σ(w) has a best Sharpe ratio of 1, and long-only portfolios stay under it.
        w = rng.normal(0.5, 1, n) / volatilities
        returns, c = cov @ w / math.sqrt(w @ cov @ w), rng.uniform(1.05, 3)
    formulation = rng.choice(["auto", "scale_free"], p=[0.6, 0.4])
    limits = [_tracking(rng, x, cov) for _ in range(trackings)]
    case = Case(cov, budgets, lower, upper, *rows, returns, c, balls, str(formulation), limits)
    return (case, x) if with_portfolio else case


def with_costs(case, seed):
    """Holdings near the risk parity portfolio or far from it, and costs that vary by asset."""
    rng, n = np.random.default_rng([seed, 2]), len(case.cov)
    held = rng.lognormal(0, rng.choice([0.05, 1]), n) / np.sqrt(np.diag(case.cov))
    held[1:][rng.random(n - 1) < rng.choice([0, 0.3])] = 0.0
    held /= held.sum()
    if case.balls and rng.random() < 0.5:
        held = case.balls[0][0]
    points = rng.uniform(0, 50, n) * (rng.random(n) > rng.choice([0, 0.3]))
    return replace(case, costs=(held, points, 10 ** rng.uniform(0, 3.5)))


def levered(case, seed):
    """The same limits on a multiple of the capital, with a target that they may not allow."""
    rng, n = np.random.default_rng([seed, 3]), len(case.cov)
    leverage, x = 10 ** rng.uniform(-0.3, 0.7), np.clip(np.full(n, 1 / n), case.lower, case.upper)
    volatility = leverage * max(case.volatility(x), 1e-3 * math.sqrt(case.cov.trace() / n))
    target = volatility * 10 ** rng.uniform(-0.3, 0.2), rng.choice([math.inf, leverage * 1.001])
    return replace(case.at_total(1 / leverage), formulation="levered", target=target)
