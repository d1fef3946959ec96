"""Solves seeded random mandates and judges each outcome: `python -m tests.support.stress 10000`."""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

import riskbudget as rb
from tests.support.cases import random_case
from tests.support.judges import Conic, breach, fault

RIGHT = ("solved", "solved scale-free, having no λ", "refused: a portfolio has no risk")


def outcome(case, **arguments):
    """One of RIGHT, or what went wrong."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", rb.RiskBudgetWarning)
            result = case.solve(**arguments)
    except rb.NoSolutionError as error:
        if error.cause == "no_lambda" or Conic(case).least_risk() > 1e-6:
            return f"WRONG refusal: {error}"
        return (
            RIGHT[2] if breach(case, error.weights) <= 1e-8 else "WRONG: the witness is infeasible"
        )
    except rb.RiskBudgetError as error:
        return f"WRONG refusal: {type(error).__name__}: {error}"
    if wrong := fault(case, result):
        return f"WRONG answer: {wrong}"
    if result.formulation == "absolute" or case.formulation == "scale_free":
        return f"WRONG warning: {caught[0].message}" if caught else RIGHT[0]
    if not caught:
        return "WRONG: fell back in silence"
    return "WRONG: fell back, but there is a λ" if Conic(case).has_lambda(result.lam) else RIGHT[1]


def _outcome_of(seed):
    return outcome(random_case(seed))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    given = parser.parse_args()
    seeds, tally = range(given.first, given.first + given.count), Counter()
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        for seed, verdict in zip(seeds, pool.map(_outcome_of, seeds, chunksize=20), strict=True):
            tally[verdict if verdict in RIGHT else "wrong"] += 1
            if verdict not in RIGHT:
                print(f"seed {seed}: {verdict}", flush=True)
    for verdict in (*RIGHT, "wrong"):
        print(f"{tally[verdict]:7,}  {verdict}")
    sys.exit(bool(tally["wrong"]))


if __name__ == "__main__":
    main()
