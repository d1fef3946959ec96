"""Explains a failed solve. Nothing here runs, or is even imported, for a problem that solves."""
