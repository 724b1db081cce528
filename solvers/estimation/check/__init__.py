"""Decides whether to believe the winning kernel, and where."""
