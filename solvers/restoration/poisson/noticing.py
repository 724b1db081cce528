"""The former name of ``detection.is_photon_limited``."""

from solvers.restoration.poisson.detection import is_photon_limited as looks_counted

__all__ = ["looks_counted"]
