"""The noise of a patch, measured without knowing the kernel."""

import numpy as np

from solvers.estimation.scene.planes import Floats

LEAST_NOISE = 0.01
"""Of the contrast. No kernel fits a real photograph more closely, however clean it is."""


def grain(patches: Floats) -> float:
    """The standard deviation of the noise, from second differences taken both ways."""
    return float(np.median(np.abs(np.diff(np.diff(patches, 2, axis=1), 2, axis=2)))) / 6 / 0.6745


def coarse_grain(patches: Floats) -> float:
    """The same an octave lower, where demosaicing and JPEG have not smoothed the noise away."""
    even = patches[:, : patches.shape[1] // 2 * 2, : patches.shape[2] // 2 * 2]
    return (
        grain(even[:, ::2, ::2] + even[:, 1::2, ::2] + even[:, ::2, 1::2] + even[:, 1::2, 1::2]) / 2
    )
