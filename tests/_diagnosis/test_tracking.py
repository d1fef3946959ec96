"""Limits on tracking error and volatility that are too tight."""

import pickle
import re
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import riskbudget as rb
from tests.support.cases import Case, random_case
from tests.support.judges import Conic, fault
from tests.support.markets import stocks

INDEX = np.random.default_rng(0).dirichlet(np.full(40, 0.5))


def refusal(case):
    with pytest.raises(rb.InfeasibleError) as caught:
        case.solve()
    return caught.value


def least(case, benchmark):
    conic = Conic(case)
    x = conic.minimiser(cp.norm(conic.root @ (conic.x - benchmark)), invested=True)
    return case.volatility(x - benchmark)


def advised(error):
    return [float(each) / 100 for each in re.findall(r'" to ([.\d]+)%, the least', str(error))]


def test_the_least_volatility_of_uncorrelated_assets_has_its_closed_form():
    variances = np.array([0.04, 0.01, 0.09])
    error = pickle.loads(pickle.dumps(refusal(Case.of(np.diag(variances), trackings=[(0, 0.05)]))))
    assert error.least_tracking_error == pytest.approx(np.sum(1 / variances) ** -0.5, rel=1e-4)
    assert error.conflict == ("volatility <= 5%",)
    assert "to 8.572%, the least volatility" in str(error)


@pytest.mark.parametrize("share", [0.1, 0.999])
@pytest.mark.parametrize("seed", range(8))
def test_the_least_figure_is_a_conic_solvers_and_mends_the_mandate(seed, share):
    case = random_case(seed, gentle=True, least_assets=5, most_assets=30, norms=(1,))
    benchmark = np.eye(len(case.cov))[0]
    expected = least(case, benchmark)
    error = refusal(replace(case, trackings=[(benchmark, share * expected)]))
    assert error.least_tracking_error == pytest.approx(expected, rel=2e-4)
    mended = replace(case, trackings=[(benchmark, *advised(error))], formulation="scale_free")
    assert fault(mended, mended.solve()) is None


def test_only_the_limits_that_hold_it_up_are_named():
    rows = np.eye(40)[:2].repeat(2, axis=1)[:, :40]
    case = Case.of(stocks(40), rows=rows, row_lower=[0.3, -1], trackings=[(INDEX, 0.001)])
    assert refusal(case).conflict == ("tracking error <= 0.1%", "row 0")


def test_two_that_conflict_each_get_their_mend():
    case = Case.of(stocks(40))
    near, calm = (INDEX, 0.01), (0 * INDEX, 0.8 * case.volatility(INDEX))
    expected = [
        least(replace(case, trackings=[near]), calm[0]),
        least(replace(case, trackings=[calm]), near[0]),
    ]
    error = refusal(replace(case, trackings=[near, calm]))
    assert advised(error) == pytest.approx(expected, rel=1.2e-3)


def test_a_conflict_of_a_thousandth_between_two_is_found():
    near = Case.of(stocks(40), trackings=[(INDEX, 0.01)])
    calm = 0 * INDEX, 0.999 * least(near, 0 * INDEX)
    assert len(refusal(replace(near, trackings=[*near.trackings, calm])).conflict) == 2


def test_a_benchmark_in_percent_is_pointed_out():
    error = refusal(Case.of(stocks(40), trackings=[(100 * INDEX, 0.02)]))
    assert "come to 100, and are not rescaled" in str(error)


def test_a_conflict_among_the_other_limits_comes_first():
    error = refusal(Case.of(stocks(40), upper=0.02, trackings=[(INDEX, 0.001)]))
    assert (error.conflict, error.least_tracking_error) == (("at most 2% in each asset",), None)
