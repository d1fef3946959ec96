"""A mandate's settings. Each is a keyword in Python, a key in TOML and a flag of the command.

To add one, add it to `catalog`: its keyword, key, flag, check and help follow from that.
`declaration` says what a setting holds, `kinds` how each kind of value is read, and `toml` reads a
mandate's file.
"""

from riskbudget._mandate.settings.catalog import MODEL_FILES, SETTINGS, SOURCES, Settings
from riskbudget._mandate.settings.declaration import Command, Section, Setting

__all__ = ["MODEL_FILES", "SETTINGS", "SOURCES", "Command", "Section", "Setting", "Settings"]
