"""Times riskbudget beside riskparityportfolio, skfolio and OptimalPortfolios.

Every solver gets the same annual covariance, equal budgets and limits, and solves

    minimise ln σ(x) − Σ b_i·ln x_i   over the x within the limits that total 1

which is our scale-free formulation. In the CVaR problems all get the same daily returns instead,
and σ is the mean loss of the worst 5% of the days.

Each solver runs in a process of its own, after a warm-up, and its weights are judged by one check
that uses none of the solvers. docs/performance.md has the rest.
"""

import argparse
import math
import multiprocessing
import os
import statistics
import sys
import time
import warnings
from dataclasses import dataclass, replace
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import numpy as np

import riskbudget as rb
from riskbudget._base.text import Table, duration, rounded
from riskbudget._studies.bench import machine, timing
from riskbudget._studies.bench.universes import with_history
from riskbudget._studies.generated import generated_universe, universe_of

TOLERANCE = 1e-8

TAIL = 0.05

# A solver is run this often, or until its runs have taken this long.
MOST_RUNS, ENOUGH_SECONDS = 51, 3.0

# For imports, compiling and the warm-up, which the time limit does not cover.
START_UP_SECONDS = 300


@dataclass(frozen=True)
class Problem:
    """lower ≤ x ≤ upper and rows·x ≤ sides, where those are given.

    With `returns` the risk is their CVaR, there is no `cov`, and there are bounds.
    """

    cov: np.ndarray | None
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None
    rows: np.ndarray | None = None
    sides: np.ndarray | None = None
    returns: np.ndarray | None = None

    @property
    def risk(self):
        """As riskbudget takes it."""
        if self.returns is None:
            return self.cov
        return rb.Scenarios(self.returns, "cvar", confidence=1 - TAIL)


def mandate(universe, name):
    n, benchmark = universe.count, universe.benchmark
    if name == "equal risk":
        return Problem(universe.cov)
    if name == "bounds":
        return Problem(universe.cov, np.full(n, 0.5 / n), np.full(n, 1.5 / n))
    if name == "CVaR, sectors":
        return replace(mandate(universe, "sectors"), cov=None, returns=universe.returns)
    members = (universe.sector == np.unique(universe.sector)[:, None]).astype(float)
    rows, caps = np.vstack([members, -members]), np.maximum(3 / n, 1.25 * benchmark)
    return Problem(universe.cov, np.zeros(n), caps, rows, rows @ benchmark + 0.01)


