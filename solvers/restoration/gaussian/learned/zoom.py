"""A wide blur leaves no fine detail, and rings further than the network sees.

So the solves stay at full size, and the network is shown the scene at a half, a quarter or less.
"""

import math

import numpy as np

from solvers.blur.kernels import Kernel, deviations
from solvers.restoration.gaussian.prior import power_spectrum

_NARROWEST = 11  # pixels across, once reduced: a narrower blur is better undone as it is
_LOST = 0.02  # the most of any frequency that the blur may leave beyond the smaller picture's


def reduction(kernel: Kernel) -> int:
    """Gives a power of two. A streak is never reduced, since it leaves detail across itself."""
    width = math.sqrt(12) * deviations(kernel)[0]  # of a box that spreads alike
    if width < 2 * _NARROWEST:
        return 1
    power = power_spectrum(kernel)
    frequency = np.abs(np.fft.fftfreq(len(power)))
    finest = np.maximum.outer(frequency, frequency)[power > _LOST**2].max()
    return 2 ** int(math.log2(max(min(width / _NARROWEST, 0.5 / max(finest, 1e-3)), 1)))
