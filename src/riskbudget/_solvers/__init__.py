"""The methods. `attempt.run` is the way in: it returns an outcome, and calls nothing above it."""