def from_prices(file, periods, attributes=None, count=None):
    """The returns and their sample covariance, of all the assets or `count` evenly spaced ones.

    Sectors and sizes are made up unless `attributes` has them.
    """
    import pandas as pd

    folder = Path(os.environ["RISKBUDGET_DATA"])
    returns = pd.read_csv(folder / file, index_col=0).pct_change().iloc[1:]
    if count is not None:
        returns = returns.iloc[:, :: returns.shape[1] // count].iloc[:, :count]
    values = np.ascontiguousarray(returns)
    universe = replace(universe_of(periods * np.cov(values.T)), returns=values)
    if attributes is None:
        return universe
    facts = pd.read_csv(folder / attributes, index_col=0, keep_default_na=False).loc[
        returns.columns
    ]
    sector = pd.factorize(facts["sector"])[0]
    return replace(universe, sector=sector, market_cap=facts["market_cap"].to_numpy())


GENERATED = {f"Generated {n:,}": partial(generated_universe, n) for n in (10, 30, 100, 300, 5000)}
GENERATED["Generated 100, 1,260 days"] = partial(with_history, "easy", 100, days=1260)
US_STOCKS = partial(from_prices, "us-3010/prices.csv.gz", 252, "us-3010/assets.csv")
REAL = {
    "S&P 457": partial(from_prices, "or-library/sp500-457.csv.gz", 52),
    "Russell 1,318": partial(from_prices, "or-library/russell-1318.csv.gz", 52),
    "US 100": partial(US_STOCKS, 100),
    "US 500": partial(US_STOCKS, 500),
    "US 3,010": US_STOCKS,
}
PROBLEMS = {
    "tiny": ("Generated 10", "equal risk"),
    "small": ("Generated 30", "equal risk"),
    "medium": ("Generated 100", "equal risk"),
    "wide": ("Generated 300", "equal risk"),
    "small-sectors": ("Generated 100", "sectors"),
    "sp-sectors": ("S&P 457", "sectors"),
    "russell": ("Russell 1,318", "equal risk"),
    "us": ("US 3,010", "equal risk"),
    "us-bounds": ("US 3,010", "bounds"),
    "us-sectors": ("US 3,010", "sectors"),
    "large": ("Generated 5,000", "equal risk"),
    "cvar-generated": ("Generated 100, 1,260 days", "CVaR, sectors"),
    "cvar-100": ("US 100", "CVaR, sectors"),
    "cvar-500": ("US 500", "CVaR, sectors"),
    "cvar-us": ("US 3,010", "CVaR, sectors"),
}


def by_riskbudget(p):
    limits = [] if p.lower is None else [rb.Bounds(p.lower, p.upper)]
    if p.rows is not None:
        # Ours takes a band as one row with two sides.
        k = len(p.rows) // 2
        limits.append(rb.Linear(p.rows[:k], -p.sides[k:], p.sides[:k]))
    return rb.solve(p.risk, constraints=limits, formulation="scale_free", tol=TOLERANCE).weights


def by_riskparityportfolio(p, method):
    from riskparityportfolio import vanilla

    n = len(p.cov)
    # Its tolerance is on shares of risk, not relative to the budget. Eigen is column-major.
    return vanilla.design(p.cov.T, np.full(n, 1 / n), TOLERANCE / n, 10**6, method)


def by_skfolio(p, tight):
    """Its quickest settings; or `tight` ones, with which its residual compares with ours."""
    from skfolio import RiskMeasure
    from skfolio.optimization import RiskBudgeting
    from skfolio.prior import BasePrior, ReturnDistribution

    if p.returns is None:
        measure = RiskMeasure.VARIANCE if tight else RiskMeasure.STANDARD_DEVIATION
        cov, returns = p.cov, np.zeros((2, len(p.cov)))
    else:
        measure, cov, returns = RiskMeasure.CVAR, np.eye(p.returns.shape[1]), p.returns

    class Given(BasePrior):
        """Hands over what the measure reads and a filler, so that no estimation is timed."""

        def __init__(self):
            pass

        def fit(self, X, y=None):
            self.return_distribution_ = ReturnDistribution(np.zeros(len(cov)), cov, returns)
            return self

    limits = {} if p.lower is None else {"min_weights": p.lower, "max_weights": p.upper}
    model = RiskBudgeting(
        risk_measure=measure,
        cvar_beta=1 - TAIL,
        solver_params=dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-12)
        if tight
        else None,
        prior_estimator=Given(),
        left_inequality=p.rows,
        right_inequality=p.sides,
        **limits,
    )
    return model.fit(returns).weights_


def by_optimalportfolios(p):
    """Its solver itself, without the pandas wrapper. It has no tolerance to set."""
    from optimalportfolios.optimization.risk_allocation import risk_budgeting_solver

    bounds = None if p.lower is None else np.column_stack([p.lower, p.upper])
    solve = risk_budgeting_solver.solve_constrained_risk_budgeting
    return solve(p.cov, None, bounds, p.rows, p.sides)[0]


#: The first word of a name is its package.
SOLVERS = {
    "riskbudget": by_riskbudget,
    "riskparityportfolio (spinu)": partial(by_riskparityportfolio, method="spinu"),
    "riskparityportfolio (choi)": partial(by_riskparityportfolio, method="choi"),
    "skfolio (quick)": partial(by_skfolio, tight=False),
    "skfolio (tight)": partial(by_skfolio, tight=True),
    "optimalportfolios": by_optimalportfolios,
}
WITH_CVAR = ("riskbudget", "skfolio")


def breach(p, x):
    excesses = [0.0, abs(x.sum() - 1), -x.min()]
    if p.lower is not None:
        excesses += [(p.lower - x).max(), (x - p.upper).max()]
    if p.rows is not None:
        excesses.append((p.rows @ x - p.sides).max())
    return max(excesses)


