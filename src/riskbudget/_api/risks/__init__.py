"""The kinds of risk that `cov` may be, a file for each. `given.py` has their interface."""

from riskbudget._api.risks.factors import GivenFactors
from riskbudget._api.risks.given import GivenRisk
from riskbudget._api.risks.matrix import GivenMatrix
from riskbudget._api.risks.scenarios import GivenScenarios
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._inputs.scenarios import Scenarios

__all__ = ["GivenRisk", "given_risk"]


def given_risk(cov: object) -> GivenRisk:
    """The user's `cov` as its kind of risk. A `GivenRisk` is kept as it is."""
    if isinstance(cov, GivenRisk):
        return cov
    if isinstance(cov, Scenarios):
        return GivenScenarios(cov)
    return GivenFactors(cov) if isinstance(cov, FactorModel) else GivenMatrix(cov)
