"""Volatilities, beside a matrix of correlations or in a file of their own, and their product."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskbudget._base.checks import require_unique
from riskbudget._base.errors import InputError, Message, named
from riskbudget._base.reporting import warn
from riskbudget._base.text import counted, listing
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.spelling import key, paired
from riskbudget._io.formats import PathLike, open_grid
from riskbudget._io.grid import Grid, Loaded
from riskbudget._io.hints import Hints
from riskbudget._io.messages import hint
from riskbudget._io.specific import Measure, figures_by_asset
from riskbudget._io.units import SCALES, in_units, named_units
from riskbudget._io.vendor import VendorTable

_WORDS = r"vol(?:s|atilit[^\W\d]+?)?|sigma|σ|sd|st(?:d|andard)?dev(?:iation)?s?|std"
_HEADER = re.compile(
    rf"(?:annual(?:i[sz]ed)?|ann|yearly|monthly|daily)?(?:{_WORDS})i?(?:in)?(?:pa|pct|percent)?"
)
#: In a file of their own no asset's name competes, so the header may have other words too.
_IN_A_HEADER = re.compile(r"vol(?!ume)|sigma|σ|st(?:d|andard)?dev|std|^(?:ann\w*)?(?:sd|risk)")
_SHEETS = ("volatilities", "volatility", "vols", "vol", "risk", "assumptions")
#: No asset's volatility is this high as a fraction.
_PERCENT_FROM = 3


def is_volatility(header: str) -> bool:
    return _HEADER.fullmatch(key(header)) is not None


def read_volatilities(
    path: PathLike, hints: Hints, assets: Sequence[str]
) -> Loaded[pd.Series[float]]:
    """The volatilities of the `assets`, as fractions."""
    grid = open_grid(path, hints, _SHEETS)
    hints.require_units(grid.name, ("fraction", "percent"))
    measure = Measure("volatility", _names_volatility, _names_volatility)
    table = VendorTable(grid, None, assets)
    values, signs, heading, others = figures_by_asset(table, measure, assets, "the correlations")
    if others:
        grid.remark(f"left out {len(others):,} with no correlations: {listing(others)}.")
    sigma = as_fractions(grid, heading.strip() or "volatility", values, signs, "")
    span = f"from {sigma.min():.2%} to {sigma.max():.2%}"
    return grid.loaded(
        pd.Series(sigma, list(assets)), f"volatilities of {counted(len(sigma), 'asset')}", span
    )


def as_fractions(grid: Grid, header: str, sigma: Floats, signs: Mask, lead: str) -> Floats:
    """Volatilities as fractions. The summary says what units they were in, after `lead`."""
    if not (sigma > 0).all() or signs.any() != signs.all():
        raise grid.error(f"{header!r} needs a value above 0 for each asset, all written alike.")
    if signs.any():
        grid.assumed.append(f"{lead}in percent")
        return sigma
    is_percent = "percent" in named_units(header) or sigma.max() >= _PERCENT_FROM
    told = grid.hints.volatility_units or grid.hints.units
    units = told or ("percent" if is_percent else "fraction")
    grid.assumed.append(Message(f"{lead}{in_units(units)} (", hint("units"), ")"))
    return sigma / SCALES[units]


def scaled(correlations: Floats, sigma: Floats) -> Floats | None:
    """The covariance, or None if the matrix holds no correlations, as fractions or in percent."""
    unit = 100 if correlations[0, 0] > _PERCENT_FROM else 1
    if not np.allclose(correlations.diagonal(), unit) or abs(correlations).max() > unit * (
        1 + 1e-6
    ):
        return None
    return correlations / unit * np.outer(sigma, sigma)


def with_volatilities(correlations: object, volatilities: object, source: str) -> pd.DataFrame:
    """The covariance from the correlations of `source`, and a Series of fractions by asset."""
    setting = named("volatilities")
    if not isinstance(correlations, pd.DataFrame) or correlations.empty:
        raise InputError(Message(setting, f" needs {source} as a DataFrame of correlations."))
    if not isinstance(volatilities, pd.Series) or volatilities.dtype.kind not in "fiu":
        raise InputError(Message(setting, " must be a file, or a Series of numbers by asset."))
    require_unique(volatilities.index, "volatilities")
    assets, given = correlations.index, volatilities.rename(str)
    spellings = paired(names := list(map(str, assets)), list(given.index))
    sigma = given.reindex([spellings.get(name) for name in names]).to_numpy(float, na_value=np.nan)
    if (lacking := ~(sigma > 0)).any():
        raise InputError(Message(setting, f" has no value above 0 for {listing(assets[lacking])}."))
    if sigma.max() >= _PERCENT_FROM:
        warn("units", setting, f" reaches {sigma.max():.0%}. Give fractions, as 0.15 for 15%.")
    matrix = correlations.reindex(columns=assets).to_numpy(float)
    if (values := scaled(matrix, sigma)) is None:
        fault = f" goes with correlations, from -1 to 1 with 1 on the diagonal. {source} has none."
        raise InputError(Message(setting, fault))
    return pd.DataFrame(values, assets, assets, copy=False)


def _names_volatility(header: str) -> bool:
    return _IN_A_HEADER.search(key(header)) is not None and "riskfree" not in key(header)
