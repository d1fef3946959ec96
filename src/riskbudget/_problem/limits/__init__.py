"""The kinds of limit, a file for each. `shape.py` has the interface that they share."""
