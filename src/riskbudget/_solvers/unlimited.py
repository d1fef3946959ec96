"""Small problems with no limits, each solved whole by one call of a kernel.

The kernel explains nothing. A matrix that fails a check, or that CCD is slow on, gets no answer
here, and the general way then solves it or says what is wrong.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget._base import threads
from riskbudget._base.types import Floats
from riskbudget._kernels import definite
from riskbudget._kernels.unlimited import FIGURES, VECTORS, solve_unlimited
from riskbudget._problem.covariance import irregular
from riskbudget._problem.thin import read_only

#: With more assets, `subspace` saves more in products than its Python costs.
MOST_ASSETS = 512

# Sweeps stop once they have cost about what `subspace` would: so many for its products, and those
# that the second number of coordinate updates makes for its Python.
_SWEEPS, _UPDATES = 30, 10_000

# Entries of Σ in one call of the kernel: enough to be worth waking a thread for, and at most so
# many that Ctrl-C is prompt.
_LEAST_ENTRIES, _MOST_ENTRIES = 5_000, 5_000_000

# A stack is cut into several parts for each thread, so that one that wakes late takes fewer.
_PARTS = 4 * threads.SLICES

_NO_ROWS = np.zeros(1, np.intp)
_NO_FACTOR = np.empty((0, 0), np.float32)


def blank_answers(count: int, n: int) -> Floats:
    """A row for each matrix, laid out as the kernel says."""
    return np.empty((count, 3 * n + FIGURES))


def solve_each(
    matrices: Floats, budgets: Floats, tol: float, check_definite: bool, answers: Floats
) -> None:
    """`matrices` are in C order. `budgets` has one row or one for each, and each totals 1."""
    n = budgets.shape[1]
    solve_unlimited(
        read_only(matrices),
        budgets,
        tol,
        definite.tolerance(n),
        _SWEEPS + _UPDATES // n,
        irregular(n),
        answers,
        np.empty((VECTORS, n)),
        definite.blank_factor(n) if check_definite else _NO_FACTOR,
        _NO_ROWS,
    )


def solve_each_in_parallel(
    matrices: Floats, budgets: Floats, tol: float, check_definite: bool
) -> Floats:
    """Run `solve_each` on all cores."""
    answers = blank_answers(*matrices.shape[:2])

    def solve_part(part: slice, own: Floats, shares: Floats) -> None:
        solve_each(own, shares, tol, check_definite, answers[part])

    share_stack(solve_part, matrices, budgets)
    return answers


def share_stack(
    solve_part: Callable[[slice, Floats, Floats], None], matrices: Floats, budgets: Floats
) -> None:
    """Hand each part of a stack to some core: its place, its matrices in C order, its budgets."""
    count, n = matrices.shape[:2]
    entries = min(max(matrices.size // _PARTS, _LEAST_ENTRIES), _MOST_ENTRIES)
    length = -(-entries // n**2)

    def task(index: int) -> None:
        part = slice(index * length, (index + 1) * length)
        own = np.require(matrices[part], requirements=["C", "A"])
        solve_part(part, own, budgets if len(budgets) == 1 else budgets[part])

    threads.share(task, -(-count // length))
