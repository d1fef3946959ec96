"""Each measure's weights give its plain definition, and are a subgradient of it."""

import numpy as np
import pytest

from riskbudget._base.types import MEASURE_NAMES
from riskbudget._problem.measures import MEASURES as BUILT_IN
from tests.support.scenarios import MEASURES, OF_LOSSES, plain

COUNT = 60
RNG = np.random.default_rng(0)
RETURNS = {
    "fat tails": RNG.standard_t(3, COUNT),
    "ties": RNG.integers(-2, 3, COUNT).astype(float),
    "only gains": RNG.uniform(1, 2, COUNT),
    "only losses": -RNG.uniform(1, 2, COUNT),
    "constant": np.full(COUNT, -0.3),
    "nearly tied at the worst": np.r_[-1.0, -1.0 + 1e-13, RNG.uniform(-0.5, 1, COUNT - 2)],
}
PROBABILITIES = {
    "uneven": RNG.uniform(0.1, 1, COUNT),
    "twelve orders": 10 ** -RNG.uniform(0, 12, COUNT),
}


def check(measure, returns, confidence, p):
    p = p / p.sum()
    q = BUILT_IN[measure].weigh(-returns, p, 1 - confidence)
    assert q @ -returns == pytest.approx(plain(measure, returns, confidence, p), 1e-9, abs=1e-11)
    for size in (1e-4, 0.1, 10):
        other = returns + size * np.random.default_rng(1).normal(size=COUNT)
        assert q @ -other <= plain(measure, other, confidence, p) + 1e-10


def test_every_measure_is_tested_and_typed():
    assert tuple(BUILT_IN) == MEASURE_NAMES == MEASURES


@pytest.mark.parametrize("kind", RETURNS)
@pytest.mark.parametrize("measure", MEASURES)
def test_weights_give_the_plain_definition_and_never_overstate(measure, kind):
    # A tail of whole scenarios, one that splits a scenario, and a single scenario.
    for confidence in (0.5, 0.93, 1 - 1 / COUNT):
        check(measure, RETURNS[kind], confidence, np.ones(COUNT))


@pytest.mark.parametrize("kind", PROBABILITIES)
@pytest.mark.parametrize("measure", OF_LOSSES)
def test_probabilities_weigh_the_scenarios(measure, kind):
    for returns in RETURNS.values():
        check(measure, returns, 0.9, PROBABILITIES[kind])
