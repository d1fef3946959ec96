"""Limits that a model cannot hold as they are, and so approaches from outside, by cuts."""
