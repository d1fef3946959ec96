"""Finds λ, along the path of minimisers x(λ) that any method offers."""
