"""Moved."""

from solvers.restoration.defects.outline import only_blurred, wholly_inside

__all__ = ["only_blurred", "wholly_inside"]
