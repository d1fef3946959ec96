"""Numba kernels: arrays in, arrays changed. They know nothing of options or labels."""
