"""Moved."""

from solvers.restoration.noise.level import blockiness

__all__ = ["blockiness"]
