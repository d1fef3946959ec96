"""Made-up universes of any size, and the limits that timing runs and tests put on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from riskbudget._base.checks import as_floats
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats, Indices
from riskbudget._inputs.constraints import Bounds, Linear, Turnover
from riskbudget._inputs.factor_model import FactorModel

if TYPE_CHECKING:
    import pandas as pd

#: Each sector's share of the stocks, their beta to the market, and their typical relative size.
SECTORS = {
    "Technology": (0.14, 1.20, 1.8),
    "Financials": (0.15, 1.05, 1.0),
    "Industrials": (0.15, 1.05, 0.7),
    "Health Care": (0.12, 0.85, 1.1),
    "Consumer Discretionary": (0.11, 1.10, 0.9),
    "Materials": (0.07, 1.10, 0.6),
    "Consumer Staples": (0.06, 0.65, 1.2),
    "Real Estate": (0.06, 0.85, 0.5),
    "Energy": (0.05, 1.15, 1.0),
    "Communication": (0.05, 0.95, 1.5),
    "Utilities": (0.04, 0.55, 0.8),
}
#: ISO 3166 codes. The k-th country has stocks in proportion to 1/k.
COUNTRIES = """
    US JP CN GB IN CA KR TW AU DE FR SE CH HK BR IT ES NL ZA SG TH MY ID MX IL DK NO FI BE PL
    TR SA AE CL PH NZ AT IE PT GR QA KW CO PE HU CZ EG VN AR MA RO KE NG PK BD LK IS SI HR EE
