"""The noise of a patch, measured without knowing the kernel."""

import numpy as np

from solvers.estimation.scene.planes import Floats

LEAST_NOISE = 0.01
"""Of the contrast. No kernel fits a real photograph more closely, however clean it is."""


def grain(patches: Floats) -> float:
    """The standard deviation of the noise, from second differences taken both ways."""
    return float(np.median(np.abs(np.diff(np.diff(patches, 2, axis=1), 2, axis=2)))) / 6 / 0.6745
