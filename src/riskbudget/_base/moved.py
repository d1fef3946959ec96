"""Keeps released pickles opening, though they name modules that have moved."""

import sys

#: Each module that a released pickle may name, and where its contents are now.
_MOVED = {
    "_attributes": "_inputs.attributes",
    "_batch": "_api.batch",
    "_comparisons": "_api.comparisons",
    "_comparisons.decompose": "_api.comparisons.decompose",
    "_comparisons.least_squares": "_api.comparisons.least_squares",
    "_comparisons.naive": "_api.comparisons.naive",
    "_constraints": "_inputs.constraints",
    "_errors": "_base.errors",
    "_factor_model": "_inputs.factor_model",
    "_labels": "_inputs.labels",
    "_options": "_inputs.options",
    "_result": "_results.portfolio",
}


def alias_moved_modules() -> None:
    """Register the old names. The modules themselves must be imported already."""
    for old, new in _MOVED.items():
        sys.modules[f"riskbudget.{old}"] = sys.modules[f"riskbudget.{new}"]
