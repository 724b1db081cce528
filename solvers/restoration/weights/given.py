"""Moved."""

from solvers.restoration.defects.given import as_mask, given_hidden

__all__ = ["as_mask", "given_hidden"]