def residual(p, x):
    """The worst relative miss of a budget, under the multipliers that suit these weights best.

    An interior-point solver stops just short of its limits. So a limit may count as reached from
    any relative distance, and the residual is then at least that distance. In the same way, days
    may count as tied at the edge of CVaR's tail, and then share their place in it as suits best.
    """
    n = len(x)
    if not (x > 0).all():
        return math.inf
    shares, days = _shares(p, x)
    misses = n * shares - 1
    if p.lower is None:
        return np.abs(misses).max()
    rows, sides = (np.empty((0, n)), np.empty(0)) if p.rows is None else (p.rows, p.sides)
    gaps = (x - p.lower) / x, (p.upper - x) / x, (sides - rows @ x) / (np.abs(rows) @ x), days.gaps
    best = math.inf
    for reach in 10.0 ** np.arange(-12, 0):
        low, high, tight, tied = reached = [gap <= reach for gap in gaps]
        distance = np.concatenate(gaps)[np.concatenate(reached)].max(initial=0.0)
        if best <= max(distance, reach / 10):
            break
        effects = (n * x * np.vstack([np.ones(n), rows[tight], days.slopes[tied]])).T
        best = min(best, max(distance, _least_miss(misses, effects, days.parts[tied], low, high)))
    return best


class _Days(NamedTuple):
    """The days of a CVaR, at some weights.

    Attributes:
        parts: How much of each is in the tail, from 0 to 1.
        gaps: How far its loss is from the edge of the tail, over the risk.
        slopes: What the whole of it adds to the gradient, over the risk.
    """

    parts: np.ndarray
    gaps: np.ndarray
    slopes: np.ndarray


def _shares(p, x):
    """Each asset's share of the risk by the plain definition, and the days of a CVaR."""
    if p.returns is None:
        contributions = x * (p.cov @ x)
        no_days = _Days(np.empty(0), np.empty(0), np.empty((0, len(x))))
        return contributions / contributions.sum(), no_days
    losses, count = -p.returns @ x, TAIL * len(p.returns)
    order = np.argsort(-losses)
    parts = np.clip(count - order.argsort(), 0, 1)
    risk = parts @ losses / count
    days = _Days(
        parts, np.abs((losses - losses[order[int(count)]]) / risk), -p.returns / (count * risk)
    )
    return x * (parts @ days.slopes), days


def _least_miss(misses, effects, parts, low, high):
    """min over m of the worst of misses + effects·m.

    m is the total's multiplier; those of rows, which are ≥ 0; and then moves of the tied days'
    `parts`, which total 0. A lower bound excuses too much risk, and an upper bound too little.
    """
    from scipy.optimize import linprog

    limits = effects.shape[1] - len(parts)
    least = np.r_[-np.inf, np.zeros(limits - 1), -parts]
    most = np.r_[np.full(limits, np.inf), 1 - parts]
    moves = np.r_[np.zeros(limits), np.ones(len(parts)), 0]
    slopes = np.vstack([effects[~low], -effects[~high]])
    levels = np.concatenate([misses[~low], -misses[~high]])
    matrix = np.column_stack([slopes, -np.ones(len(slopes))])
    multipliers, worst = np.zeros(effects.shape[1]), levels.max(initial=0.0)
    # The second round works on what the first left, which gets past the LP's own tolerance.
    for _ in range(2):
        if worst == 0.0:
            break
        bounds = [*(np.column_stack([least, most]) - multipliers[:, None]) / worst, (0, np.inf)]
        left = (levels + slopes @ multipliers) / worst
        found = linprog(np.eye(len(bounds))[-1], matrix, -left, [moves], [0], bounds=bounds)
        if not found.success:
            break
        multipliers = (multipliers + worst * found.x[:-1]).clip(least, most)
        worst = (levels + slopes @ multipliers).max(initial=0.0)
    return worst


def _work(solver, warm_up, problem, pipe):
    """Sends None once it is warm, then each run's seconds and weights; or what went wrong."""
    warnings.simplefilter("ignore")
    try:
        SOLVERS[solver](warm_up)
        timing.settle()
        pipe.send(None)
        begun = time.perf_counter()
        for _ in range(MOST_RUNS):
            started = time.perf_counter()
            weights = SOLVERS[solver](problem)
            ended = time.perf_counter()
            pipe.send((ended - started, np.asarray(weights)))
            if ended - begun > ENOUGH_SECONDS:
                break
    except ImportError as error:
        pipe.send(f"not installed ({error.name or error})")
    except Exception as error:
        pipe.send(f"failed ({type(error).__name__})")
        print(f"{solver}: {error}", file=sys.stderr)