""".split()  # noqa: SIM905
#: Annual volatilities: of the market, a sector, a style, and a typical stock's own risk.
MARKET_VOLATILITY, SECTOR_VOLATILITY, STYLE_VOLATILITY, SPECIFIC_VOLATILITY = (
    0.16,
    0.09,
    0.035,
    0.24,
)
#: The hedges of a hedged universe, which behave as inverse funds with little risk of their own.
HEDGE_BETAS, HEDGE_VOLATILITY = (-1.0, -2.0, -3.0), 0.05
#: Generated returns are daily, and have the tails of Student's t with these degrees of freedom.
DAYS_A_YEAR, DEGREES_OF_FREEDOM = 252, 5


@dataclass(frozen=True, eq=False)
class Universe:
    """A risk model, and the facts about its assets that mandates are written against.

    Attributes:
        cov: An array or a `FactorModel`, without labels.
        sector: Each asset's place in `SECTORS`.
        country: Each asset's place in `COUNTRIES`. Countries carry no risk of their own.
        current: Holdings, which total 1.
        returns: A history by date and asset, where the risk is to be a measure of scenarios.
    """

    cov: Floats | FactorModel
    sector: Indices
    country: Indices
    market_cap: Floats
    current: Floats
    returns: Floats | None = None

    @property
    def count(self) -> int:
        return len(self.current)

    @property
    def benchmark(self) -> Floats:
        return self.market_cap / self.market_cap.sum()

    def tickers(self) -> pd.Index[str]:
        import pandas as pd

        width = len(str(self.count))
        return pd.Index([f"S{i + 1:0{width}}" for i in range(self.count)], name="ticker")

    def labelled_cov(self) -> pd.DataFrame | FactorModel:
        """The risk model by ticker. A dense one shares the memory of `cov`."""
        import pandas as pd

        tickers = self.tickers()
        if isinstance(self.cov, FactorModel):
            loadings = pd.DataFrame(self.cov.loadings, index=tickers)
            return FactorModel(loadings, self.cov.factor_cov, self.cov.specific_variance)
        return pd.DataFrame(self.cov, index=tickers, columns=tickers, copy=False)

    def attributes(self) -> pd.DataFrame:
        import pandas as pd

        columns = {
            "sector": np.array(list(SECTORS))[self.sector],
            "country": np.array(COUNTRIES)[self.country],
            "market_cap": self.market_cap,
        }
        return pd.DataFrame(columns, index=self.tickers())

    def holdings(self) -> pd.Series[float]:
        import pandas as pd

        return pd.Series(self.current, index=self.tickers(), name="weight")


def generated_universe(
    n: int, seed: int = 0, *, hedged: bool = False, styles: int = 10, dense: bool = True
) -> Universe:
    """Made-up stocks with annual risk from the market, their sector, styles and themselves.

    With `hedged`, the last few of the n assets move against the market.
    """
    if n < 1:
        raise InputError(f"A universe needs at least 1 asset, not {n}.")
    rng = np.random.default_rng(seed)
    shares, betas, _ = np.array(list(SECTORS.values())).T
    sector = _deal(rng, n, shares)
    loadings = np.zeros((n, 1 + len(SECTORS) + styles))
    loadings[:, 0] = betas[sector] * rng.lognormal(0.0, 0.25, n)
    loadings[np.arange(n), 1 + sector] = rng.uniform(0.5, 1.5, n)
    loadings[:, 1 + len(SECTORS) :] = rng.standard_normal((n, styles))
    specific = (SPECIFIC_VOLATILITY * rng.lognormal(0.0, 0.35, n)) ** 2
    if hedged:
        for asset, beta in zip(range(n - 1, n // 2, -1), HEDGE_BETAS, strict=False):
            loadings[asset] = 0.0
            loadings[asset, 0], specific[asset] = beta, HEDGE_VOLATILITY**2
    volatilities = np.repeat(
        [MARKET_VOLATILITY, SECTOR_VOLATILITY, STYLE_VOLATILITY], [1, len(SECTORS), styles]
    )
    exposures = loadings * volatilities
    cov: Floats | FactorModel
    if dense:
        cov = matrix = exposures @ exposures.T
        matrix[np.diag_indices(n)] += specific
    else:
        cov = FactorModel(loadings, np.diag(volatilities**2), specific)
    return _furnish(rng, cov, np.sum(exposures**2, axis=1) + specific, sector)


def generated_returns(model: FactorModel, days: int, seed: int = 0) -> Floats:
    """Daily returns with fat tails and a mean of 0, from a yearly model without labels."""
    rng = np.random.default_rng([seed, days])
    count, factors = model.loadings.shape
    returns = rng.standard_normal((days, count))
    returns *= np.sqrt(model.specific_variance)
    exposures = model.loadings @ np.linalg.cholesky(model.factor_cov)
    returns += rng.standard_normal((days, factors)) @ exposures.T
    calm = rng.chisquare(DEGREES_OF_FREEDOM, (days, 1)) / (DEGREES_OF_FREEDOM - 2)
    returns /= np.sqrt(DAYS_A_YEAR * calm)
    return returns


def universe_of(cov: object, seed: int = 0) -> Universe:
    """A covariance matrix, with made-up sectors, countries, sizes and holdings."""
    matrix = as_floats(cov, "cov")
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise InputError(f"cov must be a square matrix, but has shape {matrix.shape}.")
    variances = matrix.diagonal()
    if not np.all(variances > 0.0):
        raise InputError(f"The variance of asset {np.argmin(variances > 0.0)} must be above 0.")
    rng = np.random.default_rng(seed)
    shares = np.array([share for share, _, _ in SECTORS.values()])
    return _furnish(rng, matrix, variances, _deal(rng, len(matrix), shares))


def _deal(rng: np.random.Generator, n: int, shares: Floats) -> Indices:
    """A group for each asset, at random, such that no group is empty if n allows."""
    groups = rng.choice(len(shares), n, p=shares / shares.sum())
    groups[: len(shares)] = np.arange(min(n, len(shares)))
    return rng.permutation(groups).astype(np.intp)


def _furnish(
    rng: np.random.Generator, cov: Floats | FactorModel, variances: Floats, sector: Indices
) -> Universe:
    n = len(sector)
    country = _deal(rng, n, 1.0 / np.arange(1, len(COUNTRIES) + 1))
    sizes = np.array([size for _, _, size in SECTORS.values()])
    market_cap = np.round(3e9 * sizes[sector] * rng.lognormal(0.0, 1.2, n))
    # Inverse-volatility weights that have drifted since they were set.
    held = rng.lognormal(0.0, 0.25, n) / np.sqrt(variances)
    return Universe(cov, sector, country, market_cap, held / held.sum())


def mandates(universe: Universe) -> dict[str, dict[str, Any]]:
    """The choices of `bench --mandates`, each as arguments for `solve(universe.cov, ...)`.

    Each is feasible by construction: equal weights, the benchmark or the holdings meet it.
    """
    n, benchmark, current = universe.count, universe.benchmark, universe.current

    def cap(reference: Floats) -> Bounds:
        return Bounds(upper=np.maximum(3.0 / n, 1.25 * reference))

    def bands(codes: Indices, names: list[str], reference: Floats, width: float) -> Linear:
        from scipy import sparse

        rows = sparse.csr_array((np.ones(n), (codes, np.arange(n))), shape=(len(names), n))
        center = rows @ reference
        return Linear(rows, center - width, center + width, name=names)

    sectors = bands(universe.sector, list(SECTORS), benchmark, 0.01)
    countries = bands(universe.country, list(COUNTRIES), benchmark, 0.005)
    neutral = bands(universe.sector, list(SECTORS), current, 0.002)
    turnover = Turnover(current, 0.10)
    return {
        "erc": {"constraints": []},
        "box": {"constraints": [Bounds(0.5 / n, 1.5 / n)]},
        "sector": {"constraints": [cap(benchmark), sectors]},
        "scale-free": {"constraints": [cap(benchmark), sectors], "formulation": "scale_free"},
        "turnover": {"constraints": [turnover]},
        "full": {"constraints": [cap(current), neutral, turnover]},
        "sector-country": {"constraints": [cap(benchmark), sectors, countries]},
    }
