"""The settings of a restoration, which are defined in ``solvers.options``."""

from solvers.options import CAMERA, METHODS, PRIORS, STRENGTH_RANGE, RestoreSettings

__all__ = ["CAMERA", "METHODS", "PRIORS", "STRENGTH_RANGE", "RestoreSettings"]