def run(solver, problem, mandate_name, time_limit):
    """The median seconds and the weights; or a phrase that says why there are none."""
    if problem.returns is not None and solver.split()[0] not in WITH_CVAR:
        return "n/a"
    if solver.startswith("riskparityportfolio") and problem.lower is not None:
        # Under limits it minimises squared misses of the budgets, which is another portfolio.
        return "not this problem"
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    small = generated_universe(30) if problem.returns is None else with_history("easy", 30)
    warm_up = mandate(small, mandate_name)
    process = context.Process(target=_work, args=(solver, warm_up, problem, writer))
    process.start()
    writer.close()
    runs, wait, outcome = [], START_UP_SECONDS, None
    try:
        while reader.poll(wait):
            message, wait = reader.recv(), time_limit
            if isinstance(message, str):
                return message
            if message is not None:
                runs.append(message)
        outcome = f"no answer in {wait:g} s"
    except EOFError:
        outcome = "crashed"
    finally:
        process.kill()
        process.join()
    if not runs:
        return outcome
    # The first run at full size is a warm-up too, unless there was no time for another.
    return statistics.median(seconds for seconds, _ in runs[1:] or runs), runs[-1][1]


def table_lines(title, problem, outcomes):
    unit, ours = timing.pass_seconds(problem.risk), outcomes["riskbudget"]
    for solver, outcome in outcomes.items():
        if isinstance(outcome, str):
            yield [title, solver, outcome, "", "", "", ""]
            continue
        seconds, weights = outcome
        ratio = "" if isinstance(ours, str) else rounded(seconds / ours[0])
        errors = f"{residual(problem, weights):.0e}", f"{breach(problem, weights):.0e}"
        yield [title, solver, duration(seconds), f"{seconds / unit:,.0f}", ratio, *errors]


def draw(results, time_limit, path):
    from matplotlib.figure import Figure

    figure = Figure((10, 1.6 + 0.6 * len(results)), layout="constrained")
    ax = figure.subplots()
    for k, (solver, marker) in enumerate(zip(SOLVERS, "osD^vP", strict=True)):
        style = {"color": f"C{k}", "marker": marker, "linestyle": ""}
        ax.plot([], [], label=solver, **style)
        for place, outcomes in enumerate(results.values()):
            outcome, height = outcomes[solver], place + 0.13 * (k - 2.5)
            if not isinstance(outcome, str):
                ax.plot(outcome[0], height, **style)
            elif outcome.startswith("no answer"):
                ax.plot(time_limit, height, markerfacecolor="none", **style)
    ax.axvline(time_limit, color="grey", linestyle=":")
    ax.set_yticks(range(len(results)), results)
    ax.set_yticks(np.arange(len(results)) + 0.5, minor=True)
    ax.set(xscale="log", ylim=(len(results) - 0.5, -0.5))
    ax.set_xlabel(f"Median seconds (hollow: no answer in {time_limit:g} s)")
    ax.grid(axis="x", alpha=0.3)
    ax.grid(axis="y", which="minor", alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=120)


def installed(package):
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} (not installed)"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for each solve")
    parser.add_argument("--plot", type=Path, help="a file to draw the times in")
    arguments = parser.parse_args()
    if arguments.plot and not arguments.plot.parent.is_dir():
        parser.error(f"there is no folder {arguments.plot.parent}")
    universes = GENERATED | (REAL if os.environ.get("RISKBUDGET_DATA") else {})
    results, lines = {}, []
    for universe, mandate_name in map(PROBLEMS.get, arguments.problems):
        title = f"{universe}, {mandate_name}"
        if universe not in universes:
            print(f"{title}: skipped, since RISKBUDGET_DATA is not set", file=sys.stderr)
            continue
        problem = mandate(universes[universe](), mandate_name)
        outcomes = results[title] = {}
        for solver in SOLVERS:
            print(f"{title}: {solver}", file=sys.stderr)
            outcomes[solver] = run(solver, problem, mandate_name, arguments.time_limit)
        for line in table_lines(title, problem, outcomes):
            lines.append(line)
            # A run is long, so one that is stopped should still leave its figures.
            print(*line[1:], sep="  ", file=sys.stderr)
    peers = dict.fromkeys(solver.split()[0] for solver in SOLVERS if solver != "riskbudget")
    print(f"{machine.description()}\nPeers: {', '.join(map(installed, peers))}\n")
    headings = ("problem", "solver", "median", "passes", "times ours", "residual", "breach")
    print(Table([headings, *lines], names=2).markdown())
    if arguments.plot and results:
        draw(results, arguments.time_limit, arguments.plot)


if __name__ == "__main__":
    main()
