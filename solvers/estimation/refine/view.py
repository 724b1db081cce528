"""What the networks that correct a kernel are shown. Training uses the same definitions."""

import math

import numpy as np

from solvers.estimation.fourier import power
from solvers.estimation.scene.noise import coarse_grain
from solvers.estimation.scene.planes import Floats
from solvers.restoration.gaussian.learned.conditions import Conditions

RIDGES = 1.0, 0.04
"""These shares of the mean curvature give a short step and a long one."""
VALLEY = 0.01
"""Misfit counts most where the kernel leaves least, down to this power."""
GAP_FILLINGS = 3
INNER_STEPS = 3
STATE = 8
"""Channels that one inner step leaves for the next."""

_DAMPINGS = 0.6, 0.08  # over the noise
_SPREAD = 0.18
_LEAST_NOISE, _MOST_NOISE = 0.007, 0.06  # the least stands for the kernel's error


def standardised(patches: Floats) -> tuple[Floats, float]:
    """Returns the patches at a fixed contrast, and their noise."""
    patches = patches - patches.mean(axis=(1, 2), keepdims=True)
    patches *= np.float32(_SPREAD / (patches.std() + 0.02))
    return patches, min(math.hypot(coarse_grain(patches), _LEAST_NOISE), _MOST_NOISE)


def undoing(K: np.ndarray, noise: float) -> np.ndarray:
    """Returns the responses of the two solves, which are damped towards the blurred picture."""
    lam = np.float32(noise) * np.array(_DAMPINGS, np.float32)[:, None, None]
    return (K.conj() + lam) / (power(K) + lam)


def conditions(noise: float) -> Conditions:
    return Conditions(noise, 0.5, compressed=False, colour=False, linear=False)
