"""Rounds a target portfolio to whole lots. It works on magnitudes, in asset order."""
