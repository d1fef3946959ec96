import numpy as np
import pytest

import riskbudget as rb
from riskbudget._studies.paper.tables import PORTFOLIOS

#: Weights are printed to 0.01%, and a sum of eight carries the rounding of each.
ROUNDING = 4e-4


@pytest.mark.parametrize("name", PORTFOLIOS)
def test_printed_weights_agree_with_their_volatility_and_limits(name):
    entry = PORTFOLIOS[name]
    figures = entry.figures()
    x = figures["weights"]
    assert x.sum() == pytest.approx(1, abs=ROUNDING)
    if "volatility" in figures:
        assert np.sqrt(x @ entry.cov() @ x) == pytest.approx(figures["volatility"], abs=1e-4)
    for limit in entry.constraints():
        if isinstance(limit, rb.Turnover):
            assert np.abs(x - limit.current).sum() <= limit.limit + ROUNDING
        else:
            value = limit.A @ x if isinstance(limit, rb.Linear) else x
            assert limit.lower is None or np.all(value >= limit.lower - ROUNDING)
            assert limit.upper is None or np.all(value <= limit.upper + ROUNDING)
