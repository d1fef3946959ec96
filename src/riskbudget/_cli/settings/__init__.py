"""The settings of a run. Each is a flag, and a key of the same name in a mandate's TOML file.

To add one, add a field in `catalog`: its flag, its key, its check and its help follow from that.
`declaration` says what such a field holds, and `kinds` how each kind of value is read.
"""

from riskbudget._cli.settings.catalog import (
    DECLARATIONS,
    MODEL_FILES,
    NO_HINTS,
    SOURCES,
    Hints,
    Settings,
    flag,
    require_one_source,
)
from riskbudget._cli.settings.declaration import Command, Declaration, Section

__all__ = [
    "DECLARATIONS",
    "MODEL_FILES",
    "NO_HINTS",
    "SOURCES",
    "Command",
    "Declaration",
    "Hints",
    "Section",
    "Settings",
    "flag",
    "require_one_source",
]
