"""Moved."""

from solvers.restoration.observation import Observation

__all__ = ["Observation"]
