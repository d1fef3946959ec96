"""The built-in examples, which `riskbudget solve` runs where it is given no file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

from riskbudget._inputs.factor_model import FactorModel
from riskbudget._studies.generated import generated_universe
from riskbudget._studies.paper.tables import EIGHT

if TYPE_CHECKING:
    import pandas as pd

ExampleName: TypeAlias = Literal["multi-asset", "equities"]


@dataclass(frozen=True, eq=False)
class Example:
    """A labelled problem for the command line. Its covariance is annual."""

    description: str
    cov: pd.DataFrame | FactorModel
    attributes: pd.DataFrame
    rules: tuple[str, ...]
    current: pd.Series[float]


def _multi_asset() -> Example:
    import pandas as pd

    facts = {
        "US 10Y Bonds": ("Bonds", "US"),
        "Euro 10Y Bonds": ("Bonds", "Europe"),
        "Investment Grade Bonds": ("Bonds", "Global"),
        "High Yield Bonds": ("Bonds", "Global"),
        "US Equities": ("Equity", "US"),
        "Euro Equities": ("Equity", "Europe"),
        "Japan Equities": ("Equity", "Japan"),
        "EM Equities": ("Equity", "Emerging"),
    }
    assets = pd.Index(list(facts), name="asset")
    return Example(
        "Eight asset classes, from Table 9 of Richard and Roncalli (2019)",
        pd.DataFrame(EIGHT.cov(), index=assets, columns=assets),
        pd.DataFrame(list(facts.values()), index=assets, columns=["asset_class", "region"]),
        ("Equity >= 30%", "Europe >= US + 5%"),
        # The paper's turnover example starts from equal weights.
        pd.Series(1 / len(assets), index=assets, name="weight"),
    )


def _equities() -> Example:
    universe = generated_universe(3000)
    return Example(
        "3,000 generated stocks, with sector limits around their market-cap benchmark",
        universe.labelled_cov(),
        universe.attributes(),
        ("each sector within 2% of market_cap", "each asset <= 0.08%"),
        universe.holdings(),
    )


#: What builds each built-in example, by name.
EXAMPLES: dict[ExampleName, Callable[[], Example]] = {
    "multi-asset": _multi_asset,
    "equities": _equities,
}
