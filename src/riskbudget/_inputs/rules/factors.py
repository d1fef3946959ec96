"""The labelled factors of a model, which rules read as numeric columns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget._base.checks import as_floats, is_frame
from riskbudget._base.errors import InputError
from riskbudget._base.types import Floats, Mask
from riskbudget._inputs.containers import has_labels
from riskbudget._inputs.factor_model import FactorModel, factor_labels
from riskbudget._inputs.labels import Assets


@dataclass(frozen=True, eq=False)
class FactorColumns:
    """Nothing of the model is read until a rule asks, and then only the factor that it names.

    Attributes:
        present: The assets that the model covers, if not all. The others have no exposure.
    """

    model: FactorModel
    present: Mask | None = None

    @property
    def count(self) -> int:
        return int(np.prod(np.shape(self.model.loadings)[1:]))

    @cached_property
    def names(self) -> list[str]:
        """The factors' names, in the order of the loadings; none where they have no labels."""
        labels = factor_labels(self.model)
        if labels is None or not has_labels(labels):
            return []
        # A model whose parts disagree is refused when it is read.
        fits = (np.shape(self.model.loadings)[1:] or (1,)) == (len(labels),)
        return [str(label) for label in labels] if fits else []

    def exposures(self, name: str, assets: Assets) -> Floats:
        """Each asset's exposure. It may share the user's memory."""
        return self.exposures_at(self.names.index(name), assets)

    def exposures_at(self, place: int, assets: Assets) -> Floats:
        loadings, name = self.model.loadings, self.names[place] if self.names else place
        if is_frame(loadings):
            column = as_floats(loadings.iloc[:, place], "loadings")
        else:
            matrix = np.asanyarray(loadings).reshape(-1, self.count)
            column = as_floats(matrix[:, place], "loadings")
        if self.present is not None:
            own, column = column, np.zeros(assets.count)
            column[self.present] = own
        if (unusable := np.flatnonzero(~np.isfinite(column))).size:
            raise InputError(
                f"The exposure to {name!r} is NaN or infinite for {assets.names(unusable)}."
            )
        return column
