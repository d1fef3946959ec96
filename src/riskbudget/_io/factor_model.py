"""A factor model from its three files, which are read together: each helps to read the others."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from riskbudget._base.calendar import date_text
from riskbudget._base.errors import InputError, Message
from riskbudget._base.reporting import warn
from riskbudget._base.text import counted
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._io.exposures import read_exposures
from riskbudget._io.factor_cov import read_factor_cov
from riskbudget._io.factor_period import Period, multiples, stated_period
from riskbudget._io.factor_units import Reading, Specific, choose_reading, typical
from riskbudget._io.formats import PathLike, open_grid
from riskbudget._io.grid import Loaded
from riskbudget._io.hints import Hints
from riskbudget._io.messages import hint
from riskbudget._io.specific import possible_assets, read_specific
from riskbudget._io.vendor import VendorTable

_EXPOSURE_SHEETS = (
    "exposures",
    "exposure",
    "factorexposures",
    "loadings",
    "factorloadings",
    "betas",
)
_COVARIANCE_SHEETS = (
    *("factorcov", "factorcovariance", "factorcovariances", "cov", "covariance", "covariances"),
    "correlations",
)
_SPECIFIC_SHEETS = (
    *("specific", "specificrisk", "specificvariance", "specificvolatility", "specrisk"),
    *("idiosyncratic", "idiosyncraticrisk", "residualrisk"),
)
#: Below this typical volatility, a model is as likely to be for a day or a week as for a year.
_LEAST_YEARLY = 0.04
#: Figures for a day and for a year are 16 times apart.
_FAR_APART = 10.0


@dataclass(frozen=True, eq=False)
class ModelFiles:
    """A labelled model, for a year if `periods_per_year` is known, and else for its own period.

    `period` is what the files say of that.
    """

    model: FactorModel[pd.DataFrame, pd.DataFrame, pd.Series[float]]
    periods_per_year: float | None
    period: Period


def read_factor_model(
    exposures: tuple[PathLike, Hints],
    factor_cov: tuple[PathLike, Hints],
    specific_risk: tuple[PathLike, Hints],
    as_of: date | None = None,
) -> Loaded[ModelFiles]:
    """Reads a model. The exposures give its assets, and the covariance its factors."""
    periods = _periods_per_year([hints for _, hints in (exposures, factor_cov, specific_risk)])
    square = VendorTable(open_grid(*factor_cov, _COVARIANCE_SHEETS), as_of)
    matrix, stated, cov_period = read_factor_cov(square)
    factors, risks = list(matrix.index), open_grid(*specific_risk, _SPECIFIC_SHEETS)
    remarks = list(risks.remarks)
    candidates = possible_assets(VendorTable(risks, as_of))
    exposed = VendorTable(open_grid(*exposures, _EXPOSURE_SHEETS), as_of, factors, candidates)
    loadings = read_exposures(exposed, factors, square.grid.name, candidates)
    assets = list(loadings.index)
    # Once more, now that the assets can show where its header is.
    risks.remarks = remarks
    own = VendorTable(risks, as_of, assets)
    specific = read_specific(own, assets, factors, exposed.grid.name)

    values, written = loadings.to_numpy(), matrix.to_numpy()
    from_factors = typical(np.einsum("ij,ij->i", values @ written, values))
    said = [cov_period, stated_period(risks.name, [specific.heading, *own.details])]
    scales = multiples(said, periods)
    # Exposures have no period, but their file may speak of the whole model.
    whole = stated_period(exposed.grid.name, exposed.details)
    period = next((each for each in said if each.word), whole if whole.is_short else cov_period)
    grids = (square.grid, risks)
    reading = choose_reading(from_factors, stated, specific, grids, scales, periods, period)
    is_short = period.is_short if period.word else reading.largest < _LEAST_YEARLY
    model = FactorModel(
        loadings,
        pd.DataFrame(scales[0] * reading.factor_cov(written), matrix.index, matrix.index),
        pd.Series(scales[1] * reading.specific_variance(specific.values), loadings.index),
    )
    _warn_of_mismatches(reading, (exposed, square, own))
    size, count = counted(len(assets), "asset"), counted(len(factors), "factor")
    units = reading.factor_cov_units
    phrase = {"fraction": ["as fractions"], "settled": []}.get(units, [f"in {units} squared"])
    parts = (
        exposed.grid.loaded(None, f"exposures of {size} to {count}"),
        square.grid.loaded(None, f"covariance of {count}", *phrase),
        risks.loaded(None, f"specific risk of {size}", _specific_units(reading, specific)),
    )
    lines = [line for part in parts for line in (part.summary, *part.remarks)]
    lines.append(_typical_asset(reading, periods, period, is_short=is_short))
    files = ModelFiles(model, periods or (None if is_short else 1), period)
    digests = {path: digest for part in parts for path, digest in part.digests.items()}
    return Loaded(files, lines[0], tuple(lines[1:]), digests)


def _periods_per_year(hints: list[Hints]) -> float | None:
    """The periods in a year, which the hints of any file may give for the whole model."""
    given = sorted({each.periods_per_year for each in hints if each.periods_per_year})
    if len(given) > 1:
        raise InputError(
            f"A factor model has one period, but its files are given {given[0]:g} and"
            f" {given[1]:g} periods a year. Give one figure."
        )
    return given[0] if given else None


def _specific_units(reading: Reading, specific: Specific) -> str:
    units = reading.specific_risk_units
    squared = " squared" * (reading.specific_risk_as == "variance")
    shown = "fractions" if units in ("fraction", "settled") else units + squared
    phrase = f"as a {reading.specific_risk_as} in {'percent' if specific.has_signs else shown}"
    return Message(phrase, " (", hint("specific_risk_as"), ")") if reading.is_by_custom else phrase


def _typical_asset(
    reading: Reading, periods: float | None, period: Period, *, is_short: bool
) -> str:
    """Figures by which a user can see at a glance that the units are right."""
    verb = "may not be" if is_short else "is taken as"
    taken = Message(f" The model {verb} yearly (", hint("periods_per_year"), ").")
    if period.is_short:
        taken = Message(
            f" The model stays in its own period, as {period}. For a year, give ",
            period.advice,
            ".",
        )
    return Message(
        f"A typical asset's {'yearly ' * bool(periods)}volatility is {reading.factor:.2%}"
        f" from factors, and {reading.specific:.2%} specific.",
        "" if periods else taken,
    )


def _warn_of_mismatches(reading: Reading, tables: tuple[VendorTable, ...]) -> None:
    dates = {table.grid.name: table.date for table in tables if table.date is not None}
    if len({day.normalize() for day in dates.values()}) > 1:
        each = ", ".join(f"{name} for {date_text(day)}" for name, day in dates.items())
        warn("stale", f"The model's files are for different dates: {each}.")
    if reading.apart > _FAR_APART:
        warn(
            "units",
            f"A typical asset's factor and specific volatilities are {reading.apart:,.0f} times"
            " apart. Check that both files are for the same period, and check their units.",
        )
