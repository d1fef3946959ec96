"""The command, and a folder of files for it."""

from tests.support.command import prices, run

__all__ = ["prices", "run"]
