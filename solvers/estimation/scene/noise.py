"""The noise of a patch, measured without knowing the kernel."""

import numpy as np

from solvers.estimation.scene.planes import Floats

LEAST_NOISE = 0.01
"""No kernel fits a real photograph more closely than this share of its contrast."""


def grain(patches: Floats) -> float:
    """Returns the standard deviation of the noise, from second differences taken both ways."""
    return float(np.median(np.abs(np.diff(np.diff(patches, 2, axis=1), 2, axis=2)))) / 6 / 0.6745


def coarse_grain(patches: Floats) -> float:
    """Measures the noise an octave lower, where demosaicing and JPEG have not smoothed it."""
    even = patches[:, : patches.shape[1] // 2 * 2, : patches.shape[2] // 2 * 2]
    return (
        grain(even[:, ::2, ::2] + even[:, 1::2, ::2] + even[:, ::2, 1::2] + even[:, 1::2, 1::2]) / 2
    )
