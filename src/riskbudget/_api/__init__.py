"""The public calls. Each reads its arguments, runs a solver, and certifies or explains."""
