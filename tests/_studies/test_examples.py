import pytest
from numpy.testing import assert_allclose

import riskbudget as rb
from riskbudget._studies.examples import EXAMPLES


def test_the_multi_asset_example_is_table_9():
    example = EXAMPLES["multi-asset"]()
    result = rb.solve(example.cov, constraints=example.rules, attributes=example.attributes)
    published = [24.52, 28.69, 9.52, 7.27, 6.97, 7.80, 9.23, 6.00]
    assert_allclose(100 * result.weights, published, atol=0.01)


def test_the_equities_example_stays_near_its_benchmark():
    example = EXAMPLES["equities"]()
    result = rb.solve(example.cov, constraints=example.rules, attributes=example.attributes)
    caps = example.attributes.groupby("sector")["market_cap"].sum()
    active = result.weights.groupby(example.attributes["sector"]).sum() - caps / caps.sum()
    assert active.abs().max() == pytest.approx(0.02, abs=1e-8)
    assert "generated" in example.description
