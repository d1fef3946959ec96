"""The public calls. Each reads its arguments, runs a solver, and certifies or explains."""

# Pickles of the function made with 0.1.0 look for it here.
from riskbudget._api.solving import solve as solve
