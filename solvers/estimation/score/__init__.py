"""Scores candidates of any kind, so that they can be compared."""
