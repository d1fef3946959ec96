"""The column `cluster`, found afresh at each date from that date's risk alone."""

from __future__ import annotations

import numpy as np

from riskbudget._api.clusters import CLUSTER, cluster_codes, names_of
from riskbudget._base.errors import InputError, Message, named
from riskbudget._base.types import Indices
from riskbudget._inputs.attributes import ATTRIBUTES, Attributes
from riskbudget._inputs.labels import Assets
from riskbudget._rebalance.estimates import Risk


class Clustering:
    """It remembers the last date's clusters, so that as many assets as can keep their names."""

    def __init__(self, assets: Assets, count: int) -> None:
        self._assets, self._count = assets, count
        self._codes = np.full(assets.count, -1)

    def added_to(self, attributes: Attributes | None, risk: Risk) -> Attributes:
        """The attributes with this date's clusters. An asset that is absent has none."""
        if attributes is not None and attributes.find(CLUSTER) is not None:
            fault = f" has a column {CLUSTER!r} already. Rename it, or leave out "
            raise InputError(Message(ATTRIBUTES, fault, named("clusters"), "."))
        codes = self._renamed(cluster_codes(risk.cov, self._count)[0], self._codes[risk.present])
        self._codes = np.full(self._assets.count, -1)
        self._codes[risk.present] = codes
        names = np.full(self._assets.count, None, object)
        names[risk.present] = names_of(codes)
        return (attributes or Attributes(self._assets, {})).with_column(CLUSTER, names)

    @staticmethod
    def _renamed(codes: Indices, last: Indices) -> Indices:
        from scipy.optimize import linear_sum_assignment

        if not (known := last >= 0).any():
            return codes
        shared = np.zeros(2 * [max(codes.max(), last.max()) + 1])
        np.add.at(shared, (codes[known], last[known]), 1.0)
        return linear_sum_assignment(shared, maximize=True)[1][codes]
