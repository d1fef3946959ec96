"""Solves seeded random mandates and judges each outcome: `python -m tests.support.stress 10000`."""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from threadpoolctl import threadpool_limits

import riskbudget as rb
from tests.support.backtests import backtest_fault, random_backtest
from tests.support.cases import levered, random_case, random_model, with_costs
from tests.support.judges import Conic, breach, fault, risk_share
from tests.support.scenarios import ScenarioCase, random_scenario_case
from tests.support.second_terms import random_second_terms

RIGHT = (
    "solved",
    "solved scale-free, having no λ",
    "refused: a portfolio has no risk",
    "refused: the limits force more than the target",
)

# With more assets, the conic solver takes minutes for each λ.
MOST_CONIC, _MOST_CONIC_RETURNS = 300, 400

# The limits on tracking error or volatility of each ten mandates.
_TRACKINGS = (0, 0, 0, 1, 0, 0, 0, 1, 0, 2)

# Of so many mandates, one is on a small factor model. Of that many, one is a whole backtest.
_MODEL_EVERY, _BACKTEST_EVERY = 7, 51


# Of so many mandates, one has costs. Of that many, one is levered.
_COSTS_EVERY, _LEVERED_EVERY = 3, 4

# Of so many mandates, one has caps on other risks or budgets on factors, on up to that many assets.
_TERMS_EVERY, _MOST_WITH_TERMS = 11, 60


def outcome(case, **arguments):
    """One of RIGHT, or what went wrong."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", rb.RiskBudgetWarning)
            result = case.solve(**arguments)
        # That budgets have little say is about the mandate, not about how it was solved. Nor has a
        # random Σ any period, so a slack limit on risk may look as if it were for another.
        caught = [
            each
            for each in caught
            if each.message.cause != "weak_budgets" and "looks yearly" not in str(each.message)
        ]
    except rb.NoSolutionError as error:
        if error.cause == "no_lambda" or risk_share(case, error.weights) > 1e-6:
            return f"WRONG refusal: {error}"
        # Only the proportions of a levered witness are given.
        is_feasible = case.target or breach(case, error.weights) <= 1e-8
        return RIGHT[2] if is_feasible else "WRONG: the witness is infeasible"
    except rb.InfeasibleError as error:
        return _refusal_of_target(case, error)
    except Exception as error:
        return f"WRONG refusal: {type(error).__name__}: {error}"
    if wrong := fault(case, result):
        return f"WRONG answer: {wrong}"
    if result.formulation == "levered":
        is_short = result.volatility < (1 - 1e-7) * case.target[0]
        is_silent = not caught and result.weights.sum() < (1 - 1e-9) * case.target[1]
        return "WRONG: short of the target in silence" if is_short and is_silent else RIGHT[0]
    if result.formulation == "absolute" or case.formulation == "scale_free":
        return f"WRONG warning: {caught[0].message}" if caught else RIGHT[0]
    if not caught:
        return "WRONG: fell back in silence"
    if _suits_conic(case) and Conic(case).has_lambda(result.lam):
        return "WRONG: fell back, but there is a λ"
    return RIGHT[1]


def _refusal_of_target(case, error):
    """The least risk has the volatility that the error gives, and that is above the target."""
    if not case.target or (least := error.least_tracking_error) is None or least <= case.target[0]:
        return f"WRONG refusal: {error}"
    # The least of any other risk may be at many portfolios, and other terms pull away from it.
    has_terms = case.returns.any() or case.costs or case.factors
    if isinstance(case, ScenarioCase) or has_terms or not _suits_conic(case):
        return RIGHT[3]
    conic = Conic(case)
    x = conic.minimiser(conic.risk / least)
    is_right = x is None or case.volatility(x) > (1 - 1e-3) * least
    return RIGHT[3] if is_right else f"WRONG least volatility: {error}"


def _suits_conic(case):
    if isinstance(case, ScenarioCase):
        return case.scenarios.returns.size <= _MOST_CONIC_RETURNS
    return len(case.cov) <= MOST_CONIC


def with_terms(case, seed):
    case = with_costs(case, seed) if seed % _COSTS_EVERY == 0 else case
    return levered(case, seed) if seed % _LEVERED_EVERY == 0 else case


def model_outcome(seed):
    model, cov = random_model(seed)
    return outcome(with_terms(random_case(seed, trackings=seed // 3 % 3, cov=cov), seed), cov=model)


def backtest_outcome(seed):
    wrong = backtest_fault(random_backtest(seed))
    return f"WRONG backtest: {wrong}" if wrong else RIGHT[0]


def drawn(seed, least=2, most=300, kind=None):
    """The mandate of a seed, on a matrix or on scenarios."""
    sizes = {"least_assets": least, "most_assets": most}
    if kind == "scenarios":
        return with_terms(random_scenario_case(seed, **sizes), seed)
    if kind == "terms" or (kind is None and seed % _TERMS_EVERY == 0):
        return with_terms(random_second_terms(seed, min(most, _MOST_WITH_TERMS)), seed)
    trackings = _TRACKINGS[seed // _LEVERED_EVERY % len(_TRACKINGS)]
    return with_terms(random_case(seed, trackings=trackings, **sizes), seed)


def _outcome_of(least, most, kind, seed):
    if kind == "backtests" or (kind is None and seed % _BACKTEST_EVERY == 0):
        return backtest_outcome(seed)
    if kind == "models" or (kind is None and seed % _MODEL_EVERY == 0):
        return model_outcome(seed)
    return outcome(drawn(seed, least, most, kind))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--assets", type=int, nargs=2, default=(2, 300), metavar=("LEAST", "MOST"))
    kinds = parser.add_mutually_exclusive_group()
    for kind, words in (
        ("scenarios", "measure risk on scenarios"),
        ("matrices", "draw only covariance matrices"),
        ("models", "draw only small factor models"),
        ("terms", "draw only caps on other risks and budgets on factors"),
        ("backtests", "draw only whole backtests"),
    ):
        kinds.add_argument(f"--{kind}", dest="kind", action="store_const", const=kind, help=words)
    given = parser.parse_args()
    seeds, tally = range(given.first, given.first + given.count), Counter()
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        verdicts = pool.map(partial(_outcome_of, *given.assets, given.kind), seeds)
        for seed, verdict in zip(seeds, verdicts, strict=True):
            tally[verdict if verdict in RIGHT else "wrong"] += 1
            if verdict not in RIGHT:
                print(f"seed {seed}: {verdict}", flush=True)
    for verdict in (*RIGHT, "wrong"):
        print(f"{tally[verdict]:7,}  {verdict}")
    sys.exit(bool(tally["wrong"]))


if __name__ == "__main__":
    main()
