"""Why there is no answer. It runs only after an attempt has failed, and loads SciPy only then."""
