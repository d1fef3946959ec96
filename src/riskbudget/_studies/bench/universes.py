"""The universes of a timing run: generated, or subsets of the user's assets."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias, cast, get_args

import numpy as np

from riskbudget._base.errors import InputError
from riskbudget._base.memory import require_memory
from riskbudget._base.types import Floats, Indices
from riskbudget._inputs.factor_model import FactorModel
from riskbudget._studies.generated import (
    SECTORS,
    Universe,
    generated_returns,
    generated_universe,
    universe_of,
)

UniverseKind: TypeAlias = Literal["easy", "hedged", "factor"]

KINDS: tuple[UniverseKind, ...] = get_args(UniverseKind)

FACTORS = 50

#: A generated history is five years long.
DAYS = 1260

# Making a factor universe, or solving on it, holds about this many arrays of the loadings' size.
_LOADINGS_HELD = 4


def generated(kind: UniverseKind, n: int, seed: int = 0) -> Universe:
    """A universe of one of `KINDS`."""
    if kind == "factor":
        return generated_universe(n, seed, styles=FACTORS - 1 - len(SECTORS), dense=False)
    return generated_universe(n, seed, hedged=kind == "hedged")


def with_history(kind: UniverseKind, n: int, seed: int = 0, days: int = DAYS) -> Universe:
    """The same universe with returns. Its covariance is left as a factor model."""
    if kind == "factor":
        universe = generated(kind, n, seed)
    else:
        universe = generated_universe(n, seed, hedged=kind == "hedged", dense=False)
    return replace(universe, returns=generated_returns(cast(FactorModel, universe.cov), days, seed))


def generated_series(
    kind: UniverseKind, sizes: Sequence[int], seed: int, *, history: bool = False
) -> Iterator[Universe]:
    """A universe a size, each made when it is wanted. A size that cannot fit is refused now."""
    n = max(sizes)
    if history:
        _require_room(2 * DAYS * n, n)
        return (with_history(kind, size, seed) for size in sizes)
    if kind == "factor":
        _require_room(_LOADINGS_HELD * FACTORS * n, n)
    else:
        _require_room(n * n, n, ", or --universe factor")
    return (generated(kind, size, seed) for size in sizes)


def subsets(
    cov_of: Callable[[Indices], Floats],
    count: int,
    sizes: Sequence[int],
    seed: int,
    returns: Floats | None = None,
) -> Iterator[Universe]:
    """Universes of these sizes, drawn from `count` assets. Each lies within the next larger."""
    sizes = sizes or [count]
    if (n := max(sizes)) > count:
        raise InputError(f"--sizes asks for {n:,} assets, but the file has {count:,}.")
    _require_room(n * n, n)
    order = np.random.default_rng(seed).permutation(count)

    def subset(kept: Indices) -> Universe:
        own = None if returns is None else returns.take(kept, axis=1)
        return replace(universe_of(cov_of(kept), seed), returns=own)

    return (subset(np.sort(order[:size])) for size in sizes)


def _require_room(floats: int, n: int, alternative: str = "") -> None:
    require_memory(floats, f"A universe of {n:,} assets", f"Use smaller --sizes{alternative}.")
