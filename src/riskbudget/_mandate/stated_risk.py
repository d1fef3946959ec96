"""Risk that a mandate states outright: a covariance, a factor model or a built-in example."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskbudget._api.risks import given_risk
from riskbudget._base.errors import InputError, Message, join, named
from riskbudget._base.reporting import remark, step
from riskbudget._base.types import Mask
from riskbudget._estimation.estimators import over_periods
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.scenarios import require_covariance
from riskbudget._io.covariance import read_covariance_file
from riskbudget._io.factor_model import read_factor_model
from riskbudget._io.messages import log_reading
from riskbudget._io.volatilities import read_volatilities, with_volatilities
from riskbudget._mandate.inputs import Inputs, input_paths
from riskbudget._mandate.settings import MODEL_FILES
from riskbudget._mandate.settings.kinds import is_file
from riskbudget._rebalance.estimates import Year
from riskbudget._results.report import Basis
from riskbudget._studies.examples import EXAMPLES, Example

MODEL_UNITS = ("factor_cov_units", "specific_risk_units", "specific_risk_as")
NO_CORRELATIONS = Message(named("cov"), " gives no correlations")

_ESTIMATING = ("estimator", "half_life", "factors", "min_history", "window")
_YEARLY = Year(1.0)


class StatedRisk(NamedTuple):
    """A covariance, which is yearly wherever the length of a year is known.

    Attributes:
        source: What messages call it.
    """

    cov: Any
    source: str
    year: Year
    basis: Basis
    example: Example | None = None

    @property
    def labels(self) -> pd.Index[Any]:
        return given_risk(self.cov).assets().index()

    def among(self, members: Mask) -> object:
        """The covariance of some of the assets."""
        cov, labels = self.cov, self.labels[members]
        if not isinstance(cov, FactorModel):
            return cov.loc[labels, labels]
        return given_risk(cov).among(members.nonzero()[0])


def read_stated_risk(inputs: Inputs) -> StatedRisk:
    given, periods = vars(inputs.settings), inputs.settings.periods_per_year
    inputs.ignore(_ESTIMATING, "there are no prices or returns")
    if "cov" not in given:
        inputs.ignore(["volatilities"], NO_CORRELATIONS)
    if any(name in given for name in MODEL_FILES):
        if lacking := [named(name) for name in MODEL_FILES if name not in given]:
            fault = "A factor model has three parts. Give "
            raise InputError(Message(fault, join(" and ", lacking), " too."))
        if any(is_file(given[name]) for name in MODEL_FILES):
            return _model_from_files(inputs)
        return _given(_model_from_tables(inputs), "exposures", periods)
    inputs.ignore(MODEL_UNITS, "no factor model is read")
    if "cov" in given:
        return _given(_covariance(inputs), inputs.source("cov"), periods)
    return _example(inputs)


def _covariance(inputs: Inputs) -> object:
    """The matrix of `cov`, which holds correlations if `volatilities` is given."""
    if inputs.settings.volatilities is None:
        return inputs.table("cov", read_covariance_file)
    correlations = inputs.table("cov", read_covariance_file, "correlations")
    assets = list(map(str, correlations.index)) if isinstance(correlations, pd.DataFrame) else []
    volatilities = inputs.table("volatilities", read_volatilities, assets) if assets else None
    return with_volatilities(correlations, volatilities, inputs.source("cov"))


def _given(cov: object, source: str, periods: float | None) -> StatedRisk:
    require_covariance(cov, "A mandate's cov")
    cov = (given := given_risk(cov)).value
    if given.assets().labels is None:
        raise InputError(
            f"{source} has no labels, and a mandate names its assets. Give a DataFrame, or call"
            " rb.solve."
        )
    if periods is None:
        return StatedRisk(cov, source, Year(None), Basis("in the covariance's own period"))
    basis = Basis(
        "a year" if periods == 1 else f"a year ({periods:g} periods)", "", periods, "year"
    )
    return StatedRisk(over_periods(cov, periods), source, _YEARLY, basis)


def _model_from_tables(inputs: Inputs) -> FactorModel:
    """Tables are taken as fractions. Unlike a file, one cannot show what its specific risk is."""
    settings = inputs.settings
    if settings.specific_risk_as is None:
        raise InputError(
            'Say what specific_risk holds, with specific_risk_as="volatility" or "variance". Or'
            " give the whole model as cov=rb.FactorModel(...)."
        )
    inputs.ignore(MODEL_UNITS[:2], "tables are taken as fractions")
    specific = settings.specific_risk
    specific = np.square(specific) if settings.specific_risk_as == "volatility" else specific
    return FactorModel(settings.exposures, settings.factor_cov, specific)


def _model_from_files(inputs: Inputs) -> StatedRisk:
    given = vars(inputs.settings)
    if tables := [name for name in MODEL_FILES if not is_file(given[name])]:
        raise InputError(
            f"{tables[0]} is a table, but other parts of the factor model are files, which are read"
            " together. Give three files, or three tables."
        )
    exposures, factor_cov, specific = files = [inputs.hinted(k, given[k]) for k in MODEL_FILES]
    with step(f"Reading {exposures[0]}"):
        loaded = read_factor_model(exposures, factor_cov, specific, inputs.settings.as_of)
    log_reading(loaded)
    for name, (path, _) in zip(MODEL_FILES, files, strict=True):
        inputs.add_to_record(name, [(path, loaded.digests[path])])
    model, periods, stated = loaded.value.model, loaded.value.periods_per_year, loaded.value.period
    if periods:
        return StatedRisk(model, exposures[0], _YEARLY, Basis("a year", "", periods, "year"))
    obstacle = Message(f"{stated}. Give ", stated.advice) if stated.is_short else None
    return StatedRisk(model, exposures[0], Year(None, obstacle), Basis("in the model's own period"))


def _example(inputs: Inputs) -> StatedRisk:
    if (name := inputs.settings.example) is None:
        files = input_paths(inputs.settings)
        sources = join(", ", map(named, ("prices", "returns", "cov")))
        raise InputError(
            Message(
                f"Nothing gives the risk of the assets{f' in {files[0]}' if files else ''}. Give ",
                *(sources, " or ", named("example"), ", or a factor model with "),
                *(named("exposures"), "."),
            )
        )
    example = EXAMPLES[name]()
    remark(f"Example {name}: {example.description}.")
    return StatedRisk(example.cov, "the example", _YEARLY, Basis("a year", "", 1, "year"), example)
