"""Measures the size of a kernel, and how alike two kernels are."""

import numpy as np
from scipy import ndimage

from solvers.blur.kernels import Kernel, deviations
from solvers.estimation.fourier import power, response

_FAINT = 0.02  # of the brightest tap
_SPECK = 0.02  # of the kernel's sum


def spread(kernel: Kernel) -> float:
    """Returns the standard deviation of the kernel, in the direction where it is greatest."""
    return deviations(kernel)[1]


def likeness(first: Kernel, second: Kernel) -> float:
    """Measures, from 0 to 1, how nearly two kernels take away the same frequencies."""
    side = min(2 * max(*first.shape, *second.shape, 16), 512)
    a, b = (np.sqrt(power(response(kernel, (side, side)))) for kernel in (first, second))
    return float(np.sum(a * b) / (np.linalg.norm(a) * np.linalg.norm(b)))


def without_specks(kernel: Kernel) -> Kernel:
    """A camera's path is connected, so faint islands are noise."""
    around = np.ones((3, 3), bool)
    labels, _ = ndimage.label(kernel > _FAINT * kernel.max(), around)
    mass = np.bincount(labels.ravel(), kernel.ravel())
    mass[0] = 0
    kept = (mass >= min(_SPECK * kernel.sum(), mass.max()))[labels]
    kernel = kernel * ndimage.binary_dilation(kept, around)
    return kernel / kernel.sum()
